"""Whole `qtlscan fit` runs at genome scale, in units of a dense scan of the same data.

Each is the default wLasso with 10 folds, without findings and plots.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import dense_scan_seconds, real_data, run_qtlscan, seconds, show

import qtlscan
from qtlscan.core.design import Design
from qtlscan.core.limits import Limits
from qtlscan.core.parallel import workers
from qtlscan.core.scan.query import Query, Weights
from qtlscan.core.terms import sum_of_terms
from qtlscan.io.results.simulation import write_simulation
from qtlscan.pipeline.plan import make_plan
from qtlscan.qtl.data.study import Genotypes
from qtlscan.qtl.encode.study import encode_study
from qtlscan.qtl.options import Options
from qtlscan.qtl.simulation.crosses import even_map, random_effects, simulate_traits

YEAST = {
    "yeast2013": ("BYxRM_GenoData.txt.gz", "BYxRM_PhenoData.txt.gz", "Maltose"),
    "yeast2015": ("genotypes.csv.gz", "phenotype.csv", "Diamide"),
}
UNLINKED = {"unlinked": (2_000, 10_000), "tall": (50_000, 500)}


def write_unlinked(n_individuals, n_markers, folder):
    """Simulated SNPs in Hardy-Weinberg equilibrium; 10 main effects and 10 pairs explain half."""
    rng = np.random.default_rng(0)
    frequencies = rng.uniform(0.1, 0.5, n_markers)
    calls = np.array([rng.binomial(2, p, n_individuals) - 1 for p in frequencies], np.int8)
    ids = pd.Index([f"ind{i}" for i in range(n_individuals)], name="id")
    genotypes = Genotypes(ids, even_map(n_markers, 1, 100), calls)
    terms, effects = random_effects(n_markers, 10, 10, rng)
    noise = sum_of_terms(calls, terms, effects).var()
    write_simulation(simulate_traits(genotypes, terms, effects, rng, noise=noise), folder)


def whole_run(name, scratch, out):
    genotypes, phenotype, trait = YEAST.get(name, ("genotypes.csv", "phenotype.csv", "trait"))
    folder = real_data(name) if name in YEAST else scratch / name
    if name in UNLINKED:
        write_unlinked(*UNLINKED[name], folder)
    files = folder / genotypes, folder / phenotype
    study = qtlscan.read_study(*files, map=folder / "map.csv", traits=[trait])
    calls = study.genotypes.missing_as_zero()
    unit = dense_scan_seconds(calls, repeats=1 if name == "yeast2015" else 3)
    options = "--map", folder / "map.csv", "--trait", trait, "--permutations", 0, "--no-plots"
    fit = run_qtlscan("fit", *files, *options, "--out", out)
    summary = json.loads((out / "summary.json").read_text())["traits"][trait]
    measured = {"seconds": fit.seconds, "unit": unit, "dense scans": fit.seconds / unit}
    facts = {key: summary[key] for key in ("n_terms", "n_nonzero", "cv_r2", "converged")}
    unsearched = Options(permutations=0)
    planned = make_plan(encode_study(study, unsearched), unsearched, None, Limits()).memory / 1e9
    show([{"data": name, **measured, "GB": fit.gigabytes, "planned GB": planned, **facts}])
    show(pd.read_csv(out / "effects.csv")[["effect", "chr1", "pos1", "chr2", "pos2"]].head(10))
    if name in YEAST:
        compare_scans(calls, study.traits[trait].to_numpy(), unit)


def compare_scans(calls, y, unit):
    """One pass of the runs scan. The more terms it must return, the fewer blocks it can skip."""
    design, rows = Design(calls, 2), []
    centred = np.nan_to_num(y - np.nanmean(y))
    flipped = centred * np.random.default_rng(0).choice([-1, 1], (8, len(y)))
    for name, vectors in {"the trait": centred[None], "8 null vectors": flipped}.items():
        for limit in (1, 100):
            with workers():
                time = seconds(design.scan, Query(vectors, Weights(), limit, thin=True), repeats=10)
            ratios = {"dense / pass": unit / time, "dense / vector": unit / time * len(vectors)}
            rows.append({"runs scan of": name, "best terms": limit, "seconds": time, **ratios})
    show(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", choices=[*YEAST, *UNLINKED])
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in given.data:
            whole_run(name, Path(folder), (given.keep or Path(folder)) / f"{name}-result")
