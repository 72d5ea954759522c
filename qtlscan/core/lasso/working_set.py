"""The few terms that coordinate descent runs over, with their Gram matrix."""

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints, compiled_in_place
from qtlscan.core.design import Design
from qtlscan.core.lasso.cholesky import subtract_multiple
from qtlscan.core.lasso.descent import MAX_SWEEPS, descend
from qtlscan.core.response import Columns, Fold
from qtlscan.core.scan.query import Weights
from qtlscan.core.terms import Terms


class WorkingSet:
    """One fold's Lasso problem, restricted to a growing set of terms."""

    def __init__(self, design: Design, fold: Fold, weights: Weights, terms: Terms) -> None:
        self._fold, self._weights = fold, weights
        self._y = fold.project(fold.response.y)
        self.terms = terms[:0]
        self._blocks: list[Columns] = []
        self._gram = np.empty((0, 0))
        self._target = self._inverse_weights = np.empty(0)
        self.add(design, terms)

    def add(self, design: Design, terms: Terms) -> None:
        """Append these terms, which must be new."""
        self._extend_gram(self._fold.columns(design, terms))
        target = design.inner_products(terms, self._y[None])[:, 0]
        inverse_weights = design.inverse_weights(terms, self._weights)
        self._target = np.concatenate([self._target, target])
        self._inverse_weights = np.concatenate([self._inverse_weights, inverse_weights])
        self.terms = np.concatenate([self.terms, terms])

    def keep(self, places: Ints) -> None:
        """Drop all terms but those at these places."""
        values = np.concatenate([block.values for block in self._blocks])
        removed = np.concatenate([block.removed for block in self._blocks])
        self._blocks = [Columns(values[places], removed[places])]
        self._gram = self._gram.take(places, axis=0).take(places, axis=1)
        self._target, self._inverse_weights = self._target[places], self._inverse_weights[places]
        self.terms = self.terms[places]

    def solve(self, design: Design, lambdas: Floats, start: Floats) -> tuple[Floats, Floats, bool]:
        """The effects and the fitted values, a lambda to a row, and whether descent converged."""
        with np.errstate(divide="ignore"):  # A ridge effect of zero is an infinite weight.
            thresholds = self._fold.n * lambdas[:, None] / self._inverse_weights
        effects, converged = descend(self._gram, self._target, thresholds, start, MAX_SWEEPS)
        return effects, design.sum_of_terms(self.terms, effects), converged

    def _extend_gram(self, new: Columns) -> None:
        old, size = len(self._gram), len(self._gram) + len(new.values)
        gram, row = np.empty((size, size)), 0
        gram[:old, :old] = self._gram
        self._blocks.append(new)
        removed = np.ascontiguousarray(new.removed.T)
        for block in self._blocks:
            _fill_block(gram, row, old, block.values @ new.values.T, block.removed, removed)
            row += len(block.values)
        gram[old:, :old] = gram[:old, old:].T
        self._gram = gram


@compiled_in_place
def _fill_block(
    gram: Floats, top: int, left: int, products: Inputs, first: Floats, second: Floats
) -> None:
    """`gram[top:, left:] = products - first @ second`. With so thin a product, BLAS is slow."""
    for i in range(len(products)):
        entries = gram[top + i, left:]
        for j in range(len(entries)):
            entries[j] = products[i, j]
        for k in range(len(second)):
            subtract_multiple(entries, first[i, k], second[k])
