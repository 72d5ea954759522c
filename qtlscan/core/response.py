"""What is to be explained, and the part of it that one fit gets to see."""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.terms import Terms, inner_products, regressors

NO_ROWS: Ints = np.empty(0, np.intp)


@dataclass(frozen=True)
class Response:
    """The outcome, and the regressors that are fitted without a penalty."""

    y: Floats
    fixed: Floats | None = None
    """One regressor a row, the constant first. None is the constant alone."""
    counts: Floats | None = None
    """How many observations each row stands for, when rows are a compressed record."""

    @property
    def fixed_regressors(self) -> Floats:
        return np.ones((1, len(self.y))) if self.fixed is None else self.fixed

    def count(self, rows: Ints | slice) -> float:
        """How many observations these rows stand for."""
        return float(len(self.y[rows]) if self.counts is None else self.counts[rows].sum())


@dataclass(frozen=True)
class Columns:
    """Regressors X as a fold sees them: `X' P X = values values' - removed removed'`."""

    values: Inputs
    removed: Floats

    def gram(self, other: "Columns", out: Floats) -> None:
        np.subtract(self.values @ other.values.T, np.dot(self.removed, other.removed.T), out=out)


class Fold:
    """The squared-error loss of a response without its held-out rows.

    With the fixed regressors fitted, the loss of errors `e` is `e' P e / (2 n)`, for a projection
    P. The solvers see the response through P alone, which is how columns are centred, and rows
    left out, without a copy of the design.
    """

    def __init__(self, response: Response, held_out: Ints = NO_ROWS) -> None:
        self.response = response
        self.held_out = held_out
        self.n = response.count(slice(None)) - response.count(held_out)
        self._seen = np.ones(len(response.y))
        self._seen[held_out] = 0.0
        fixed = response.fixed_regressors * self._seen
        norms = np.linalg.norm(fixed, axis=1, keepdims=True)
        norms[norms == 0] = 1.0
        left, sizes, right = np.linalg.svd(fixed / norms, full_matrices=False)
        rank = np.count_nonzero(sizes > 1e-10)
        self.basis: Floats = right[:rank] * self._seen
        """Orthonormal rows that span the fixed regressors on the training rows."""
        self._to_effects = (left[:, :rank] / sizes[:rank] / norms).T

    def project(self, vectors: Floats) -> Floats:
        """P times a vector, or times each row of a matrix."""
        projected: Floats = vectors * self._seen
        projected -= (vectors @ self.basis.T) @ self.basis
        return projected

    def columns(self, inputs: Inputs, terms: Terms) -> Columns:
        """These terms' regressors, in the form that makes their Gram matrix cheapest."""
        if inputs.dtype != np.int8:
            return Columns(self.project(regressors(inputs, terms)), np.empty((len(terms), 0)))
        # Uncentred, they are -1, 0 or 1, whose sums of products are exact in float32.
        values = regressors(inputs, terms, np.float32)
        values[:, self.held_out] = 0
        return Columns(values, inner_products(inputs, terms, self.basis))

    def fixed_effects(self, errors: Floats) -> Floats:
        """The effects of the fixed regressors, given what the terms leave of y."""
        return np.asarray((errors @ self.basis.T) @ self._to_effects)

    def held_out_loss(self, errors: Floats) -> Floats:
        """The sum of squared prediction errors on the held-out rows, for each row of `errors`."""
        explained = self.fixed_effects(errors) @ self.response.fixed_regressors[:, self.held_out]
        return np.asarray(np.sum((errors[..., self.held_out] - explained) ** 2, axis=-1))
