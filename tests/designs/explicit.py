"""Slow and obvious counterparts of the fits, on the explicit matrix."""

import shutil
import subprocess
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso

import qtlscan

LASSO = {"method": "lasso", "pair_penalty": 1, "lam": 0.03}


def fit(*tables, **options):
    """The penalised fit alone."""
    return qtlscan.fit(*tables, threads=1, permutations=0, **options)


def all_pairs(inputs):
    """A column for each input, and for each pair that is not a marker with its own dominance."""
    values = dict(zip(inputs, inputs.to_numpy().T, strict=True))
    columns = {frozenset([name]): values[name] for name in inputs}
    for one, other in combinations(inputs, 2):
        if one.removesuffix("d") != other.removesuffix("d"):
            columns[frozenset([one, other])] = values[one] * values[other]
    return pd.DataFrame(np.column_stack(list(columns.values())), inputs.index, list(columns))


def effects_on(result, matrix):
    """A one-trait result's effects, laid out like the columns. Dominance is "M1d"."""
    effects = dict.fromkeys(matrix.columns, 0.0)
    for row in result.effects.itertuples():
        slots = (row.marker1, row.code1), (row.marker2, row.code2)
        term = frozenset(name + "d" * (code == "dominance") for name, code in slots if name)
        assert term in effects
        effects[term] = row.effect
    return np.array(list(effects.values()))


def lasso(matrix, y, lam, fixed=None, whitener=None):
    """scikit-learn's effects of the columns, then those of the constant and of `fixed`."""
    whitener = np.eye(len(y)) if whitener is None else whitener
    free = whitener @ np.column_stack([np.ones(len(y)), *([] if fixed is None else [fixed])])
    x, y = whitener @ np.asarray(matrix), whitener @ np.asarray(y)
    without = np.eye(len(y)) - free @ np.linalg.pinv(free)
    solver = Lasso(lam, fit_intercept=False, tol=1e-13, max_iter=10**6)
    effects = solver.fit(without @ x, without @ y).coef_
    assert np.count_nonzero(effects) > 2
    return effects, np.linalg.pinv(free) @ (y - x @ effects)


def run_r(package, script, folder):
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not installed")
    guard = f"if (!suppressMessages(require({package}))) quit(status = 77);"
    ran = subprocess.run(["Rscript", "-e", guard + script], cwd=folder, capture_output=True)
    if ran.returncode == 77:
        pytest.skip(f"R's package {package} is not installed")
    assert ran.returncode == 0, ran.stderr.decode()
