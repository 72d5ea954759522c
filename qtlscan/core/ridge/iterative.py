"""Ridge by the Lanczos method, for when neither rows nor terms are few enough for a matrix.

It needs only products of the kernel with a vector, and one run serves every delta.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.curve import PATIENCE
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Fold, Response
from qtlscan.core.ridge.direct import delta_grid
from qtlscan.core.scan.query import Weights
from qtlscan.core.scan.tiles import Strip

MAX_STEPS = 1000
WHOLE_TOLERANCE = 1e-9
FOLD_TOLERANCE = 1e-4
"""Of the residual, relative to y. A fold's fit only serves to compare errors, in float32."""


@dataclass(frozen=True)
class _Krylov:
    """The kernel, as far as the steps so far have seen it."""

    basis: Floats
    images: Floats
    """The kernel times each basis vector, on all rows."""
    values: Floats
    vectors: Floats
    size_of_y: float
    remainder: float

    def coordinates(self, deltas: Floats) -> Floats:
        """The dual vector for each delta, in the basis."""
        scaled = self.size_of_y * self.vectors[0] / (self.values + deltas[:, None])
        return np.asarray(scaled @ self.vectors.T)

    def residuals(self, deltas: Floats) -> Floats:
        return np.asarray(self.remainder * np.abs(self.coordinates(deltas)[:, -1]) / self.size_of_y)


class IterativeRidge:
    """The solver for large N and large M, with the methods of those in `direct.py`."""

    def __init__(self, design: Design, response: Response, pair_penalty: float) -> None:
        self._response, self._pair_penalty = response, pair_penalty
        self._rough = np.float64 if design.dtype == np.float64 else np.float32
        order = Weights(pair_penalty).highest_order(design.order)
        self._strips = design.strips(order)
        self.converged = True
        # The largest eigenvalue is the first to emerge, and a grid needs only its magnitude.
        steps = zip(range(3), self._steps(Fold(response), self._rough), strict=False)
        self.grid = delta_grid(max(krylov.values[-1] for _, krylov in steps))

    def losses(self, deltas: Floats, held_out: Sequence[Ints]) -> Floats:
        """Small deltas converge slowly, so this covers only the first ones, to past the minimum."""
        found = spread_locally(lambda rows: self._loss(deltas, rows, 0), held_out)
        longest = max(map(len, found))
        short = [fold for fold, losses in enumerate(found) if len(losses) < longest]
        redone = spread_locally(lambda fold: self._loss(deltas, held_out[fold], longest), short)
        for fold, losses in zip(short, redone, strict=True):
            found[fold] = losses
        return np.array([losses[: min(map(len, found))] for losses in found])

    def dual(self, delta: float, held_out: Ints) -> Floats:
        dtype, tolerance = (
            (self._rough, FOLD_TOLERANCE) if len(held_out) else (np.float64, WHOLE_TOLERANCE)
        )
        deltas = np.array([delta])
        for krylov in self._steps(Fold(self._response, held_out), dtype):
            if krylov.residuals(deltas)[0] <= tolerance:
                break
        else:
            self.converged = False
        return np.asarray(krylov.coordinates(deltas)[0] @ krylov.basis)

    def _loss(self, deltas: Floats, held_out: Ints, at_least: int) -> Floats:
        fold = Fold(self._response, held_out)
        for krylov in self._steps(fold, self._rough):
            solved = np.logical_and.accumulate(krylov.residuals(deltas) <= FOLD_TOLERANCE).sum()
            fitted = krylov.coordinates(deltas[: max(solved, 1)]) @ krylov.images
            losses = fold.held_out_loss(fitted)
            if solved == len(deltas) or solved > max(at_least - 1, np.argmin(losses) + PATIENCE):
                break
        else:
            self.converged = False
        return losses

    def _steps(self, fold: Fold, dtype: DTypeLike) -> Iterator[_Krylov]:
        following = fold.project(self._response.y)
        size_of_y = remainder = float(np.linalg.norm(following)) or 1.0
        basis = images = np.empty((0, len(following)))
        for _ in range(MAX_STEPS):
            basis = np.vstack([basis, following / remainder])
            images = np.vstack([images, self._times_kernel(basis[-1], dtype)])
            following = images[-1]
            for _ in range(2):  # Twice, or rounding brings old directions back.
                following = fold.project(following - (basis @ following) @ basis)
            remainder = float(np.linalg.norm(following))
            values, vectors = np.linalg.eigh(basis @ images.T)
            yield _Krylov(basis, images, values, vectors, size_of_y, remainder)
            if remainder == 0:
                return

    def _times_kernel(self, vector: Floats, dtype: DTypeLike) -> Floats:
        def part(strip: Strip) -> Floats:
            stems = strip.stem_values(dtype)
            left, summed = stems * vector.astype(dtype), np.zeros_like(stems)
            for tile in strip.tiles(dtype):
                effects = left @ tile.values.T
                if tile.invalid is not None:
                    effects[tile.invalid] = 0
                summed += effects @ tile.values
            shrinkage = self._pair_penalty ** (2 - 2 * strip.order)
            return np.asarray(np.einsum("sn,sn->n", stems, summed).astype(float) * shrinkage)

        return np.asarray(np.sum(spread_locally(part, self._strips), axis=0))
