"""Fit three quarters of the simulated cross in data/, and predict the lines that were left out.

python examples/predict_new_lines.py
"""

from pathlib import Path

import pandas as pd

import qtlscan

data = Path(__file__).parents[1] / "data"
genotypes = pd.read_csv(data / "genotypes.csv", index_col="id")
trait = pd.read_csv(data / "phenotype.csv", index_col="id")["trait"]
new = genotypes.index[::4]

for order, label in (1, "main effects alone"), (2, "main effects and pairs"):
    result = qtlscan.fit(genotypes.drop(new), trait.drop(new), map=data / "map.csv", order=order)
    errors = result.predict(genotypes.loc[new])["trait"] - trait[new]
    print(f"Mean squared error on {len(new)} new lines, {label}: {(errors**2).mean():.2f}")

print(result.effects[["kind", "marker1", "marker2", "effect"]].head(6).to_string(index=False))
