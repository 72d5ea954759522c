"""Ridge regression: the choice of solver and of delta, as an estimator and for wLasso's weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.curve import Curve
from qtlscan.core.design import Design
from qtlscan.core.kernel import combine, kernels_by_order
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import NO_ROWS, Response
from qtlscan.core.ridge_direct import DualRidge, PrimalRidge
from qtlscan.core.ridge_iterative import IterativeRidge
from qtlscan.core.scan import Weights

MAX_MATRIX_SIDE = 8000
"""The largest kernel or Gram matrix that is decomposed."""

Solver = PrimalRidge | DualRidge | IterativeRidge


@dataclass(frozen=True)
class RidgeFit:
    """Ridge at one pair penalty."""

    delta: float
    whole: Weights
    folds: list[Weights]
    """The fit without each fold, when it is to weight a Lasso."""
    curve: Curve | None
    """The cross-validation, when it is the estimator."""
    converged: bool


@dataclass(frozen=True)
class DenseRidge:
    """A ridge fit with too many terms to list. It predicts through its training inputs."""

    inputs: Inputs
    order: int
    repeats: bool
    pair_penalty: float
    dual: Floats

    def predict(self, inputs: Inputs) -> Floats:
        """The sum of all terms' effects, without the intercept."""
        order = Weights(self.pair_penalty).highest_order(self.order)
        size = max(1, 2**22 // len(self.dual))
        predictions = np.empty(inputs.shape[1])
        for start in range(0, len(predictions), size):
            new = inputs[:, start : start + size]
            kernels = kernels_by_order(new, self.inputs, order, self.repeats)
            predictions[start : start + size] = combine(kernels, self.pair_penalty) @ self.dual
        return predictions


def solver_kind(n_rows: int, n_terms: int) -> Literal["primal", "dual", "iterative"]:
    """Which matrix is the smaller, if either is small enough."""
    if min(n_rows, n_terms) > MAX_MATRIX_SIDE:
        return "iterative"
    return "primal" if n_terms < n_rows else "dual"


def ridge_fits(
    design: Design,
    response: Response,
    pair_penalties: Sequence[float],
    delta: float | None,
    held_out: Sequence[Ints],
    *,
    as_weights: bool,
) -> list[RidgeFit]:
    """Fit at each pair penalty, side by side. They share the kernel of each order."""
    if response.binary:
        if not as_weights:
            raise ValueError("Ridge is not offered for a binary response.")
        # The first reweighted step of a logistic ridge: effects in log-odds, which weights need.
        response = replace(response, y=response.y / response.y.var(), binary=False)
    orders = {c: Weights(c).highest_order(design.order) for c in pair_penalties}
    kinds = {c: solver_kind(design.n_rows, design.count_up_to(orders[c])) for c in orders}
    # Only the dual takes correlated errors, and it gives leave-one-out's many folds for free.
    if response.covariance or len(held_out) == design.n_rows <= MAX_MATRIX_SIDE:
        kinds = dict.fromkeys(kinds, "dual")
    highest = max((orders[c] for c in kinds if kinds[c] == "dual"), default=0)
    inputs = design.inputs
    kernels = kernels_by_order(inputs, inputs, highest, design.repeats) if highest else []

    def fit(c: float) -> RidgeFit:
        solver: Solver
        if kinds[c] == "dual":
            solver = DualRidge(combine(kernels[: orders[c]], c), response)
        else:
            solver = (PrimalRidge if kinds[c] == "primal" else IterativeRidge)(design, response, c)
        return (_as_weights if as_weights else _as_estimator)(solver, response, c, delta, held_out)

    return spread_locally(fit, pair_penalties)


def _as_estimator(
    solver: Solver, response: Response, c: float, delta: float | None, held_out: Sequence[Ints]
) -> RidgeFit:
    grid, curve = solver.grid if delta is None else np.array([delta]), None
    if held_out:
        losses = solver.losses(grid, held_out)
        fold_sizes = np.array([response.count(rows) for rows in held_out])
        curve = Curve(c, grid[: losses.shape[1]], losses, fold_sizes)
    delta = float(grid[curve.best if curve else 0])
    return RidgeFit(delta, Weights(c, solver.dual(delta, NO_ROWS)), [], curve, _converged(solver))


def _as_weights(
    solver: Solver, response: Response, c: float, delta: float | None, held_out: Sequence[Ints]
) -> RidgeFit:
    if delta is None:
        if isinstance(solver, IterativeRidge):
            losses = solver.losses(solver.grid, held_out[:1])  # With so many rows, one fold tells.
        elif response.counts is None:
            losses = solver.leave_one_out(solver.grid)
        else:
            losses = solver.losses(solver.grid, held_out)
        delta = float(solver.grid[np.argmin(losses.sum(axis=0))])
    duals = spread_locally(lambda rows: solver.dual(delta, rows), [NO_ROWS, *held_out])
    whole, *folds = (Weights(c, dual) for dual in duals)
    return RidgeFit(delta, whole, folds, None, _converged(solver))


def _converged(solver: Solver) -> bool:
    return not isinstance(solver, IterativeRidge) or solver.converged
