"""A design: all terms of some inputs, as a matrix X that is never built.

Estimators ask it for the columns of a few terms, and for a scan. Ridge also gets `X X'` from
`ridge/kernel.py`.
"""

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.scan.dense import dense_scan
from qtlscan.core.scan.listed import listed_scan
from qtlscan.core.scan.query import Hits, Query, Weights
from qtlscan.core.scan.running_sums import runs_scan
from qtlscan.core.scan.runs import Runs, count_changes, to_runs
from qtlscan.core.terms import Terms, all_terms, count_terms, regressors, widen

RUNS_BREAK_EVEN = 0.25
"""The runs scan is the faster one while fewer than this share of inputs differ from the last."""


class Design:
    """Products of up to `order` inputs: distinct ones, or with `repeats` also powers.

    `inputs` has one input a row and no missing values.
    """

    def __init__(self, inputs: Inputs, order: int, repeats: bool = False) -> None:
        # Genotypes stay small. That they lie in [-1, 1] is what lets float32 do the heavy work.
        is_coded = inputs.dtype in (np.int8, np.float32) and -1 <= inputs.min() <= inputs.max() <= 1
        self.inputs: Inputs = np.ascontiguousarray(inputs, None if is_coded else np.float64)
        self.order = order
        self.repeats = repeats
        self.runs = self._runs_if_faster()

    @property
    def n_rows(self) -> int:
        return int(self.inputs.shape[1])

    @property
    def n_terms(self) -> int:
        return self.count_up_to(self.order)

    def count_up_to(self, order: int) -> int:
        return count_terms(len(self.inputs), order, repeats=self.repeats)

    def terms_up_to(self, order: int) -> Terms:
        """The list of all terms, for when they are few."""
        return widen(all_terms(len(self.inputs), order, repeats=self.repeats), self.order)

    def columns(self, terms: Terms) -> Floats:
        """The regressors of these terms, one a row."""
        return regressors(self.inputs, terms)

    def scan(self, query: Query) -> Hits:
        """Answer the query among all terms."""
        if self.runs is not None:
            return runs_scan(self.runs, self.order, query)
        return dense_scan(self.inputs, self.order, self.repeats, query)

    def _runs_if_faster(self) -> Runs | None:
        # Running sums would lose a small input next to a large one, so only codes qualify.
        if self.order > 2 or self.repeats or self.inputs.dtype == np.float64:
            return None
        counts = count_changes(self.inputs)
        if np.sqrt(np.mean(counts**2.0)) > RUNS_BREAK_EVEN * len(self.inputs):
            return None
        return to_runs(self.inputs, counts)


class Pool:
    """A design narrowed to some of its terms, and so much cheaper to scan, under given weights."""

    def __init__(self, design: Design, terms: Terms, weights: Weights) -> None:
        self.inputs, self.order, self.terms = design.inputs, design.order, terms
        self._inverse_weights = weights.inverse(design.inputs, terms)

    def count_up_to(self, order: int) -> int:
        return len(self.terms)

    def scan(self, query: Query) -> Hits:
        return listed_scan(self.inputs, self.terms, self._inverse_weights, query)
