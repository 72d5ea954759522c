"""Cross-validation of the Lasso: all folds walk down one grid together, until the error rises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.curve import GRID_POINTS, Curve
from qtlscan.core.design import Design, Pool
from qtlscan.core.lasso.logistic import LogisticFold
from qtlscan.core.lasso.path import Solution, largest_lambda, lasso_path, no_terms
from qtlscan.core.parallel import spread
from qtlscan.core.response import Fold, Response
from qtlscan.core.scan.lanes import WIDTH
from qtlscan.core.scan.query import Weights
from qtlscan.core.terms import Terms

MAX_GRID_POINTS = 3 * GRID_POINTS
"""A minimum beyond the grid's end is followed this far, in steps of the same ratio."""
FEW_TERMS = 250
"""So few that all can be in the working set, and nothing is left to scan."""


@dataclass(frozen=True)
class Problem:
    """One fold's Lasso problem, light enough to send to a worker that has the design."""

    response: Response
    held_out: Ints
    weights: Weights
    pool: Terms | None = None
    """The only terms to consider, if not all."""

    @cached_property
    def fold(self) -> Fold:
        return (LogisticFold if self.response.binary else Fold)(self.response, self.held_out)

    def scope(self, design: Design) -> Design | Pool:
        return design if self.pool is None else Pool(design, self.pool, self.weights)

    def within(self, pool: Terms | None) -> "Problem":
        return replace(self, pool=pool)


class _Stride(NamedTuple):
    """What one fold reports after a stride: a few lambdas that it solved together."""

    losses: Floats
    sizes: Ints
    converged: bool
    end: Solution
    concordance: tuple[Floats, int]
    """For a binary response: the held-out pairs put in order at each lambda, and their number."""


def lambda_grid(design: Design, whole: Problem) -> Floats:
    """From the empty model down. 100 points span two decades, or four on wLasso's squared scale."""
    top = largest_lambda(whole.scope(design), whole.fold, whole.weights)
    if not top:
        return np.ones(1)
    span = 1e-2 if whole.weights.dual is None else 1e-4
    return np.asarray(top * span ** (np.arange(MAX_GRID_POINTS) / (GRID_POINTS - 1)))


def lasso_curve(design: Design, problems: Sequence[Problem], grid: Floats) -> Curve:
    """The error along as much of the grid as the choice of lambda needs."""
    order = problems[0].weights.highest_order(design.order)
    n_terms = design.count_up_to(order)
    # A stride is what one pass of a scan holds, beside the look ahead and wLasso's dual vector.
    start, stride = no_terms(design.order), WIDTH - 1 - (problems[0].weights.dual is not None)
    if n_terms <= FEW_TERMS and not problems[0].response.binary:
        start, stride = start.widened(design.terms_up_to(order)), 3 * stride
    starts = [start] * len(problems)
    strides: list[list[_Stride]] = []
    for first in range(0, len(grid), stride):
        lambdas = grid[first : first + stride]
        tasks = [(problem, lambdas, start) for problem, start in zip(problems, starts, strict=True)]
        strides.append(spread(_stride, design, tasks))
        starts = [fold.end for fold in strides[-1]]
        curve = _curve(problems, grid, strides)
        size = np.mean([np.count_nonzero(start.effects) for start in starts])
        is_full = len(curve.grid) >= GRID_POINTS and size >= min(n_terms, design.n_rows) / 2
        if curve.has_risen() or curve.has_vanished() or (is_full and curve.has_levelled()):
            break
        if not curve.converged:
            break
    return curve


def _curve(
    problems: Sequence[Problem], grid: Floats, strides: Sequence[Sequence[_Stride]]
) -> Curve:
    losses = np.hstack([[fold.losses for fold in folds] for folds in strides])
    sizes = np.hstack([[fold.sizes for fold in folds] for folds in strides])
    in_order = np.hstack([[fold.concordance[0] for fold in folds] for folds in strides])
    n_pairs = sum(fold.concordance[1] for fold in strides[0])
    return Curve(
        pair_penalty=problems[0].weights.pair_penalty,
        grid=grid[: losses.shape[1]],
        losses=losses,
        fold_sizes=np.array([problem.response.count(problem.held_out) for problem in problems]),
        n_nonzero=sizes.mean(axis=0),
        converged=all(fold.converged for folds in strides for fold in folds),
        is_deviance=problems[0].response.binary,
        auc=in_order.sum(axis=0) / n_pairs if n_pairs else None,
    )


def _stride(design: Design, task: tuple[Problem, Floats, Solution]) -> _Stride:
    problem, lambdas, start = task
    fold = problem.fold
    path = lasso_path(problem.scope(design), fold, problem.weights, lambdas, start)
    sizes = np.count_nonzero(path.effects, axis=1)
    concordance = np.zeros(len(lambdas)), 0
    if isinstance(fold, LogisticFold):
        concordance = fold.concordance(path.fitted)
    return _Stride(fold.held_out_loss(path.fitted), sizes, path.converged, path.end, concordance)
