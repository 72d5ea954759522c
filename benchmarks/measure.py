"""What the benchmarks share: clocks, the unit of a dense scan, and where things are."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

PEERS = Path(__file__).parent / "peers"


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str
    processor_seconds: float


def real_data(name):
    """The folder of a public data set."""
    folder = Path(os.environ.get("QTLSCAN_DATA", "."), name)
    if not folder.is_dir():
        sys.exit(f"{folder} is not there. Set QTLSCAN_DATA to the folder that holds {name}.")
    return folder


def seconds(function, *arguments, repeats=1, clock=time.perf_counter, **options):
    """The shortest of some calls: on a shared machine, noise only ever adds time."""
    times = []
    for _ in range(repeats):
        start = clock()
        function(*arguments, **options)
        times.append(clock() - start)
    return min(times)


def run(*command):
    """Time and peak memory of a whole process."""
    # A child's peak starts at that of its parent, so a small process goes between.
    launcher = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_maxrss, used.ru_utime + used.ru_stime); sys.exit(status)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", launcher, *map(str, command)], capture_output=True, text=True
    )
    elapsed = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    output, _, usage = done.stdout.rstrip().rpartition("\n")
    peak, processor = map(float, usage.split())
    return Run(elapsed, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, output, processor)


def run_qtlscan(*arguments):
    return run(sys.executable, "-m", "qtlscan", *arguments)


def run_glmnet(calls, traits, folds, scratch):
    """`cv.glmnet` on the explicit pair matrix. It prints seconds and the least error."""
    if not shutil.which("Rscript"):
        sys.exit("This needs Rscript with the package glmnet.")
    paths = [Path(scratch, name) for name in ("calls.txt", "traits.txt", "folds.txt")]
    for path, array in zip(paths, (calls.T, traits.T, folds + 1), strict=True):
        np.savetxt(path, array, fmt="%.10g")
    return run("Rscript", PEERS / "glmnet_cv.R", *paths)


def dense_scan_seconds(calls):
    """The unit: the processor time of float32 BLAS products for all pairs, and nothing else.

    It is scaled up from the quickest of some tiles, each of up to 1,024 by 8,192 markers.
    """
    markers = calls[:8192].astype(np.float32)
    left = markers[:1024] * np.random.default_rng(0).standard_normal(calls.shape[1], np.float32)
    products = np.empty((len(left), len(markers)), np.float32)
    with threadpool_limits(1):
        tile = seconds(np.matmul, left, markers.T, products, repeats=5, clock=time.process_time)
    return tile / products.size * len(calls) ** 2 / 2


def show(rows):
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format, na_rep=""), "\n")
    sys.stdout.flush()
