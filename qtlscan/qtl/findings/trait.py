"""A trait and the columns of its terms, whitened, and what is left of those beside a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Fold, Response
from qtlscan.core.terms import NONE, Terms, regressors

Term = tuple[int, int]
"""Two inputs in order, or an input and `NONE`."""

BLOCK = 1 << 19
"""Numbers handled at a time."""


def as_terms(terms: Sequence[Term]) -> Terms:
    return np.array(terms, np.int32).reshape(-1, 2)


def main_effects(inputs: Ints) -> Terms:
    return np.column_stack([inputs, np.full(len(inputs), NONE)]).astype(np.int32)


def is_pair(term: Term) -> bool:
    return term[1] != NONE


def with_main_effects(terms: Sequence[Term]) -> list[Term]:
    """The terms, and then those main effects of their pairs that are not among them."""
    own = [(locus, NONE) for term in terms if is_pair(term) for locus in term]
    return list(dict.fromkeys([*terms, *own]))


class Trait:
    """A response and its design, with the errors' correlation taken out of both."""

    def __init__(self, design: Design, response: Response) -> None:
        self.design, self.binary = design, response.binary
        self.root: Inputs | None = None
        self._inputs = design.inputs
        if response.covariance:
            # Of all whiteners the symmetric one mixes individuals least, so outliers stay theirs.
            whitener = response.covariance.whitener.astype(np.float32)
            self.root = (whitener.T / np.linalg.norm(whitener, axis=1)) @ whitener
            self._inputs = np.empty(design.inputs.shape, np.float32)
            spread_locally(
                lambda part: np.copyto(self._inputs[part], self.whiten(design.inputs[part])),
                self.blocks(len(design.inputs)),
            )
        plain = Fold(Response(response.y, response.fixed))
        self.fixed = self.whiten(plain.basis)
        self.y = response.y if self.binary else plain.whiten(response.y)
        if self.root is not None:
            self.y = self.y @ self.root

    def whiten(self, vectors: Inputs) -> Inputs:
        return vectors if self.root is None else vectors.astype(np.float32) @ self.root

    def columns(self, terms: Terms) -> Inputs:
        """Whitened, in float32."""
        if self.root is None:
            return regressors(self._inputs, terms, np.float32)
        columns, pairs = self._inputs[terms[:, 0]], terms[:, 1] != NONE
        columns[pairs] = self.whiten(regressors(self.design.inputs, terms[pairs], np.float32))
        return columns

    def blocks(self, count: int) -> list[slice]:
        size = max(BLOCK // self.design.n_rows, 64)
        return [slice(start, start + size) for start in range(0, count, size)]


@dataclass(frozen=True)
class Given:
    """What terms are tested against, in float32."""

    trait: Trait
    root_weights: Inputs
    basis: Inputs
    """Orthonormal rows that span the model."""
    squared_errors: Inputs

    @classmethod
    def of(cls, trait: Trait, weights: Floats, basis: Floats, errors: Floats) -> "Given":
        return cls(trait, *(a.astype(np.float32) for a in (np.sqrt(weights), basis, errors**2)))

    def remainders(self, terms: Terms) -> tuple[Inputs, Inputs, Inputs]:
        """What is left of each term, its pooled variance, and the larger of that and the sandwich.

        A pair is also freed of its own main effects. Where nothing is left, variances are infinite.
        """
        columns, rounding = self._left_of(terms)
        if terms[0, 1] != NONE:
            inputs, index = np.unique(terms, return_inverse=True)
            own, own_rounding = self._left_of(main_effects(inputs))
            first, second = index.reshape(-1, 2).T
            g, h = own[first], own[second]
            _take_out(g, own_rounding[first], h, columns)
            _take_out(h, own_rounding[second], columns)
        pooled = _dots(columns, columns)
        pooled[pooled <= rounding] = np.inf
        return columns, pooled, np.maximum(pooled, columns**2 @ self.squared_errors)

    def _left_of(self, terms: Terms) -> tuple[Inputs, Inputs]:
        """What the model leaves of each column, and the sum of squares that counts as nothing."""
        columns = self.trait.columns(terms)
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
