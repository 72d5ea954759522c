"""Finding a delay, and warning of lags that a filter lacks."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from qtlscan import VolterraFilter, lnl_kernels, read_kernels
from tests.volterra.systems import SMALL, record

EVEN = lnl_kernels(before=[1, 0.5], polynomial=[0, 0, 1])


def delayed(system, delay, n=2000, seed=0, pole=0.0):
    x, noise = np.random.default_rng(seed).standard_normal((2, n + 600))
    x = lfilter([(1 - pole**2) ** 0.5], [1, -pole], x)
    return x[300:-300], (np.roll(system.predict(x), delay) + 0.1 * noise)[300:-300]


@pytest.mark.parametrize(("delay", "pole"), [(0, 0), (1, 0.9), (67, 0), (250, 0.9), (-12, 0)])
@pytest.mark.parametrize("system", [SMALL, EVEN], ids=["cubic", "even"])
def test_the_delay_is_found_whatever_the_colour_of_the_input(system, delay, pole):
    x, y = delayed(system, delay, pole=pole)
    model = VolterraFilter(6, system.order, delay="auto", method="ls").fit(x, y)
    assert (model.delay_, model.warnings_) == (delay, [])
    assert np.std((model.predict(x) - y)[260:-20]) < 0.11


def test_a_given_delay_gives_the_kernels_of_the_aligned_signals():
    x, y = delayed(SMALL, 67)
    model, aligned = (
        VolterraFilter(4, 3, delay=67).fit(x, y),
        VolterraFilter(4, 3).fit(x[:-67], y[67:]),
    )
    np.testing.assert_allclose(model.kernels_.vector(), aligned.kernels_.vector(), atol=1e-4)
    assert model.kernels_.table()["term"][1] == "x[n-67]"


def test_the_delay_of_a_slow_system_is_where_its_response_starts():
    x, noise = np.random.default_rng(0).standard_normal((2, 3000))
    y = lfilter([0] * 40 + [0.01], [1, -1.9, 0.9025], x) + 1e-4 * noise
    assert VolterraFilter(3, 1, feedback=2, delay="auto", method="ls").fit(x, y).delay_ == 40


def test_the_delay_of_a_complex_signal_is_found():
    x = np.random.default_rng(0).standard_normal((900, 2)) @ [1, 1j]
    y = 1j * np.roll(x - 0.05 * x * abs(x) ** 2, 31)
    assert VolterraFilter(3, 3, delay="auto", method="ls").fit(x, y).delay_ == 31


@pytest.mark.parametrize(
    ("delay", "options", "message"),
    [
        (67, {}, "follows the input by about 67 samples.*delay=67"),
        (-30, {}, "about 30 samples before the input"),
        (0, {"memory": 3}, "not died out.*lags 3 to"),
        (0, {"delay": 1}, "already follows the input at lag 0"),
    ],
)
def test_missing_lags_are_named(delay, options, message):
    model = VolterraFilter(**{"memory": 4, "order": 3} | options).fit_quietly(
        *delayed(SMALL, delay)
    )
    assert re.search(message, model.warnings_[0])


@pytest.mark.parametrize("n", [60, 300, 3000])
def test_neither_a_good_fit_nor_noise_looks_misaligned(n):
    for seed in range(10):
        x, y = delayed(SMALL, 0, n, seed, pole=0.5 * (seed % 2))
        unrelated = record(SMALL, n, seed + 50)[0]
        for output in (y, unrelated):
            assert not VolterraFilter(4, 3, method="ls").fit_quietly(x, output).warnings_
        model = VolterraFilter(4, 3, method="ls", delay="auto").fit_quietly(x, unrelated)
        assert "No delay could be found" in model.warnings_[0]


@pytest.mark.parametrize("command", ["fit", "track"])
def test_the_commands_warn_of_a_delay_and_find_it(cli, tmp_path, command):
    x, y = delayed(SMALL, 67)
    pd.DataFrame({"u": x, "v": y}).to_csv(path := tmp_path / "signals.csv", index=False)
    options = (
        "--input",
        "u",
        "--output",
        "v",
        "--memory",
        4,
        "--order",
        3,
        "--no-plots",
        "--out",
        tmp_path,
    )
    assert "--delay 67" in cli("volterra", command, path, *options).err
    assert "delay is 67 samples" in cli("volterra", command, path, *options, "--delay", "auto").out
    kernels = read_kernels(tmp_path)
    assert np.sum((kernels.vector() - SMALL.vector()) ** 2) < 0.01
    assert np.std((kernels.predict(x) - y)[70:]) < 0.12
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 2
