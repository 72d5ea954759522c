"""The weighted Lasso over all terms of a design.

    minimise  ||T (y - X h)||^2 / (2 n)  +  lambda * sum_i w_i |h_i|

Coordinate descent solves it on a small working set. A scan of the residuals then either finds terms
that break the optimality condition `|x'r| / n <= lambda w`, which join the set, or proves the
solution optimal over every term.
"""

from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.design import Design, Pool, whole_design
from qtlscan.core.lasso.logistic import LogisticFold, LogisticWorkingSet
from qtlscan.core.lasso.working_set import WorkingSet
from qtlscan.core.response import Fold
from qtlscan.core.scan.query import Hits, Query, Weights
from qtlscan.core.terms import Terms, union, unseen

VIOLATION = 1 + 1e-7
"""A term whose score is above this belongs in the model."""
NEAR_VIOLATION = 0.9
MAX_SCANS = 200
IDLE_SHARE = 0.4


@dataclass(frozen=True)
class Solution:
    """Effects of some terms. Those at zero are close to entering, which helps a warm start."""

    terms: Terms
    effects: Floats

    def nonzero(self) -> "Solution":
        return Solution(self.terms[self.effects != 0], self.effects[self.effects != 0])

    def widened(self, terms: Terms) -> "Solution":
        """The same solution, with these terms at zero if it lacks them."""
        terms = union(self.terms, terms)
        return Solution(
            terms, np.concatenate([self.effects, np.zeros(len(terms) - len(self.terms))])
        )


@dataclass(frozen=True)
class Path:
    """The solutions at some lambdas, one a row."""

    effects: Floats
    fitted: Floats
    """The sum of the terms on all rows, give or take a mixture of the fixed regressors."""
    converged: bool
    end: Solution
    """The last solution, to go on from."""


def largest_lambda(design: Design | Pool, fold: Fold, weights: Weights) -> float:
    """The smallest lambda at which no term has an effect. Zero if only rounding gives any one."""
    y = fold.response.y
    residual = fold.residuals(np.zeros(len(y)))
    best = design.scan(Query(residual[None] / fold.n, weights, 1, thin=True))
    column = whole_design(design).columns(best.terms)
    if np.abs(column @ residual).sum() <= 1e-14 * np.linalg.norm(column) * np.linalg.norm(y):
        return 0.0
    return float(best.scores[0])


def lasso_path(
    design: Design | Pool, fold: Fold, weights: Weights, lambdas: Floats, start: Solution
) -> Path:
    """Solve at each of a few falling lambdas, whose residuals are scanned together."""
    return Walk(whole_design(design), fold, weights, start).advance(design, lambdas)


class Walk:
    """One fit on its way down a grid, which keeps its working set from one stride to the next.

    It does not hold the design, and so can travel to a cluster's worker and back.
    """

    def __init__(self, design: Design, fold: Fold, weights: Weights, start: Solution) -> None:
        self._fold, self._weights = fold, weights
        self._working = (
            LogisticWorkingSet(fold, weights, start.terms)
            if isinstance(fold, LogisticFold)
            else WorkingSet(design, fold, weights, start.terms)
        )
        self._effects, self._next_in = start.effects, start.terms[:0]

    def advance(self, scope: Design | Pool, lambdas: Floats) -> Path:
        """Solve at each of the next few lambdas."""
        design, fold, working = whole_design(scope), self._fold, self._working
        n_terms = scope.count_up_to(self._weights.highest_order(design.order))
        effects = np.tile(self._renew_working_set(design), (len(lambdas), 1))
        fitted, vectors = np.empty((2, len(lambdas), len(fold.response.y)))
        proven = 0
        for _ in range(MAX_SCANS):
            solved = working.solve(design, lambdas[proven:], effects[proven])
            effects[proven:], fitted[proven:], converged = solved
            if len(working.terms) == n_terms:
                self._next_in = working.terms
                break
            vectors[proven:] = scan_vectors(fold, fitted[proven:], lambdas[proven:])
            hits, self._next_in = _scan(scope, self._weights, vectors, proven, lambdas, effects[-1])
            new = hits[unseen(hits.terms, working.terms)]
            violated = new.vector[new.scores > VIOLATION]
            if not len(violated) or not converged:
                break
            proven += int(violated[0])
            working.add(design, new.terms)
            effects = np.hstack([effects, np.zeros((len(lambdas), len(new.terms)))])
        else:
            converged = False
        self._effects = effects[-1]
        end = Solution(working.terms, effects[-1]).nonzero().widened(self._next_in)
        return Path(effects, fitted, converged, end)

    def _renew_working_set(self, design: Design) -> Floats:
        """Take in the terms likely to enter, and now and then drop the idle. Return the effects."""
        working, effects = self._working, self._effects
        if len(self._next_in):
            idle = unseen(working.terms, self._next_in)
            idle = idle[effects[idle] == 0]
            if len(idle) > IDLE_SHARE * len(effects):
                kept = np.delete(np.arange(len(effects)), idle)
                working.keep(kept)
                effects = effects[kept]
        if len(new := self._next_in[unseen(self._next_in, working.terms)]):
            working.add(design, new)
        return np.concatenate([effects, np.zeros(len(new))])


def _scan(
    design: Design | Pool,
    weights: Weights,
    vectors: Floats,
    proven: int,
    lambdas: Floats,
    effects: Floats,
) -> tuple[Hits, Terms]:
    """Violators at each unproven lambda, and the terms likely to enter in as many steps again.

    Both guesses, those and the last lambda's near-violators, only save later scans.
    """
    asked = vectors[proven:]
    floors = np.append(np.full(len(asked) - 1, VIOLATION), NEAR_VIOLATION)
    if len(lambdas) > 1:
        # While no term enters or leaves, the vector is linear in 1 / lambda.
        ratio = lambdas[-2] / lambdas[-1]
        steps = ratio * (ratio ** len(lambdas) - 1) / (ratio - 1)
        asked = np.vstack([asked, vectors[-1] + steps * (vectors[-1] - vectors[-2])])
        floors = np.append(floors, NEAR_VIOLATION)
    # The model's own terms, at a score of 1, take places among the hits too.
    limit = int(1.5 * np.count_nonzero(effects)) + 40
    hits = design.scan(Query(asked / floors[:, None], weights, limit, floor=1.0, thin=True))
    hits = Hits(hits.terms, hits.vector, hits.scores * floors[hits.vector])
    return hits[hits.vector < len(vectors) - proven], hits.terms[hits.vector == len(asked) - 1]


def scan_vectors(fold: Fold, fitted: Floats, lambdas: Floats) -> Floats:
    """Residuals, scaled so that the optimality condition is a score of at most 1."""
    return fold.residuals(fitted) / (fold.n * lambdas[:, None])


def violations(hits: Hits, solved: Terms) -> Hits:
    """The hits that belong in the model, of the terms that it was not solved over."""
    above = hits[hits.scores > VIOLATION]
    return above[unseen(above.terms, solved)]


def no_terms(order: int) -> Solution:
    """The cold start."""
    return Solution(np.empty((0, order), np.int32), np.empty(0))
