"""A Volterra filter fitted to whole records."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from qtlscan.common.keywords import in_keywords, reworded, warn_of
from qtlscan.common.options import described
from qtlscan.core.arrays import Inputs
from qtlscan.core.parallel import workers
from qtlscan.core.settings import Progress
from qtlscan.errors import InputError
from qtlscan.volterra import alignment
from qtlscan.volterra.fitting import Fit, fit_records
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.options import FilterOptions, check_filter
from qtlscan.volterra.records import (
    Record,
    Signals,
    as_records,
    check_records,
    joined_outputs,
    known_segments,
    signal_warnings,
)
from qtlscan.volterra.signals import rms
from qtlscan.volterra.structure import Structure

NEGLIGIBLE = 1e-4
"""An error below this share of the output's standard deviation needs no explaining."""


@dataclass(eq=False)
class VolterraFilter(FilterOptions, BaseEstimator):  # type: ignore[misc]
    """A polynomial model of a system, fitted to whole records.

    `lam` and `delta` are tuned over contiguous blocks unless they are given. The kernels and the
    errors are always in the signals' own units.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    kernels_ : Kernels
        The coefficients.
    lam_, lambda_, delta_, order_penalty_ : float or None
        The penalties of the fit. `lambda_` is another name for `lam_`.
    delay_ : int
        The delay, as given or as found.
    refined_ : bool
        Whether the terms were refitted by their free-run error.
    cv_error_ : float or None
        The cross-validated mean squared error, if anything was tuned. With feedback it is that of
        a free run through each block.
    cv_ : DataFrame or None
        That error along the grid.
    converged_ : bool
        Whether the solver met its optimality conditions.
    warnings_ : list of str
        What makes the fit doubtful.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(200)
    >>> y = 2 * x + x**2
    >>> model = qtlscan.VolterraFilter(memory=3, order=2).fit(x, y)
    >>> model.kernels_.lags()
    [[0], [0, 0]]
    """

    @in_keywords
    def fit(self, x: Signals, y: Signals) -> Self:
        """Fit the samples whose past is known, and warn of what makes the fit doubtful.

        Parameters
        ----------
        x : array_like
            The input, real or complex: one sample a row, and one input a column. For several
            records of one system, a list of such.
        y : array_like
            The output at the same samples, or a list of each record's.

        Returns
        -------
        VolterraFilter
            This filter.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> model = qtlscan.VolterraFilter(3, 2, method="ls").fit(x, y)
        >>> model.kernels_.symmetric(1)[0].round(6).item()
        2.0
        """
        warn_of(self.fit_quietly(x, y).warnings_, type(self))
        return self

    @in_keywords
    def fit_quietly(self, x: Signals, y: Signals, progress: Progress | None = None) -> Self:
        """Like `fit`, but the warnings are only left in `warnings_`.

        Parameters
        ----------
        x : array_like
            The input, real or complex: one sample a row, and one input a column. For several
            records of one system, a list of such.
        y : array_like
            The output at the same samples, or a list of each record's.
        progress : callable, optional
            Called with the share of the work that is done.

        Returns
        -------
        VolterraFilter
            This filter.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = 2 * x + x**2
        >>> model = qtlscan.VolterraFilter(3, 2, method="ls")
        >>> model.fit_quietly(x, y).warnings_
        []
        """
        check_filter(self)
        self._fit(as_records(x, y, self.order), progress)
        self.warnings_: list[str] = [reworded(text, type(self)) for text in self.warnings_]
        return self

    def predict(
        self, x: ArrayLike, *, initial: ArrayLike | None = None, measured: ArrayLike | None = None
    ) -> Inputs:
        """The output for an input, which is taken as zero outside its record.

        An oversampled complex input is instead continued by linear prediction.
        A filter with feedback runs freely, on its own past outputs. If it diverges, it is run again
        within the range of the fitted outputs, with a warning.

        Parameters
        ----------
        x : array_like
            The input, one sample a row and one input a column.
        initial : array_like, optional
            The first few measured outputs, from which a free run starts. They are returned as
            they are. Without them it starts at rest.
        measured : array_like, optional
            The whole measured output, to predict each sample one step ahead.

        Returns
        -------
        ndarray
            One value for each sample.

        Examples
        --------
        >>> x = np.random.default_rng(0).standard_normal(200)
        >>> y = np.convolve(x, 0.5 ** np.arange(200))[:200]
        >>> model = qtlscan.VolterraFilter(1, 1, feedback=1, method="ls").fit(x, y)
        >>> model.predict([0, 0, 1], initial=[8]).round(6).tolist()
        [8.0, 4.0, 3.0]
        """
        if not hasattr(self, "kernels_"):
            raise InputError("This filter is not fitted yet. Call fit first.")
        return self.kernels_.predict(x, initial=initial, measured=measured)

    def _fit(self, records: Sequence[Record], progress: Progress | None = None) -> Self:
        """The fit itself. Its messages name flags, as the command line needs them."""
        structure = self._structure(records[0])
        check_records(records, structure)
        warnings = signal_warnings(records, structure)
        with workers(self.threads):
            if self.delay == "auto":
                fit, misfits = self._fit_with_delay(records, structure, progress or _ignore)
            else:
                fit = fit_records(records, structure, self, progress or _ignore)
                misfits = alignment.misalignment(records, structure)
            if not misfits and (errors := _errors(fit.kernels, records)):
                misfits = alignment.late_start(records, errors, fit.kernels.structure)
                # A refit's one-step errors hold past noise, which later lags always help to cancel.
                if not fit.is_refined:
                    misfits += alignment.short_memory(records, errors, fit.kernels.structure)

        self.kernels_: Kernels = fit.kernels
        self.lam_ = self.lambda_ = fit.lam
        self.delta_, self.order_penalty_ = fit.delta, fit.order_penalty
        self.delay_, self.refined_ = fit.kernels.structure.delay, fit.is_refined
        self.cv_error_ = None if fit.cv_error is None else fit.cv_error * fit.y_unit**2
        self.cv_, self.converged_ = _curve_table(fit), fit.converged
        self.warnings_ = warnings + misfits + self._doubts(fit, records)
        return self

    def _structure(self, record: Record) -> Structure:
        is_complex = np.iscomplexobj(record.x)
        family = self.terms or ("gmp" if is_complex else "all")
        if self.feedback and (is_complex or family == "gmp"):
            raise InputError("--feedback needs real signals, and --terms all or --terms powers.")
        delay = 0 if self.delay == "auto" else int(self.delay)
        memory, order, feedback = int(self.memory), int(self.order), int(self.feedback)
        return Structure(memory, order, family, feedback, delay, len(record.x), is_complex)

    def _fit_with_delay(
        self, records: Sequence[Record], structure: Structure, progress: Progress
    ) -> tuple[Fit, list[str]]:
        def fit_at(delay: int) -> Fit:
            check_records(records, replace(structure, delay=delay))
            return fit_records(records, replace(structure, delay=delay), self, progress)

        if (delay := alignment.find_delay(records, structure)) is None:
            return fit_at(0), [alignment.NO_DELAY]
        fit = fit_at(delay)
        # A weak first lag shows only once the nonlinear part of the output has been explained.
        errors = _errors(fit.kernels, records)
        earlier = errors and alignment.missed_onset(records, errors, fit.kernels.structure, 0.0)
        if isinstance(earlier, int):
            return min(fit, fit_at(earlier), key=lambda each: _error(each, records)), []
        # And that part can make a lag just before the first look needed.
        least = _error(fit, records)
        for later in range(delay + 1, delay + min(structure.memory, 4)):
            if (error := _error(other := fit_at(later), records)) > 1.02 * least:
                break
            fit, least = other, min(least, error)
        return fit, []

    def _doubts(self, fit: Fit, records: Sequence[Record]) -> list[str]:
        doubts, curve, kernels = [], fit.curve, fit.kernels
        if not fit.converged:
            doubts.append("The solver stopped before it converged. Try ridge, or a larger lambda.")
        if not fit.folds_converged:
            doubts.append(
                "A block of the cross-validation did not converge, so the tuning may be poor. "
                "Try ridge, or a shorter memory."
            )
        elif curve and len(curve.grid) > 1 and not (curve.has_levelled() or self.max_terms):
            penalty = "delta" if fit.lam is None else "lambda"
            doubts.append(
                f"The error was still falling where the grid ended. Try a smaller {penalty}."
            )
        n_rows = len(joined_outputs(known_segments(records, kernels.structure)))
        if self.method == "ls" and n_rows <= len(kernels.terms):
            doubts.append(
                f"{n_rows:,} samples are too few for least squares: many filters fit them exactly, "
                "and this is the one of least norm. The method wlasso needs fewer samples."
            )
        if curve and not len(kernels.terms):
            doubts.append("The filter is empty: no term predicts the output better than its mean.")
        if any(map(kernels._diverges_on, records)):
            doubts.append(
                "The filter diverges when it runs freely on the record that it was fitted to, so "
                "it is good only one step ahead. Use a tuned Lasso, or a lower order."
            )
        return doubts


VolterraFilter.__doc__ = inspect.cleandoc(VolterraFilter.__doc__ or "").format(
    parameters=described(VolterraFilter)
)


def _ignore(_: float) -> None:
    pass


def _errors(kernels: Kernels, records: Sequence[Record]) -> list[Inputs]:
    """Each record's one-step errors where its past is known, or none if they are negligible."""
    errors, segments = [], known_segments(records, kernels.structure)
    for (x, y, _), times in segments:
        errors.append(np.zeros_like(y))
        errors[-1][times] = (y - kernels._one_step(x, y))[times]
    return (
        errors if rms(np.concatenate(errors)) > NEGLIGIBLE * joined_outputs(segments).std() else []
    )


def _error(fit: Fit, records: Sequence[Record]) -> float:
    """A figure by which to compare fits of the same records."""
    if fit.cv_error is not None:
        return fit.cv_error * fit.y_unit**2
    return sum(rms(errors) ** 2 * len(errors) for errors in _errors(fit.kernels, records))


def _curve_table(fit: Fit) -> pd.DataFrame | None:
    if (curve := fit.curve) is None:
        return None
    table = {"delta" if curve.n_nonzero is None else "lambda": curve.grid}
    table |= {"error": curve.error * fit.y_unit**2, "se": curve.se * fit.y_unit**2}
    return pd.DataFrame(
        table if curve.n_nonzero is None else table | {"n_nonzero": curve.n_nonzero}
    )
