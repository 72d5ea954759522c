"""Filters on their own past outputs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from sklearn.linear_model import Lasso
from sklearn.preprocessing import PolynomialFeatures

from qtlscan import InputError, VolterraFilter, read_kernels

SAMPLE = Path(__file__).parents[1] / "samples" / "volterra-2-feedback.json"


def duffing(x, start=(0, 0), cubic=-0.1, top=np.inf):
    """A simulated oscillator with a cubic spring, sample by sample."""
    y = list(start)
    for n in range(len(start), len(x)):
        new = 1.2 * y[-1] - 0.6 * y[-2] + cubic * y[-1] ** 3 + 0.3 * x[n - 1] + 0.1 * x[n] * y[-2]
        y.append(min(new, top))
    return np.array(y)


def signals(n, seed=0, noise_sd=0.0, **system):
    x, noise = np.random.default_rng(seed).uniform(-1, 1, (2, n))
    return x, duffing(x, **system) + noise_sd * 3**0.5 * noise


def regressors(x, y, order=3):
    return PolynomialFeatures(order).fit_transform(
        np.column_stack([x[2:], x[1:-1], y[1:-1], y[:-2]])
    )


def free_run(model, x, start, order=3):
    """Of coefficients in scikit-learn's order, which is also that of `vector`."""
    powers, y = PolynomialFeatures(order).fit(np.zeros((1, 4))).powers_, list(start)
    for n in range(2, len(x)):
        y.append(model @ np.prod([x[n], x[n - 1], y[-1], y[-2]] ** powers, axis=1))
    return np.array(y)


def test_a_fixed_fit_and_both_predictions_equal_their_oracles():
    x, y = signals(400, noise_sd=0.01)
    model = VolterraFilter(2, 3, feedback=2, method="lasso", lam=1e-4, standardize=False).fit(x, y)
    peer = Lasso(1e-4, tol=1e-13, max_iter=10**6).fit(regressors(x, y)[:, 1:], y[2:])
    expected = np.append(peer.intercept_, peer.coef_)
    np.testing.assert_allclose(model.kernels_.vector(), expected, atol=1e-7)
    x, y = signals(200, seed=1, start=(0.3, 0.5))
    np.testing.assert_allclose(
        model.predict(x, initial=y[:2]), free_run(expected, x, y[:2]), atol=1e-6
    )
    np.testing.assert_allclose(
        model.predict(x, measured=y)[2:], regressors(x, y) @ expected, atol=1e-6
    )


def test_the_terms_of_a_system_without_noise_are_found_and_named():
    table = VolterraFilter(2, 3, feedback=2).fit(*signals(1500)).kernels_.table()
    found = table[table["coefficient"].abs() > 1e-4].set_index("term")["coefficient"].to_dict()
    truth = {"x[n-1]": 0.3, "y[n-1]": 1.2, "y[n-2]": -0.6, "x[n] y[n-2]": 0.1, "y[n-1]^3": -0.1}
    assert found == pytest.approx(truth, abs=1e-3)


def test_tuning_is_by_the_free_run_through_each_block():
    x, y = signals(302, noise_sd=0.05)
    options = {"method": "ridge", "cv": 3, "refine": "never", "standardize": False}
    model, errors = VolterraFilter(2, 2, feedback=2, **options).fit_quietly(x, y), []
    for block in np.split(np.arange(300), 3):
        matrix, rest = np.delete(regressors(x, y, 2), block, 0), np.delete(y[2:], block)
        ridge = model.delta_ * np.diag(np.arange(15) > 0)
        fitted, own = (
            np.linalg.solve(matrix.T @ matrix + ridge, matrix.T @ rest),
            slice(block[0], block[-1] + 3),
        )
        errors += list(free_run(fitted, x[own], y[own][:2], 2)[2:] - y[2:][block])
    assert model.cv_error_ == pytest.approx(np.mean(np.square(errors)), rel=1e-6)


def test_a_refit_reaches_the_least_free_run_error():
    x, y = signals(300, noise_sd=0.05)
    model = VolterraFilter(2, 2, feedback=2, method="ls", refine="always").fit_quietly(x, y)
    start = np.linalg.lstsq(regressors(x, y, 2), y[2:])[0]
    peer = least_squares(lambda h: free_run(h, x, y[:2], 2) - y, start, ftol=1e-4)
    error = np.sum((model.predict(x, initial=y[:2]) - y) ** 2)
    assert error == pytest.approx(2 * peer.cost, rel=0.01)
    assert error < 0.9 * np.sum((free_run(start, x, y[:2], 2) - y) ** 2)


@pytest.mark.parametrize("level", [0, 300])
def test_noise_on_the_output_biases_the_regression_and_not_the_default(level):
    (x, y), (new, clean) = signals(3000, noise_sd=0.1), signals(500, seed=1)
    errors = {}
    for refine in ("auto", "never"):
        model = VolterraFilter(2, 3, feedback=2, refine=refine, cv=4).fit_quietly(x, y + level)
        errors[refine] = np.std(model.predict(new, initial=clean[:2] + level) - clean)
    assert errors["auto"] < 0.02 < 0.08 < errors["never"]


def test_a_saturation_is_learnt_and_a_linear_system_is_not_clipped():
    model = VolterraFilter(2, 3, feedback=2, cv=4).fit(*signals(1500, top=0.4))
    x, y = signals(300, seed=1, top=0.4)
    assert model.predict(x).max() == 0.4
    assert np.std(model.predict(x) - y) < 0.02
    linear = VolterraFilter(2, 1, feedback=2, method="ls").fit_quietly(x, duffing(x))
    small, large, none = (linear.predict(size * x) for size in (1, 1e4, 0))
    np.testing.assert_allclose(large - none, 1e4 * (small - none), atol=1e-6)


def test_a_run_that_diverges_says_so_and_stays_in_range():
    x = signals(1000)[0]
    y = duffing(0.5 * x, cubic=0.1)
    model = VolterraFilter(2, 3, feedback=2, method="ls").fit(0.5 * x, y)
    with pytest.warns(UserWarning, match="diverges at sample"):
        predicted = model.predict(5 * x)
    assert y.min() <= predicted.min() < predicted.max() <= y.max()


def test_an_unstable_plant_under_control_is_not_tuned_into_a_filter_that_diverges():
    x, y = np.zeros((2, 600))
    for n, (push, noise) in enumerate(np.random.default_rng(0).standard_normal((599, 2)), start=1):
        x[n] = push - y[n - 1]
        y[n] = 1.3 * y[n - 1] + x[n] + 0.01 * noise
    with pytest.warns(UserWarning, match="diverges when it runs freely"):
        VolterraFilter(1, 1, feedback=1, method="ls").fit(x, y)
    tuned = VolterraFilter(1, 1, feedback=1).fit_quietly(x, y)
    assert abs(tuned.kernels_.vector()[2]) < 1


def test_the_commands_store_and_run_the_same_filter(cli, tmp_path):
    x, y = signals(600, noise_sd=0.001)
    pd.DataFrame({"u": x, "v": y}).to_csv(path := tmp_path / "signals.csv", index=False)
    names, out = ("--input", "u", "--output", "v"), tmp_path / "p.csv"
    shape = ("--memory", 2, "--order", 3, "--feedback", 2, "--cv", 3)
    assert "y[n-1]^3" in cli("volterra", "fit", path, *names, *shape, "--out", tmp_path / "f").out
    model = VolterraFilter(2, 3, feedback=2, cv=3).fit(x, y)
    for flags, given in [((), {"initial": y[:2]}), (("--one-step",), {"measured": y})]:
        assert (
            cli("volterra", "predict", tmp_path / "f", path, *names, *flags, "--out", out).status
            == 0
        )
        np.testing.assert_allclose(
            pd.read_csv(out)["predicted"], model.predict(x, **given), atol=1e-7
        )


def test_a_model_of_version_2_still_predicts():
    """y(n) = 1 + 2 a(n-1) + y(n-1) b(n-2) / 2, which saturates at 6."""
    x = pd.DataFrame({"b": [1, 0, 2, 0, 0], "a": [0, 1, 0, 3, 0]})
    assert read_kernels(SAMPLE).predict(x, initial=[0, 4]).tolist() == [0, 4, 5, 1, 6]


@pytest.mark.parametrize(
    "change",
    [
        {"feedback": 0},
        {"n_inputs": 1},
        {"delay": "1"},
        {"family": "some"},
        {"bounds": None},
        {"bounds": {"low": 1, "high": 0, "input_peaks": [1, 1], "saturates": [False, False]}},
        {"is_complex": True},
    ],
)
def test_a_damaged_model_of_version_2_is_refused(tmp_path, change):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match="damaged"):
        read_kernels(tmp_path)


def test_the_tanks_run_freely(real_data):
    tanks = pd.read_csv(real_data / "tanks/dataBenchmark.csv")
    model = VolterraFilter(9, 3, feedback=8, terms="powers").fit_quietly(
        tanks["uEst"], tanks["yEst"]
    )
    errors = model.predict(tanks["uVal"], initial=tanks["yVal"][:50]) - tanks["yVal"]
    assert np.sqrt(np.mean(errors[50:] ** 2)) < 0.42
