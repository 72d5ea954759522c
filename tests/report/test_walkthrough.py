"""docs/walkthrough.md says what the analysis of data/ gives."""

from pathlib import Path

import pandas as pd

import qtlscan
from qtlscan.report import wording

ROOT = Path(__file__).parents[2]


def test_the_walkthrough_has_the_figures_of_the_demo():
    genotypes, phenotype, marker_map, truth = (
        ROOT / "data" / f"{name}.csv" for name in ("genotypes", "phenotype", "map", "true_effects")
    )
    result = qtlscan.fit(genotypes, phenotype, map=marker_map)
    text = " ".join((ROOT / "docs" / "walkthrough.md").read_text(encoding="utf-8").split())

    found = result.findings.set_index(["marker1", "marker2"]).to_dict("index")
    for true in pd.read_csv(truth, keep_default_na=False).itertuples():
        term = found.pop((true.marker1, true.marker2), None)
        estimate = wording.effect(term).replace(wording.MINUS, "-") if term else "not found"
        name = " x ".join(filter(None, [true.marker1, true.marker2]))
        assert f"| {name} | {true.effect:+.2f} | {estimate} |" in text
    assert not found  # "No finding is false"

    fit = result.summary["traits"]["trait"]
    assert f"{fit['cv_error']:.2f} with pairs, and {fit['additive_cv_error']:.2f} with" in text
    assert f"the {fit['n_nonzero']} terms of the penalised fit" in text
