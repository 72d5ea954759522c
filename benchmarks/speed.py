"""The cross-validated Lasso on the benchmark cross, beside glmnet, scikit-learn and adelie.

All fit every main effect and pair with one penalty, by 10 folds. The peers get the pair matrix
ready made. Set ADELIE_PYTHON to an interpreter that has adelie, or it is left out.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import PEERS, real_data, run, run_glmnet, run_qtlscan, seconds, show
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit

import qtlscan
from qtlscan.core.folds import random_folds
from qtlscan.core.terms import all_terms, regressors
from qtlscan.qtl.simulation.crosses import benchmark_cross

LASSO = {"method": "lasso", "pair_penalty": 1, "permutations": 0}


def reported(peer):
    """A peer's seconds and error, a row for each trait."""
    return np.array([line.split() for line in peer.output.splitlines()], float)


def time_qtlscan(study, name, *, together=False, **options):
    apart = [replace(study, traits=study.traits[[trait]]) for trait in study.traits]
    studies = [study] if together else apart
    errors = [
        trait["cv_error"]
        for each in studies
        for trait in qtlscan.fit(each, **options).summary["traits"].values()
    ]
    total = sum(seconds(qtlscan.fit, each, **options) for each in studies)
    return name, total / len(errors), errors


def compare(n_traits, n_slow, scratch):
    study = benchmark_cross(n_traits=n_traits).study
    calls, traits = study.genotypes.calls, study.traits.to_numpy().T
    folds = random_folds(calls.shape[1], 10, 0)[np.argsort(study.genotypes.individuals.argsort())]
    glmnet = reported(run_glmnet(calls, traits, folds, scratch))
    results = [
        ("cv.glmnet", glmnet[:, 0].mean(), glmnet[:, 1]),
        time_qtlscan(study, "qtlscan, a trait at a time", **LASSO),
        time_qtlscan(study, "qtlscan, all at once", together=True, **LASSO),
        time_qtlscan(study, "qtlscan, one thread", threads=1, **LASSO),
        time_qtlscan(study, "qtlscan, default wLasso", permutations=0),
    ]
    x = regressors(calls, all_terms(len(calls), 2)).T
    models = [LassoCV(eps=0.01, cv=PredefinedSplit(folds), n_jobs=-1) for _ in range(n_slow)]
    times = [seconds(model.fit, x, y) for model, y in zip(models, traits, strict=False)]
    results.append(("LassoCV", np.mean(times), [m.mse_path_.mean(axis=1).min() for m in models]))
    if python := os.environ.get("ADELIE_PYTHON"):
        np.savetxt(scratch / "traits.txt", traits[:n_slow].T)
        files = scratch / "calls.txt", scratch / "traits.txt"
        adelie = reported(run(python, PEERS / "adelie_cv.py", *files))
        results.append(("adelie", adelie[:, 0].mean(), adelie[:, 1]))
    show(
        {
            "program": name,
            "seconds a trait": time,
            "speed / glmnet's": results[0][1] / time,
            "CV error / glmnet's": np.mean(errors) / glmnet[: len(errors), 1].mean(),
        }
        for name, time, errors in results
    )
    return results[0][1]


def whole_commands(glmnet_seconds, scratch):
    barley = real_data("barley")
    fit = "fit", barley / "genotypes.csv", barley / "phenotype.csv", "--map", barley / "map.csv"
    commands = {"barley height": (*fit, "--trait", "height", "--out", scratch / "barley")}
    commands["--help"] = ("--help",)
    times = {name: min(run_qtlscan(*c).seconds for _ in range(3)) for name, c in commands.items()}
    show(
        {"command": name, "seconds": time, "in glmnet fits": time / glmnet_seconds}
        for name, time in times.items()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traits", type=int, default=8)
    parser.add_argument("--slow-traits", type=int, default=2, help="for LassoCV and adelie")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        unit = compare(options.traits, options.slow_traits, Path(folder))
        if "QTLSCAN_DATA" in os.environ:
            whole_commands(unit, Path(folder))
