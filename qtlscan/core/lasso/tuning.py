"""The choice of lambda and of the pair penalty, with few passes over all terms.

Main effects alone come first. Each fold then gets a pool of its own: the terms that explain most of
what its main effects left, in its training rows. It walks the other pair penalties' grids over that
pool. Where passes are cheap, the folds are checked against all terms at the point that wins, until
the error that decides is exact. The fit on all rows is checked whatever the cost.
"""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.curve import Curve, lowest_curve
from qtlscan.core.design import Design
from qtlscan.core.lasso import pooling
from qtlscan.core.lasso.cross_validation import Problem, Scope, lambda_grid, lasso_curve
from qtlscan.core.lasso.path import Solution, lasso_path, no_terms
from qtlscan.core.lasso.pooling import Checked, checked_fit
from qtlscan.core.parallel import spread
from qtlscan.core.response import Fold
from qtlscan.core.scan.query import Weights
from qtlscan.core.terms import Terms, union

MAX_TWINS = 20_000
RUNS_REACH = 2
"""The runs scan takes several lambdas for the price of one, so it checks so many on either side."""


class Tuning:
    """The curves of some pair penalties, and the pools that they share.

    `folds`, and each pair penalty's `weights`, start with those of the fit on all rows. A `lam`
    is the only one to try.
    """

    def __init__(
        self,
        design: Design,
        folds: Sequence[Fold],
        weights: Mapping[float, Sequence[Weights]],
        lam: float | None,
    ) -> None:
        self._design, self.folds, self._weights = design, folds, weights
        self.curves: dict[float, Curve] = {}
        self._grids = {} if lam is None else {c: np.array([float(lam)]) for c in weights}
        self._scopes: list[Scope] = []
        self._is_weighted = next(iter(weights.values()))[0].dual is not None
        self._checks_folds = pooling.needs_pools(design) and pooling.checks_folds(
            design, len(folds), self._is_weighted
        )
        self._checked: set[tuple[float, int]] = set()

    def cross_validate(self, c: float) -> None:
        """Make the curve of a pair penalty."""
        self._walk(c)
        if not self._is_weighted and not self._checked:
            self._check(c)  # This adds most of what the curves to come would lack.

    def choose(self, pair_penalties: Sequence[float]) -> Curve:
        """The lowest of these curves, once checks no longer change it."""
        while True:
            best = lowest_curve([*self.curves.values()], pair_penalties)
            if not self._check(best.pair_penalty):
                return best

    def whole_fit(self, c: float, lam: float) -> Checked:
        """The fit on all rows, with all terms that are as good as its own."""
        return checked_fit(self._design, self._problems(c)[0], np.array([float(lam)]), MAX_TWINS)

    def _problems(self, c: float) -> list[Problem]:
        if c != inf and not self._scopes:
            self._scopes = self._first_scopes(c)
        scopes = [Scope()] * len(self.folds) if c == inf else self._scopes
        return [Problem(*each) for each in zip(self.folds, self._weights[c], scopes, strict=True)]

    def _first_scopes(self, c: float) -> list[Scope]:
        design, n_fits = self._design, len(self.folds)
        if not pooling.needs_pools(design):
            return [pooling.scope_of_all(design)] * n_fits
        models = [no_terms(design.order)] * n_fits
        residuals = [fold.residuals(np.zeros(design.n_rows)) for fold in self.folds]
        if curve := self.curves.get(inf):
            tasks = [(problem, curve.grid[[curve.best]]) for problem in self._problems(inf)]
            models, residuals = map(list, zip(*spread(_main_effects, design, tasks), strict=True))
        pools = pooling.first_pools(design, np.array(residuals), self._weights[c])
        return [
            Scope(union(model.terms, pool), n_fits)
            for model, pool in zip(models, pools, strict=True)
        ]

    def _walk(self, c: float) -> None:
        whole, *folds = self._problems(c)
        if c not in self._grids:
            top = whole._replace(scope=Scope()) if self._checks_folds else whole
            self._grids[c] = lambda_grid(self._design, top)
        self.curves[c] = lasso_curve(self._design, folds, self._grids[c])

    def _check(self, c: float) -> bool:
        """Make the folds exact at the curve's minimum. Say whether that took a new walk."""
        curve, reach = self.curves[c], 0 if self._design.runs is None else RUNS_REACH
        if c == inf or not self._checks_folds or (c, curve.best) in self._checked:
            return False
        points = np.arange(len(curve.grid))[max(curve.best - reach, 0) : curve.best + reach + 1]
        self._checked.update((c, point) for point in points.tolist())
        tasks = [(problem, curve.grid[points]) for problem in self._problems(c)[1:]]
        has_grown = False
        for fit, pool in enumerate(spread(_completed_pool, self._design, tasks), start=1):
            if pool is not None:
                self._scopes[fit], has_grown = Scope(pool, len(self.folds)), True
        if has_grown:
            self._walk(c)
        return has_grown


def _main_effects(design: Design, task: tuple[Problem, Floats]) -> tuple[Solution, Floats]:
    """A fit of main effects alone, and its residuals."""
    (fold, weights, _), lambdas = task
    path = lasso_path(design, fold, weights, lambdas, no_terms(design.order))
    return path.end, fold.residuals(path.fitted[0])


def _completed_pool(design: Design, task: tuple[Problem, Floats]) -> Terms | None:
    """A fold's pool with all that its fits at these lambdas lack, or None if that is nothing."""
    problem, lambdas = task
    pool = checked_fit(design, problem, lambdas, pooling.POOL_TERMS // 4, thin=True).pool
    return None if pool is problem.scope.terms else pool
