"""A Cholesky factor that follows a changing set of terms, at O(k^2) a change.

`factor[:size, :size]` is upper triangular, with `factor' factor` the members' Gram matrix.
"""

import numpy as np

from qtlscan.core.arrays import Floats, Ints, compiled, compiled_in_place

DAMPING = 1e-10
"""Added to the diagonal, relatively. Linked markers are often exactly dependent; damped, a solve
points far along the dependency, which is the way to go until a coefficient reaches zero."""


@compiled_in_place
def subtract_multiple(target: Floats, multiple: float, source: Floats) -> None:
    """`target -= multiple * source`, without a temporary."""
    for i in range(len(target)):
        target[i] -= multiple * source[i]


@compiled
def append(factor: Floats, members: Ints, size: int, gram: Floats, term: int) -> None:
    """Make `term` member number `size`."""
    column = np.empty(size)
    _forward(factor, members, gram[term], column)
    remainder = gram[term, term]
    for row in range(size):
        factor[row, size] = column[row]
        remainder -= column[row] * column[row]
    factor[size, size] = np.sqrt(max(remainder, 0.0) + DAMPING * gram[term, term])
    members[size] = term


@compiled_in_place
def remove(factor: Floats, members: Ints, size: int, place: int) -> None:
    """Take out the member at `place`, and rotate the rows below it back into a triangle."""
    for row in range(size):
        entries = factor[row, max(place, row - 1) : size]
        for i in range(len(entries) - 1):
            entries[i] = entries[i + 1]
    for row in range(place, size - 1):
        members[row] = members[row + 1]
        upper, lower = factor[row, row : size - 1], factor[row + 1, row : size - 1]
        radius = np.hypot(upper[0], lower[0])
        cos, sin = upper[0] / radius, lower[0] / radius
        for i in range(len(upper)):
            upper[i], lower[i] = cos * upper[i] + sin * lower[i], cos * lower[i] - sin * upper[i]


@compiled
def solve(factor: Floats, members: Ints, size: int, right: Floats) -> Floats:
    """The members' Gram matrix, inverted, times their entries of `right`."""
    x = np.empty(size)
    _forward(factor, members, right, x)
    _backward(factor, x)
    return x


@compiled_in_place
def _forward(factor: Floats, members: Ints, right: Floats, x: Floats) -> None:
    for row in range(len(x)):
        x[row] = right[members[row]]
    for row in range(len(x)):
        x[row] /= factor[row, row]
        subtract_multiple(x[row + 1 :], x[row], factor[row, row + 1 : len(x)])


@compiled_in_place
def _backward(factor: Floats, x: Floats) -> None:
    for row in range(len(x) - 1, -1, -1):
        entries, solved = factor[row, row + 1 : len(x)], x[row + 1 :]
        known = 0.0
        for i in range(len(solved)):
            known += entries[i] * solved[i]
        x[row] = (x[row] - known) / factor[row, row]
