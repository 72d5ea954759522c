"""The design under `--dominance`, where a marker has two inputs."""

from dataclasses import replace
from math import comb

import numpy as np

from qtlscan.core.arrays import Bools, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.scan.query import Hits, Query
from qtlscan.core.terms import NONE, Terms


class DistinctMarkers(Design):
    """Terms that use no marker twice.

    A marker's additive input times its dominance input is no interaction: it is the additive
    input again, halved. Only the ridge behind wLasso's weights still sees those products.
    """

    def __init__(self, inputs: Inputs, order: int, markers: Ints) -> None:
        super().__init__(inputs, order)
        self._markers = markers

    def count_up_to(self, order: int) -> int:
        singles = 2 * len(np.unique(self._markers)) - len(self._markers)
        doubles = (len(self._markers) - singles) // 2
        return sum(
            comb(doubles, k) * 2**k * comb(singles, p - k)
            for p in range(1, order + 1)
            for k in range(p + 1)
        )

    def terms_up_to(self, order: int) -> Terms:
        terms = super().terms_up_to(order)
        return terms[self._are_distinct(terms)]

    def scan(self, query: Query) -> Hits:
        asked = query
        while True:
            hits = super().scan(asked)
            kept = hits[self._are_distinct(hits.terms)]
            if len(kept.terms) == len(hits.terms):
                return kept.best(query.limit)
            found, left = (
                np.bincount(h.vector, minlength=len(query.vectors)) for h in (hits, kept)
            )
            # A dropped term took a place and, in a thinned scan, stood for its neighbours too.
            if not asked.thin and not ((found == asked.limit) & (left < query.limit)).any():
                return kept.best(query.limit)
            asked = replace(asked, limit=2 * asked.limit + 8, thin=False)

    def _are_distinct(self, terms: Terms) -> Bools:
        markers = np.sort(np.where(terms == NONE, NONE, self._markers[terms]), axis=1)
        return np.asarray(((np.diff(markers, axis=1) > 0) | (markers[:, 1:] == NONE)).all(axis=1))
