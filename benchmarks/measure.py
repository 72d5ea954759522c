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

PEERS = Path(__file__).parent / "peers"


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def real_data(name):
    """The folder of a public data set."""
    folder = Path(os.environ.get("QTLSCAN_DATA", "."), name)
    if not folder.is_dir():
        sys.exit(f"{folder} is not there. Set QTLSCAN_DATA to the folder that holds {name}.")
    return folder


def seconds(function, *arguments, repeats=1, **options):
    """The shortest of some calls: on a shared machine, noise only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times)


def run(*command):
    """Time and peak memory of a whole process."""
    # A child's peak starts at that of its parent, so a small process goes between.
    launcher = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", launcher, *map(str, command)], capture_output=True, text=True
    )
    elapsed = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return Run(elapsed, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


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


def dense_scan_seconds(calls, repeats=1):
    """The unit of time: float32 BLAS products for all pairs, on all cores, and nothing else."""
    markers, side = calls.astype(np.float32), 1024
    vector = np.random.default_rng(0).standard_normal(calls.shape[1], np.float32)

    def one_pass():
        for start in range(0, len(markers), side):
            (markers[start : start + side] * vector) @ markers[start:].T

    return seconds(one_pass, repeats=repeats)


def show(rows):
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format, na_rep=""), "\n")
    sys.stdout.flush()
