"""Running filters on their own past outputs, several side by side, and telling if they diverge."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from qtlscan.core.arrays import Floats, Ints, compiled
from qtlscan.core.compress import chunks
from qtlscan.core.terms import NONE, Terms, regressors
from qtlscan.volterra.structure import Structure

RUNAWAY = 10
"""A run has diverged once it leaves the fitted outputs' range by this many times its width."""


@dataclass(frozen=True)
class Bounds:
    """What the fitted records say of where a free run can go."""

    low: float
    high: float
    """The range of their outputs."""
    input_peaks: tuple[float, ...]
    saturates: tuple[bool, bool] = (False, False)
    """Whether the system itself stops at the low end, and at the high end."""

    def limits(self, growth: float = 1.0) -> tuple[float, float]:
        """Where a run is held. `growth` allows for an input larger than any that was fitted."""
        margin = RUNAWAY * (self.high - self.low) * growth
        margin += (growth - 1) * max(abs(self.low), abs(self.high))
        at_low, at_high = self.saturates
        return self.low - (0 if at_low else margin), self.high + (0 if at_high else margin)


def saturations(x: Floats, y: Floats) -> list[Bounds]:
    """Bounds without saturation, and then with it at each end where the output lingers."""
    low, high, peaks = float(y.min()), float(y.max()), tuple(np.abs(x).max(axis=1).tolist())
    lingers = [np.mean(np.abs(y - end) < 0.03 * (high - low)) > 0.02 for end in (low, high)]
    ends = product(*((False, True)[: 1 + int(each)] for each in lingers))
    return [Bounds(low, high, peaks, (at_low, at_high)) for at_low, at_high in ends]


def run_freely(
    structure: Structure,
    terms: Terms,
    models: Floats,
    x: Floats,
    times: slice,
    past: Floats,
    limits: tuple[float, float],
) -> Iterator[tuple[slice, Floats]]:
    """Yield the times piece by piece, each with its outputs: a column for each model.

    A row of `models` is a constant and then the coefficients of `terms`. `past` holds the outputs
    just before, the latest last. An output is held within the limits, so nothing overflows.
    """
    terms = np.vstack([np.full(structure.order, NONE, np.int32), terms])
    used = np.append(True, models[:, 1:].any(axis=0))
    terms, coefficients = terms[used], models.T[used]

    # Terms that have the same past outputs are summed before they are multiplied by them.
    first_output = len(structure.factors) - structure.feedback
    is_output = terms >= first_output
    of_inputs, source = np.unique(np.where(is_output, NONE, terms), axis=0, return_inverse=True)
    lags = np.sort(np.where(is_output, terms - first_output + 1, 0), axis=1)
    lags, group = np.unique(lags, axis=0, return_inverse=True)
    by_group = np.argsort(group.ravel(), kind="stable")
    ends = np.cumsum(np.bincount(group.ravel()))
    source, coefficients = source.ravel()[by_group], np.ascontiguousarray(coefficients[by_group])

    outputs = np.repeat(past[:, None], len(models), axis=1)
    for part in chunks(times.stop - times.start, len(of_inputs) + first_output + len(models)):
        piece = slice(times.start + part.start, times.start + part.stop)
        drive = regressors(structure.values(x, None, piece), of_inputs).T.copy()
        outputs = np.vstack([outputs[-len(past) :], np.empty((len(drive), len(models)))])
        _run(drive, source, coefficients, ends, lags, *limits, outputs)
        yield piece, outputs[len(past) :]


@compiled
def _run(
    drive: Floats,
    source: Ints,
    coefficients: Floats,
    ends: Ints,
    lags: Ints,
    low: float,
    high: float,
    outputs: Floats,
) -> None:
    first, width = len(outputs) - len(drive), outputs.shape[1]
    total, part = np.empty(width), np.empty(width)
    for n in range(len(drive)):
        total[:], start = 0.0, 0
        for group in range(len(ends)):
            part[:] = 0.0
            for term in range(start, ends[group]):
                value = drive[n, source[term]]
                for model in range(width):
                    part[model] += value * coefficients[term, model]
            for lag in lags[group]:
                if lag:
                    for model in range(width):
                        part[model] *= outputs[first + n - lag, model]
            for model in range(width):
                total[model] += part[model]
            start = ends[group]
        for model in range(width):
            outputs[first + n, model] = min(total[model], high) if total[model] > low else low
