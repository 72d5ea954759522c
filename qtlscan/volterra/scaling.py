"""The units in which a filter is fitted, and the way back to the signals' own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import Terms
from qtlscan.volterra.levels import multiplied_out
from qtlscan.volterra.records import Segment, joined_inputs, joined_outputs
from qtlscan.volterra.signals import rms
from qtlscan.volterra.structure import Structure

MAX_OFFSET = 3.0
"""In standard deviations. A signal that lies further from zero is fitted about its mean. Any other
is not shifted, since that would change which coefficients are zero."""


@dataclass(frozen=True)
class Scaling:
    structure: Structure
    levels: Floats
    units: Floats
    """Like the levels: one for each factor."""
    y_mean: complex
    y_unit: float

    @classmethod
    def of(
        cls, structure: Structure, segments: Sequence[Segment], standardize: bool, may_shift: bool
    ) -> Self:
        y = joined_outputs(segments)
        signals = [*joined_inputs(segment.record for segment in segments), y]
        levels, units = np.zeros(len(signals)), np.ones(len(signals))
        # An envelope is not a polynomial in the signal, so it has no such way back.
        may_shift &= not structure.is_complex and structure.family != "gmp"
        for place, signal in enumerate(signals if standardize else ()):
            if may_shift and abs(signal.mean()) > MAX_OFFSET * signal.std():
                levels[place] = signal.mean()
            units[place] = rms(signal - levels[place])
        of_factor = [factor.signal for factor in structure.factors]  # The output is number -1.
        y_unit = float(y.std()) if standardize else 1.0
        return cls(structure, levels[of_factor], units[of_factor], y.mean(), y_unit)

    def factors(self, segment: Segment, y: Inputs | None = None) -> Inputs:
        """Their scaled values, one a row. `y` takes the place of the record's own output."""
        record, times = segment
        values = self.structure.values(record.x, record.y if y is None else y, times)
        values -= self.levels[:, None]
        values /= self.units[:, None]
        return values

    def output(self, segment: Segment) -> Inputs:
        return np.asarray((segment.y - self.y_mean) / self.y_unit)

    def way_back(self, terms: Terms) -> "WayBack":
        """For models over these terms, of which the first is the constant."""
        plain, matrix = multiplied_out(terms, self.levels)
        sizes = self.y_unit / np.append(self.units, 1)[terms].prod(axis=1)
        return WayBack(plain, sparse.csr_array(matrix * sizes), self.y_mean)


@dataclass(frozen=True)
class WayBack:
    terms: Terms
    """Those of the models in the signals' own units, the constant first."""
    matrix: sparse.csr_array
    y_mean: complex

    def __call__(self, models: Inputs) -> Inputs:
        own: Inputs = (self.matrix @ models.T).T
        own[..., 0] += self.y_mean
        return own
