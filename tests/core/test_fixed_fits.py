"""Fits at fixed parameters, against scikit-learn and against the optimality conditions."""

from math import inf

import numpy as np
import pytest

from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import block_folds
from qtlscan.core.response import Response
from qtlscan.core.ridge import estimator as ridge_estimate
from qtlscan.core.ridge import solvers as ridge
from qtlscan.core.settings import Settings
from tests.core import oracles
from tests.core.oracles import as_tuples, cross, explicit, spelled_out, trait

LAMBDAS = {"lasso": 0.08, "wlasso": 0.004, "ridge": None}


def fit(inputs, y, settings, order=2, repeats=False, fixed=None):
    design = Design(inputs, order, repeats)
    return estimate(design, Response(y, fixed), settings, block_folds(len(y), 5))


def sample(kind, rng):
    """Inputs, order and repeats."""
    return {
        "cross": (cross(rng, 40, 150, switch=0.08, missing=0.02), 2, False),
        "f2": (cross(rng, 30, 120, switch=0.08, f2=True), 2, False),
        "unlinked": (cross(rng, 25, 100, switch=0.5), 2, False),
        "tall": (cross(rng, 8, 200, switch=0.3), 2, False),
        "triples": (cross(rng, 12, 120, switch=0.4, f2=True), 3, False),
        "polynomial": (rng.normal(size=(6, 70)), 3, True),
    }[kind]


@pytest.mark.parametrize("pair_penalty", [1.0, 2.5, inf])
@pytest.mark.parametrize("method", LAMBDAS)
@pytest.mark.parametrize("kind", ["cross", "f2", "unlinked", "tall", "triples", "polynomial"])
def test_equals_scikit_learn_on_the_explicit_matrix(kind, method, pair_penalty):
    rng = np.random.default_rng(3)
    inputs, order, repeats = sample(kind, rng)
    y = trait(rng, inputs)
    terms, x = explicit(inputs, order, repeats)
    expected, intercept = oracles.fit(x, y, terms, method, pair_penalty, LAMBDAS[method], 30.0)
    found = fit(inputs, y, Settings(method, LAMBDAS[method], 30.0, pair_penalty), order, repeats)
    assert np.count_nonzero(expected) >= 2
    assert found.converged
    assert not found.curves
    np.testing.assert_allclose(spelled_out(found, terms), expected, atol=1e-6)
    np.testing.assert_allclose(found.predict(inputs), intercept + x @ expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_optimality_holds_over_all_terms_however_dependent_they_are(seed):
    rng = np.random.default_rng(seed)
    inputs = cross(
        rng,
        int(rng.integers(5, 70)),
        int(rng.integers(8, 90)),
        switch=rng.choice([0.01, 0.05, 0.5]),
        missing=rng.choice([0, 0.1]),
        f2=seed % 3 == 0,
    )
    y = trait(rng, inputs) * 10.0 ** rng.integers(-6, 7)
    terms, x = explicit(inputs, 2)
    x -= x.mean(axis=0)
    method, c = ("lasso", "wlasso")[seed % 2], rng.choice([1.0, 1.5])
    inverse = oracles.inverse_weights(x, y, terms, method, c, 10.0)
    lam = np.max(np.abs(y @ x) * inverse) / len(y) * rng.choice([0.3, 0.03, 0.001])
    found = fit(inputs, y, Settings(method, lam, 10.0, c))
    effects = spelled_out(found, terms)
    scores = (y - found.predict(inputs)) @ x / len(y) * inverse / lam
    assert found.converged
    assert effects.any()
    assert np.abs(scores).max() <= 1 + 1e-6
    np.testing.assert_allclose(scores[effects != 0], np.sign(effects[effects != 0]), atol=1e-6)


@pytest.mark.parametrize("method", LAMBDAS)
@pytest.mark.parametrize("seed", range(3))
def test_row_order_changes_nothing_and_an_allele_swap_only_signs(method, seed):
    rng = np.random.default_rng(seed)
    inputs = cross(rng, 30, 100, switch=0.1, missing=0.03)
    y, rows, signs = trait(rng, inputs), rng.permutation(100), rng.choice(np.int8([-1, 1]), 30)
    settings = Settings(method, LAMBDAS[method], 30.0, 1.5)
    terms, _ = explicit(inputs, 2)
    plain = spelled_out(fit(inputs, y, settings), terms)
    shuffled = spelled_out(fit(inputs[:, rows], y[rows], settings), terms)
    swapped = spelled_out(fit(inputs * signs[:, None], y, settings), terms)
    np.testing.assert_allclose(shuffled, plain, atol=1e-8)
    np.testing.assert_allclose(swapped, plain * [signs[list(t)].prod() for t in terms], atol=1e-8)


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_identical_terms_are_fitted_once_and_named(method):
    rng = np.random.default_rng(0)
    g = cross(rng, 8, 120, switch=0.5)
    g[7] = -g[1] * g[2] * g[4]  # so the pair (4, 7) is minus the pair (1, 2)
    y = 2.0 * g[4] * g[7] + rng.normal(0, 0.1, 120)
    found = fit(g, y, Settings(method, 0.1, 1.0, 1.0))
    assert as_tuples(found.terms) == [(1, 2)]
    assert as_tuples(found.twins[0]) == [(4, 7)]
    assert found.effects[0] == pytest.approx(-1.9, abs=0.1)


@pytest.mark.parametrize("method", LAMBDAS)
def test_fixed_regressors_are_fitted_without_a_penalty(method):
    rng = np.random.default_rng(4)
    inputs = cross(rng, 20, 90, switch=0.2)
    fixed = np.vstack([np.ones(90), rng.normal(size=90) + inputs[0]])
    y = trait(rng, inputs) + 4 * fixed[1]
    terms, x = explicit(inputs, 2)
    away = np.eye(90) - np.linalg.pinv(fixed) @ fixed
    expected, _ = oracles.fit(away @ x, away @ y, terms, method, 1.0, LAMBDAS[method], 30.0)
    found = fit(inputs, y, Settings(method, LAMBDAS[method], 30.0, 1.0), fixed=fixed)
    np.testing.assert_allclose(spelled_out(found, terms), expected, atol=1e-6)
    np.testing.assert_allclose(
        found.fixed_effects, (y - x @ expected) @ np.linalg.pinv(fixed), atol=1e-6
    )


@pytest.mark.parametrize("n_rows", [20, 200])
def test_ridge_without_a_penalty_is_least_squares_of_least_norm(n_rows):
    rng = np.random.default_rng(5)
    inputs = rng.normal(size=(8, n_rows))
    y = trait(rng, inputs)
    _, x = explicit(inputs, 2)
    expected = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean())[0]
    found = fit(inputs, y, Settings("ridge", None, 0.0, 1.0))
    np.testing.assert_allclose(found.effects, expected, atol=1e-8)


@pytest.mark.parametrize("method", ["ridge", "wlasso"])
def test_the_solver_without_a_matrix_gives_the_same_fit(method, monkeypatch):
    monkeypatch.setattr(ridge, "MAX_MATRIX_SIDE", 10)
    rng = np.random.default_rng(6)
    inputs = cross(rng, 80, 120, switch=0.2, f2=True)
    y = trait(rng, inputs)
    terms, x = explicit(inputs, 2)
    expected, _ = oracles.fit(x, y, terms, method, 1.5, 0.001, 30.0)
    found = fit(inputs, y, Settings(method, 0.001, 30.0, 1.5))
    assert found.converged
    np.testing.assert_allclose(spelled_out(found, terms), expected, atol=1e-6)


def test_capped_ridge_lists_its_largest_terms_and_predicts_exactly(monkeypatch):
    monkeypatch.setattr(ridge_estimate, "MAX_RIDGE_TERMS", 50)
    rng = np.random.default_rng(7)
    both = cross(rng, 40, 130, missing=0.05)
    y = trait(rng, both)[:100]
    terms, x = explicit(both, 2)
    expected, intercept = oracles.fit(x[:100], y, terms, "ridge", 1.5, None, 30.0)
    found = fit(both[:, :100], y, Settings("ridge", None, 30.0, 1.5))
    largest = np.where(np.abs(expected) >= np.sort(np.abs(expected))[-50], expected, 0)
    np.testing.assert_allclose(spelled_out(found, terms), largest)
    np.testing.assert_allclose(found.predict(both[:, 100:]), intercept + x[100:] @ expected)


@pytest.mark.parametrize("limit", ["working_set.MAX_SWEEPS", "path.MAX_SCANS"])
def test_a_fit_that_is_cut_short_says_so(limit, monkeypatch):
    monkeypatch.setattr(f"qtlscan.core.lasso.{limit}", 1)
    rng = np.random.default_rng(8)
    inputs = cross(rng, 40, 100)
    assert not fit(inputs, trait(rng, inputs), Settings("lasso", 0.01, None, 1.0)).converged
