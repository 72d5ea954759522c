import re
import runpy
import sys
from pathlib import Path

import pytest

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
