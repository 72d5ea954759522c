"""A Volterra filter fitted to a whole record, by the same estimators as a trait."""

import inspect
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from qtlscan.common.keywords import in_keywords, reworded, warn_of
from qtlscan.common.options import described
from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.compress import chunks, compress
from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.fitted import Estimate
from qtlscan.core.folds import block_folds
from qtlscan.core.parallel import spread_locally, workers
from qtlscan.core.recovery.bases import monomials
from qtlscan.core.response import Response
from qtlscan.core.settings import Progress, Settings
from qtlscan.core.terms import all_terms, orders
from qtlscan.errors import InputError
from qtlscan.volterra.kernels import Kernels, count_coefficients
from qtlscan.volterra.limits import check_fit_size, count_blocks, is_long
from qtlscan.volterra.options import FilterOptions, check_filter
from qtlscan.volterra.signals import (
    as_pair,
    cautions,
    check_record,
    glitches,
    lagged,
    rms,
)


@dataclass(eq=False)
class VolterraFilter(FilterOptions, BaseEstimator):  # type: ignore[misc]
    """A polynomial model of a system, fitted to a whole record.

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
    cv_error_ : float or None
        The cross-validated mean squared error, if anything was tuned.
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
    def fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        """Fit the samples whose past is known, and warn of what makes the fit doubtful.

        Parameters
        ----------
        x : array_like
            The input, one number a sample.
        y : array_like
            The output at the same samples.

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
    def fit_quietly(self, x: ArrayLike, y: ArrayLike, progress: Progress | None = None) -> Self:
        """Like `fit`, but the warnings are only left in `warnings_`.

        Parameters
        ----------
        x : array_like
            The input, one number a sample.
        y : array_like
            The output at the same samples.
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
        self._fit(x, y, progress)
        self.warnings_: list[str] = [reworded(text, type(self)) for text in self.warnings_]
        return self

    def _fit(self, x: ArrayLike, y: ArrayLike, progress: Progress | None = None) -> Self:
        """The fit itself. Its messages name flags, as the command line needs them."""
        check_filter(self)
        x, y = as_pair(x, y, self.order)
        check_record(x, y, self.memory, self.order)
        warned = glitches(x, y) + cautions(x, self.memory, self.order)
        y = y[self.memory - 1 :]
        settings = self._settings()
        blocks = count_blocks(self.cv, len(y)) if settings.needs_tuning(self.order) else 1
        check_fit_size(len(y), self.memory, self.order, self.method, blocks, self.threads)

        x_unit, y_unit = (rms(x), float(y.std())) if self.standardize else (1.0, 1.0)
        inputs, output = lagged(x / x_unit, self.memory), (y - y.mean()) / y_unit
        folds, size = block_folds(len(y), blocks), count_coefficients(self.memory, self.order)
        route = _fit_compressed if is_long(len(y), size, blocks) else _fit_directly
        with workers(self.threads):
            found = route(inputs, output, self.order, settings, folds, progress)

        constant = y.mean() + y_unit * found.intercept
        coefficients = found.effects * y_unit / x_unit ** orders(found.terms)
        self.kernels_ = Kernels.of(self.memory, constant, found.terms, coefficients)
        self.lam_ = self.lambda_ = found.lam
        self.delta_ = found.delta
        self.order_penalty_ = found.pair_penalty
        self.cv_error_ = None if found.cv_error is None else found.cv_error * y_unit**2
        self.cv_ = _curve_table(found, y_unit)
        self.converged_ = found.converged
        self.warnings_ = warned + self._doubts(found, len(y))
        return self

    def predict(self, x: ArrayLike) -> Floats:
        """The output for an input, which is taken as zero before its first sample.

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
        >>> model = qtlscan.VolterraFilter(3, 2, method="ls").fit(x, y)
        >>> model.predict([1, 2]).round(6).tolist()
        [3.0, 8.0]
        """
        if not hasattr(self, "kernels_"):
            raise InputError("This filter is not fitted yet. Call fit first.")
        return self.kernels_.predict(x)

    def _settings(self) -> Settings:
        method, delta = ("ridge", 0.0) if self.method == "ls" else (self.method, self.delta)
        settings = Settings(method, self.lam, delta, self.order_penalty or 1.0)
        if self.order_penalty is None and settings.needs_tuning(self.order):
            return replace(settings, pair_penalty=None)
        return settings

    def _doubts(self, found: Estimate, n_rows: int) -> list[str]:
        doubts = []
        if not found.converged:
            doubts.append("The solver stopped before it converged. Try ridge, or a larger lambda.")
        if not all(curve.converged for curve in found.curves):
            doubts.append(
                "A block of the cross-validation did not converge, so the tuning may be poor. "
                "Try ridge, or a shorter memory."
            )
        if not found.past_minimum:
            penalty = "delta" if found.lam is None else "lambda"
            doubts.append(
                f"The error was still falling where the grid ended. Try a smaller {penalty}."
            )
        if self.method == "ls" and n_rows <= len(self.kernels_.terms):
            doubts.append(
                f"{n_rows:,} samples are too few for least squares: many filters fit them exactly, "
                "and this is the one of least norm. The method wlasso needs fewer samples."
            )
        return doubts


VolterraFilter.__doc__ = inspect.cleandoc(VolterraFilter.__doc__ or "").format(
    parameters=described(VolterraFilter)
)


def _fit_directly(
    inputs: Floats, y: Floats, order: int, settings: Settings, folds: Ints, report: Progress | None
) -> Estimate:
    design = Design(inputs, order, repeats=True)
    found = estimate(design, Response(y), settings, folds, report)
    if found.dense is None:
        return found
    terms, dual = all_terms(len(inputs), order, repeats=True), found.dense.dual
    products = [design.columns(terms[part]) @ dual for part in chunks(len(terms), len(y))]
    effects = np.concatenate(products) * found.pair_penalty ** (2.0 - 2 * orders(terms))
    return replace(found, terms=terms, effects=effects)


def _fit_compressed(
    inputs: Floats, y: Floats, order: int, settings: Settings, folds: Ints, report: Progress | None
) -> Estimate:
    """Each block becomes a few rows with the same Gram matrix, and each term its own input."""
    terms, lengths = monomials(len(inputs), order), np.bincount(folds)
    blocks = [slice(end - n, end) for end, n in zip(np.cumsum(lengths), lengths, strict=True)]
    roots = spread_locally(lambda block: compress(inputs[:, block], terms, y[block]), blocks)
    heights, rows = [root.shape[1] for root in roots], np.hstack(roots)
    del roots

    penalty, terms = settings.pair_penalty or 1.0, terms[1:]
    shrinkage = penalty ** (1.0 - orders(terms))
    rows[1:-1] *= shrinkage[:, None]
    response = Response(rows[-1], fixed=rows[:1], counts=np.repeat(lengths / heights, heights))
    folds = np.repeat(np.arange(len(blocks)), heights)
    found = estimate(Design(rows[1:-1], 1), response, settings, folds, report)
    kept = found.terms[:, 0]
    return replace(
        found,
        terms=terms[kept],
        effects=found.effects * shrinkage[kept],
        pair_penalty=penalty,
        curves=tuple(replace(curve, pair_penalty=penalty) for curve in found.curves),
    )


def _curve_table(found: Estimate, y_unit: float) -> pd.DataFrame | None:
    if (curve := found.curve) is None:
        return None
    table = {"delta" if curve.n_nonzero is None else "lambda": curve.grid}
    table |= {"error": curve.error * y_unit**2, "se": curve.se * y_unit**2}
    return pd.DataFrame(
        table if curve.n_nonzero is None else table | {"n_nonzero": curve.n_nonzero}
    )
