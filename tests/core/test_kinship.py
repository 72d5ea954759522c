"""Correlated errors, against explicit generalised least squares."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import random_folds
from qtlscan.core.kinship import Kinship, reml
from qtlscan.core.response import Response
from qtlscan.core.settings import Settings
from tests.core import oracles
from tests.core.oracles import cross, explicit, spelled_out, trait


def relatives(seed, n_rows=80):
    """Inputs, y, fixed regressors and kinship."""
    rng = np.random.default_rng(seed)
    inputs, background = cross(rng, 12, n_rows, switch=0.3), rng.normal(size=(n_rows, 15))
    fixed = np.vstack([np.ones(n_rows), rng.normal(size=n_rows)])
    y = trait(rng, inputs) + 2 * fixed[1] + background @ rng.normal(0, 0.5, 15)
    return inputs, y, fixed, background @ background.T / 15


def generalised_fit(x, y, fixed, covariance, terms, *parameters):
    """Effects of terms and of fixed regressors, and the inverse covariance times the residuals."""
    root = np.linalg.inv(np.linalg.cholesky(covariance))
    contrasts = null_space(fixed @ root.T).T @ root
    # Each row and its negative have mean zero, so that the oracle's intercept does nothing.
    scale = np.sqrt(len(contrasts) / len(y))
    both = np.vstack([contrasts, -contrasts]) * scale
    method, c, lam, delta = parameters
    effects, _ = oracles.fit(both @ x, both @ y, terms, method, c, lam, 2 * scale**2 * (delta or 0))
    beta = np.linalg.lstsq(root @ fixed.T, root @ (y - x @ effects))[0]
    return effects, beta, np.linalg.solve(covariance, y - x @ effects - beta @ fixed)


@pytest.mark.parametrize("seed", range(3))
def test_reml_equals_a_direct_maximisation(seed):
    _, y, fixed, kinship = relatives(seed, 50)
    contrasts = null_space(fixed).T

    def cost(log_variances):
        genetic, noise = np.exp(log_variances)
        covariance = contrasts @ (genetic * kinship + noise * np.eye(len(y))) @ contrasts.T
        return -multivariate_normal.logpdf(contrasts @ y, cov=covariance)

    genetic, noise = np.exp(minimize(cost, [0, 0], method="Nelder-Mead", tol=1e-7).x)
    found = reml(Kinship(kinship), y, fixed)
    assert (found.genetic_variance, found.noise_variance) == pytest.approx((genetic, noise), 1e-4)
    among = genetic * (np.trace(kinship) - kinship.sum() / len(y)) / (len(y) - 1)
    assert found.heritability == pytest.approx(among / (among + noise), 1e-4)


def test_heritability_does_not_depend_on_the_scale_of_the_kinship():
    _, y, fixed, kinship = relatives(0)
    small, large = (reml(Kinship(kinship * scale), y, fixed) for scale in (1e-6, 1e6))
    assert small.heritability == pytest.approx(large.heritability)


@pytest.mark.parametrize("method", ["lasso", "wlasso", "ridge"])
def test_the_fit_and_its_folds_are_generalised_least_squares_with_blup(method):
    inputs, y, fixed, kinship = relatives(1)
    covariance, folds = reml(Kinship(kinship), y, fixed), random_folds(len(y), 4, 0)
    response = Response(y, fixed, covariance=covariance)
    found = estimate(Design(inputs, 2), response, Settings(method, pair_penalty=1.5), folds)
    terms, x = explicit(inputs, 2)
    full = np.eye(len(y)) + covariance.ratio * kinship
    parameters = terms, method, 1.5, found.lam, found.delta

    effects, beta, dual = generalised_fit(x, y, fixed, full, *parameters)
    assert np.count_nonzero(effects) >= 4
    np.testing.assert_allclose(spelled_out(found, terms), effects, atol=1e-6)
    np.testing.assert_allclose(found.fixed_effects, beta, atol=1e-6)
    np.testing.assert_allclose(found.polygenic, covariance.ratio * dual, atol=1e-6)

    errors = np.empty(len(y))
    for out in (folds == label for label in range(4)):
        seen = full[~out][:, ~out]
        effects, beta, dual = generalised_fit(x[~out], y[~out], fixed[:, ~out], seen, *parameters)
        errors[out] = y[out] - x[out] @ effects - beta @ fixed[:, out] - full[out][:, ~out] @ dual
    assert found.cv_error == pytest.approx(np.mean(errors**2), rel=1e-6)
