"""Problems in which some quantity is zero but for rounding."""

import numpy as np
import pytest

from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import held_out_rows, random_folds
from qtlscan.core.kinship import Kinship, reml
from qtlscan.core.lasso import logistic
from qtlscan.core.lasso.path import lasso_path, no_terms
from qtlscan.core.response import Fold, Response
from qtlscan.core.scan.query import Weights
from qtlscan.core.settings import Settings
from tests.core.oracles import cross, explicit, shrinkage, trait

N = 40
LONE = np.vstack([np.ones(N), np.arange(N) == 3])


def fit(inputs, response, settings, n_folds=4):
    return estimate(Design(inputs, 2), response, settings, random_folds(N, n_folds, 0))


def simulated(n_inputs):
    rng = np.random.default_rng(n_inputs)
    inputs = cross(rng, n_inputs, N, switch=0.3)
    return inputs, trait(rng, inputs)


@pytest.mark.parametrize("related", [False, True])
@pytest.mark.parametrize("n_folds", [4, N])
@pytest.mark.parametrize("n_inputs", [5, 14])
def test_ridge_equals_refits_when_a_covariate_lies_in_one_fold(n_inputs, n_folds, related):
    inputs, y = simulated(n_inputs)
    covariance = reml(Kinship(np.corrcoef(inputs.T + np.arange(n_inputs))), y, LONE)
    response = Response(y, LONE, covariance=covariance if related else None)
    terms, x = explicit(inputs, 2)
    for curve in fit(inputs, response, Settings("ridge", pair_penalty=1.5), n_folds).curves:
        columns, total = (x * shrinkage(terms, curve.pair_penalty)).T, 0.0
        ridge = curve.grid[curve.best] * np.eye(len(terms))
        for rows in held_out_rows(random_folds(N, n_folds, 0)):
            fold = Fold(response, rows)
            seen = fold.whiten(columns)
            effects = np.linalg.solve(seen @ seen.T + ridge, seen @ fold.whiten(y))
            total += fold.held_out_loss(effects @ columns)
        assert curve.error.min() == pytest.approx(total / N, rel=1e-6)


@pytest.mark.parametrize("n_inputs", [5, 25])
def test_a_row_with_a_covariate_to_itself_has_no_say_in_the_weights(n_inputs):
    inputs, y = simulated(n_inputs)
    settings, others = Settings(lam=0.05, pair_penalty=1.0), LONE[1] == 0
    without = estimate(
        Design(inputs[:, others], 2), Response(y[others]), settings, np.arange(39) % 4
    )
    assert fit(inputs, Response(y, LONE), settings).delta == pytest.approx(without.delta)


@pytest.mark.parametrize("method", ["lasso", "wlasso", "ridge"])
@pytest.mark.parametrize("case", ["few constant", "many constant", "covariate", "explained"])
def test_rounding_is_not_fitted_when_there_is_nothing_else(case, method):
    inputs, y = simulated(25)
    fixed = np.vstack([np.ones(N), inputs[0]])
    inputs, response = {
        "few constant": (np.full((3, N), 0.3), Response(y)),
        "many constant": (np.full((30, N), 0.3), Response(y)),
        "covariate": (inputs[:1], Response(y, fixed)),
        "explained": (inputs, Response(2.1 + inputs[0], fixed)),
    }[case]
    found = fit(inputs, response, Settings(method))
    assert np.abs(found.effects).max(initial=0) < 1e-12
    assert found.converged
    assert all(curve.converged for curve in found.curves)


@pytest.mark.parametrize(("lam", "converged"), [(1e-7, True), (1e-14, False)])
def test_a_lambda_that_is_lost_in_rounding_is_not_called_converged(lam, converged):
    inputs, y = simulated(25)
    assert fit(inputs, Response(y), Settings("lasso", lam, None, 1.0)).converged == converged


def test_a_class_without_cases_is_not_refitted_from_scratch_at_each_lambda(monkeypatch):
    inputs, y = simulated(5)
    fold = logistic.LogisticFold(Response((y > 3) * 1.0, LONE, binary=True))
    design, lambdas = Design(inputs, 2), np.geomspace(0.1, 0.01, 20)
    fitted = lasso_path(design, fold, Weights(), lambdas, no_terms(2)).fitted
    steps, step = [], logistic._reweighted_step
    monkeypatch.setattr(logistic, "_reweighted_step", lambda *a: steps.append(1) or step(*a))
    residuals = fold.residuals(fitted)
    assert np.abs(residuals @ LONE.T).max() < 1e-9
    assert len(steps) < len(lambdas)
