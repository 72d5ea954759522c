"""Table I(b, c): the paper's leave-one-out analysis, on a cross of your choice.

The published figures are for barley height in Harrington x TR306. No other cross can repeat them.
"""

import argparse

import pandas as pd

import qtlscan

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("genotypes")
parser.add_argument("phenotype", nargs="?")
parser.add_argument("--map")
parser.add_argument("--trait", required=True)
parser.add_argument("--threshold", type=float, default=0.1, help="list effects above this size")
parser.add_argument("--threads", type=int)
args = parser.parse_args()

try:
    study = qtlscan.read_study(args.genotypes, args.phenotype, map=args.map, traits=[args.trait])
except qtlscan.InputError as error:
    parser.error(str(error))

options = {"cv": "loo", "pair_penalty": 1, "permutations": 0, "threads": args.threads}
results = {m: qtlscan.fit(study, method=m, **options) for m in ("ridge", "lasso", "wlasso")}
rows = {}
for method, result in results.items():
    (fit,) = result.summary["traits"].values()
    rows[method] = {
        "PE": fit["cv_error"],
        "PE, main effects alone": fit["additive_cv_error"],
        "NNZ": fit["n_nonzero"],
        "delta/N or lambda": fit["lambda"] or fit["delta"] / fit["n_individuals"],
    }
print(f"(b) {fit['n_individuals']} individuals, {fit['n_markers']} markers")
print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.4g}".format))

effects = results["wlasso"].effects
large = effects[effects["effect"].abs() > args.threshold].sort_values("kind", kind="stable")
print(f"\n(c) wLasso effects above {args.threshold:g} in size")
columns = ["kind", "marker1", "chr1", "pos1", "marker2", "chr2", "pos2", "effect"]
print(large[columns].to_string(index=False, na_rep="", float_format="{:.2f}".format))
