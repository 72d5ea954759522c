"""Matrix products in bytes, with a proven bound on what the rounding costs.

A row x is held as `step * integers`, which leaves an error e. For a row y with the error f,

    |x'y - (x - e)'(y - f)|  =  |e'y + x'f - e'f|  <=  |e| |y| + |x| |f| + |e| |f|

by Cauchy and Schwarz. The product of the integers is exact, and so the same on every processor.
Calls of -1, 0 and 1 have no error at all.
"""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Inputs, compiled, compiled_in_place
from qtlscan.core.scan.instructions import BLOCK_COLUMNS, BLOCK_ROWS, add_block

LEFT_LEVELS, RIGHT_LEVELS = 127, 63
OFFSET = RIGHT_LEVELS + 1
"""Added on the right, where the processor wants bytes without a sign."""
MAX_LENGTH = 2**31 // (LEFT_LEVELS * RIGHT_LEVELS) - 4
"""Products of longer rows might not fit in 32 bits."""
DEPTH = 512
"""So much of each row is multiplied at a time, which keeps the right side in the nearest cache."""
SLACK = 1e-4
"""A share of a row's length that is added to its error. It covers the rounding of float32."""
CHOICE = 0
"""Which of the available instructions multiply. Only tests and benchmarks want a slower kind."""


class Rounded(NamedTuple):
    """Rows as bytes, padded with zeros to whole blocks."""

    integers: Inputs
    step: Inputs
    error: Inputs
    """For each row, the length of what rounding took away."""
    length: Inputs
    """That of the row itself, and half of `error`: this makes the bound two products."""


class Left(NamedTuple):
    rows: Rounded
    start: Inputs
    """For each row, what cancels the `OFFSET` in its products."""
    choice: int


def round_left(rows: Inputs) -> Left:
    """The left side of products."""
    rounded = _rounded(rows, LEFT_LEVELS, BLOCK_ROWS)
    return Left(rounded, rounded.integers.sum(axis=1, dtype=np.int32) * np.int32(-OFFSET), CHOICE)


def round_right(rows_of: Callable[[slice], Inputs], count: int, length: int) -> Rounded:
    """The right side of products, from `count` rows that are made a few at a time.

    Its integers are laid out as the processor reads them: by block, step, row and byte.
    """
    n_blocks, n_steps = -(-count // BLOCK_COLUMNS), -(-length // 4)
    integers = _aligned((n_blocks, n_steps, BLOCK_COLUMNS, 4), np.int8)
    facts = np.empty((3, n_blocks * BLOCK_COLUMNS), np.float32)
    at_once = max(2**20 // (length * BLOCK_COLUMNS), 1)
    for block in range(0, n_blocks, at_once):
        part = slice(block * BLOCK_COLUMNS, (block + at_once) * BLOCK_COLUMNS)
        some = _rounded(rows_of(part), RIGHT_LEVELS, BLOCK_COLUMNS)
        fours = (some.integers + OFFSET).view(np.int32).reshape(-1, BLOCK_COLUMNS, n_steps)
        integers.view(np.int32)[block : block + at_once, :, :, 0] = fours.transpose(0, 2, 1)
        facts[:, part] = some[1:]
    return Rounded(integers, *facts)


def product_space(n_rows: int, n_columns: int) -> Inputs:
    """Room for the products of so many rows with so many columns, which must be whole blocks."""
    return _aligned((n_rows + -n_rows % BLOCK_ROWS, n_columns), np.int32)


@compiled_in_place
def multiply(left: Left, right: Rounded, low: int, out: Inputs) -> None:
    """Fill `out` with the integers' products, from row `low` of the right: the start of a block."""
    rows, blocks = left.rows.integers, right.integers
    for i in range(len(rows)):
        sums, start = out[i], left.start[i]
        for j in range(len(sums)):
            sums[j] = start
    first = low // BLOCK_COLUMNS
    for depth in range(0, rows.shape[1], DEPTH):
        n_steps = min(DEPTH, rows.shape[1] - depth) // 4
        for block in range(min(out.shape[1] // BLOCK_COLUMNS, len(blocks) - first)):
            columns = _address(blocks[first + block, depth // 4])
            for i in range(0, len(rows), BLOCK_ROWS):
                a, c = _address(rows[i, depth:]), _address(out[i, block * BLOCK_COLUMNS :])
                add_block(left.choice, a, rows.strides[0], c, out.strides[0], columns, n_steps)


@compiled_in_place
def bound_sizes(
    left: Rounded, i: int, right: Rounded, low: int, sums: Inputs, factors: Inputs, out: Inputs
) -> None:
    """From row i of what `multiply` gave: the most that each true product's size, times its
    factor, can be."""
    step, error, length = left.step[i], left.error[i], left.length[i]
    steps, errors, lengths = right.step[low:], right.error[low:], right.length[low:]
    for j in range(len(out)):
        size = abs(np.float32(sums[j])) * step * steps[j]
        out[j] = (size + error * lengths[j] + length * errors[j]) * factors[j]


@compiled_in_place
def bound_below(left: Rounded, i: int, right: Rounded, low: int, sums: Inputs, out: Inputs) -> None:
    """The same for the least that each true product can be."""
    step, error, length = left.step[i], left.error[i], left.length[i]
    steps, errors, lengths = right.step[low:], right.error[low:], right.length[low:]
    for j in range(len(out)):
        out[j] = np.float32(sums[j]) * step * steps[j] - error * lengths[j] - length * errors[j]


@compiled_in_place
def _address(array: Inputs) -> int:
    return np.intp(array.ctypes.data)  # type: ignore[return-value]


def _aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> Inputs:
    """An empty array that starts on a cache line, so that no load straddles two."""
    size = prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _rounded(rows: Inputs, levels: int, block: int) -> Rounded:
    count = -(-len(rows) // block) * block
    integers = np.zeros((count, -(-rows.shape[1] // 4) * 4), np.int8)
    facts = np.zeros((3, count), np.float32)
    rounded = Rounded(integers, facts[0], facts[1], facts[2])
    _round(np.ascontiguousarray(rows, np.float32), levels, rounded)
    return rounded


@compiled
def _round(rows: Inputs, levels: int, out: Rounded) -> None:
    for i in range(len(rows)):
        # Without its sign, a float orders as its bits do, and their maximum is vectorised.
        bits, highest = rows[i].view(np.uint32), np.uint32(0)
        for n in range(len(bits)):
            highest = max(highest, np.uint32(bits[n] & np.uint32(0x7FFFFFFF)))
        step = max(np.uint32(highest).view(np.float32) / np.float32(levels), np.float32(1e-30))
        inverse, lost, total = np.float32(1) / step, 0.0, 0.0
        for start in range(0, len(bits), DEPTH):  # Short sums keep their digits in float32.
            row, integers = rows[i, start : start + DEPTH], out.integers[i, start:]
            some_lost = some_total = np.float32(0)
            for n in range(len(row)):
                scaled = row[n] * inverse
                nearest = np.rint(scaled)
                integers[n] = np.int32(nearest)
                some_lost += (scaled - nearest) * (scaled - nearest)
                some_total += scaled * scaled
            lost, total = lost + float(some_lost), total + float(some_total)
        out.step[i], out.error[i] = step, step * (np.sqrt(lost) + SLACK * np.sqrt(total))
        out.length[i] = step * np.sqrt(total) + out.error[i] / 2
