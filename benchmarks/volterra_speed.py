"""Samples a second of the recursive filters at M = 364, beside padasip's RLS in the same run.

padasip multiplies two M x M matrices for each sample, so a textbook O(M^2) RLS in NumPy is timed
too. Both peers get their regressors ready made; qtlscan's time includes making them.
"""

import time

import numpy as np
import padasip

import qtlscan
from qtlscan.core.recovery.bases import monomials
from qtlscan.core.terms import regressors
from qtlscan.volterra.signals import lagged

MEMORY, ORDER, FORGETTING, ROUNDS = 11, 3, 0.999, 5

taps = [0.36, 0, 0.91, 0, 0, 0.19]
system = qtlscan.lnl_kernels(before=taps, polynomial=[0, 1, 0.4, -0.5], after=taps)
rng = np.random.default_rng(0)
x = rng.standard_normal(10_000)
y = system.predict(x) + rng.normal(0, 0.1**0.5, len(x))
rows, targets = regressors(lagged(x, MEMORY), monomials(MEMORY, ORDER)).T.copy(), y[MEMORY - 1 :]


def with_padasip(n):
    padasip.filters.FilterRLS(rows.shape[1], mu=FORGETTING, w="zeros").run(targets[:n], rows[:n])


def with_numpy(n):
    inverse, effects = np.eye(rows.shape[1]), np.zeros(rows.shape[1])
    for row, target in zip(rows[:n], targets[:n], strict=True):
        direction = inverse @ row
        gain = direction / (FORGETTING + row @ direction)
        effects += gain * (target - row @ effects)
        inverse -= np.outer(gain, direction)
        inverse /= FORGETTING


def with_qtlscan(method):
    def run(n):
        model = qtlscan.RecursiveVolterraFilter(MEMORY, ORDER, method=method, forgetting=FORGETTING)
        model.partial_fit(x[: n + MEMORY - 1], y[: n + MEMORY - 1])

    return run


contenders = {"padasip RLS": (with_padasip, 300), "NumPy RLS": (with_numpy, 2000)}
contenders |= {f"qtlscan {m}": (with_qtlscan(m), len(rows)) for m in ("rls", "lasso", "wlasso")}
rates = {name: [] for name in contenders}
for run, _ in contenders.values():
    run(20)
for _ in range(ROUNDS):  # in turns, so that a busy moment does not fall on one alone
    for name, (run, n) in contenders.items():
        started = time.perf_counter()
        run(n)
        rates[name].append(n / (time.perf_counter() - started))
for name, found in rates.items():
    ratio = np.median(found) / np.median(rates["padasip RLS"])
    print(f"{name:16}{np.median(found):8,.0f} samples/s{ratio:7.1f} x padasip")
