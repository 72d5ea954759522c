import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qtlscan.qtl.simulation import crosses as simulate

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["volterra.md", "recoverability.md"])
def test_the_python_in_a_page_passes_its_own_assertions(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert "assert" in code
    exec(code, {})


@pytest.mark.parametrize("script", ["fig1a_batch.py", "fig1b_recursive.py"])
def test_wlasso_ends_lowest_in_the_papers_figure(script, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "examples" / "paper")
    monkeypatch.setattr(sys, "argv", [script, "--runs", "1", "--out", str(tmp_path / "figure.png")])
    runpy.run_path(str(ROOT / "examples" / "paper" / script))
    n, ridge, lasso, wlasso, *_ = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert n == 1000
    assert wlasso < ridge < lasso
    assert (tmp_path / "figure.png").exists()


def run_table(script, arguments, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments), "--threads", "1"])
    return runpy.run_path(str(ROOT / "examples" / "paper" / script))


def test_table_1a_runs_on_a_small_cross(monkeypatch, capsys):
    def small_cross(seed, n_individuals=60, n_traits=1):
        rng = np.random.default_rng(seed)
        markers = simulate.even_map(6, 1, 300)
        genotypes = simulate.simulate_genotypes(markers, n_individuals, "backcross", rng)
        truth = np.array([[0, -1], [2, 4]], np.int32), np.array([2.0, 2.0])
        return simulate.simulate_traits(genotypes, *truth, rng, mean=5, noise=1, n_traits=n_traits)

    monkeypatch.setattr(simulate, "benchmark_cross", small_cross)
    rows = run_table("table1a_simulated_cross.py", ["--runs", 2], monkeypatch)["rows"]
    assert "wlasso, default" in capsys.readouterr().out
    assert all(row["MSE"] < 1 and 0.5 < row["PE, new"] < 3 for row in rows.values())
    assert rows["wlasso"]["NNZ"] < rows["ridge"]["NNZ"] == 21


def test_table_1bc_lists_the_effect_in_a_small_cross(tmp_path, monkeypatch, capsys):
    rng = np.random.default_rng(0)
    calls = pd.DataFrame(rng.choice([-1, 1], (24, 4)), columns=["m1", "m2", "m3", "m4"])
    calls.index = pd.Index([f"line{i}" for i in range(24)], name="id")
    files = [tmp_path / "genotypes.csv", tmp_path / "traits.csv"]
    calls.to_csv(files[0])
    (2 * calls["m3"] + rng.normal(0, 0.3, 24)).rename("height").to_csv(files[1])
    run_table(
        "table1bc_real_cross.py", [*files, "--trait", "height", "--threshold", 1], monkeypatch
    )
    printed = capsys.readouterr().out
    assert "(b) 24 individuals, 4 markers" in printed
    assert re.findall(r"\bm\d\b", printed) == ["m3"]
