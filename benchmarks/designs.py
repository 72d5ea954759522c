"""The time of a fit with covariates or kinship, as a ratio to the plain fit, on yeast2013.

Whole processes, default wLasso with 10 folds, no plots. The covariates are simulated, and have no
effect on the trait. Runs take turns, so that a busy spell does not fall on one of them.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import real_data, run_qtlscan, show


def write_covariates(phenotypes, path):
    """A batch of eight levels and two numbers."""
    ids, rng = pd.read_table(phenotypes, index_col=0).index.rename("id"), np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(len(ids), 2)), ids, ["density", "day"])
    table.assign(plate=rng.choice(list("ABCDEFGH"), len(ids))).to_csv(path)


def compare(traits, runs, findings, scratch):
    folder = real_data("yeast2013")
    files = folder / "BYxRM_GenoData.txt.gz", folder / "BYxRM_PhenoData.txt.gz"
    write_covariates(files[1], scratch / "covariates.csv")
    common = [*files, "--map", folder / "map.csv", "--no-plots", "--out", scratch / "out"]
    common += [] if findings else ["--permutations", 0]
    designs = {
        "plain": [],
        "covariates": ["--covariates", scratch / "covariates.csv"],
        "--pcs 5": ["--pcs", 5],
        "--kinship auto": ["--kinship", "auto"],
    }
    for trait in traits:
        rounds = [
            [run_qtlscan("fit", *common, "--trait", trait, *flags) for flags in designs.values()]
            for _ in range(runs)
        ]
        best = [min(turns) for turns in zip(*rounds, strict=True)]
        show(
            {
                "trait": trait,
                "design": name,
                "seconds": run.seconds,
                "ratio": run.seconds / best[0].seconds,
                "GB": run.gigabytes,
            }
            for name, run in zip(designs, best, strict=True)
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traits", nargs="*", default=["Maltose"])
    parser.add_argument("--runs", type=int, default=2, help="the fastest counts")
    parser.add_argument("--findings", action="store_true", help="include the significance test")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(given.traits, given.runs, given.findings, Path(scratch))
