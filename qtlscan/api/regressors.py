"""scikit-learn regressors on all products of the features, which are never built as a matrix.

Features are used as they are: neither coded nor rescaled, and none may be missing.
"""

import inspect
import re
import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from qtlscan.common.keywords import in_keywords
from qtlscan.common.options import described
from qtlscan.core.arrays import Floats
from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import random_folds
from qtlscan.core.limits import check_size
from qtlscan.core.parallel import workers
from qtlscan.core.response import Response
from qtlscan.core.settings import Method
from qtlscan.core.terms import NONE
from qtlscan.pipeline.plan import count_threads
from qtlscan.qtl.options import Options

_DTYPES = [np.float64, np.int8]
_MORE_PARAMETERS = """threads : int, optional
    By default, all allowed cores.
interaction_only : bool, default True
    Whether a term's features are distinct, as in `PolynomialFeatures`. False adds their squares
    and higher powers, which are penalised like the products of the same order."""
_ATTRIBUTES = """terms_ : list of tuple of int
    The features that each term multiplies. Ridge lists its 10,000 largest, and predicts with all.
effects_ : array
    The effect of each term.
intercept_, lam_, delta_, pair_penalty_ : float
    The last three as given or as tuned, and None where they have no part.
cv_error_ : float
    The cross-validated mean squared error, or None if nothing was tuned."""


class _ProductRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _method: Method

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = inspect.signature(cls.__init__).parameters
        entries = re.split(r"\n(?=\w)", f"{described(Options)}\n{_MORE_PARAMETERS}")
        parameters = "\n".join(entry for entry in entries if entry.split()[0] in own)
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace("{parameters}", parameters)
        cls.__doc__ = cls.__doc__.replace("{attributes}", _ATTRIBUTES)

    @in_keywords
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Tune what is not fixed by cross-validation, then fit on all rows.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            The features, with no missing values.
        y : array of shape (n_samples,)
            The target.

        Returns
        -------
        self

        Examples
        --------
        >>> qtlscan.LassoRegressor(lam=0.5, pair_penalty=1).fit(X, X[:, 0] * X[:, 2]).terms_
        [(0, 2)]
        """
        parameters: dict[str, Any] = self.get_params()
        threads = count_threads(parameters.pop("threads"))
        repeats = not parameters.pop("interaction_only")
        options = Options(method=self._method, **parameters)
        features, target = validate_data(
            self, X, y, dtype=_DTYPES, y_numeric=True, ensure_min_samples=3
        )
        n_rows, n_features = features.shape
        order = options.order if repeats else min(options.order, n_features)
        check_size(
            n_rows,
            n_features,
            order if options.has_pairs else 1,
            repeats=repeats,
            method=options.method,
            threads=threads,
            inputs="features",
            narrow="select some first",
        )
        folds = random_folds(n_rows, options.n_folds(n_rows), options.seed)
        design = Design(features.T.copy(), order, repeats)
        with workers(threads):
            fit = estimate(design, Response(target.astype(np.float64)), options.settings, folds)
        if not fit.converged:
            warnings.warn("The fit did not converge.", ConvergenceWarning, stacklevel=2)
        if not all(curve.converged for curve in fit.curves):
            text = "A fold of the cross-validation did not converge, so the tuning may be poor."
            warnings.warn(text, ConvergenceWarning, stacklevel=2)

        self._estimate = fit
        self.terms_ = [tuple(i for i in term if i != NONE) for term in fit.terms.tolist()]
        self.effects_, self.intercept_ = fit.effects, fit.intercept
        self.lam_, self.delta_, self.pair_penalty_ = fit.lam, fit.delta, fit.pair_penalty
        self.cv_error_ = fit.cv_error
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The intercept, plus each term's effect times the product of its features.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            The features, as in `fit`.

        Returns
        -------
        array of shape (n_samples,)

        Examples
        --------
        >>> qtlscan.RidgeRegressor().fit(X, X[:, 0] * X[:, 2]).predict(X[:3]).shape
        (3,)
        """
        check_is_fitted(self)
        features = validate_data(self, X, dtype=_DTYPES, reset=False)
        return self._estimate.predict(np.ascontiguousarray(features.T))


class WeightedLassoRegressor(_ProductRegressor):
    """The Lasso with each term's penalty divided by the size of its ridge effect.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> y = 2 * X[:, 1] ** 2 - X[:, 0] * X[:, 3]
    >>> qtlscan.WeightedLassoRegressor(interaction_only=False, cv=3).fit(X, y).terms_
    [(0, 3), (1, 1)]
    """

    _method = "wlasso"

    def __init__(
        self,
        *,
        order: int = 2,
        lam: float | None = None,
        delta: float | None = None,
        pair_penalty: float | Literal["auto"] = "auto",
        cv: int | Literal["loo"] = 10,
        seed: int = 0,
        threads: int | None = None,
        interaction_only: bool = True,
    ) -> None:
        self.order, self.lam, self.delta, self.pair_penalty = order, lam, delta, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads
        self.interaction_only = interaction_only


class LassoRegressor(_ProductRegressor):
    """The Lasso over all products. `lam` is the `alpha` of scikit-learn's `Lasso`.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> qtlscan.LassoRegressor(lam=0.5, pair_penalty=1).fit(X, X[:, 1] * X[:, 3]).terms_
    [(1, 3)]
    """

    _method = "lasso"

    def __init__(
        self,
        *,
        order: int = 2,
        lam: float | None = None,
        pair_penalty: float | Literal["auto"] = "auto",
        cv: int | Literal["loo"] = 10,
        seed: int = 0,
        threads: int | None = None,
        interaction_only: bool = True,
    ) -> None:
        self.order, self.lam, self.pair_penalty = order, lam, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads
        self.interaction_only = interaction_only


class RidgeRegressor(_ProductRegressor):
    """Ridge over all products. `delta` is the `alpha` of scikit-learn's `Ridge`.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> len(qtlscan.RidgeRegressor(delta=1, pair_penalty=1).fit(X, X[:, 0]).terms_)
    10
    """

    _method = "ridge"

    def __init__(
        self,
        *,
        order: int = 2,
        delta: float | None = None,
        pair_penalty: float | Literal["auto"] = "auto",
        cv: int | Literal["loo"] = 10,
        seed: int = 0,
        threads: int | None = None,
        interaction_only: bool = True,
    ) -> None:
        self.order, self.delta, self.pair_penalty = order, delta, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads
        self.interaction_only = interaction_only
