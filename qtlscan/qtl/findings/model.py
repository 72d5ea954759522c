"""A trait fitted by some terms, and the test of any further term.

Covariates, kinship and a binary trait all come down to least squares on whitened columns. With x
what the model leaves of a whitened column, and e the residuals, a term's score is

    (x'e)^2 / max(noise variance * x'x, sum x^2 e^2)

The second variance holds where the noise is uneven or has outliers, and the first where a skewed
trait leaves a rare class with small residuals of one sign. For a pair, x is also freed of the
pair's own two main effects.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Fold, Response
from qtlscan.core.terms import NONE, Terms, regressors
from qtlscan.qtl.findings.firth import firth_log_odds, probability

Term = tuple[int, int]
"""Two inputs in order, or an input and `NONE`."""

PER_LOD = 2 * log(10)
"""Scores are chi-squared here, and users see them divided by this."""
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
        self.y = response.y if self.binary else self.whiten(plain.whiten(response.y))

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
class Scores:
    robust: Floats
    """What is tested."""
    lod: Floats
    """What places a signal, since the robust score levels off for large effects."""


class Model:
    """The unpenalised fit of a trait by its fixed regressors and these terms."""

    def __init__(self, trait: Trait, terms: Sequence[Term]) -> None:
        self.trait, self.n = trait, len(trait.y)
        columns = np.vstack([trait.fixed, trait.columns(as_terms(terms))], dtype=float)
        working = trait.y.astype(float)
        self.weights = np.ones(self.n)
        if trait.binary:
            log_odds = firth_log_odds(_orthonormaliser(columns) @ columns, working)
            p = probability(log_odds)
            self.weights = p * (1 - p)
            columns *= np.sqrt(self.weights)
            fitted, working = (
                log_odds * np.sqrt(self.weights),
                (working - p) / np.sqrt(self.weights),
            )
        to_basis = _orthonormaliser(columns)
        self._to_effects, self._basis = to_basis.T[len(trait.fixed) :], to_basis @ columns
        self.effects = self._to_effects @ (self._basis @ (fitted if trait.binary else working))
        residuals = working - (self._basis @ working) @ self._basis
        self.freedom = self.n - len(self._basis)
        if trait.binary:
            self.deviance = -2 * float(np.log(np.where(trait.y == 1, p, 1 - p)).sum())
            self.noise, self.is_exhausted = 1.0, self.freedom < 3
        else:
            rounding = max(1e-10 * float(working @ working), 1e-300)
            self.deviance = max(float(residuals @ residuals), rounding)
            self.noise = self.deviance / max(self.freedom, 1)
            self.is_exhausted = self.freedom < 3 or self.deviance == rounding
        self._errors = residuals / self.noise**0.5 * (not self.is_exhausted)
        # A residual is smaller than its error, the more so the more the fit leans on it.
        leverage = np.einsum("kn,kn->n", self._basis, self._basis)
        self._full_errors = self._errors / np.sqrt(np.maximum(1 - leverage, 1e-6))
        self._basis32 = self._basis.astype(np.float32)

    @property
    def residuals(self) -> Floats:
        """The vector whose inner product with a raw column is that term's numerator."""
        return np.asarray(self.trait.whiten(self._errors * np.sqrt(self.weights)), float)

    def variances(self) -> tuple[Floats, Floats]:
        """Of the effects, over the noise variance: the pooled estimate, and the sandwich."""
        squares = (self._to_effects @ self._basis) ** 2
        return squares.sum(axis=1), squares @ self._full_errors**2

    def lod_over(self, smaller: "Model") -> float:
        if self.trait.binary:
            return max(smaller.deviance - self.deviance, 0.0) / PER_LOD
        return self.n * log(smaller.deviance / self.deviance) / PER_LOD

    def scores(self, terms: Terms) -> Scores:
        """Of each term if it alone were added. They are all main effects, or all pairs."""

        def score(part: slice) -> Floats:
            columns, pooled, larger = self._remainders(terms[part])
            squares = (columns @ self._errors.astype(np.float32)) ** 2
            return np.array([squares / larger, squares / pooled], float)

        parts = spread_locally(score, self.trait.blocks(len(terms)))
        robust, gain = np.concatenate([np.empty((2, 0)), *parts], axis=1)
        if not self.trait.binary:
            gain = -self.n * np.log(np.maximum(1 - gain / max(self.freedom, 1), 1e-10))
        return Scores(robust, gain / PER_LOD)

    def null_maxima(self, terms: Terms, signs: Inputs) -> Floats:
        """The highest score among the terms, for each column of signs given to the residuals."""
        draws = (signs * self._full_errors[:, None]).astype(np.float32)

        def highest(part: slice) -> Floats:
            columns, _, larger = self._remainders(terms[part])
            return np.asarray(((columns @ draws) ** 2 / larger[:, None]).max(axis=0), float)

        return np.asarray(np.max(spread_locally(highest, self.trait.blocks(len(terms))), 0))

    def _remainders(self, terms: Terms) -> tuple[Inputs, Inputs, Inputs]:
        """Each term's x, its pooled variance, and the larger of the two: infinite if x is zero."""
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
        sandwich = np.einsum(
            "kn,kn,n->k", columns, columns, self._full_errors.astype(np.float32) ** 2
        )
        return columns, pooled, np.maximum(pooled, sandwich)

    def _left_of(self, terms: Terms) -> tuple[Inputs, Inputs]:
        """What the model leaves of each column, and the sum of squares that counts as nothing."""
        columns = self.trait.columns(terms)
        if self.trait.binary:
            columns *= np.sqrt(self.weights).astype(np.float32)
        rounding = 1e-6 * _dots(columns, columns)
        columns -= (columns @ self._basis32.T) @ self._basis32
        return columns, rounding


def _orthonormaliser(columns: Floats) -> Floats:
    """A, such that the rows of `A @ columns` are an orthonormal basis of the columns' span."""
    gram = columns @ columns.T
    norms = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(gram / norms / norms[:, None])
    kept = values > 1e-9
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T / norms)


def _take_out(direction: Inputs, rounding: Inputs, *targets: Inputs) -> None:
    """From each row of the targets, its part along the same row of `direction`."""
    squares = _dots(direction, direction)
    squares[squares <= rounding] = np.inf
    for target in targets:
        target -= (_dots(target, direction) / squares)[:, None] * direction


def _dots(left: Inputs, right: Inputs) -> Inputs:
    return np.asarray(np.einsum("kn,kn->k", left, right))
