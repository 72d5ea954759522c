"""A Volterra filter that learns sample by sample."""

import inspect
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from qtlscan.common.keywords import in_keywords, warn_of
from qtlscan.common.options import described
from qtlscan.core.arrays import Floats
from qtlscan.core.compress import chunks
from qtlscan.core.recovery.bases import monomials
from qtlscan.core.recursive import estimators as recursive
from qtlscan.core.terms import orders, regressors
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.limits import check_matrices_fit
from qtlscan.volterra.options import TrackerOptions, check_filter
from qtlscan.volterra.signals import as_pair, lagged
from qtlscan.volterra.silence import Listener

DEFAULT_DELTA = {"rls": 0.01, "lasso": None, "wlasso": 1.0}
"""RLS has a slight ridge, since it biases the result. In wLasso it only steadies the weights."""
MAX_OFFSET = {"lasso": 0.5, "wlasso": 1.0}
"""In standard deviations of the input. Beyond it, one cycle of descent a sample falls behind."""
_ENOUGH_TO_JUDGE = 100


@dataclass(eq=False)
class RecursiveVolterraFilter(TrackerOptions, BaseEstimator):  # type: ignore[misc]
    """Track a system by RLS, or by the recursive Lasso or weighted Lasso.

    Without `lam`, the penalty follows the noise. `lam` may be changed between calls, to follow a
    schedule. `n_samples_` counts the samples so far, and `n_silent_` those that taught nothing.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(200)
    >>> y = 2 * x + x**2
    >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
    >>> tracker.partial_fit(x, y).n_samples_
    200
    """

    @in_keywords
    def __post_init__(self) -> None:
        check_filter(self)
        memory, order, method, forgetting = self.memory, self.order, self.method, self.forgetting
        check_matrices_fit(memory, order, 2 if method == "wlasso" else 1)
        self.delta_ = DEFAULT_DELTA[method] if self.delta is None else self.delta
        self._terms = monomials(memory, order)
        self.n_samples_ = self.n_silent_ = 0
        self._past = np.zeros(0)
        self._listener = Listener(memory, len(self._terms), forgetting)
        self._sum = self._sum_of_squares = 0.0  # of the input that was heard
        self._has_warned = False
        degrees = orders(self._terms)
        self._state = recursive.start(
            degrees, method, forgetting, self.delta_ or 0, self.standardize
        )

    def set_params(self, **params: Any) -> Self:
        """Change options. Any change but one of `lam` starts the filter afresh.

        Parameters
        ----------
        params : keywords
            Options of the class, with their new values.

        Returns
        -------
        RecursiveVolterraFilter
            This filter.

        Examples
        --------
        >>> qtlscan.RecursiveVolterraFilter(2, 2).set_params(method="rls").delta_
        0.01
        """
        super().set_params(**params)
        if params.keys() - {"lam"}:
            self.__post_init__()
        return self

    def track(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Learn from the next samples, and predict each one before its output is seen.

        Parameters
        ----------
        x : array_like
            The next samples of the input.
        y : array_like
            The output at the same samples.

        Returns
        -------
        ndarray
            Each sample's prediction from those before it. That is NaN for the first `memory - 1`
            samples of the stream, whose past is unknown.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> bool(abs(y - tracker.track(x, y))[-1] < 0.01)
        True
        """
        predicted = self.track_quietly(x, y)
        self._warn_once()
        return predicted

    @in_keywords
    def track_quietly(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Like `track`, but the warnings are only left in `warnings_`.

        Parameters
        ----------
        x : array_like
            The next samples of the input.
        y : array_like
            The output at the same samples.

        Returns
        -------
        ndarray
            Each sample's prediction from those before it. That is NaN for the first `memory - 1`
            samples of the stream, whose past is unknown.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> len(tracker.track_quietly(x, y))
        200
        """
        return self._track(x, y)

    def _track(self, x: ArrayLike, y: ArrayLike) -> Floats:
        if self.lam is not None:  # It may have been changed since the last call.
            check_filter(self)
        x, y = as_pair(x, y, self.order)
        predicted = np.full(len(x), np.nan)
        for part in chunks(len(x), len(self._terms)):
            self._advance(x[part], y[part], predicted[part])
        return predicted

    def partial_fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the next samples. How a stream is cut into pieces does not matter.

        Parameters
        ----------
        x : array_like
            The next samples of the input.
        y : array_like
            The output at the same samples.

        Returns
        -------
        RecursiveVolterraFilter
            This filter.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> tracker.partial_fit(x[:50], y[:50]).partial_fit(x[50:], y[50:]).n_samples_
        200
        """
        self.track_quietly(x, y)
        self._warn_once()
        return self

    @property
    def warnings_(self) -> list[str]:
        """Why the stream so far does not suit the method.

        Returns
        -------
        list of str

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> tracker.partial_fit(x, y).warnings_
        []
        """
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
        """The filter as it stands.

        Returns
        -------
        Kernels

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> tracker.partial_fit(x, y).kernels_.symmetric(1)[0].round(2).item()
        2.0
        """
        effects = self._state.effects
        return Kernels.of(self.memory, effects[0], self._terms[1:], effects[1:])

    @property
    def lam_(self) -> float | None:
        """The present Lasso penalty, also as `lambda_`: `lam`, or else what the noise gives.

        Returns
        -------
        float or None
            None for RLS.

        Examples
        --------
        >>> qtlscan.RecursiveVolterraFilter(2, 2, lam=0.01).lam_
        0.01
        """
        if self.method == "rls":
            return None
        return recursive.present_lambda(self._state) if self.lam is None else self.lam

    lambda_ = lam_

    def predict(self, x: ArrayLike) -> Floats:
        """The present filter's output for a signal of its own, taken as zero before it starts.

        Parameters
        ----------
        x : array_like
            The input, one number a sample.

        Returns
        -------
        ndarray
            One value for each sample.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> tracker = qtlscan.RecursiveVolterraFilter(memory=2, order=2)
        >>> tracker.partial_fit(x, y).predict([1, 2]).round(1).tolist()
        [3.0, 8.0]
        """
        return self.kernels_.predict(x)

    def _warn_once(self) -> None:
        if not self._has_warned and (texts := self.warnings_):
            self._has_warned = True
            warn_of(texts, type(self))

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


RecursiveVolterraFilter.__doc__ = inspect.cleandoc(RecursiveVolterraFilter.__doc__ or "").format(
    parameters=described(RecursiveVolterraFilter)
)
