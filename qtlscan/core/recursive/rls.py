"""Least squares that takes one observation at a time, in square-root form.

The state is `[U | d]`, with U upper triangular, U'U = X'X and U'd = X'y. Unlike the inverse that
textbook RLS updates, it cannot lose definiteness to rounding, nor overflow when nothing excites it.
"""

import numpy as np

from qtlscan.core.arrays import Floats, compiled


@compiled
def rotate_in(factor: Floats, row: Floats, forgetting: float) -> None:
    """Discount the past, and add the observation `[x | y]` by Givens rotations. Uses up `row`."""
    keep = np.sqrt(forgetting)
    for i in range(len(factor)):
        if row[i] == 0 and keep == 1:
            continue
        upper, rest = factor[i, i:], row[i:]
        length = np.sqrt((keep * upper[0]) ** 2 + rest[0] ** 2)
        cos, sin = (keep * upper[0] / length, rest[0] / length) if length > 0 else (1.0, 0.0)
        for j in range(len(upper)):
            old, new = keep * upper[j], rest[j]
            upper[j] = cos * old + sin * new
            rest[j] = cos * new - sin * old


@compiled
def add_ridge(factor: Floats, term: int, amount: float) -> None:
    """Add `amount` times the square of one coefficient to the cost."""
    row = np.zeros(factor.shape[1])
    row[term] = np.sqrt(amount)
    rotate_in(factor, row, 1.0)


@compiled
def solve(factor: Floats, effects: Floats) -> None:
    """Write the minimiser into `effects`, with zero for a term of which nothing is known."""
    for i in range(len(factor) - 1, -1, -1):
        known = dot(factor[i, i + 1 : -1], effects[i + 1 :])
        effects[i] = (factor[i, -1] - known) / factor[i, i] if factor[i, i] > 0 else 0.0


@compiled
def dot(left: Floats, right: Floats) -> float:
    """An inner product that needs no BLAS, whose threads would change the rounding."""
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total
