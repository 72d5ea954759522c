"""The core's one entry: tune an estimator by cross-validation, then fit it on all rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.curve import Curve
from qtlscan.core.design import Design
from qtlscan.core.folds import held_out_rows
from qtlscan.core.lasso import Solution, lasso_path, no_terms, scan_vectors
from qtlscan.core.lasso_cv import Problem, lambda_grid, lasso_curve
from qtlscan.core.pooling import needs_pool, pooled_curve
from qtlscan.core.response import NO_ROWS, Fold, Response
from qtlscan.core.ridge import DenseRidge, RidgeFit, ridge_fits
from qtlscan.core.scan import Query, Weights
from qtlscan.core.terms import Terms, inner_products, orders, sum_of_terms
from qtlscan.core.twins import merge_twins, tied_terms

Method = Literal["wlasso", "lasso", "ridge"]
Progress = Callable[[float], None]

PAIR_PENALTIES = (inf, 5.0, 2.5, 1.5, 1.0)
"""From main effects alone to the paper's model, in which all terms are alike."""
MAX_RIDGE_TERMS = 10_000


@dataclass(frozen=True)
class Settings:
    """The estimator, and those of its parameters that are fixed. None is tuned."""

    method: Method = "wlasso"
    lam: float | None = None
    delta: float | None = None
    pair_penalty: float | None = None

    def needs_tuning(self, order: int) -> bool:
        return (
            (self.lam is None and self.method != "ridge")
            or (self.delta is None and self.method != "lasso")
            or (self.pair_penalty is None and order > 1)
        )

    def pair_penalties(self, order: int) -> tuple[float, ...]:
        """Those to choose from."""
        if order == 1:
            return (inf,)
        return PAIR_PENALTIES if self.pair_penalty is None else (float(self.pair_penalty),)


@dataclass(frozen=True)
class Estimate:
    """A fitted model, and the cross-validation that chose it."""

    terms: Terms
    effects: Floats
    twins: tuple[Terms, ...]
    """For each term, the others that have its column, up to sign."""
    fixed_effects: Floats
    pair_penalty: float
    lam: float | None
    delta: float | None
    converged: bool
    dense: DenseRidge | None = None
    """The whole of a ridge fit, when `terms` holds only its largest."""
    curves: tuple[Curve, ...] = ()
    polygenic: Floats | None = None
    """With correlated errors: the random effect of new rows is `K(new, training) @ polygenic`."""

    @property
    def intercept(self) -> float:
        return float(self.fixed_effects[0])

    @property
    def curve(self) -> Curve | None:
        """That of the chosen pair penalty."""
        return next((c for c in self.curves if c.pair_penalty == self.pair_penalty), None)

    @property
    def cv_error(self) -> float | None:
        return float(self.curve.error.min()) if self.curve else None

    @property
    def cv_se(self) -> float | None:
        return float(self.curve.se[self.curve.best]) if self.curve else None

    @property
    def cv_auc(self) -> float | None:
        if self.curve and self.curve.auc is not None:
            return float(self.curve.auc[self.curve.best])
        return None

    @property
    def additive_cv_error(self) -> float | None:
        return next((float(c.error.min()) for c in self.curves if c.pair_penalty == inf), None)

    @property
    def past_minimum(self) -> bool:
        """False if the error was still falling where the grid ended."""
        return not self.curve or len(self.curve.grid) == 1 or self.curve.has_levelled()

    def predict(self, inputs: Inputs) -> Floats:
        """The intercept plus the terms, for inputs laid out like the design's."""
        if self.dense:
            return self.intercept + self.dense.predict(inputs)
        return self.intercept + sum_of_terms(inputs, self.terms, self.effects)


def estimate(
    design: Design,
    response: Response,
    settings: Settings,
    folds: Ints,
    progress: Progress | None = None,
) -> Estimate:
    """Fit the response. `folds` labels each row, and is unused if nothing is tuned."""
    choices = settings.pair_penalties(design.order)
    held_out = held_out_rows(folds) if settings.needs_tuning(design.order) else []
    # Main effects alone are always cross-validated, to show whether the rest helped.
    tried = (inf, *choices) if held_out and inf not in choices else choices
    fit = _tune_ridge if settings.method == "ridge" else _tune_lasso
    result = fit(design, response, settings, tried, held_out, progress or (lambda _: None))
    if response.covariance:
        residuals = Fold(response).residuals(result.predict(design.inputs))
        result = replace(result, polygenic=response.covariance.ratio * residuals)
    if progress:
        progress(1.0)
    return result


def _choose(curves: Sequence[Curve], choices: Sequence[float]) -> Curve:
    """The curve that goes lowest. In a tie, the first: it has the fewest pairs."""
    allowed = [curve for curve in curves if curve.pair_penalty in choices]
    lowest = min(curve.error.min() for curve in allowed)
    return next(curve for curve in allowed if curve.error.min() <= lowest * (1 + 1e-9))


def _tune_lasso(
    design: Design,
    response: Response,
    settings: Settings,
    tried: Sequence[float],
    held_out: Sequence[Ints],
    progress: Progress,
) -> Estimate:
    ridges: dict[float, RidgeFit] = {}
    if settings.method == "wlasso":
        fits = ridge_fits(design, response, tried, settings.delta, held_out, as_weights=True)
        ridges = dict(zip(tried, fits, strict=True))
    wholes = {
        c: Problem(response, NO_ROWS, ridges[c].whole if ridges else Weights(c)) for c in tried
    }
    fixed_grid = None if settings.lam is None else np.array([float(settings.lam)])
    curves, pool = [], no_terms(design.order).terms
    for done, c in enumerate(tried if held_out else (), start=1):
        progress(done / (len(tried) + 1.5))
        weights = ridges[c].folds if ridges else [Weights(c)] * len(held_out)
        problems = [Problem(response, *each) for each in zip(held_out, weights, strict=True)]
        if needs_pool(design, wholes[c].weights):
            curve, pool = pooled_curve(design, wholes[c], problems, fixed_grid, pool)
            wholes[c] = wholes[c].within(pool)
        else:
            grid = lambda_grid(design, wholes[c]) if fixed_grid is None else fixed_grid
            curve = lasso_curve(design, problems, grid)
        curves.append(replace(curve, delta=ridges[c].delta if ridges else None))
    c, lam = tried[-1], settings.lam
    if curves:
        chosen = _choose(curves, settings.pair_penalties(design.order))
        c, lam = chosen.pair_penalty, float(chosen.grid[chosen.best])
    assert lam is not None
    fit = _fit_lasso(design, wholes[c], lam)
    converged = fit.converged and (not ridges or ridges[c].converged)
    delta = ridges[c].delta if ridges else None
    return replace(fit, delta=delta, converged=converged, curves=tuple(curves))


def _fit_lasso(design: Design, whole: Problem, lam: float) -> Estimate:
    fold, weights, lambdas = whole.fold, whole.weights, np.array([float(lam)])
    start = no_terms(design.order)
    if whole.pool is not None:
        start = lasso_path(whole.scope(design), fold, weights, lambdas, start).end
    path = lasso_path(design, fold, weights, lambdas, start)
    solution = path.end.nonzero()
    tied = tied_terms(design, scan_vectors(fold, path.fitted, lambdas)[0], weights, solution)
    solution, twins = merge_twins(design, fold, solution, tied)
    fixed = fold.fixed_effects(sum_of_terms(design.inputs, solution.terms, solution.effects))
    c = weights.pair_penalty
    return Estimate(solution.terms, solution.effects, twins, fixed, c, lam, None, path.converged)


def _tune_ridge(
    design: Design,
    response: Response,
    settings: Settings,
    tried: Sequence[float],
    held_out: Sequence[Ints],
    progress: Progress,
) -> Estimate:
    fits = ridge_fits(design, response, tried, settings.delta, held_out, as_weights=False)
    progress(0.9)
    curves = tuple(fit.curve for fit in fits if fit.curve)
    c = _choose(curves, settings.pair_penalties(design.order)).pair_penalty if curves else tried[0]
    fit = fits[tried.index(c)]
    assert fit.whole.dual is not None
    dense = DenseRidge(design.inputs, design.order, design.repeats, c, fit.whole.dual)
    solution, is_complete = _ridge_effects(design, dense)
    if is_complete:
        fitted = sum_of_terms(design.inputs, solution.terms, solution.effects)
    else:
        fitted = dense.predict(design.inputs)
    fixed = Fold(response).fixed_effects(fitted)
    no_twins = (solution.terms[:0],) * len(solution.terms)
    return Estimate(
        solution.terms, solution.effects, no_twins, fixed, c, None, fit.delta, fit.converged,
        None if is_complete else dense, curves,
    )  # fmt: skip


def _ridge_effects(design: Design, ridge: DenseRidge) -> tuple[Solution, bool]:
    """The effects of all terms, or of the largest; and whether that is all."""
    weights = Weights(ridge.pair_penalty**2)
    order = weights.highest_order(design.order)
    is_complete = design.count_up_to(order) <= MAX_RIDGE_TERMS
    if is_complete:
        terms = design.terms_up_to(order)
    else:
        terms = design.scan(Query(ridge.dual[None], weights, MAX_RIDGE_TERMS)).terms
    products = inner_products(design.inputs, terms, ridge.dual[None])[:, 0]
    return Solution(terms, products * weights.pair_penalty ** (1.0 - orders(terms))), is_complete
