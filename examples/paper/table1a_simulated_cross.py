"""Table I(a): ridge, Lasso and wLasso on a simulated cross of the paper's dimensions.

As in the paper, each method is tuned on one trait by 10-fold cross-validation, and then fitted with
that tuning to many traits on the same genotypes. The paper does not list its simulated effects, so
these are qtlscan's own.
"""

import argparse

import pandas as pd

import qtlscan
from qtlscan.qtl.simulation.crosses import benchmark_cross

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=100)
parser.add_argument("--threads", type=int)
args = parser.parse_args()


def tables(simulation):
    genotypes = simulation.study.genotypes
    calls = pd.DataFrame(genotypes.calls.T, genotypes.individuals, genotypes.markers.index)
    return calls, simulation.study.traits


cross = benchmark_cross(seed=0, n_traits=args.runs)
genotypes, traits = tables(cross)
new_genotypes, new_traits = tables(benchmark_cross(seed=1, n_individuals=5000))
names = [*genotypes.columns, ""]  # a main effect's second marker is -1
truth = pd.Series(cross.effects, [f"{names[i]} {names[j]}" for i, j in cross.terms])


def squared_error(effects):
    terms = effects["marker1"] + " " + effects["marker2"].fillna("")
    return (effects["effect"].set_axis(terms).sub(truth, fill_value=0) ** 2).sum()


def row(method, pair_penalty):
    options = {"method": method, "permutations": 0, "threads": args.threads}
    first = qtlscan.fit(genotypes, traits.iloc[:, 0], pair_penalty=pair_penalty, **options)
    (tuned,) = first.summary["traits"].values()
    fixed = {"lam": tuned["lambda"], "delta": tuned["delta"], "pair_penalty": tuned["pair_penalty"]}
    effects = qtlscan.fit(genotypes, traits, **fixed, **options).effects
    return {
        "pair penalty": tuned["pair_penalty"],
        "PE": tuned["cv_error"],
        "PE, new": ((first.predict(new_genotypes).iloc[:, 0] - new_traits.iloc[:, 0]) ** 2).mean(),
        "MSE": sum(squared_error(each) for _, each in effects.groupby("trait")) / args.runs,
        "NNZ": len(effects) / args.runs,
        "delta/N or lambda": tuned["lambda"] or tuned["delta"] / len(genotypes),
    }


rows = {method: row(method, 1) for method in ("ridge", "lasso", "wlasso")}
rows["wlasso, default"] = row("wlasso", "auto")
print(pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format))
