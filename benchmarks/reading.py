"""Time and peak memory of reading a large genotype table, beside pandas.read_csv.

Each reader runs in a process of its own. The time leaves out the imports; the memory does not.
With --traits, the processor time of `qtlscan check` on simulated studies with so many traits.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(reader, path):
    if reader == "pandas":
        import pandas as pd

        start = time.perf_counter()
        n_calls = pd.read_csv(path, index_col=0).size
    else:
        from qtlscan.io.study import read_study

        start = time.perf_counter()
        n_calls = read_study(path).genotypes.calls.size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024), n_calls)


def compare(path, runs):
    seconds = {}
    for reader in ("qtlscan", "pandas"):
        command = [sys.executable, __file__, path, "--only", reader]
        results = [list(map(float, subprocess.check_output(command).split())) for _ in range(runs)]
        seconds[reader], peak, n_calls = min(results)
        print(f"{reader:8} {seconds[reader]:6.1f} s {peak / 1e9:6.2f} GB {n_calls:14,.0f} calls")
    print(f"qtlscan is {seconds['pandas'] / seconds['qtlscan']:.1f} times as fast")


def time_check(n_traits, runs):
    import numpy as np
    import pandas as pd

    rng, ids = np.random.default_rng(0), pd.Index([f"i{i}" for i in range(100)], name="id")
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "genotypes.csv"), Path(folder, "traits.csv")
        pd.DataFrame(rng.integers(0, 3, (100, 50)), ids).add_prefix("m").to_csv(files[0])
        traits = pd.DataFrame(rng.normal(8, 1, (100, n_traits)).round(4), ids)
        traits.add_prefix("t").to_csv(files[1])
        seconds = []
        for _ in range(runs):
            start = os.times().children_user
            subprocess.check_output([sys.executable, "-m", "qtlscan", "check", *files])
            seconds.append(os.times().children_user - start)
    print(f"{n_traits:8,} traits {min(seconds):6.1f} s")


if __name__ == "__main__":
    yeast = Path(os.environ.get("QTLSCAN_DATA", "."), "yeast2015", "genotypes.csv.gz")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=yeast, help="CSV, ids first")
    parser.add_argument("--runs", type=int, default=2, help="the fastest counts")
    parser.add_argument("--only", choices=("qtlscan", "pandas"), help="print one raw measurement")
    parser.add_argument("--traits", type=int, nargs="+", help="time `check` for so many traits")
    options = parser.parse_args()
    if options.traits:
        for n_traits in options.traits:
            time_check(n_traits, options.runs)
        sys.exit()
    if not options.table.is_file():
        parser.error(f"{options.table} is not there: name a table, or set QTLSCAN_DATA")
    if options.only:
        measure(options.only, options.table)
    else:
        compare(options.table, options.runs)
