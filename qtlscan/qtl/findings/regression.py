"""A trait fitted by some terms, and the test of any further term.

Covariates, kinship and a binary trait all come down to least squares on whitened columns. With x
what the model leaves of a whitened column, and e the residuals, a term's score is

    (x'e)^2 / max(noise variance * x'x, sum x^2 e^2)

The second variance holds where the noise is uneven or has outliers, and the first where a skewed
trait leaves a rare class with small residuals of one sign. For a pair, x is also freed of the
pair's own two main effects. Any term is freed of its markers' suspect gaps: see `gaps.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.parallel import spread_locally
from qtlscan.core.terms import Terms
from qtlscan.qtl.findings.firth import firth_log_odds, probability
from qtlscan.qtl.findings.given import Given
from qtlscan.qtl.findings.terms import Term, as_terms
from qtlscan.qtl.findings.trait import WhitenedTrait

PER_LOD = 2 * log(10)
"""Scores are chi-squared here, and users see them divided by this."""


@dataclass(frozen=True)
class Scores:
    robust: Floats
    """What is tested."""
    lod: Floats
    """What places a signal, since the robust score levels off for large effects."""


class Regression:
    """The unpenalised fit of a trait by its fixed regressors and these terms."""

    def __init__(self, trait: WhitenedTrait, terms: Sequence[Term]) -> None:
        self.trait, self.n = trait, len(trait.y)
        columns = np.vstack([trait.fixed, trait.columns(as_terms(terms))], dtype=float)
        working = trait.y.astype(float)
        self.weights = np.ones(self.n)
        if trait.binary:
            log_odds = firth_log_odds(_orthonormaliser(columns) @ columns, working)
            p = probability(log_odds)
            self.weights = p * (1 - p)
            roots = np.sqrt(self.weights)
            columns *= roots
            fitted, working = log_odds * roots, (working - p) / roots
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
        self.errors = np.ones(self.n) if self.is_exhausted else residuals / self.noise**0.5
        """The whitened residuals, in units of the noise. If none are left, even ones stand in."""
        # A residual is smaller than its error, the more so the more the fit leans on it.
        leverage = np.einsum("kn,kn->n", self._basis, self._basis)
        self._full_errors = self.errors / np.sqrt(np.maximum(1 - leverage, 1e-6))

    @property
    def residuals(self) -> Floats:
        """The vector whose inner product with a raw column is that term's numerator."""
        return np.asarray(self.trait.whiten(self.errors * np.sqrt(self.weights)), float)

    def variances(self) -> tuple[Floats, Floats]:
        """Of the effects, over the noise variance: the pooled estimate, and the sandwich."""
        squares = (self._to_effects @ self._basis) ** 2
        return squares.sum(axis=1), squares @ self._full_errors**2

    def lod_over(self, smaller: "Regression") -> float:
        if self.trait.binary:
            return max(smaller.deviance - self.deviance, 0.0) / PER_LOD
        return self.n * log(smaller.deviance / self.deviance) / PER_LOD

    def scores(self, terms: Terms) -> Scores:
        """Of each term if it alone were added. They are all main effects, or all pairs."""
        given = Given.of(self.trait, self.weights, self._basis, self._full_errors)
        errors = self.errors.astype(np.float32) * (not self.is_exhausted)

        def score(part: slice) -> Floats:
            columns, pooled, larger = given.remainders(terms[part])
            return np.asarray((columns @ errors) ** 2 / np.array([larger, pooled]), float)

        parts = spread_locally(score, self.trait.blocks(len(terms)))
        robust, gain = np.concatenate([np.empty((2, 0)), *parts], axis=1)
        if not self.trait.binary:
            gain = -self.n * np.log(np.maximum(1 - gain / max(self.freedom, 1), 1e-10))
        return Scores(robust, gain / PER_LOD)

    def null_maxima(self, terms: Terms, signs: Inputs) -> Floats:
        """The highest score among the terms, for each column of signs given to the residuals.

        The model lends only its residuals: its own terms are in the running like any other.
        """
        fixed = self.trait.fixed * np.sqrt(self.weights)
        errors = self.errors / np.sqrt(np.mean(self.errors**2))
        given = Given.of(self.trait, self.weights, _orthonormaliser(fixed) @ fixed, errors)
        draws = (signs * errors[:, None]).astype(np.float32)

        def highest(part: slice) -> Floats:
            columns, _, larger = given.remainders(terms[part])
            return np.asarray(((columns @ draws) ** 2 / larger[:, None]).max(axis=0), float)

        return np.asarray(np.max(spread_locally(highest, self.trait.blocks(len(terms))), 0))


def _orthonormaliser(columns: Floats) -> Floats:
    """A, such that the rows of `A @ columns` are an orthonormal basis of the columns' span."""
    gram = columns @ columns.T
    norms = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(gram / norms / norms[:, None])
    kept = values > 1e-9
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T / norms)
