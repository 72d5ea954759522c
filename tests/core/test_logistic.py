"""Binary responses, against scikit-learn's logistic regression on the explicit matrix."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score

from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import stratified_folds
from qtlscan.core.response import Response
from qtlscan.core.settings import Settings
from tests.core import oracles
from tests.core.oracles import cross, explicit, spelled_out, trait


def cases(seed, n_inputs=10, n_rows=300):
    rng = np.random.default_rng(seed)
    inputs = cross(rng, n_inputs, n_rows, switch=0.3, missing=0.05)
    return inputs, (rng.random(n_rows) < expit(trait(rng, inputs, 0.0) - 3.5)).astype(float)


def fit(inputs, y, settings, fixed=None):
    response = Response(y, fixed, binary=True)
    return estimate(Design(inputs, 2), response, settings, stratified_folds(y, 4, 0))


def logistic_lasso(x, y, inverse_weights, lam):
    model = LogisticRegression(
        C=1 / (lam * len(y)), l1_ratio=1, solver="saga", tol=1e-11, max_iter=10**5, random_state=0
    ).fit(x * inverse_weights, y)
    return model.coef_[0] * inverse_weights, model.intercept_[0]


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_the_fit_its_deviance_and_its_auc_equal_scikit_learns(method):
    inputs, y = cases(0)
    found = fit(inputs, y, Settings(method, pair_penalty=1.5))
    terms, x = explicit(inputs, 2)

    def refit(rows):
        working = y[rows] / y.var()
        inverse = oracles.inverse_weights(x[rows], working, terms, method, 1.5, found.delta)
        return logistic_lasso(x[rows], y[rows], inverse, found.lam)

    effects, intercept = refit(slice(None))
    assert found.converged
    assert np.count_nonzero(effects) >= 4
    np.testing.assert_allclose(spelled_out(found, terms), effects, atol=1e-6)
    assert found.intercept == pytest.approx(intercept, abs=1e-6)

    folds, p, areas, pairs = stratified_folds(y, 4, 0), np.empty(len(y)), [], []
    for out in (folds == label for label in range(4)):
        effects, intercept = refit(~out)
        p[out] = expit(intercept + x[out] @ effects)
        areas.append(roc_auc_score(y[out], p[out]))
        pairs.append(y[out].sum() * (1 - y[out]).sum())
    assert found.cv_error == pytest.approx(2 * log_loss(y, p), rel=1e-5)
    assert found.cv_auc == pytest.approx(np.average(areas, weights=pairs), abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_optimality_holds_over_all_terms_beside_a_covariate(seed):
    inputs, y = cases(seed, 40, 90)
    fixed = np.vstack([np.ones(90), 100 + 10 * (np.random.default_rng(seed).normal(size=90) + y)])
    lam = [0.03, 0.003, 0.0003][seed % 3]
    found = fit(inputs, y, Settings("lasso", lam, None, 1.0), fixed)
    terms, x = explicit(inputs, 2)
    effects = spelled_out(found, terms)
    residuals = (y - expit(found.fixed_effects @ fixed + x @ effects)) / len(y)
    scores = residuals @ x / lam
    assert found.converged
    assert effects.any()
    assert np.abs(scores).max() <= 1 + 1e-6
    np.testing.assert_allclose(scores[effects != 0], np.sign(effects[effects != 0]), atol=1e-6)
    np.testing.assert_allclose(fixed @ residuals, 0, atol=1e-8)


@pytest.mark.parametrize("by", ["marker", "covariate"])
def test_separation_gives_finite_effects_and_a_perfect_ranking(by):
    inputs = cross(np.random.default_rng(0), 10, 80, switch=0.3)
    cause = inputs[3] if by == "marker" else np.resize([-1, 1], 80)
    fixed = np.vstack([np.ones(80), cause]) if by == "covariate" else None
    found = fit(inputs, (cause > 0).astype(float), Settings(), fixed)
    assert found.converged
    assert found.past_minimum
    assert np.abs([*found.effects, *found.fixed_effects]).max() < 50
    assert found.cv_auc == 1


def test_stratified_folds_share_out_a_rare_class():
    y = (np.arange(103) < 10).astype(float)
    folds = stratified_folds(y, 5, 0)
    assert np.bincount(folds[y == 1]).tolist() == [2] * 5
    assert np.ptp(np.bincount(folds)) == 1
