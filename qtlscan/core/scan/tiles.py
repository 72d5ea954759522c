"""All terms of a design, cut into tiles that BLAS can multiply.

A term is a *stem*, all its inputs but the last, times that last input. A strip is a few hundred
stems; a tile is a strip against a few hundred last inputs. For pairs, that is the upper triangle
of `G' diag(v) G`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from qtlscan.core.arrays import Bools, Inputs, Ints
from qtlscan.core.terms import Terms, are_admissible, regressors, terms_of_order

TILE_SIDE = 512
TILE_ENTRIES = 2**22
"""With many observations, tiles are narrowed to keep each side to this many numbers."""


@dataclass(frozen=True)
class Tile:
    start: int
    """The first of the last inputs."""
    values: Inputs
    """The last inputs, one a row."""
    invalid: Bools | None
    """The products that are no terms, if there are any: out of order, or within a group."""


@dataclass(frozen=True)
class Strip:
    inputs: Inputs
    stems: Terms
    repeats: bool
    side: int
    groups: Ints | None

    @property
    def order(self) -> int:
        return int(self.stems.shape[1]) + 1

    def stem_values(self, dtype: DTypeLike) -> Inputs:
        return regressors(self.inputs, self.stems, dtype)

    def tiles(self, dtype: DTypeLike) -> Iterator[Tile]:
        first = self.stems[:, -1] + (not self.repeats) if self.order > 1 else np.zeros(1, int)
        for start in range(first[0], len(self.inputs), self.side):
            values = self.inputs[start : start + self.side].astype(dtype, copy=False)
            last = start + np.arange(len(values))
            invalid = last < first[:, None] if start < first[-1] else None
            if self.groups is not None and self.order > 1:
                shared = (self.groups[self.stems, None] == self.groups[last]).any(axis=1)
                invalid = shared if invalid is None else invalid | shared
            yield Tile(start, values, invalid)


def strips(inputs: Inputs, order: int, repeats: bool, groups: Ints | None = None) -> list[Strip]:
    """Strips that hold each term up to `order` once."""
    n_inputs, n_rows = inputs.shape
    # Tiles on the diagonal are half wasted, so few inputs call for small tiles.
    side = int(np.clip(min(TILE_ENTRIES // n_rows, n_inputs // 6), 64, TILE_SIDE))
    return [
        Strip(inputs, stems[start : start + side], repeats, side, groups)
        for stems in (stems_of(n_inputs, p, repeats, groups) for p in range(1, order + 1))
        for start in range(0, len(stems), side)
    ]


def stems_of(n_inputs: int, order: int, repeats: bool, groups: Ints | None) -> Terms:
    """Those of the terms of exactly this order, by their last input."""
    stems = terms_of_order(n_inputs, order - 1, repeats=repeats)
    if order <= 2:
        return stems
    stems = stems[are_admissible(stems, groups)]
    return stems[np.argsort(stems[:, -1], kind="stable")]
