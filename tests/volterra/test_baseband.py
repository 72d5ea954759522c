"""Complex signals, and the Lasso on the modulus."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qtlscan import InputError, VolterraFilter, read_kernels
from qtlscan.core.gram.complex_lasso import complex_lasso
from qtlscan.volterra.structure import Structure

SAMPLE = Path(__file__).parents[1] / "samples" / "volterra-2-baseband.json"


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def amplifier(n, seed=0, noise_sd=0.01):
    """A simulated one, with an envelope that lags and one that leads."""
    rng = np.random.default_rng(seed)
    x = noise(rng, n)
    one, two = np.roll(x, 1), np.roll(x, 2)
    y = (
        x
        + 0.2j * one
        - (0.1 - 0.05j) * x * abs(x) ** 2
        + 0.08 * x * abs(two)
        - 0.05 * one * abs(x) ** 2
    )
    return x, y + noise_sd * noise(rng, n)


def gmp(x, memory, order):
    lagged = [np.roll(x, lag)[memory - 1 :] for lag in range(memory)]
    pairs = [(a, b) for a in range(memory) for b in range(memory) if abs(a - b) <= 2]
    products = [lagged[a] * abs(lagged[b]) ** k for k in range(1, order) for a, b in pairs]
    return np.column_stack(lagged + products)


def admm(matrix, y, thresholds):
    """Another algorithm for the same problem."""
    gram, h = matrix.conj().T @ matrix, np.zeros(matrix.shape[1], complex)
    step = np.trace(gram).real / len(gram) / 50
    inverse, dual, target = np.linalg.inv(gram + step * np.eye(len(h))), 0 * h, matrix.conj().T @ y
    for _ in range(4000):
        free = inverse @ (target + step * (h - dual)) + dual
        h = np.exp(1j * np.angle(free)) * np.maximum(abs(free) - thresholds / step, 0)
        dual = free - h
    return h


@pytest.mark.parametrize("seed", range(12))
def test_the_solver_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    n_rows, kinship = rng.choice([15, 80]), rng.choice([0, 1, 100])
    matrix = (noise(rng, n_rows, 30) + kinship * noise(rng, n_rows, 1)) * rng.lognormal(0, 1, 30)
    matrix[:, 5], matrix[:, 6] = 1j * matrix[:, 4], 0
    y = matrix[:, :5] @ noise(rng, 5) + 0.1 * noise(rng, n_rows)
    weights, target = rng.lognormal(0, 1, 30), matrix.conj().T @ y
    weights[7] = np.inf
    levels = np.max(abs(target) / weights) * np.geomspace(0.9, 1e-5, rng.choice([2, 20]))
    thresholds = levels[:, None] * weights
    path, converged = complex_lasso(matrix.conj().T @ matrix, target, thresholds, 0 * target)
    assert converged
    assert 0 < np.count_nonzero(path[0]) <= np.count_nonzero(path[-1]) < 30
    pulls, kept = (y - path @ matrix.T) @ matrix.conj() / thresholds, path != 0
    assert abs(pulls).max() < 1 + 1e-5
    np.testing.assert_allclose(pulls[kept], path[kept] / abs(path[kept]), atol=1e-5)


@pytest.mark.parametrize(
    "settings",
    [{"method": "ridge", "delta": 3}, {"method": "lasso", "lam": 0.003}, {"lam": 1e-4, "delta": 3}],
    ids=["ridge", "lasso", "wlasso"],
)
def test_fixed_fits_equal_an_independent_solver(settings):
    x, y = amplifier(203, noise_sd=0.1)
    model = VolterraFilter(4, 3, standardize=False, **settings).fit(x, y)
    columns, y = gmp(x, 4, 3), y[3:]
    matrix = columns - columns.mean(axis=0)
    expected = np.linalg.solve(matrix.conj().T @ matrix + 3 * np.eye(32), matrix.conj().T @ y)
    if "lam" in settings:
        weights = 1 / abs(expected) if "delta" in settings else 1
        expected = admm(matrix, y, 200 * settings["lam"] * weights)
        assert 4 < np.count_nonzero(expected) < 30
    constant = np.mean(y - columns @ expected)
    np.testing.assert_allclose(model.kernels_.vector(), [constant, *expected], atol=1e-6)
    np.testing.assert_allclose(model.predict(x)[3:], constant + columns @ expected, atol=1e-5)


def test_the_cross_validated_error_is_that_of_fits_without_each_block():
    x, y = amplifier(303, noise_sd=0.1)
    model = VolterraFilter(4, 2, method="lasso", cv=3, standardize=False).fit(x, y)
    columns, y, errors = gmp(x, 4, 2), y[3:], []
    for block in np.split(np.arange(300), 3):
        matrix, rest = np.delete(columns, block, 0), np.delete(y, block)
        h = admm(matrix - matrix.mean(axis=0), rest, 200 * model.lam_)
        errors += list(y[block] - columns[block] @ h - np.mean(rest - matrix @ h))
    assert model.cv_error_ == pytest.approx(np.mean(np.abs(errors) ** 2), rel=1e-5)


def test_a_capped_fit_finds_the_terms_in_any_units_and_at_any_phase():
    x, y = amplifier(3000)
    table = VolterraFilter(4, 3, max_terms=5, cv=4).fit(10j * x, y).kernels_.table()[1:]
    found = 1j * table["coefficient"] * 10.0 ** table["order"]
    truth = {"x[n]": 1, "x[n-1]": 0.2j, "x[n] |x[n-2]|": 0.08}
    truth |= {"x[n] |x[n]|^2": -0.1 + 0.05j, "x[n-1] |x[n]|^2": -0.05}
    assert dict(zip(table["term"], found, strict=True)) == pytest.approx(truth, abs=0.002)


def test_all_products_of_a_complex_signal_have_conjugates():
    x = amplifier(300)[0]
    y = x + 0.5j * x * np.roll(x, 1) * np.roll(x, 2).conj()
    table = VolterraFilter(3, 3, terms="all", method="ls").fit(x, y).kernels_.table()
    found = table[table["coefficient"].abs() > 1e-9].set_index("term")["coefficient"].to_dict()
    assert found == pytest.approx({"x[n]": 1, "x[n] x[n-1] conj(x[n-2])": 0.5j})


@pytest.mark.parametrize("family", ["all", "powers", "gmp"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_terms_are_counted_as_they_are_listed(family, is_complex):
    for memory, order, n_inputs in [(1, 1, 1), (1, 4, 2), (4, 5, 1), (3, 3, 2)]:
        structure = Structure(memory, order, family, n_inputs=n_inputs, is_complex=is_complex)
        assert structure.n_terms == len(np.unique(structure.terms(), axis=0))


def test_the_commands_take_two_files_and_report_decibels(cli, tmp_path):
    x, y = amplifier(1500)
    for name, signal in (("in.csv", x), ("out.csv", y)):
        pd.DataFrame({"I": signal.real, "Q": signal.imag}).to_csv(tmp_path / name, index=False)
    files = (
        tmp_path / "in.csv",
        "--input",
        "I,Q",
        "--output-file",
        tmp_path / "out.csv",
        "--output",
        "I,Q",
    )
    shape, out = ("--memory", 3, "--order", 3, "--cv", 3, "--holdout", 0.2), tmp_path / "filter"
    assert "NMSE in dB" in cli("volterra", "fit", *files, *shape, "--out", out).out
    assert {"am_am_pm.png", "spectrum.png", "cv.png"} < {path.name for path in out.iterdir()}
    assert "NMSE is -" in cli("volterra", "predict", out, *files, "--out", tmp_path / "p.csv").out
    predicted = pd.read_csv(tmp_path / "p.csv")[["predicted_real", "predicted_imag"]] @ [1, 1j]
    nmse = 10 * np.log10(np.sum(abs(predicted - y)[1200:] ** 2) / np.sum(abs(y[1200:]) ** 2))
    assert json.loads((out / "summary.json").read_text())["holdout_nmse_db"] == pytest.approx(nmse)
    assert nmse < -38
    ran = cli("volterra", "predict", out, files[0], "--input", "I", "--out", tmp_path / "p.csv")
    assert "1 real input, and the filter has 1 complex input" in ran.err


@pytest.mark.parametrize("delay", [0, -3])
def test_the_ends_of_an_oversampled_record_do_not_ring(delay):
    rng = np.random.default_rng(0)
    x = 2 * np.fft.ifft(np.fft.fft(noise(rng, 4000)) * (abs(np.fft.fftfreq(4000)) < 0.1))
    y = x + 0.1 * np.roll(x, 2) - 0.1 * x * abs(x) ** 2 + 0.01 * noise(rng, 4000)
    model = VolterraFilter(8, 3, terms="powers", method="ls", delay=delay)
    model.fit_quietly(x[:3000], y[:3000])
    from_zero = model.predict(np.pad(x[3100:3900], 5000))[5000:-5000]
    assert (
        abs(model.predict(x[3100:3900]) - y[3100:3900]).max()
        < 0.1
        < abs(from_zero - y[3100:3900]).max()
    )


def test_a_complex_model_of_version_2_still_predicts():
    np.testing.assert_allclose(read_kernels(SAMPLE).predict([3 + 4j, 1j]), [6 + 8.5j, 25 + 2.5j])


def test_feedback_is_refused():
    with pytest.raises(InputError, match="feedback needs real signals"):
        VolterraFilter(2, 3, feedback=1).fit(*amplifier(100))
