"""Time and peak memory of whole processes, against individuals and against markers.

The data are a simulated cross of 16 chromosomes of 175 cM. qtlscan runs its default fit without
findings and plots. glmnet fits one cross-validated Lasso while its pair matrix stays within a
limit. PLINK 1.9's `--epistasis` tests each pair on its own, which is a different and smaller job.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from bed_reader import to_bed
from measure import run, run_glmnet, run_qtlscan, show

from qtlscan.core.folds import random_folds
from qtlscan.core.parallel import allowed_cores
from qtlscan.io.results.simulation import FILES, write_simulation
from qtlscan.qtl.simulation.crosses import (
    even_map,
    random_effects,
    simulate_genotypes,
    simulate_traits,
)

AGAINST_INDIVIDUALS = [(n, 300) for n in (300, 1000, 3000)]
AGAINST_MARKERS = [(1000, n) for n in (100, 600, 1000, 3000, 10_000)]


def run_plink(calls, y, scratch):
    properties = {"pheno": y.astype(str), "chromosome": ["1"] * len(calls)}
    to_bed(scratch / "cross.bed", calls.T + 1, properties=properties)
    files = "--bfile", scratch / "cross", "--out", scratch / "plink"
    return run("plink1.9", *files, "--epistasis", "--allow-no-sex", "--threads", allowed_cores())


def measure(n_individuals, n_markers, largest_matrix, scratch):
    rng = np.random.default_rng(0)
    genotypes = simulate_genotypes(even_map(n_markers, 16, 175), n_individuals, "dh", rng)
    simulation = simulate_traits(genotypes, *random_effects(n_markers, 10, 10, rng), rng, noise=20)
    write_simulation(simulation, scratch)
    calls, traits = genotypes.calls, simulation.study.traits.to_numpy().T
    table, phenotype, marker_map = (scratch / name for name in FILES[:3])
    options = "--map", marker_map, "--permutations", 0, "--no-plots", "--out", scratch / "result"
    runs = {"qtlscan": run_qtlscan("fit", table, phenotype, *options)}
    if shutil.which("plink1.9"):
        runs["PLINK"] = run_plink(calls, traits[0], scratch)
    if 8 * n_individuals * n_markers**2 / 2 <= largest_matrix * 1e9:
        runs["glmnet"] = run_glmnet(calls, traits, random_folds(n_individuals, 10, 0), scratch)
    row = {"individuals": n_individuals, "markers": n_markers}
    for name, done in runs.items():
        row |= {f"{name} s": done.seconds, f"{name} GB": done.gigabytes}
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest-matrix", type=float, default=1.5, help="for glmnet, in GB")
    limit = parser.parse_args().largest_matrix
    with tempfile.TemporaryDirectory() as folder:
        for sizes in (AGAINST_INDIVIDUALS, AGAINST_MARKERS):
            show([measure(*size, limit, Path(folder)) for size in sizes])
