"""Ridge by the Lanczos method, for when neither rows nor terms are few enough for a matrix.

It needs only products of the kernel with a vector, and one run serves every delta.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.curve import PATIENCE
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Fold, Response
from qtlscan.core.ridge.direct import delta_grid
from qtlscan.core.scan.query import Weights
from qtlscan.core.scan.tiles import TILE_ENTRIES, Strip

MAX_STEPS = 1000
WHOLE_TOLERANCE = 1e-9
FOLD_TOLERANCE = 1e-4
"""Of the residual, relative to y. A fold's fit only serves to compare errors, in float32."""
WHOLE_WEIGHTS_TOLERANCE, FOLD_WEIGHTS_TOLERANCE = 1e-6, 5e-2
"""wLasso's weights differ far more than this from one fold to the next."""
MAX_STEPS_WITH_KERNEL = 200
"""By then, decomposing the kernel would have been the faster way."""
N_SHARES = 8
CHUNK = 2**18
"""Numbers of the inputs that are converted at a time, and so stay in the cache."""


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

    def __init__(
        self, design: Design, response: Response, pair_penalty: float, kernel: Floats | None = None
    ) -> None:
        """With the `kernel`, if there is room for it, each step is much cheaper."""
        self._design, self._response, self._pair_penalty = design, response, pair_penalty
        self._rough = np.float64 if design.dtype == np.float64 else np.float32
        self._order = Weights(pair_penalty).highest_order(design.order)
        self._kernel = None if kernel is None else kernel.astype(self._rough)
        self.converged = True
        # The largest eigenvalue is the first to emerge, and a grid needs only its magnitude.
        steps = zip(range(3), self._steps(Fold(response), self._rough), strict=False)
        self.grid = delta_grid(max(krylov.values[-1] for _, krylov in steps))

    def losses(
        self, deltas: Floats, held_out: Sequence[Ints], tolerance: float = FOLD_TOLERANCE
    ) -> Floats:
        """Small deltas converge slowly, so this covers only the first ones, to past the minimum."""
        loss = partial(self._loss, deltas, tolerance)
        found = spread_locally(lambda rows: loss(rows, 0), held_out)
        longest = max(map(len, found))
        short = [fold for fold, losses in enumerate(found) if len(losses) < longest]
        redone = spread_locally(lambda fold: loss(held_out[fold], longest), short)
        for fold, losses in zip(short, redone, strict=True):
            found[fold] = losses
        return np.array([losses[: min(map(len, found))] for losses in found])

    def dual(self, delta: float, held_out: Ints) -> Floats:
        if len(held_out):
            return self._dual(delta, held_out, self._rough, FOLD_TOLERANCE)
        return self._dual(delta, held_out, np.float64, WHOLE_TOLERANCE)

    def dual_for_weights(self, delta: float, held_out: Ints) -> Floats:
        tolerance = FOLD_WEIGHTS_TOLERANCE if len(held_out) else WHOLE_WEIGHTS_TOLERANCE
        return self._dual(delta, held_out, self._rough, tolerance)

    def _dual(self, delta: float, held_out: Ints, dtype: DTypeLike, tolerance: float) -> Floats:
        deltas = np.array([delta])
        for krylov in self._steps(Fold(self._response, held_out), dtype):
            if krylov.residuals(deltas)[0] <= tolerance:
                break
        else:
            self.converged = False
        return np.asarray(krylov.coordinates(deltas)[0] @ krylov.basis)

    def _loss(self, deltas: Floats, tolerance: float, held_out: Ints, at_least: int) -> Floats:
        fold = Fold(self._response, held_out)
        for krylov in self._steps(fold, self._rough):
            solved = np.logical_and.accumulate(krylov.residuals(deltas) <= tolerance).sum()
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
        for _ in range(MAX_STEPS if self._kernel is None else MAX_STEPS_WITH_KERNEL):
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
        if self._kernel is not None:
            return np.asarray(self._kernel @ vector.astype(self._rough), float)
        if self._order <= 2 and self._design.n_inputs**2 <= TILE_ENTRIES:
            return self._times_kernel_by_rows(vector.astype(dtype))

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

        return np.asarray(np.sum(spread_locally(part, self._design.strips(self._order)), axis=0))

    def _times_kernel_by_rows(self, vector: Inputs) -> Floats:
        """For few inputs, whose pairs' effects fit in a matrix: two passes over the rows."""
        design, size = self._design, max(CHUNK // self._design.n_inputs, 256)
        chunks = [slice(start, start + size) for start in range(0, design.n_rows, size)]
        shares = [chunks[k::N_SHARES] for k in range(min(N_SHARES, len(chunks)))]
        # The products with the first inputs alone spare a third of the square.
        edges = [design.n_inputs * k // 3 for k in range(4)] * (self._order == 2)
        bands = [slice(*edge) for edge in pairwise(edges)]

        def effects_of(share: list[slice]) -> Floats:
            effects = np.zeros((design.n_inputs, design.n_inputs + 1), vector.dtype)
            for rows in share:
                values = design.observations(rows, vector.dtype)
                effects[:, -1] += values @ vector[rows]
                for band in bands:
                    effects[band, : band.stop] += (values[band] * vector[rows]) @ values[
                        : band.stop
                    ].T
            return effects

        effects = np.sum(spread_locally(effects_of, shares), axis=0)
        is_term = np.tri(design.n_inputs, k=design.repeats - 1, dtype=bool)
        if not design.repeats:
            is_term &= design.groups[:, None] != design.groups
        mains, pairs = effects[:, -1], effects[:, :-1] * is_term / self._pair_penalty**2

        def fitted(rows: slice) -> Inputs:
            values = design.observations(rows, vector.dtype)
            total = mains @ values
            for band in bands:
                summed = pairs[band, : band.stop] @ values[: band.stop]
                total += np.einsum("in,in->n", values[band], summed)
            return np.asarray(total)

        return np.concatenate(spread_locally(fitted, chunks), dtype=float)
