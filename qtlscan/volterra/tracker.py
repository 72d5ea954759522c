"""A Volterra filter that learns sample by sample."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qtlscan.core import recursive
from qtlscan.core.arrays import Floats
from qtlscan.core.bases import monomials
from qtlscan.core.compress import chunks
from qtlscan.core.terms import orders, regressors
from qtlscan.errors import InputError
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.options import check_matrices_fit, check_penalties
from qtlscan.volterra.signals import as_pair, check_shape, lagged
from qtlscan.volterra.silence import Listener

DEFAULT_DELTA = {"rls": 0.01, "lasso": 0.0, "wlasso": 1.0}
"""RLS has a slight ridge, since it biases the result. In wLasso it only steadies the weights."""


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
        self._listener = Listener(memory, forgetting)
        degrees = orders(self._terms)
        self._state = recursive.start(degrees, method, forgetting, self.delta, standardize)

    def track(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Learn from the next samples, and return each one's prediction from those before it.

        That is NaN for the first `memory - 1` samples of the stream, whose past is unknown.
        """
        x, y = as_pair(x, y, self.order)
        predicted = np.full(len(x), np.nan)
        for part in chunks(len(x), len(self._terms)):
            self._advance(x[part], y[part], predicted[part])
        return predicted

    def partial_fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the next samples. How a stream is cut into pieces does not matter."""
        self.track(x, y)
        return self

    @property
    def kernels_(self) -> Kernels:
        """The filter as it stands."""
        effects = self._state.effects
        return Kernels.of(self.memory, effects[0], self._terms[1:], effects[1:])

    def predict(self, x: ArrayLike) -> Floats:
        """The present filter's output for a signal of its own, taken as zero before it starts."""
        return self.kernels_.predict(x)

    def _advance(self, x: Floats, y: Floats, predicted: Floats) -> None:
        scales, heard = self._listener.listen(x)
        stream = np.concatenate([self._past, x])
        if len(stream) >= self.memory:
            rows = regressors(lagged(stream, self.memory), self._terms).T.copy()
            full = slice(len(x) - len(rows), None)
            lams = np.full(len(rows), np.nan if self.lam is None else self.lam, float)
            predicted[full] = recursive.advance(
                self._state, rows, y[full].copy(), scales[full], heard[full], lams
            )
        self._past = stream[max(len(stream) - self.memory + 1, 0) :]
        self.n_samples_ += len(x)
        self.n_silent_ += int((~heard).sum())
