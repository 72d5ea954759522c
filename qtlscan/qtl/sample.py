"""What one trait is fitted on: the individuals that have it, and the markers that differ there."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.errors import InputError
from qtlscan.qtl.study import Study, is_missing

BLOCK = 1 << 22
"""Calls handled at a time, so that temporary arrays stay small."""


@dataclass(frozen=True)
class Sample:
    rows: Ints
    """The study's individuals that have a value."""
    y: Floats
    markers: Ints
    """The study's marker behind each input."""
    inputs: Inputs
    twins: dict[int, list[int]]
    """For a marker that is an input, the later ones that equal it up to sign."""
    n_constant: int

    @property
    def n_identical(self) -> int:
        return sum(map(len, self.twins.values()))


def take_sample(study: Study, trait: str) -> Sample:
    """Missing calls become zero. A marker whose present calls all agree is constant."""
    values, calls = study.traits[trait].to_numpy(np.float64), study.genotypes.calls
    rows = np.flatnonzero(~np.isnan(values))
    inputs = np.empty((len(calls), len(rows)), calls.dtype)
    first_with: dict[bytes, int] = {}
    twins: dict[int, list[int]] = {}
    n_constant = 0
    size = max(1, BLOCK // len(rows))
    for start in range(0, len(calls), size):
        block = calls[start : start + size].take(rows, axis=1)
        absent = is_missing(block)
        varies = _varies(block, absent)
        n_constant += int(np.count_nonzero(~varies))
        block[absent] = 0
        unsigned = _without_sign(block)
        for index in np.flatnonzero(varies).tolist():
            first = first_with.setdefault(sha256(unsigned[index]).digest(), start + index)
            if first == start + index:
                inputs[len(first_with) - 1] = block[index]
            else:
                twins.setdefault(first, []).append(start + index)
    if not first_with:
        raise InputError(
            f'No marker varies among the {len(rows):,} individuals that have "{trait}". '
            "See how the genotypes were read with `qtlscan check`."
        )
    inputs = inputs[: len(first_with)]
    if inputs.shape == calls.shape and calls.flags.c_contiguous and np.array_equal(inputs, calls):
        inputs = calls  # Nothing changed: let the copy go.
    markers = np.array(list(first_with.values()))
    return Sample(rows, values[rows], markers, inputs, twins, n_constant)


def _varies(block: Inputs, absent: Bools) -> Bools:
    first_present = block[np.arange(len(block)), absent.argmin(axis=1), None]
    return np.asarray(((block != first_present) & ~absent).any(axis=1))


def _without_sign(block: Inputs) -> Inputs:
    """Each marker turned so that its first non-zero call is positive."""
    first = block[np.arange(len(block)), (block != 0).argmax(axis=1), None]
    return np.asarray(block * np.sign(first) + 0)  # Adding 0 turns -0.0 into 0.0.
