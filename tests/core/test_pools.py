"""Cross-validation over pools: what stays exact, and that no fold sees its held-out rows."""

import numpy as np
import pytest

from qtlscan.core.estimate import estimate
from qtlscan.core.folds import random_folds
from qtlscan.core.lasso import pooling
from qtlscan.core.response import Response
from qtlscan.core.settings import Settings
from tests.core import oracles
from tests.core.test_sieve import dense, panel


@pytest.fixture
def small_unchecked_pools(monkeypatch):
    """As in a large panel, where a pool is a sliver of all terms and folds are never checked."""
    monkeypatch.setattr(pooling, "POOL_FROM", 0)
    monkeypatch.setattr(pooling, "POOL_TERMS", 24)
    monkeypatch.setattr(pooling, "checks_folds", lambda *_: False)


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_the_reported_fit_is_optimal_over_all_terms(small_unchecked_pools, monkeypatch, method):
    monkeypatch.setattr(pooling, "DEAR", 0)
    monkeypatch.setattr(pooling, "CANDIDATES", 60)
    rng = np.random.default_rng(0)
    inputs = oracles.cross(rng, 40, 150, switch=0.4)
    y, settings = oracles.trait(rng, inputs), Settings(method, pair_penalty=1.0)
    fit = estimate(dense(inputs, 2), Response(y), settings, random_folds(150, 5, 0))
    terms, x = oracles.explicit(inputs, 2)
    expected, _ = oracles.fit(x, y, terms, method, 1.0, fit.lam, fit.delta)
    assert np.count_nonzero(expected) > 3
    np.testing.assert_allclose(oracles.spelled_out(fit, terms), expected, atol=1e-6)


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_pools_do_not_flatter_the_error_of_noise(small_unchecked_pools, method):
    rng = np.random.default_rng(1)
    design, ratios = dense(panel(rng, 300, 80), 2), []
    for y in rng.normal(size=(6, 80)):
        settings = Settings(method, pair_penalty=1.0)
        ratios.append(
            estimate(design, Response(y), settings, random_folds(80, 5, 0)).cv_error / y.var()
        )
    assert np.mean(ratios) > 0.98
