"""Inputs as runs: for each observation, the places where the next input differs from the last.

Along the genome of a cross those are the crossovers, a few dozen among thousands of markers.
"""

from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints, compiled


class Runs(NamedTuple):
    """The changes of all observations, by observation and then by place.

    A change at place p is input p less input p - 1, with zeros before the first input and after
    the last. So an input is the sum of the changes up to it, or minus the sum of those beyond.
    """

    n_inputs: int
    row: Ints
    place: Ints
    step: Floats
    row_end: Ints
    """For each observation, the index after its last change."""
    by_place: Ints
    """The indices of the changes, ordered by place."""
    place_start: Ints
    """For each place, where its changes start in `by_place`."""


def count_changes(inputs: Inputs) -> Ints:
    """How many changes each observation has."""
    counts = (inputs[0] != 0).astype(np.int64) + (inputs[-1] != 0)
    for start in range(0, len(inputs) - 1, 1024):
        block = inputs[start : start + 1025]
        counts += (block[1:] != block[:-1]).sum(axis=0)
    return np.asarray(counts)


def to_runs(inputs: Inputs, counts: Ints) -> Runs:
    """The runs of inputs whose `count_changes` is `counts`."""
    row_end = np.cumsum(counts)
    place, step, by_place, place_start = _list_changes(inputs, row_end - counts, int(row_end[-1]))
    row = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return Runs(len(inputs), row, place, step, row_end, by_place, place_start)


@compiled
def _list_changes(inputs: Inputs, free: Ints, total: int) -> tuple[Ints, Floats, Ints, Ints]:
    n_inputs, n_rows = inputs.shape
    places, steps = np.empty(total, np.int32), np.empty(total)
    by_place, place_start = np.empty(total, np.int64), np.zeros(n_inputs + 2, np.int64)
    listed = 0
    for place in range(n_inputs + 1):
        for row in range(n_rows):
            before = np.float64(inputs[place - 1, row]) if place > 0 else 0.0
            after = np.float64(inputs[place, row]) if place < n_inputs else 0.0
            if after != before:
                change = free[row]
                places[change], steps[change], by_place[listed] = place, after - before, change
                free[row] += 1
                listed += 1
        place_start[place + 1] = listed
    return places, steps, by_place, place_start
