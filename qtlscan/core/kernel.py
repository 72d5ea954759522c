"""The kernel `X X'` of a design, from its inputs alone.

Between two observations x and z, with a_k = x_k z_k, the terms of order p contribute the p-th
elementary symmetric polynomial of a, or with repeats the complete homogeneous one. Newton's
identities give both from the power sums of a, each of which is one matrix product. Where inputs
come in groups, a_k is the sum over group k instead, so that no term takes two inputs from one.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.parallel import spread_locally
from qtlscan.core.terms import Terms, regressors

CHUNK = 2048
"""Inputs converted to floating point at a time."""


def kernels_by_order(
    left: Inputs, right: Inputs, order: int, repeats: bool, groups: Ints | None = None
) -> list[Floats]:
    """For each order from 1, the inner products of left observations with right ones."""
    groups = np.arange(len(left)) if groups is None else groups
    sums = [
        _power_sum(left, right, list(_expansion(groups, power))) for power in range(1, order + 1)
    ]
    sign = 1 if repeats else -1
    kernels = [sums[0]]
    for p in range(2, order + 1):
        total = sign ** (p - 1) * sums[p - 1]
        for k in range(1, p):
            total += sign ** (k - 1) * kernels[p - k - 1] * sums[k - 1]
        kernels.append(total / p)
    return kernels


def combine(kernels: Sequence[Floats], pair_penalty: float) -> Floats:
    """The whole kernel, with a term of order p shrunk by c^(p-1)."""
    total = kernels[0].copy()
    for p, kernel in enumerate(kernels[1:], start=1):
        total += kernel * pair_penalty ** (-2 * p)
    return total


def _expansion(groups: Ints, power: int) -> Iterator[tuple[Terms, int]]:
    """The products in each group's sum to this power, with their multinomial coefficient."""
    by_group, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    for size in np.unique(sizes[sizes > 0]).tolist():
        members = by_group[sizes[groups[by_group]] == size].reshape(-1, size).astype(np.int32)
        for slots in combinations_with_replacement(range(size), power):
            coefficient = factorial(power) // prod(factorial(slots.count(s)) for s in set(slots))
            for start in range(0, len(members), CHUNK):
                yield members[start : start + CHUNK, slots], coefficient


def _power_sum(left: Inputs, right: Inputs, chunks: Sequence[tuple[Terms, int]]) -> Floats:
    # Sums of -1, 0 and 1 are exact in float32, which is twice as fast.
    are_codes = all(x.dtype == np.int8 and x.min() >= -1 and x.max() <= 1 for x in (left, right))
    dtype = np.float32 if are_codes else np.float64

    def part(some: Sequence[tuple[Terms, int]]) -> Floats:
        total = np.zeros((left.shape[1], right.shape[1]))
        for products, coefficient in some:
            a = regressors(left, products, dtype)
            b = a if right is left else regressors(right, products, dtype)
            total += coefficient * (len(a) if (a == 1).all() and (b == 1).all() else a.T @ b)
        return total

    first, second = spread_locally(part, [chunks[::2], chunks[1::2]])
    first += second
    return first
