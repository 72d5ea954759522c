"""The weighted Lasso over all terms of a design.

    minimise  ||P (y - X h)||^2 / (2 n)  +  lambda * sum_i w_i |h_i|

Coordinate descent solves it on a small working set. A scan of the residuals then either finds terms
that break the optimality condition `|x'r| / n <= lambda w`, which join the set, or proves the
solution optimal over every term.
"""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.descent import MAX_SWEEPS, descend
from qtlscan.core.design import Design, Pool
from qtlscan.core.response import Fold
from qtlscan.core.scan import Hits, Query, Weights
from qtlscan.core.terms import Terms, unseen

VIOLATION = 1 + 1e-7
"""A term whose score is above this belongs in the model."""
NEAR_VIOLATION = 0.8
MAX_SCANS = 200


@dataclass(frozen=True)
class Solution:
    """Effects of some terms. Those at zero are close to entering, which helps a warm start."""

    terms: Terms
    effects: Floats

    def nonzero(self) -> "Solution":
        return Solution(self.terms[self.effects != 0], self.effects[self.effects != 0])


@dataclass(frozen=True)
class Path:
    """The solutions at some lambdas, one a row."""

    terms: Terms
    effects: Floats
    errors: Floats
    """What the terms leave of y, on all rows."""
    converged: bool
    end: Solution
    """The last solution, to go on from."""


def largest_lambda(design: Design | Pool, fold: Fold, weights: Weights) -> float:
    """The smallest lambda at which no term has an effect."""
    residual = fold.project(fold.response.y) / fold.n
    return float(design.scan(Query(residual[None], weights, 1, thin=True)).scores.max(initial=0))


def lasso_path(
    design: Design | Pool, fold: Fold, weights: Weights, lambdas: Floats, start: Solution
) -> Path:
    """Solve at each of a few falling lambdas, whose residuals are scanned together."""
    working = _WorkingSet(design, fold, weights, start.terms)
    effects = np.tile(start.effects, (len(lambdas), 1))
    errors = np.empty((len(lambdas), len(fold.response.y)))
    proven, converged = 0, True
    for _ in range(MAX_SCANS):
        effects[proven:], solved = working.solve(lambdas[proven:], effects[proven])
        errors[proven:] = working.errors(effects[proven:])
        size = np.count_nonzero(effects[-1])
        vectors = scan_vectors(fold, errors[proven:], lambdas[proven:])
        hits = design.scan(
            Query(vectors, weights, size + 20 + size // 3, NEAR_VIOLATION, thin=True)
        )
        violated = violations(hits, working.terms)
        converged &= solved
        if not len(violated.terms) or not solved:
            break
        proven += int(violated.vector.min())
        working.add(hits.terms[unseen(hits.terms, working.terms)])
        effects = np.pad(effects, ((0, 0), (0, len(working.terms) - effects.shape[1])))
    else:
        converged = False
    end = Solution(working.terms, effects[-1]).nonzero()
    near = hits.terms[hits.vector == len(vectors) - 1]
    near = near[unseen(near, end.terms)]
    end = Solution(np.concatenate([end.terms, near]), np.append(end.effects, np.zeros(len(near))))
    return Path(working.terms, effects, errors, converged, end)


def scan_vectors(fold: Fold, errors: Floats, lambdas: Floats) -> Floats:
    """Residuals, scaled so that the optimality condition is a score of at most 1."""
    return fold.project(errors) / (fold.n * lambdas[:, None])


def violations(hits: Hits, solved: Terms) -> Hits:
    """The hits that belong in the model, of the terms that it was not solved over."""
    above = hits[hits.scores > VIOLATION]
    return above[unseen(above.terms, solved)]


def no_terms(order: int) -> Solution:
    """The cold start."""
    return Solution(np.empty((0, order), np.int32), np.empty(0))


class _WorkingSet:
    """The terms that descent runs over, with their columns and Gram matrix."""

    def __init__(self, design: Design | Pool, fold: Fold, weights: Weights, terms: Terms) -> None:
        self._design, self._fold, self._weights = design, fold, weights
        self.terms = terms[:0]
        self._blocks: list[Floats] = []
        self._gram = np.empty((0, 0))
        self._target = self._penalties = np.empty(0)
        self.add(terms)

    def add(self, terms: Terms) -> None:
        columns = self._design.columns(terms)
        projected = self._fold.project(columns)
        self._blocks.append(columns)
        old, size = len(self.terms), len(self.terms) + len(terms)
        gram = np.empty((size, size))
        gram[:old, :old] = self._gram
        gram[:, old:] = np.vstack([block @ projected.T for block in self._blocks]) / self._fold.n
        gram[old:, :old] = gram[:old, old:].T
        self._gram = gram
        self._target = np.append(self._target, projected @ self._fold.response.y / self._fold.n)
        self._penalties = np.append(self._penalties, 1 / self._weights.inverse(terms, columns))
        self.terms = np.concatenate([self.terms, terms])

    def solve(self, lambdas: Floats, start: Floats) -> tuple[Floats, bool]:
        thresholds = np.outer(lambdas, self._penalties)
        return descend(self._gram, self._target, thresholds, start, MAX_SWEEPS)

    def errors(self, effects: Floats) -> Floats:
        errors, start = np.tile(self._fold.response.y, (len(effects), 1)), 0
        for block in self._blocks:
            errors -= effects[:, start : start + len(block)] @ block
            start += len(block)
        return errors
