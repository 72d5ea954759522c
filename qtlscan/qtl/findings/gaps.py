"""Missing calls that follow the trait, as under selective genotyping or a batch that failed.

However a missing call is filled, a column then partly says who was typed. The product of two
linked markers says little else, and would be found as epistasis.
"""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.core.response import Fold, Response
from qtlscan.core.terms import NONE, Terms
from qtlscan.qtl.data.study import blocks, is_missing
from qtlscan.qtl.fit.sample import Sample

SUSPECT = 9.0
"""The score from which an input's gaps are allowed for. That costs time, but hardly any power."""
BY_DESIGN = 0.2
"""So are those of an input that lacks this share of its calls: a weak link would be enough."""


@dataclass(frozen=True)
class Gaps:
    scores: Floats
    """For each input, the test of its typed individuals against the others."""
    absent: Bools
    """A row for each suspect input, after one that is empty."""
    row_of: Ints
    """For each input, its row of `absent`."""

    @classmethod
    def of(cls, calls: Inputs, sample: Sample) -> "Gaps":
        """`calls` are the whole study's."""
        residuals = Fold(Response(sample.y, sample.response.fixed)).whiten(sample.y)
        loci = sample.features["locus"].to_numpy()
        scores, is_suspect = np.zeros(len(loci)), np.zeros(len(loci), bool)
        absent = [np.zeros((1, len(sample.rows)), bool)]
        for block in blocks(np.broadcast_to(0, (len(loci), len(sample.rows)))):
            missing = is_missing(calls[loci[block]]).take(sample.rows, axis=1)
            if missing.any():
                scores[block] = _scores(missing, residuals)
                is_suspect[block] = (scores[block] > SUSPECT) | (missing.mean(axis=1) >= BY_DESIGN)
                absent.append(missing[is_suspect[block]])
        return cls(scores, np.concatenate(absent), is_suspect.cumsum() * is_suspect)

    def without(self, residuals: Floats) -> Floats:
        """The residuals less what follows each individual's number of suspect gaps."""
        counts = self.absent.sum(axis=0) - self.absent.sum() / len(residuals)
        return np.asarray(residuals - counts * (counts @ residuals) / (counts @ counts or 1.0))

    def marks(self, terms: Terms) -> list[Bools]:
        """Who lacks a term's first call, its second, and both. Nothing if no term is suspect."""
        rows = self.row_of[terms[:, : 1 + (terms[0, 1] != NONE)].T]
        marks = list(self.absent[rows]) if rows.any() else []
        return [*marks, marks[0] & marks[1]] if len(marks) == 2 else marks


def _scores(missing: Bools, residuals: Floats) -> Floats:
    """With the larger of the pooled and the sandwich variance, like that of a term."""
    centred, squares = missing - missing.mean(axis=1, keepdims=True), residuals**2
    spreads = centred**2
    variances = np.maximum(spreads.sum(axis=1) * squares.mean(), spreads @ squares)
    return np.asarray((centred @ residuals) ** 2 / variances.clip(1e-300))
