"""A cross-validation curve, and when it has gone far enough."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats

GRID_POINTS = 100
PATIENCE = 5
"""The fewest grid points that must follow a minimum before it counts as one."""


@dataclass(frozen=True)
class Curve:
    """The error of one pair penalty along a falling grid: of lambdas, or for ridge of deltas."""

    pair_penalty: float
    grid: Floats
    losses: Floats
    """Summed over each fold's held-out rows: one fold a row, one grid point a column."""
    fold_sizes: Floats
    delta: float | None = None
    """That of the ridge fit behind wLasso's weights."""
    n_nonzero: Floats | None = None
    """The mean over the folds."""
    converged: bool = True
    is_deviance: bool = False
    auc: Floats | None = None
    """For a binary response: the share of pairs of a 1 and a 0 in one fold that are in order."""

    @property
    def error(self) -> Floats:
        """The mean over all held-out observations."""
        return np.asarray(self.losses.sum(axis=0) / self.fold_sizes.sum())

    @property
    def se(self) -> Floats:
        return self._standard_error(self.losses)

    @property
    def best(self) -> int:
        return int(np.argmin(self.error))

    def has_risen(self) -> bool:
        """Whether the curve has clearly left its minimum behind.

        The model must have grown since: after one huge effect, the error idles for a long way
        before the next terms enter.
        """
        best, error = self.best, self.error
        if self.n_nonzero is None or len(error) - best <= PATIENCE:
            return False
        then, now = self.n_nonzero[best], self.n_nonzero[-1]
        # The same folds at both points: their difference is far steadier than either.
        noise = self._standard_error(self.losses[:, -1:] - self.losses[:, best, None])[0]
        significant = error[-1] - error[best] > noise
        return bool(now > then + 5 and (significant or now > 2 * then + 40))

    def has_levelled(self) -> bool:
        """Whether less penalty no longer lowers the error."""
        error = self.error
        gain = error[:-PATIENCE].min(initial=np.inf) - error.min()
        return bool(gain <= 1e-4 * error.min() or self.has_vanished())

    def has_vanished(self) -> bool:
        """Whether the response is predicted perfectly: it has no noise, or its classes separate."""
        error = self.error
        return bool(error.min() <= (1e-3 if self.is_deviance else 1e-12 * error[0]))

    def _standard_error(self, losses: Floats) -> Floats:
        sizes = self.fold_sizes
        deviations = losses / sizes[:, None] - losses.sum(axis=0) / sizes.sum()
        return np.asarray(np.sqrt(sizes @ deviations**2 / sizes.sum() / max(len(sizes) - 1, 1)))


def lowest_curve(curves: Sequence[Curve], pair_penalties: Sequence[float]) -> Curve:
    """Of those with these pair penalties. In a tie, the first: it has the fewest pairs."""
    allowed = [curve for curve in curves if curve.pair_penalty in pair_penalties]
    lowest = min(curve.error.min() for curve in allowed)
    return next(curve for curve in allowed if curve.error.min() <= lowest * (1 + 1e-9))
