import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, Ridge

from qtlscan import InputError, VolterraFilter
from qtlscan.core.gram import estimator as by_blocks
from qtlscan.core.ridge import estimator as ridge_estimate
from qtlscan.volterra import fitting
from tests.volterra.systems import PAPER, SMALL, explicit, record, squared_error


def oracle(method, matrix, y, lam=None, delta=None):
    """scikit-learn on the explicit matrix, without its constant."""
    if method == "ls":
        return np.linalg.lstsq(np.column_stack([np.ones(len(y)), matrix]), y)[0]
    if method == "ridge":
        fit = Ridge(delta).fit(matrix, y)
        return np.append(fit.intercept_, fit.coef_)
    sizes = np.abs(Ridge(delta).fit(matrix, y).coef_) if method == "wlasso" else 1
    fit = Lasso(lam, tol=1e-13, max_iter=10**6).fit(matrix * sizes, y)
    return np.append(fit.intercept_, fit.coef_ * sizes)


FIXED = {"ridge": {"delta": 3}, "lasso": {"lam": 0.02}, "wlasso": {"lam": 0.004, "delta": 3}}


@pytest.mark.parametrize("n", [33, 900], ids=["short", "long"])
@pytest.mark.parametrize("order_penalty", [1, 2])
@pytest.mark.parametrize("method", FIXED)
def test_fixed_fits_equal_scikit_learn(method, order_penalty, n):
    x, y = record(SMALL, n)
    settings = FIXED[method] | {"order_penalty": order_penalty, "standardize": False}
    model = VolterraFilter(4, 3, method=method, **settings).fit(x, y)
    shrinkage = order_penalty ** -np.repeat([0.0, 1, 2], [4, 10, 20])
    expected = oracle(method, explicit(x, 4, 3)[:, 1:] * shrinkage, y[3:], **FIXED[method])
    assert np.count_nonzero(expected) > 5
    np.testing.assert_allclose(model.kernels_.vector(), expected * [1, *shrinkage], atol=1e-6)
    assert model.cv_ is None


def test_least_squares_equals_numpy():
    x, y = record(SMALL, 500)
    found = VolterraFilter(4, 3, method="ls").fit(x + 2, y).kernels_.vector()
    np.testing.assert_allclose(found, oracle("ls", explicit(x + 2, 4, 3)[:, 1:], y[3:]), atol=1e-6)


def test_ridge_lists_every_coefficient_however_many(monkeypatch):
    x, y = record(SMALL, 30)
    model = VolterraFilter(4, 3, method="ridge", delta=1, order_penalty=2)
    expected = model.fit(x, y).kernels_.vector()
    monkeypatch.setattr(ridge_estimate, "MAX_RIDGE_TERMS", 10)
    np.testing.assert_allclose(model.fit(x, y).kernels_.vector(), expected, atol=1e-10)


@pytest.mark.parametrize("n", [103, 1003], ids=["short", "long"])
def test_cross_validation_holds_out_contiguous_blocks(n):
    x, y = record(SMALL, n)
    model = VolterraFilter(4, 3, method="ridge", cv=5, order_penalty=1, standardize=False).fit(x, y)
    matrix, y, errors = explicit(x, 4, 3), y[3:], []
    for block in np.split(np.arange(len(y)), 5):
        rest = np.delete(matrix, block, 0)[:, 1:], np.delete(y, block)
        errors += list(y[block] - matrix[block] @ oracle("ridge", *rest, delta=model.delta_))
    assert model.cv_error_ == pytest.approx(np.mean(np.square(errors)), rel=1e-6)


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_compression_changes_no_tuned_fit(method, monkeypatch):
    x, y = record(SMALL, 800)
    delta = 2 if method == "wlasso" else None
    compressed = VolterraFilter(4, 3, method=method, delta=delta, order_penalty=1).fit(x, y)
    monkeypatch.setattr(fitting, "is_long", lambda *_: False)
    direct = VolterraFilter(4, 3, method=method, delta=delta, order_penalty=1).fit(x, y)
    assert compressed.cv_error_ == pytest.approx(direct.cv_error_, rel=1e-6)
    np.testing.assert_allclose(compressed.kernels_.vector(), direct.kernels_.vector(), atol=1e-6)


def test_a_long_record_never_has_its_matrix_built():
    x, y = record(SMALL, 200_000)
    tracemalloc.start()
    model = VolterraFilter(8, 3, method="ls", threads=1).fit(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 165 * 8 / 5
    np.testing.assert_allclose(model.predict(x[:99]), SMALL.predict(x[:99]), atol=0.05)


@pytest.mark.parametrize("n", [80, 900], ids=["short", "long"])
@pytest.mark.parametrize("method", ["wlasso", "lasso", "ridge", "ls"])
def test_results_do_not_depend_on_units_or_threads(method, n):
    x, y = record(SMALL, n)
    plain = VolterraFilter(4, 3, method=method, cv=4, threads=1).fit(x, y)
    other = VolterraFilter(4, 3, method=method, cv=4, threads=2).fit(x * 1e-5, y * 3e4 + 1e6)
    assert other.kernels_.lags() == plain.kernels_.lags()
    np.testing.assert_allclose((other.predict(x * 1e-5) - 1e6) / 3e4, plain.predict(x), atol=1e-6)


def test_the_reported_tuning_gives_the_fit_again():
    x, y = record(SMALL, 100)
    tuned = VolterraFilter(4, 3, cv=4).fit(7 * x, y)
    fixed = {"lam": tuned.lambda_, "delta": tuned.delta_, "order_penalty": tuned.order_penalty_}
    again = VolterraFilter(4, 3, **fixed).fit(7 * x, y)
    np.testing.assert_allclose(again.kernels_.vector(), tuned.kernels_.vector(), atol=1e-8)


@pytest.mark.parametrize("n", [100, 900], ids=["short", "long"])
@pytest.mark.parametrize("method", ["wlasso", "lasso", "ridge"])
def test_an_infinite_order_penalty_gives_the_linear_filter(method, n):
    x, y = record(SMALL, n)
    found = VolterraFilter(4, 3, method=method, order_penalty=np.inf, cv=4).fit(x, y)
    linear = VolterraFilter(4, 1, method=method, lam=found.lambda_, delta=found.delta_).fit(x, y)
    np.testing.assert_allclose(found.predict(x), linear.predict(x), atol=1e-7)


def test_default_wlasso_finds_the_papers_system_from_300_samples():
    model = VolterraFilter(11, 3).fit(*record(PAPER, 310, noise_sd=0.1**0.5))
    assert squared_error(model, PAPER) < 0.2


@pytest.mark.parametrize("n", [150, 2000], ids=["short", "long"])
def test_a_record_without_noise_is_fitted_closely(n):
    assert squared_error(VolterraFilter(4, 3).fit(*record(SMALL, n, noise_sd=0)), SMALL) < 1e-6


@pytest.mark.parametrize("n", [150, 2000], ids=["short", "long"])
@pytest.mark.parametrize("method", ["wlasso", "lasso", "ridge", "ls"])
def test_a_binary_input_is_predicted_with_a_warning(method, n):
    x = np.random.default_rng(0).choice([-1.0, 1.0], n)
    model = VolterraFilter(4, 3, method=method, cv=3).fit_quietly(x, SMALL.predict(x))
    assert "only 2 values" in model.warnings_[0]
    np.testing.assert_allclose(model.predict(-x)[3:], SMALL.predict(-x)[3:], atol=1e-3)


def test_doubtful_fits_say_so():
    x, y = record(SMALL, 200)
    for signal, n, doubt in [
        (x, 30, "too few for least squares"),
        (x + 50, 200, "Subtract that level"),
        (np.sin(np.arange(200)), 200, "lags are nearly collinear"),
    ]:
        with pytest.warns(UserWarning, match=doubt):
            VolterraFilter(4, 3, method="ls").fit(signal[:n], y[:n])


X, Y = record(SMALL, 40)


@pytest.mark.parametrize(
    ("x", "y", "settings", "message"),
    [
        (np.append(X[1:], np.nan), Y, {}, "1 gap, the first at index 39"),
        (X, ["high", *Y[1:]], {}, "output must be a sequence of numbers.*high"),
        (X + 1j, Y, {}, "complex"),
        (X, Y[1:], {}, "40 samples and the output 39"),
        (X.reshape(2, 20), Y, {}, "shape"),
        (X[:3], Y[:3], {}, "fewer than the memory of 4"),
        (X[:8], Y[:8], {}, "too few for 10 blocks"),
        (0 * X, Y, {}, "input stays at"),
        (X * 1e99, Y, {}, "too large"),
        (X * 1e-99, Y, {}, "too small"),
        (X, Y, {"memory": 0}, "^memory is 0"),
        (X, Y, {"order": 2.5}, "^order is 2.5"),
        (X, Y, {"method": "ridge", "lam": 1}, "ridge has no lambda, so lam must"),
        (X, Y, {"lam": -1}, "positive"),
        (X, Y, {"cv": 1}, "blocks from 2"),
        (X, Y, {"threads": -1}, "threads"),
        (X, Y, {"memory": 25, "order": 15}, r"40,225,345,056 coefficients.* memory of \d+ would"),
    ],
)
def test_bad_input_is_named(x, y, settings, message):
    with pytest.raises(InputError, match=message):
        VolterraFilter(**{"memory": 4, "order": 3} | settings).fit(x, y)


@pytest.mark.parametrize("n", [60, 900], ids=["short", "long"])
def test_an_unconverged_block_is_reported(n, monkeypatch):
    estimate = fitting.estimate

    def fail_in_curves(*arguments):
        found = estimate(*arguments)
        return replace(found, curves=tuple(replace(c, converged=False) for c in found.curves))

    monkeypatch.setattr(fitting, "estimate", fail_in_curves)
    go = by_blocks._Walk.go

    def fail_in_folds(walk, **arguments):
        go(walk, **arguments)
        walk.converged = walk._fold is None

    monkeypatch.setattr(by_blocks._Walk, "go", fail_in_folds)
    model = VolterraFilter(4, 3, threads=1).fit_quietly(*record(SMALL, n))
    assert model.converged_
    assert any("cross-validation did not converge" in text for text in model.warnings_)


def test_a_grid_that_ends_before_the_minimum_is_reported(monkeypatch):
    x, y = record(SMALL, 900)
    assert not VolterraFilter(4, 3, threads=1).fit(x, y).warnings_
    monkeypatch.setattr(by_blocks, "MAX_GRID_POINTS", 10)
    with pytest.warns(UserWarning, match="still falling.*smaller lambda"):
        VolterraFilter(4, 3, threads=1).fit(x, y)


@pytest.mark.parametrize("n", [40, 900], ids=["short", "long"])
def test_records_are_fitted_together_and_never_across_their_ends(n):
    (x1, y1), (x2, y2) = record(SMALL, n), record(SMALL, n + 7, seed=1)
    settings = {"method": "lasso", "lam": 0.02, "standardize": False}
    model = VolterraFilter(4, 3, **settings).fit([x1, x2], [y1, y2])
    matrix = np.vstack([explicit(x1, 4, 3), explicit(x2, 4, 3)])[:, 1:]
    expected = oracle("lasso", matrix, np.append(y1[3:], y2[3:]), lam=0.02)
    np.testing.assert_allclose(model.kernels_.vector(), expected, atol=1e-6)


@pytest.mark.parametrize("n", [120, 2000], ids=["short", "long"])
def test_several_inputs_keep_their_units_and_their_names(n):
    a, b = np.random.default_rng(0).standard_normal((2, n)) * [[1], [1000]]
    x, y = pd.DataFrame({"a": a, "b": b}), 2 * np.roll(a, 1) + 0.003 * a * np.roll(b, 2)
    model = VolterraFilter(3, 2, cv=4).fit(x, y)
    found = model.kernels_.table().set_index("term")["coefficient"].to_dict()
    assert found == pytest.approx({"": 0, "x1[n-1]": 2, "x1[n] x2[n-2]": 0.003}, abs=1e-5)
    np.testing.assert_allclose(model.predict(x[["b", "a"]])[2:], y[2:], atol=1e-4)
    with pytest.raises(InputError, match="1 real input, and the filter has 2"):
        model.predict(a)


def test_powers_have_no_cross_terms():
    x, y = record(SMALL, 300)
    matrix = np.column_stack([np.roll(x, lag)[3:] ** p for p in (1, 2, 3) for lag in range(4)])
    settings = {"lam": 0.004, "delta": 3}
    model = VolterraFilter(4, 3, terms="powers", standardize=False, **settings).fit(x, y)
    expected = oracle("wlasso", matrix, y[3:], **settings)
    np.testing.assert_allclose(model.kernels_.vector(), expected, atol=1e-6)


@pytest.mark.parametrize("n", [150, 2000], ids=["short", "long"])
def test_a_large_offset_costs_no_accuracy(n):
    (x, y), new = record(SMALL, n), record(SMALL, 500, seed=1)[0]
    model = VolterraFilter(4, 3, method="lasso", cv=4).fit_quietly(x + 100, y)
    assert np.std((model.predict(new + 100) - SMALL.predict(new))[3:]) < 0.1


def test_a_cap_keeps_the_largest_terms_at_their_least_squares_size():
    x, y = record(SMALL, 2000)
    found = VolterraFilter(4, 3, max_terms=6).fit(x, y).kernels_.vector()
    kept = np.flatnonzero(found)
    assert 5 <= len(kept) - 1 <= 6
    assert SMALL.vector()[kept].all()
    np.testing.assert_allclose(found[kept], np.linalg.lstsq(explicit(x, 4, 3)[:, kept], y[3:])[0])
    with pytest.raises(InputError, match="more than max_terms allows"):
        VolterraFilter(4, 3, method="lasso", lam=1e-4, max_terms=6).fit(x, y)


def test_the_smooth_input_of_the_tanks_converges(real_data):
    tanks = pd.read_csv(real_data / "tanks/dataBenchmark.csv")
    model = VolterraFilter(50, 1).fit_quietly(tanks["uEst"], tanks["yEst"])
    assert model.converged_
    assert not any("converge" in text for text in model.warnings_)
