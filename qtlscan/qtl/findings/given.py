"""What is left of a term's column, given a model and whatever the term brings with it."""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import NONE, Terms
from qtlscan.qtl.findings.terms import main_effects
from qtlscan.qtl.findings.trait import WhitenedTrait


@dataclass(frozen=True)
class Given:
    """What terms are tested against, in float32."""

    trait: WhitenedTrait
    root_weights: Inputs
    basis: Inputs
    """Orthonormal rows that span the model."""
    squared_errors: Inputs

    @classmethod
    def of(cls, trait: WhitenedTrait, weights: Floats, basis: Floats, errors: Floats) -> "Given":
        return cls(trait, *(a.astype(np.float32) for a in (np.sqrt(weights), basis, errors**2)))

    def remainders(self, terms: Terms) -> tuple[Inputs, Inputs, Inputs]:
        """What is left of each term, its pooled variance, and the larger of that and the sandwich.

        A term is also freed of its own gaps, and a pair of its own main effects. Where nothing is
        left, variances are infinite.
        """
        columns, rounding = self._left_of(self.trait.columns(terms))
        own = [self._left_of(marks) for marks in self.trait.gap_columns(terms)]
        if terms[0, 1] != NONE:
            inputs, index = np.unique(terms, return_inverse=True)
            mains, main_rounding = self._left_of(self.trait.columns(main_effects(inputs)))
            own += [(mains[slot], main_rounding[slot]) for slot in index.reshape(-1, 2).T]
        while own:
            _take_out(*own.pop(0), columns, *(later for later, _ in own))
        pooled = _dots(columns, columns)
        pooled[pooled <= rounding] = np.inf
        return columns, pooled, np.maximum(pooled, columns**2 @ self.squared_errors)

    def _left_of(self, columns: Inputs) -> tuple[Inputs, Inputs]:
        """What the model leaves of each column, and the sum of squares that counts as nothing."""
        if self.trait.binary:
            columns *= self.root_weights
        rounding = 1e-6 * _dots(columns, columns)
        columns -= (columns @ self.basis.T) @ self.basis
        return columns, rounding


def _take_out(direction: Inputs, rounding: Inputs, *targets: Inputs) -> None:
    """From each row of the targets, its part along the same row of `direction`."""
    squares = _dots(direction, direction)
    squares[squares <= rounding] = np.inf
    for target in targets:
        target -= (_dots(target, direction) / squares)[:, None] * direction


def _dots(left: Inputs, right: Inputs) -> Inputs:
    return np.asarray(np.einsum("kn,kn->k", left, right))
