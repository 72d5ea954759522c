"""Blocks of observations, each reduced to the Gram matrix of its columns [1, regressors, y].

Every fit and every held-out error is a sum of squares, so these matrices stand in for a record of
any length.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs

CANCELLED = 1e-13
"""A regressor is constant if centring leaves less than this share of its sum of squares."""


@dataclass(frozen=True)
class NormalEquations:
    """Those of centred regressors, `gram h = target`, and what restores the constant."""

    gram: Inputs
    target: Inputs
    means: Inputs
    """Of each regressor, and last of y."""
    n: float

    def with_constant(self, effects: Inputs) -> Inputs:
        """Rows of effects, each led by the constant that goes with it."""
        return np.column_stack([self.means[-1] - effects @ self.means[:-1], effects])


class Blocks:
    """The blocks of a cross-validation. With one block there is nothing to hold out."""

    def __init__(self, grams: Sequence[Inputs]) -> None:
        self._grams = grams
        self._total = sum(grams[1:], grams[0])
        self.sizes: Floats = np.array([gram[0, 0].real for gram in grams])

    def without(self, block: int | None) -> NormalEquations:
        """The equations of all blocks but this one."""
        raw = self._total if block is None else self._total - self._grams[block]
        means = raw[0, 1:] / raw[0, 0]
        centred = raw[1:, 1:] - np.outer(raw[1:, 0], means)
        is_constant = centred.diagonal().real <= CANCELLED * self._total.diagonal()[1:].real
        centred[is_constant] = centred[:, is_constant] = 0
        gram, target = centred[:-1, :-1].copy(), centred[:-1, -1].copy()
        return NormalEquations(gram, target, means, float(raw[0, 0].real))

    def squared_errors(self, block: int, models: Inputs) -> Floats:
        """Their sum over a block, for each row of `models`: a constant and then the effects."""
        weights = np.column_stack([models, -np.ones(len(models))])
        sums = np.sum((weights.conj() @ self._grams[block]) * weights, axis=1).real
        return np.asarray(np.maximum(sums, 0))
