"""The Lasso and wLasso as estimators: weights, cross-validation, and the fit on all rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qtlscan.core.arrays import Ints
from qtlscan.core.curve import Curve, lowest_curve
from qtlscan.core.design import Design, Pool
from qtlscan.core.fitted import Estimate
from qtlscan.core.lasso.cross_validation import Problem, lambda_grid, lasso_curve
from qtlscan.core.lasso.path import lasso_path, no_terms, scan_vectors
from qtlscan.core.lasso.pooling import needs_pool, pooled_curve
from qtlscan.core.lasso.twins import merge_twins, tied_terms
from qtlscan.core.response import NO_ROWS, Response
from qtlscan.core.ridge.solvers import Weighting, ridge_weights
from qtlscan.core.scan.query import Query, Weights
from qtlscan.core.settings import Progress, Settings
from qtlscan.core.terms import Terms

UNRESOLVED = 1.001
"""A fit that leaves out a term with a score above this has not converged, whatever the cause."""


def estimate_lasso(
    design: Design,
    response: Response,
    settings: Settings,
    held_out: Sequence[Ints],
    progress: Progress,
) -> Estimate:
    """Cross-validate each pair penalty, if there are folds, and fit at the best point of all."""
    tried = settings.pair_penalties_to_try(design.order)
    if settings.method == "wlasso":
        weightings = ridge_weights(design, response, tried, settings.delta, held_out)
    else:
        weightings = {c: Weighting(Weights(c), [Weights(c)] * len(held_out)) for c in tried}
    if settings.lam is not None and not held_out:
        return _fit(design, response, weightings[tried[0]], settings.lam, None)

    curves, pools, pool = [], {}, None
    for done, c in enumerate(tried, start=1):
        progress(done / (len(tried) + 1.5))
        curve, pool = _cross_validate(design, response, weightings[c], held_out, settings.lam, pool)
        curves.append(replace(curve, delta=weightings[c].delta))
        pools[c] = pool
    best = lowest_curve(curves, settings.pair_penalties(design.order))
    c, lam = best.pair_penalty, float(best.grid[best.best])
    return replace(_fit(design, response, weightings[c], lam, pools[c]), curves=tuple(curves))


def _cross_validate(
    design: Design,
    response: Response,
    weighting: Weighting,
    held_out: Sequence[Ints],
    lam: float | None,
    pool: Terms | None,
) -> tuple[Curve, Terms | None]:
    whole = Problem(response, NO_ROWS, weighting.whole)
    problems = [Problem(response, *fold) for fold in zip(held_out, weighting.folds, strict=True)]
    grid = None if lam is None else np.array([float(lam)])
    if needs_pool(design, weighting.whole):
        return pooled_curve(design, whole, problems, grid, pool)
    return lasso_curve(design, problems, lambda_grid(design, whole) if grid is None else grid), None


def _fit(
    design: Design, response: Response, weighting: Weighting, lam: float, pool: Terms | None
) -> Estimate:
    weights, lambdas = weighting.whole, np.array([float(lam)])
    whole = Problem(response, NO_ROWS, weights, pool)
    fold, start = whole.fold, no_terms(design.order)
    if pool is not None:
        start = lasso_path(whole.scope(design), fold, weights, lambdas, start).end
    path = lasso_path(design, fold, weights, lambdas, start)
    solution = path.end.nonzero()
    vector = scan_vectors(fold, path.fitted, lambdas)
    tied = tied_terms(design, vector[0], weights, solution)
    # Descent allows for rounding, which at a small enough lambda is all that there is to go by.
    left_out = Pool(design, tied[len(solution.terms) :], weights)
    is_resolved = not len(left_out.scan(Query(vector, weights, 1, floor=UNRESOLVED)).terms)
    solution, twins = merge_twins(design, fold, solution, tied)
    fitted = design.sum_of_terms(solution.terms, solution.effects)
    return Estimate(
        terms=solution.terms,
        effects=solution.effects,
        twins=twins,
        fixed_effects=fold.fixed_effects(fitted),
        pair_penalty=weights.pair_penalty,
        lam=lam,
        delta=weighting.delta,
        converged=path.converged and is_resolved and weighting.converged,
    )
