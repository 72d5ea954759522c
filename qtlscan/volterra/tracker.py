"""A Volterra filter that learns sample by sample."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qtlscan.core.arrays import Floats
from qtlscan.core.compress import chunks
from qtlscan.core.recovery.bases import monomials
from qtlscan.core.recursive import estimators as recursive
from qtlscan.core.terms import orders, regressors
from qtlscan.errors import InputError
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.options import check_matrices_fit, check_penalties
from qtlscan.volterra.signals import as_pair, check_shape, lagged
from qtlscan.volterra.silence import Listener

DEFAULT_DELTA = {"rls": 0.01, "lasso": 0.0, "wlasso": 1.0}
"""RLS has a slight ridge, since it biases the result. In wLasso it only steadies the weights."""
MAX_OFFSET = {"lasso": 0.5, "wlasso": 1.0}
"""In standard deviations of the input. Beyond it, one cycle of descent a sample falls behind."""
_ENOUGH_TO_JUDGE = 100


class RecursiveVolterraFilter:
    """Track a system by RLS, or by the recursive Lasso or weighted Lasso.

    `forgetting` is 1 for a system that stays as it is; below 1, the filter remembers about
    1 / (1 - forgetting) samples. Without `lam`, the penalty follows the noise. `lam` and `delta`
    apply to signals scaled to unit size, unless `standardize` is off. `lam` may be changed between
    calls, to follow a schedule.
    """

    def __init__(
        self,
        memory: int,
        order: int,
        *,
        method: str = "wlasso",
        forgetting: float = 1.0,
        lam: float | None = None,
        delta: float | None = None,
        standardize: bool = True,
    ) -> None:
        check_shape(memory, order)
        check_penalties(method, ("wlasso", "lasso", "rls"), lam, delta)
        if not 0.5 <= forgetting <= 1:
            raise InputError(
                f"The forgetting factor must be from 0.5 to 1, not {forgetting!r}. "
                "To remember about K samples, use 1 - 1/K, such as 0.999."
            )
        check_matrices_fit(memory, order, 2 if method == "wlasso" else 1)
        self.memory, self.order, self.method = memory, order, method
        self.forgetting, self.lam = forgetting, lam
        self.delta = DEFAULT_DELTA[method] if delta is None else delta
        self._terms = monomials(memory, order)
        self.n_samples_ = self.n_silent_ = 0
        self._past = np.zeros(0)
        self._listener = Listener(memory, len(self._terms), forgetting)
        self._sum = self._sum_of_squares = 0.0  # of the input that was heard
        self._has_warned = False
        degrees = orders(self._terms)
        self._state = recursive.start(degrees, method, forgetting, self.delta, standardize)

    def track(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Learn from the next samples, and return each one's prediction from those before it.

        That is NaN for the first `memory - 1` samples of the stream, whose past is unknown.
        """
        predicted = self.track_quietly(x, y)
        self._warn_once()
        return predicted

    def track_quietly(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Like `track`, but the warnings are only left in `warnings_`."""
        x, y = as_pair(x, y, self.order)
        predicted = np.full(len(x), np.nan)
        for part in chunks(len(x), len(self._terms)):
            self._advance(x[part], y[part], predicted[part])
        return predicted

    def partial_fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the next samples. How a stream is cut into pieces does not matter."""
        self.track_quietly(x, y)
        self._warn_once()
        return self

    @property
    def warnings_(self) -> list[str]:
        """Why the stream so far does not suit the method."""
        n_heard = self.n_samples_ - self.n_silent_
        if self.method not in MAX_OFFSET or n_heard < _ENOUGH_TO_JUDGE:
            return []
        mean = self._sum / n_heard
        variance = self._sum_of_squares / n_heard - mean**2
        if mean**2 <= MAX_OFFSET[self.method] ** 2 * variance:
            return []
        return [
            f"The input has an offset of {mean:.3g}, which makes the terms too alike for the "
            "recursive Lassos: the kernels may be far off, even if the predictions are good. "
            "Subtract that level from the input, or use the method rls."
        ]

    @property
    def kernels_(self) -> Kernels:
        """The filter as it stands."""
        effects = self._state.effects
        return Kernels.of(self.memory, effects[0], self._terms[1:], effects[1:])

    def predict(self, x: ArrayLike) -> Floats:
        """The present filter's output for a signal of its own, taken as zero before it starts."""
        return self.kernels_.predict(x)

    def _warn_once(self) -> None:
        if not self._has_warned:
            for text in self.warnings_:
                self._has_warned = True
                warnings.warn(text, stacklevel=3)

    def _advance(self, x: Floats, y: Floats, predicted: Floats) -> None:
        stream = np.concatenate([self._past, x])
        rows = np.empty((0, len(self._terms)))
        if len(stream) >= self.memory:
            rows = regressors(lagged(stream, self.memory), self._terms).T.copy()
        scales, heard = self._listener.listen(x, rows, y)
        if len(rows):
            full = slice(len(x) - len(rows), None)
            lams = np.full(len(rows), np.nan if self.lam is None else self.lam, float)
            predicted[full] = recursive.advance(
                self._state, rows, y[full].copy(), scales[full], heard[full], lams
            )
        self._past = stream[max(len(stream) - self.memory + 1, 0) :]
        self.n_samples_ += len(x)
        self.n_silent_ += int((~heard).sum())
        self._sum += float(x[heard].sum())
        self._sum_of_squares += float(np.square(x[heard]).sum())
