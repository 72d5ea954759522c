"""Held-out error on two real systems, beside that of a linear filter of the same memory.

The folder in QTLSCAN_DATA must hold silverbox/SNLS80mV.csv and tanks/dataBenchmark.csv.
"""

import argparse
import time

import numpy as np
from measure import real_data

import qtlscan
from qtlscan.io.columns import read_columns


def silverbox():
    """Fit the multisines; test on the noise of rising amplitude that comes before them. In mV."""
    x, y = read_columns(real_data("silverbox") / "SNLS80mV.csv", ["V1", "V2"]).values
    return (x[40_000:], 1000 * y[40_000:]), (x[:40_000], 1000 * y[:40_000])


def tanks():
    """The benchmark's own two records. In V."""
    names = ["uEst", "yEst", "uVal", "yVal"]
    columns = read_columns(real_data("tanks") / "dataBenchmark.csv", names).values
    return columns[:2], columns[2:]


systems = {"silverbox": silverbox, "tanks": tanks}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("system", choices=systems)
parser.add_argument("--memory", type=int, required=True)
parser.add_argument("--order", type=int, required=True)
parser.add_argument("--method", default="wlasso")
parser.add_argument("--threads", type=int)
args = parser.parse_args()

training, (x, y) = systems[args.system]()
print(f"{args.system}: the held-out output has a standard deviation of {y.std():.3g}")
for order in sorted({1, args.order}):
    started = time.perf_counter()
    model = qtlscan.VolterraFilter(args.memory, order, method=args.method, threads=args.threads)
    errors = (y - model.fit(*training).predict(x))[args.memory - 1 :]
    print(
        f"memory {args.memory}, order {order}: held-out RMSE {np.sqrt(np.mean(errors**2)):.3f}, "
        f"{len(model.kernels_.terms):,} terms, {time.perf_counter() - started:.0f} s"
    )
