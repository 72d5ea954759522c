"""A design: all terms of some inputs, as a matrix X that is never built.

Estimators ask it for the columns of a few terms, and for a scan. Ridge also asks `kernel.py` for
`X X'`.
"""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.dense_scan import dense_scan
from qtlscan.core.listed_scan import listed_scan
from qtlscan.core.runs import Runs, count_changes, to_runs
from qtlscan.core.runs_scan import runs_scan
from qtlscan.core.scan import Hits, Query
from qtlscan.core.terms import Terms, count_terms, regressors

RUNS_BREAK_EVEN = 0.25
"""The runs scan is the faster one while fewer than this share of inputs differ from the last."""


class Design:
    """Products of up to `order` inputs: distinct ones, or with `repeats` also powers.

    `inputs` has one input a row and no missing values.
    """

    def __init__(self, inputs: Inputs, order: int, repeats: bool = False) -> None:
        kept = inputs.dtype in (np.int8, np.float32)
        self.inputs: Inputs = np.ascontiguousarray(inputs, None if kept else np.float64)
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
        if self.order > 2 or self.repeats or max(self.inputs.max(), -int(self.inputs.min())) > 2:
            return None
        counts = count_changes(self.inputs)
        if np.sqrt(np.mean(counts**2.0)) > RUNS_BREAK_EVEN * len(self.inputs):
            return None
        return to_runs(self.inputs, counts)


@dataclass(frozen=True)
class Pool:
    """A design narrowed to some of its terms, and so much cheaper to scan."""

    design: Design
    terms: Terms

    def columns(self, terms: Terms) -> Floats:
        return self.design.columns(terms)

    def scan(self, query: Query) -> Hits:
        return listed_scan(self.design.inputs, self.terms, query)
