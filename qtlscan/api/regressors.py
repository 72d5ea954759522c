"""scikit-learn regressors on all products of the features, which are never built as a matrix.

Features are used as they are: neither coded nor rescaled, and none may be missing.
"""

import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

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


class _ProductRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _method: Method

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Tune what is not fixed by cross-validation, then fit on all rows."""
        parameters: dict[str, Any] = self.get_params()
        threads = count_threads(parameters.pop("threads"))
        options = Options(method=self._method, **parameters)
        features, target = validate_data(
            self, X, y, dtype=_DTYPES, y_numeric=True, ensure_min_samples=3
        )
        n_rows, n_features = features.shape
        order = min(options.order, n_features)
        check_size(
            n_rows,
            n_features,
            order,
            method=options.method,
            threads=threads,
            inputs="features",
            narrow="select some first",
        )
        folds = random_folds(n_rows, options.n_folds(n_rows), options.seed)
        design = Design(features.T.copy(), order)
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
        """The intercept, plus each term's effect times the product of its features."""
        check_is_fitted(self)
        features = validate_data(self, X, dtype=_DTYPES, reset=False)
        return self._estimate.predict(np.ascontiguousarray(features.T))


class WeightedLassoRegressor(_ProductRegressor):
    """The Lasso with each term's penalty divided by the size of its ridge effect."""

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
    ) -> None:
        self.order, self.lam, self.delta, self.pair_penalty = order, lam, delta, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads


class LassoRegressor(_ProductRegressor):
    """The Lasso. `lam` is the `alpha` of scikit-learn's `Lasso`."""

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
    ) -> None:
        self.order, self.lam, self.pair_penalty = order, lam, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads


class RidgeRegressor(_ProductRegressor):
    """Ridge regression. `delta` is the `alpha` of scikit-learn's `Ridge`."""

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
    ) -> None:
        self.order, self.delta, self.pair_penalty = order, delta, pair_penalty
        self.cv, self.seed, self.threads = cv, seed, threads
