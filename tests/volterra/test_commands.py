import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qtlscan import RecursiveVolterraFilter, read_kernels
from tests.volterra.systems import SMALL, record

SAMPLE = Path(__file__).parents[1] / "samples" / "volterra-1.json"
SHAPE = ("--input", "u", "--output", "$v_{", "--memory", 4, "--order", 3)


@pytest.fixture
def signals(tmp_path):
    x, y = record(SMALL, 1000)
    pd.DataFrame({"u": 10 * x, "$v_{": y}).to_csv(tmp_path / "signals.csv", index=False)
    return tmp_path / "signals.csv"


def names(folder):
    return {path.name for path in folder.glob("[!.]*")}


def test_fit_writes_kernels_in_the_signals_units_and_predict_uses_them(cli, signals, tmp_path):
    out = tmp_path / "out"
    ran = cli("volterra", "fit", signals, *SHAPE, "--holdout", 0.25, "--out", out)
    assert (ran.status, "Held out" in ran.out) == (0, True)
    tables = {"kernels.csv", "cv.csv", "summary.json", "model.json"}
    assert names(out) == tables | {"kernels.png", "output.png", "cv.png"}

    found = pd.read_csv(out / "kernels.csv", keep_default_na=False).set_index("lags")
    truth = SMALL.table().set_index("lags")["coefficient"]
    assert (found["coefficient"] * 10.0 ** found["order"]).sub(
        truth, fill_value=0
    ).abs().max() < 0.05

    summary = json.loads((out / "summary.json").read_text())
    assert summary["holdout_rmse"] < 0.13 < 1 < summary["linear_holdout_rmse"]
    assert cli("volterra", "predict", out, signals, *SHAPE[:4], "--out", out / "p.csv").status == 0
    errors = pd.read_csv(out / "p.csv")["predicted"] - pd.read_csv(signals)["$v_{"]
    assert np.sqrt(np.mean(errors[750:] ** 2)) == pytest.approx(summary["holdout_rmse"])


def test_held_out_samples_do_not_reach_the_fit(cli, signals, tmp_path):
    options = (*SHAPE, "--method", "ridge", "--no-plots")
    cli("volterra", "fit", signals, *options, "--holdout", 0.25, "--out", tmp_path / "a")
    signals.write_text("".join(signals.read_text().splitlines(keepends=True)[:751]))
    cli("volterra", "fit", signals, *options, "--out", tmp_path / "b")
    assert (tmp_path / "a/model.json").read_text() == (tmp_path / "b/model.json").read_text()


@pytest.mark.parametrize("share", [-0.1, 1e-9, 1, "nan"])
def test_a_holdout_must_leave_two_parts(cli, signals, tmp_path, share):
    ran = cli("volterra", "fit", signals, *SHAPE, "--holdout", share, "--out", tmp_path / "out")
    assert (ran.status, "--holdout" in ran.err) == (2, True)


def test_track_writes_the_running_error(cli, signals, tmp_path):
    out = tmp_path / "out"
    assert (
        cli("volterra", "track", signals, *SHAPE, "--forgetting", 0.998, "--out", out).status == 0
    )
    tables = {"kernels.csv", "errors.csv", "summary.json", "model.json"}
    assert names(out) == tables | {"kernels.png", "output.png", "error.png"}
    x, y = pd.read_csv(signals).to_numpy().T
    model = RecursiveVolterraFilter(4, 3, forgetting=0.998)
    errors = pd.read_csv(out / "errors.csv")
    np.testing.assert_allclose(errors["error"], (y - model.track(x, y))[3:], atol=1e-9)
    np.testing.assert_allclose(read_kernels(out).vector(), model.kernels_.vector(), atol=1e-9)
    assert errors["running_rmse"].iloc[-1] < 0.2 < errors["running_rmse"].iloc[20]


def test_recoverability_tells_a_proof_from_none(cli, tmp_path):
    path = tmp_path / "probe.csv"
    options = ("--input", "u", "--memory", 7, "--sparsity", 2, "--noise-sd", 1)
    for n, verdict in [(20_000, "guaranteed"), (60, "not proven")]:
        pd.DataFrame({"u": np.random.default_rng(0).uniform(0, 5, n)}).to_csv(path, index=False)
        ran = cli("volterra", "recoverability", path, *options)
        (line,) = (line for line in ran.out.splitlines() if "Orthonormal basis" in line)
        assert line.endswith(verdict)
        assert "Lemma 1" in ran.out
        assert "Theorem 1" in ran.out


def test_a_model_of_version_1_still_predicts():
    np.testing.assert_allclose(read_kernels(SAMPLE).predict([1, 2, 4]), [-0.5, -1.5, -10.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "Upgrade"),
        ({"kind": "qtl"}, "not a Volterra filter"),
        ({"memory": 2}, "do not suit"),
        ({"order": "2"}, "damaged"),
        ({"constant": None}, "not a number"),
        ({"terms": [{"lags": [1]}]}, "'coefficient' is missing"),
        ({"terms": [{"lags": [1], "coefficient": 1}] * 2}, "twice"),
    ],
)
def test_a_damaged_model_is_refused(cli, signals, tmp_path, change, message):
    model = tmp_path / "model.json"
    model.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    ran = cli("volterra", "predict", model, signals, "--input", "u", "--out", tmp_path / "p.csv")
    assert (ran.status, message in ran.err) == (2, True)


def test_predict_does_not_overwrite_its_input(cli, signals):
    before = signals.read_text()
    assert cli("volterra", "predict", SAMPLE, signals, "--input", "u", "--out", signals).status == 2
    assert signals.read_text() == before


@pytest.mark.parametrize("command", ["fit", "track"])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2 ,3 4,5 1,1 2,2 3,3 4,4", "line 3"),
        ("1,2 2,3 off,5 1,1 2,2 3,3 4,4", '"off"'),
        ("1,2 2,3 4,5 1,1 2,2 3,3 4,", "unequal lengths"),
        ("1,2 2,3 4,5", "fewer than the memory"),
    ],
)
def test_bad_signals_are_named_and_nothing_is_written(cli, tmp_path, command, rows, message):
    path = tmp_path / "bad.csv"
    path.write_text("u,$v_{\n" + rows.replace(" ", "\n") + "\n")
    ran = cli("volterra", command, path, *SHAPE, "--out", tmp_path / "out")
    assert (ran.status, message in ran.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "source", "target"),
    [("silverbox/SNLS80mV.csv", "V1", "V2"), ("tanks/dataBenchmark.csv", "uEst", "yEst")],
)
def test_real_signals_run_as_they_are(cli, real_data, tmp_path, file, source, target):
    options = ("--input", source, "--output", target, "--memory", 30, "--order", 1, "--no-plots")
    ran = cli("volterra", "fit", real_data / file, *options, "--holdout", 0.2, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert ran.status == 0
    assert summary["holdout_rmse"] < 0.8 * summary["output_sd"]


@pytest.mark.parametrize("command", ["fit", "track"])
@pytest.mark.parametrize(("column", "name"), [("u", "input"), ("$v_{", "output")])
def test_a_glitch_is_named(cli, signals, tmp_path, command, column, name):
    table = pd.read_csv(signals)[:200]
    table.loc[50, column] = 9999
    table.to_csv(signals, index=False)
    cli("volterra", command, signals, *SHAPE, "--no-plots", "--out", tmp_path / "out")
    summary = (tmp_path / "out" / "summary.json").read_text()
    assert f"The {name} is 9999 at sample 50" in summary


def test_predict_refuses_an_input_that_would_overflow(cli, tmp_path):
    signals, out = tmp_path / "signals.csv", tmp_path / "predicted.csv"
    signals.write_text("u\n" + "1\n" * 20 + "1e200\n")
    ran = cli("volterra", "predict", SAMPLE, signals, "--input", "u", "--out", out)
    assert (ran.status, "too large" in ran.err, out.exists()) == (2, True, False)
