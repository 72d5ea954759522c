"""Time and peak memory of reading a large genotype table, beside pandas.read_csv.

Each reader runs in a process of its own. The time leaves out the imports; the memory does not.
"""

import argparse
import os
import resource
import subprocess
import sys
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


if __name__ == "__main__":
    yeast = Path(os.environ.get("QTLSCAN_DATA", "."), "yeast2015", "genotypes.csv.gz")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=yeast, help="CSV, ids first")
    parser.add_argument("--runs", type=int, default=2, help="the fastest counts")
    parser.add_argument("--only", choices=("qtlscan", "pandas"), help="print one raw measurement")
    options = parser.parse_args()
    if not options.table.is_file():
        parser.error(f"{options.table} is not there: name a table, or set QTLSCAN_DATA")
    if options.only:
        measure(options.only, options.table)
    else:
        compare(options.table, options.runs)
