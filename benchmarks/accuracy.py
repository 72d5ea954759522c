"""Errors of the default fit: on the simulated benchmark cross, and on the real barley cross."""

import argparse
import os

import numpy as np
from measure import real_data, show

import qtlscan
from qtlscan.core.terms import sum_of_terms, widen
from qtlscan.qtl.simulation.crosses import benchmark_cross

NEW_INDIVIDUALS = 20_000


def simulated(seed, method, new):
    """One trait on a cross of its own."""
    truth = benchmark_cross(seed)
    result = qtlscan.fit(truth.study, method=method, permutations=0)
    summary, markers = result.summary["traits"]["trait"], truth.study.genotypes.markers.index
    names = result.effects[["marker1", "marker2"]]
    terms = widen(np.column_stack([markers.get_indexer(names[name]) for name in names]), 2)
    effects = result.effects["effect"].to_numpy()
    predicted = summary["intercept"] + sum_of_terms(new.genotypes.calls, terms, effects)
    missed = dict(zip(map(tuple, truth.terms), truth.effects, strict=True))
    for term, effect in zip(map(tuple, terms), effects, strict=True):
        missed[term] = missed.get(term, 0) - effect
    return {
        "CV error": summary["cv_error"],
        "new error": np.mean((new.traits["trait"].to_numpy() - predicted) ** 2),
        "coefficient error": sum(error**2 for error in missed.values()),
        "terms": len(terms),
    }


def benchmark(n_traits):
    new, rows = benchmark_cross(10**6, n_individuals=NEW_INDIVIDUALS).study, []
    for method in ("wlasso", "lasso"):
        runs = [simulated(seed, method, new) for seed in range(n_traits)]
        row = {key: np.mean([run[key] for run in runs]) for key in runs[0]}
        rows.append({"method": method, **row, "CV / new": row["CV error"] / row["new error"]})
    show(rows)


def barley():
    folder = real_data("barley")
    study = qtlscan.read_study(
        folder / "genotypes.csv", folder / "phenotype.csv", map=folder / "map.csv"
    )
    default = qtlscan.fit(study, permutations=0).summary["traits"]
    additive = qtlscan.fit(study, method="lasso", order=1, permutations=0).summary["traits"]
    errors = {trait: (default[trait]["cv_error"], additive[trait]["cv_error"]) for trait in default}
    show(
        {"trait": trait, "default": ours, "main-effects Lasso": plain, "ratio": ours / plain}
        for trait, (ours, plain) in errors.items()
    )
    print(f"Mean ratio: {np.mean([ours / plain for ours, plain in errors.values()]):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traits", type=int, default=20)
    benchmark(parser.parse_args().traits)
    if "QTLSCAN_DATA" in os.environ:
        barley()
