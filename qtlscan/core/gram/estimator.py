"""Ridge, the Lasso and wLasso on blocks, along a grid of penalties and with cross-validation.

The objectives and grids are those of `core.estimate`. Here each fold's models are at hand, so that
a caller can judge them in its own way. A model is a row: the constant, and then the effects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.curve import GRID_POINTS, Curve
from qtlscan.core.gram.blocks import Blocks, NormalEquations
from qtlscan.core.gram.complex_lasso import complex_lasso
from qtlscan.core.lasso.cross_validation import MAX_GRID_POINTS
from qtlscan.core.lasso.descent import MAX_SWEEPS, descend
from qtlscan.core.parallel import spread_locally
from qtlscan.core.ridge.direct import NULL, delta_grid
from qtlscan.core.settings import Progress, Settings

Judge = Callable[[int, Inputs], Floats]
"""The loss on a block, of each of some models that were fitted without it."""
STRIDE = 20


@dataclass(frozen=True)
class Path:
    """The fits along a falling grid: of lambdas, or for ridge of deltas."""

    grid: Floats
    models: Inputs
    """Those fitted to all blocks."""
    fold_models: list[Inputs]
    """Those fitted without each block."""
    converged: bool
    delta: float | None
    """That of the ridge fit behind wLasso's weights."""
    curve: Curve | None


@dataclass(frozen=True)
class BlockEstimator:
    blocks: Blocks
    orders: Ints
    """Of each term."""
    settings: Settings
    order_penalty: float
    max_terms: int | None = None
    """Where a Lasso's path may end. So few terms need a penalty that would shrink them badly, so
    the Lasso then only chooses them, and least squares gives their effects."""

    def path(self, progress: Progress, judge: Judge | None = None) -> Path:
        """Walk down the grid as far as a choice needs. The default loss is the squared error."""
        if self.settings.method == "lasso":
            return self._lasso_path([self._sizes] * len(self._folds), None, progress, judge)
        deltas, fits = self._ridge_fits
        is_ridge = self.settings.method == "ridge"
        loss = judge if judge and is_ridge else self.blocks.squared_errors
        losses = np.array(spread_locally(lambda k: loss(k, fits[k + 1]), range(len(fits) - 1)))
        curve = (
            Curve(self.order_penalty, deltas, losses, self.blocks.sizes) if len(losses) else None
        )
        if is_ridge:
            return Path(deltas, fits[0], fits[1:], True, None, curve)
        best = curve.best if curve else 0
        inverse_weights = [np.abs(models[best, 1:]) for models in fits]
        return self._lasso_path(inverse_weights, float(deltas[best]), progress, judge)

    @property
    def _sizes(self) -> Floats:
        """What each term counts as multiplied by."""
        return np.asarray(self.order_penalty ** (1.0 - self.orders))

    @property
    def _folds(self) -> list[int | None]:
        """The block that each fit leaves out. The first leaves out none."""
        n_blocks = len(self.blocks.sizes)
        return [None, *(range(n_blocks) if n_blocks > 1 else ())]

    @cached_property
    def _ridge_fits(self) -> tuple[Floats, list[Inputs]]:
        """The grid of deltas, and each fit's models along it."""
        sizes = self._sizes

        def fit(fold: int | None, deltas: Floats | None) -> tuple[Floats, Inputs]:
            problem = self.blocks.without(fold)
            scaled = problem.gram * sizes * sizes[:, None]
            values, vectors = np.linalg.eigh(scaled)
            kept = values > NULL * scaled.diagonal().real.max()
            values, vectors = values[kept], vectors[:, kept]
            deltas = delta_grid(values.max(initial=0)) if deltas is None else deltas
            rotated = (problem.target * sizes) @ vectors.conj() / (values + deltas[:, None])
            return deltas, problem.with_constant(rotated @ vectors.T * sizes)

        delta = self.settings.delta
        grid, whole = fit(None, None if delta is None else np.array([float(delta)]))
        return grid, [whole, *spread_locally(lambda fold: fit(fold, grid)[1], self._folds[1:])]

    def _lasso_path(
        self,
        inverse_weights: list[Floats],
        delta: float | None,
        progress: Progress,
        judge: Judge | None,
    ) -> Path:
        whole = self.blocks.without(None)
        grid = _lambda_grid(whole, inverse_weights[0], self.settings)
        walks = [
            _Walk(self, *pair, np.zeros_like(whole.target))
            for pair in zip(self._folds, inverse_weights, strict=True)
        ]
        loss = judge or self.blocks.squared_errors
        most = min(float(np.count_nonzero(inverse_weights[0])), whole.n)
        curve = None
        for first in range(0, len(grid), STRIDE):
            walked = grid[: first + STRIDE]
            spread_locally(partial(_Walk.go, grid=walked, judge=loss), walks)
            progress(len(walked) / len(grid))
            counts = np.array([np.count_nonzero(walk.models[:, 1:], axis=1) for walk in walks])
            if folds := walks[1:]:
                losses, sizes = np.array([walk.losses for walk in folds]), self.blocks.sizes
                converged = all(walk.converged for walk in folds)
                curve = Curve(
                    self.order_penalty, walked, losses, sizes, delta, counts[1:].mean(0), converged
                )
                is_full = len(walked) >= GRID_POINTS and counts[0, -1] >= most / 2
                # A judge's loss may rise and fall again, and so may that of refitted terms.
                is_far = is_full or counts[0, -1] > 2 * counts[0, curve.best] + 40
                has_risen = curve.has_risen() and (is_far or not (judge or self.max_terms))
                has_levelled = is_full and curve.has_levelled()
                if has_risen or has_levelled or curve.has_vanished() or not converged:
                    break
            if self.max_terms and counts[0, -5:].min() > self.max_terms:
                break
        models, *fold_models = (walk.models for walk in walks)
        return Path(walked, models, fold_models, walks[0].converged, delta, curve)


class _Walk:
    """One fit's way down the grid of lambdas."""

    def __init__(
        self, estimator: BlockEstimator, fold: int | None, inverse_weights: Floats, start: Inputs
    ) -> None:
        self._estimator, self._fold, self._inverse_weights = estimator, fold, inverse_weights
        self._start = start
        self.models: Inputs = np.empty((0, len(start) + 1), start.dtype)
        self.losses, self.converged = np.empty(0), True

    def go(self, grid: Floats, judge: Judge) -> None:
        """On to the end of this grid."""
        problem = self._estimator.blocks.without(self._fold)
        with np.errstate(divide="ignore"):  # A ridge effect of zero is an infinite weight.
            thresholds = problem.n * grid[len(self.models) :, None] / self._inverse_weights
        lasso = (problem.gram, problem.target, thresholds, self._start)
        is_complex = np.iscomplexobj(problem.gram)
        effects, converged = complex_lasso(*lasso) if is_complex else descend(*lasso, MAX_SWEEPS)
        self._start, self.converged = effects[-1].copy(), self.converged and converged
        if self._estimator.max_terms:
            effects = np.array([_least_squares(problem, row != 0) for row in effects])
        models = problem.with_constant(effects)
        self.models = np.vstack([self.models, models])
        if self._fold is not None:
            self.losses = np.append(self.losses, judge(self._fold, models))


def _least_squares(problem: NormalEquations, kept: Inputs) -> Inputs:
    gram, effects = problem.gram[np.ix_(kept, kept)], np.zeros_like(problem.target)
    # The slight ridge lets dependent terms share their effect.
    effects[kept] = np.linalg.solve(gram + NULL * np.diag(gram.diagonal()), problem.target[kept])
    return effects


def _lambda_grid(whole: NormalEquations, inverse_weights: Floats, settings: Settings) -> Floats:
    """From the empty model down. 100 points span two decades, or four on wLasso's squared scale."""
    if settings.lam is not None:
        return np.array([float(settings.lam)])
    if not (top := np.max(np.abs(whole.target) * inverse_weights) / whole.n):
        return np.ones(1)
    span = 1e-2 if settings.method == "lasso" else 1e-4
    return np.asarray(top * span ** (np.arange(MAX_GRID_POINTS) / (GRID_POINTS - 1)))
