"""Cross-validation with few scans, for designs whose scan is dear.

The folds walk the grid over a pool of near-violators that they share. At the lambda that this
chooses, the whole fit and every fold's are checked against all terms. A violator joins the pool
and the walk is repeated, so the choice rests on fits that are exact.
"""

from collections.abc import Sequence

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.curve import Curve
from qtlscan.core.design import Design
from qtlscan.core.lasso.cross_validation import Problem, lambda_grid, lasso_curve
from qtlscan.core.lasso.path import lasso_path, no_terms, scan_vectors, violations
from qtlscan.core.parallel import spread
from qtlscan.core.scan.query import Hits, Query, Weights
from qtlscan.core.terms import Terms, union

POOL_FROM = 50_000
"""Up to this many terms, scanning them all is cheap enough."""


def needs_pool(design: Design, weights: Weights) -> bool:
    has_products = weights.highest_order(design.order) > 1
    return design.runs is None and has_products and design.n_terms > POOL_FROM


def pooled_curve(
    design: Design,
    whole: Problem,
    problems: Sequence[Problem],
    grid: Floats | None,
    pool: Terms | None,
) -> tuple[Curve, Terms]:
    """The curve, and the terms nearest the chosen fit: a `pool` for another pair penalty."""
    size = int(np.clip(design.n_terms // 50, 2_000, 25_000))
    residual = whole.fold.residuals(np.zeros(design.n_rows))
    first_in = design.scan(Query(residual[None], whole.weights, size)).terms
    pool = first_in if pool is None else union(pool, first_in)
    if grid is None:
        grid = lambda_grid(design, whole.within(pool))
    while True:
        curve = lasso_curve(design, [problem.within(pool) for problem in problems], grid)
        lam = float(curve.grid[curve.best])
        # The whole fit goes first: its near-violators are most of what any fold lacks.
        hits = nearest = _check(design, (whole.within(pool), lam, size))
        if not len(violations(hits, pool).terms):
            tasks = [(problem.within(pool), lam, size // 5) for problem in problems]
            hits = Hits.join(spread(_check, design, tasks))
            if not len(violations(hits, pool).terms):
                return curve, nearest.terms
        pool = union(pool, hits.terms)


def _check(design: Design, task: tuple[Problem, float, int]) -> Hits:
    """The best of all terms, at the solution over the pool."""
    problem, lam, limit = task
    fold, lambdas = problem.fold, np.array([lam])
    path = lasso_path(problem.scope(design), fold, problem.weights, lambdas, no_terms(design.order))
    return design.scan(Query(scan_vectors(fold, path.fitted, lambdas), problem.weights, limit))
