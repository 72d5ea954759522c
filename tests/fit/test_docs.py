import re
import runpy
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_in_a_page_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)), {})
    assert "M59" in capsys.readouterr().out


def test_pairs_help_in_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "predict_new_lines.py"))
    alone, with_pairs = map(float, re.findall(r": ([\d.]+)\n", capsys.readouterr().out))
    assert with_pairs < alone
