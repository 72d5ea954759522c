"""Ridge by eigendecomposition, which serves every delta at once.

    minimise  ||T (y - X h)||^2  +  delta * sum_i c^(2 p_i - 2) h_i^2

Either solver answers with a dual vector: a term's effect is `x'dual / c^(2p-2)`.
"""

from collections.abc import Sequence

import numpy as np

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.curve import GRID_POINTS
from qtlscan.core.design import Design
from qtlscan.core.response import Fold, Response
from qtlscan.core.scan import Weights
from qtlscan.core.terms import all_terms

NULL = 1e-12
"""Eigenvalues below this share of the largest are rounding errors of zero."""


def delta_grid(largest_eigenvalue: float) -> Floats:
    """From a fit that is nearly empty to one that is nearly least squares."""
    return (largest_eigenvalue or 1.0) * np.geomspace(1e3, 1e-8, GRID_POINTS)


class DualRidge:
    """For more terms than rows. One decomposition of the N x N kernel serves every fold too.

    With `A = T' (T K T' + delta)^-1 T`, the errors on held-out rows V are `A[V, V]^-1 (A y)[V]`,
    and the fit without V is the whole fit of a y from which those errors have been taken.
    """

    converged = True

    def __init__(self, kernel: Floats, response: Response) -> None:
        whole = Fold(response)
        kernel[:] = whole.whiten(whole.whiten(kernel).T)
        values, vectors = np.linalg.eigh(kernel)
        self._values = np.where(values > NULL * values[-1], values, 0.0)
        self._vectors: Floats = whole.whiten_transposed(vectors.T).T
        self._y = response.y @ self._vectors
        self.grid = delta_grid(self._values[-1])

    def leave_one_out(self, deltas: Floats) -> Floats:
        """Each row's squared error when it is left out, for each delta."""
        inverse = self._inverse(deltas)
        residuals = self._vectors @ (self._y * inverse).T
        return np.asarray((residuals / (self._vectors**2 @ inverse.T)) ** 2)

    def losses(self, deltas: Floats, held_out: Sequence[Ints]) -> Floats:
        if all(len(rows) == 1 for rows in held_out):
            return np.asarray(self.leave_one_out(deltas)[np.concatenate(held_out)])
        inverses = self._inverse(deltas)
        return np.array(
            [[np.sum(self._errors(rows, each) ** 2) for each in inverses] for rows in held_out]
        )

    def dual(self, delta: float, held_out: Ints) -> Floats:
        inverse = self._inverse(np.array([delta]))[0]
        y = self._y - self._errors(held_out, inverse) @ self._vectors[held_out]
        # No term has a part in the null space, where a small delta would only magnify rounding.
        return np.asarray(self._vectors @ (y * inverse * (self._values > 0)))

    def _inverse(self, deltas: Floats) -> Floats:
        smallest = NULL * self._values[-1] or 1.0
        return 1 / np.maximum(self._values + deltas[:, None], smallest)

    def _errors(self, rows: Ints, inverse: Floats) -> Floats:
        scaled = self._vectors[rows] * np.sqrt(inverse)
        residuals = scaled @ (self._y * np.sqrt(inverse))
        return np.asarray(np.linalg.solve(scaled @ scaled.T, residuals))


class PrimalRidge:
    """For fewer terms than rows: a decomposition of each fold's Gram matrix."""

    converged = True

    def __init__(self, design: Design, response: Response, pair_penalty: float) -> None:
        weights = Weights(pair_penalty)
        order = weights.highest_order(design.order)
        terms = all_terms(len(design.inputs), order, repeats=design.repeats)
        self._response, whole = response, Fold(response)
        self._columns = design.columns(terms)
        self._columns *= weights.inverse(design.inputs, terms)[:, None]
        for start in range(0, len(terms), 64):
            self._columns[start : start + 64] = whole.project(self._columns[start : start + 64])
        self._gram = self._columns @ self._columns.T
        self._whole = self._decompose(whole)
        self.grid = delta_grid(self._whole[0].max(initial=0))

    def leave_one_out(self, deltas: Floats) -> Floats:
        """Each row's squared error when it is left out, for each delta."""
        whole = Fold(self._response)
        values, vectors, target = self._whole
        rotated, inverse = self._columns.T @ vectors, 1 / (values[:, None] + deltas)
        residuals = whole.project(self._response.y)[:, None] - rotated @ (target[:, None] * inverse)
        leverages = np.square(rotated, out=rotated) @ inverse + (whole.basis**2).sum(0)[:, None]
        return np.asarray((residuals / (1 - leverages)) ** 2)

    def losses(self, deltas: Floats, held_out: Sequence[Ints]) -> Floats:
        if all(len(rows) == 1 for rows in held_out):
            return np.asarray(self.leave_one_out(deltas)[np.concatenate(held_out)])
        return np.array([self._loss(deltas, Fold(self._response, rows)) for rows in held_out])

    def dual(self, delta: float, held_out: Ints) -> Floats:
        fold = Fold(self._response, held_out)
        values, vectors, target = self._decompose(fold) if len(held_out) else self._whole
        return fold.project((vectors @ (target / values / (values + delta))) @ self._columns)

    def _loss(self, deltas: Floats, fold: Fold) -> Floats:
        values, vectors, target = self._decompose(fold)
        effects = (target / (values + deltas[:, None])) @ vectors.T
        return fold.held_out_loss(effects @ self._columns)

    def _decompose(self, fold: Fold) -> tuple[Floats, Floats, Floats]:
        """The fold's non-zero eigenvalues, their vectors, and `X'y` in that basis."""
        lost = np.hstack([self._columns[:, fold.held_out], self._columns @ fold.basis.T])
        values, vectors = np.linalg.eigh(self._gram - lost @ lost.T)
        kept = values > NULL * self._gram.diagonal().max()
        values, vectors = values[kept], vectors[:, kept]
        return values, vectors, (self._columns @ fold.project(self._response.y)) @ vectors
