"""Where the inputs lie on the map, and which of them are linked."""

from math import nan

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.design import Design
from qtlscan.qtl.findings.terms import main_effects

LINKED = 0.1
"""The squared correlation from which two markers count as linked: 58 cM in a backcross."""
MOST_LINKED = 1000
CLOSE, CLOSE_CM = 0.25, 35.0
"""The same for closely linked, and the distance at which a backcross has it."""


class Loci:
    """`features` and `twins` are those of a `Sample`, and `markers` is the study's table."""

    def __init__(
        self, design: Design, features: pd.DataFrame, twins: pd.DataFrame, markers: pd.DataFrame
    ) -> None:
        self._design, self.marker_of = design, features["locus"].to_numpy()
        self.codes = pd.factorize(features["code"])[0]
        self._twins = twins["input"].to_numpy(), twins["locus"].to_numpy()
        self._cm = markers["cm"].to_numpy(float)
        self._chromosomes = pd.factorize(markers["chr"])[0]
        self._positions = markers["pos"].to_numpy(float)
        inputs, ones = np.arange(design.n_inputs), np.ones((1, design.n_rows))
        sums = design.inner_products(main_effects(inputs), ones)[:, 0]
        squares = design.inner_products(np.column_stack([inputs, inputs]), ones)[:, 0]
        self._spreads = np.sqrt(np.maximum(squares - sums**2 / design.n_rows, 1e-12))
        self._linked: dict[int, Ints] = {}

    def correlations(self, locus: int, others: Ints) -> Floats:
        values = self._design.values(np.array([locus]))
        products = self._design.inner_products(main_effects(others), values - values.mean())[:, 0]
        return np.asarray(products / self._spreads[others] / self._spreads[locus])

    def r2(self, first: int, second: int) -> float:
        return float(self.correlations(first, np.array([second]))[0] ** 2)

    def are_close(self, first: int, second: int) -> bool:
        """Whether both could tag one locus. Two codes of a marker are close but uncorrelated."""
        distance = abs(self._cm[self.marker_of[first]] - self._cm[self.marker_of[second]])
        is_near = self.chromosome(first) == self.chromosome(second) and distance <= CLOSE_CM
        return bool(is_near or self.r2(first, second) >= CLOSE)

    def chromosome(self, locus: int) -> int:
        return int(self._chromosomes[self.marker_of[locus]])

    def linked(self, locus: int) -> Ints:
        """The inputs of its chromosome that are linked to it, itself first, then the closest."""
        if locus not in self._linked:
            near = np.flatnonzero(self._chromosomes[self.marker_of] == self.chromosome(locus))
            r2 = np.where(near == locus, 2.0, self.correlations(locus, near) ** 2)
            closest = np.argsort(-r2, kind="stable")[:MOST_LINKED]
            self._linked[locus] = near[closest[r2[closest] >= LINKED]]
        return self._linked[locus]

    def interval(self, support: Ints) -> tuple[float, float]:
        """From the marker before these inputs and their twins to the one after. NaN if unmapped."""
        inputs, twins = self._twins
        markers = np.append(self.marker_of[support], twins[np.isin(inputs, support)])
        same = self._chromosomes == self.chromosome(support[0])
        if np.isnan(self._positions[markers[0]]):
            return nan, nan
        inside = self._positions[markers][same[markers]]
        low, high, all_ = np.nanmin(inside), np.nanmax(inside), self._positions[same]
        before, after = all_[all_ < low], all_[all_ > high]
        return float(max(before, default=low)), float(min(after, default=high))
