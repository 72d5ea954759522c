import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import check_estimator

import qtlscan
from qtlscan.core.lasso import cross_validation as lasso_cv
from tests.fit.crosses import small_cross


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", ["WeightedLassoRegressor", "LassoRegressor", "RidgeRegressor"])
def test_scikit_learns_own_checks(name):
    check_estimator(getattr(qtlscan, name)(cv=2, pair_penalty=2, threads=1))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (qtlscan.LassoRegressor(lam=0.05, pair_penalty=1), Lasso(0.05, tol=1e-13, max_iter=10**6)),
        (qtlscan.RidgeRegressor(delta=3, pair_penalty=1), Ridge(3)),
    ],
)
def test_equals_a_pipeline_that_builds_the_products(ours, theirs):
    rng = np.random.default_rng(0)
    x, new = rng.normal(1, 2, (2, 60, 6))
    y = x[:, 0] - x[:, 1] * x[:, 4] + rng.normal(size=60)
    products = PolynomialFeatures(interaction_only=True, include_bias=False)
    expected = make_pipeline(products, theirs).fit(x, y).predict(new)
    assert ours.fit(x, y).predict(new) == pytest.approx(expected, abs=1e-6)
    assert ours.terms_[np.argmin(ours.effects_)] == (1, 4)


def test_works_in_a_pipeline():
    genotypes, traits, _ = small_cross(n=120, missing=0.02)
    pipeline = make_pipeline(SimpleImputer(), qtlscan.WeightedLassoRegressor(cv=3))
    assert cross_val_score(pipeline, genotypes, traits.t1, cv=2).min() > 0.75


def test_every_exported_name_exists():
    assert all(getattr(qtlscan, name) for name in qtlscan.__all__)
    assert not hasattr(qtlscan, "Design")


def test_an_unconverged_fold_is_reported(monkeypatch):
    stride = lasso_cv._stride

    def unconverged(*task):
        report, state = stride(*task)
        return report._replace(converged=False), state

    monkeypatch.setattr(lasso_cv, "_stride", unconverged)
    features = np.random.default_rng(0).standard_normal((40, 3))
    with pytest.warns(ConvergenceWarning, match="fold"):
        qtlscan.LassoRegressor(cv=3, threads=1).fit(features, features[:, 0])
