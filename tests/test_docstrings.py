"""Every public name describes its parameters and what it returns, with an example that runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qtlscan
from qtlscan import recoverability

DATA = Path(__file__).parents[1] / "data"


def public_names():
    for module in (qtlscan, recoverability):
        for name in module.__all__:
            if callable(value := getattr(module, name)) and hasattr(value, "__qualname__"):
                yield name, value
            for member, part in inspect.getmembers(value) if inspect.isclass(value) else ():
                is_ours = inspect.isfunction(part) and part.__module__.startswith("qtlscan")
                if is_ours and not member.startswith("_"):
                    yield f"{name}.{member}", part


PUBLIC = {name: value for name, value in public_names() if value.__module__.startswith("qtlscan")}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_described(name):
    value = PUBLIC[name]
    doc = inspect.getdoc(value)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", doc, re.M | re.S))
    assert ">>>" in sections["Examples"]
    if value in (qtlscan.Result, qtlscan.InputError):  # Users do not make these.
        return
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", sections.get("Parameters", ""), re.M)
    signature = inspect.signature(value)
    assert {n for names in entries for n in names.split(", ")} == set(signature.parameters) - {
        "self"
    }
    assert inspect.isclass(value) or signature.return_annotation is None or "Returns" in sections


@pytest.fixture(scope="module")
def result():
    return qtlscan.fit(DATA / "genotypes.csv", DATA / "phenotype.csv", map=DATA / "map.csv", cv=3)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_example_runs(name, result, tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    x = np.random.default_rng(0).normal(size=(60, 4))
    names = {"qtlscan": qtlscan, "np": np, "pd": pd, "result": result, "X": x}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted
    assert not outcome.failed
