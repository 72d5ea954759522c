"""How many small pairs among QTL are found: simulated traits on the genotypes of yeast2015.

    python benchmarks/small_pairs.py [--traits N] [--quick]

30 QTL explain half of the variance, and 10 pairs among them 0.15% to 0.4% each. The script uses no
internal module, so it also runs on an earlier release. --quick leaves the penalised fit empty.
"""

import argparse
import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from measure import real_data, show

import qtlscan

SAME_LOCUS = 0.5
"""The squared correlation from which a finding's marker stands for a simulated locus."""


def unit(values):
    return (values - values.mean()) / values.std()


def simulate(calls, rng):
    """A trait, and the markers of its pairs."""
    qtl = np.sort(rng.choice(len(calls), 30, replace=False))
    sizes = rng.choice([-1, 1], 30) * rng.uniform(0.5, 1.5, 30)
    r = np.corrcoef(calls[qtl])
    unlinked = [(qtl[i], qtl[j]) for i, j in combinations(range(30), 2) if r[i, j] ** 2 < 0.1]
    pairs, shares = rng.permutation(unlinked)[:10], np.linspace(0.0015, 0.004, 10)
    y = 0.5**0.5 * unit(sizes @ calls[qtl]) + shares**0.5 @ calls[pairs].prod(axis=1)
    return y + (0.5 - shares.sum()) ** 0.5 * rng.normal(size=len(y)), pairs


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--traits", type=int, default=5)
parser.add_argument("--quick", action="store_true")
parser.add_argument("--threads", type=int)
args = parser.parse_args()
warnings.simplefilter("ignore")

folder = real_data("yeast2015")
study = qtlscan.read_study(folder / "genotypes.csv.gz", map=folder / "map.csv")
calls, names = study.genotypes.missing_as_zero(), study.genotypes.markers.index
options = {"method": "lasso", "lam": 1e9, "pair_penalty": 1} if args.quick else {}
rows = []
for seed in range(args.traits):
    y, pairs = simulate(calls, np.random.default_rng(seed))
    traits = pd.DataFrame({"y": y}, study.genotypes.individuals)
    table = qtlscan.fit(replace(study, traits=traits), threads=args.threads, **options).findings
    found = table[table["kind"] == "epistatic"]
    is_same = np.ones((len(found), len(pairs)), bool)
    for slot in (0, 1):
        ours = calls[names.get_indexer(found[f"marker{slot + 1}"])]
        r = np.corrcoef(ours, calls[pairs[:, slot]])[: len(found), len(found) :]
        is_same &= r**2 >= SAME_LOCUS
    counts = {"true pairs": is_same.any(axis=0).sum(), "other pairs": (~is_same.any(axis=1)).sum()}
    rows.append({"trait": seed, "main": len(table) - len(found), **counts})
show([*rows, {**pd.DataFrame(rows).sum(), "trait": f"all, in {qtlscan.__version__}"}])
