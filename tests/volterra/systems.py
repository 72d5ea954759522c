"""Simulated systems, and slow, obvious oracles."""

from itertools import combinations_with_replacement

import numpy as np

from qtlscan import lnl_kernels

TAPS = [0.36, 0, 0.91, 0, 0, 0.19]
PAPER = lnl_kernels(before=TAPS, polynomial=[0, 1, 0.4, -0.5], after=TAPS)
SMALL = lnl_kernels(before=[0.5, 0, 0.9], polynomial=[0.3, 1, 0.4, -0.5], after=[1, 0.5])
OTHER = lnl_kernels(before=[0, 0.9, -0.4], polynomial=[0, 1, -0.4, 0.3], after=[0.7, 0.7])


def record(system, n, seed=0, noise_sd=0.1):
    x, noise = np.random.default_rng(seed).standard_normal((2, n))
    return x, system.predict(x) + noise_sd * noise


def explicit(x, memory, order):
    """The paper's X, constant first, for the samples that have a full memory."""
    times = np.arange(memory - 1, len(x))
    columns = [np.ones(len(times))]
    for p in range(1, order + 1):
        for lags in combinations_with_replacement(range(memory), p):
            columns.append(np.prod([x[times - k] for k in lags], axis=0))
    return np.column_stack(columns)


def squared_error(model, system):
    return np.sum((model.kernels_.vector() - system.vector()) ** 2)
