import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import qtlscan
from qtlscan.core.design import Design
from qtlscan.core.scan.query import Query, Weights
from qtlscan.errors import InputError
from tests.designs.explicit import LASSO, all_pairs, effects_on, fit, lasso
from tests.fit.crosses import small_cross, write_cross


def intercross(markers=7):
    """M1 is overdominant, and M2 acts on the dominance of M6."""
    genotypes, _, marker_map = small_cross(n=150, markers=max(markers, 9), cross="f2")
    het = (genotypes == 0) - 0.5
    rng = np.random.default_rng(3)
    y = 2 * het["M1"] + genotypes["M3"] + 3 * genotypes["M2"] * het["M6"] + rng.normal(0, 0.5, 150)
    gapped = genotypes.mask(rng.random(genotypes.shape) < 0.06)
    return gapped.iloc[:, :markers], y.rename("y"), marker_map


def coded(genotypes, code, missing):
    values = {"additive": (-1, 0, 1), "dominant": (-1, 1, 1), "recessive": (-1, -1, 1)}
    meaning = dict(zip((-1, 0, 1), values.get(code, (-0.5, 0.5, -0.5)), strict=True))
    inputs = genotypes.apply(lambda calls: calls.map(meaning))
    return inputs.fillna(inputs.mean() if missing == "mean" else 0)


@pytest.mark.parametrize("missing", ["zero", "mean"])
@pytest.mark.parametrize("model", ["additive", "dominant", "recessive"])
def test_each_code_equals_the_explicit_matrix(model, missing):
    genotypes, y, _ = intercross()
    matrix = all_pairs(coded(genotypes, model, missing))
    effects, fixed = lasso(matrix, y, LASSO["lam"])
    result = fit(genotypes, y, model=model, missing=missing, **LASSO)
    assert set(result.effects.code1) == {model}
    assert_allclose(effects_on(result, matrix), effects, atol=1e-5)
    # Few individuals, whose own means would be other ones.
    assert_allclose(result.predict(genotypes[:9])["y"], fixed + matrix[:9] @ effects, atol=1e-5)


@pytest.mark.parametrize("markers", [7, 16])
@pytest.mark.parametrize("missing", ["zero", "mean"])
def test_dominance_has_all_pairs_but_a_marker_with_itself(tmp_path, markers, missing):
    """Pairs are so cheap here that the forbidden product would take the additive effect."""
    genotypes, y, _ = intercross(markers)
    dominance = coded(genotypes, "dominance", missing).add_suffix("d")
    matrix = all_pairs(coded(genotypes, "additive", missing).join(dominance))
    scale = np.array([1 if len(term) == 1 else 4 for term in matrix])
    options = {"dominance": True, "missing": missing, "method": "lasso", "pair_penalty": 0.25}
    fit(genotypes, y, cv=3, **options).save(tmp_path, plots=False)
    result = qtlscan.load(tmp_path)
    summary = result.summary["traits"]["y"]
    effects, fixed = lasso(matrix * scale, y, summary["lambda"])
    assert (summary["n_markers"], summary["n_terms"]) == (markers, matrix.shape[1])
    assert_allclose(effects_on(result, matrix), effects * scale, atol=1e-5)
    assert_allclose(result.predict(genotypes)["y"], fixed + matrix @ (effects * scale), atol=1e-5)


@pytest.mark.parametrize("order", [2, 3])
def test_the_scan_gives_the_best_terms_of_distinct_markers(order):
    rng = np.random.default_rng(order)
    calls = rng.integers(-1, 2, (6, 40))
    inputs = np.vstack([calls, (calls[:5] == 0) - 0.5]).astype(np.float32)
    design = Design(inputs, order, groups=np.arange(11) % 6)
    terms, vectors = design.terms_up_to(order), calls[:2] + rng.normal(0, 0.1, (2, 40))
    assert len(terms) == design.n_terms
    scores = np.abs(vectors @ design.columns(terms).T) * Weights(0.2).inverse(inputs, terms)
    hits = design.scan(Query(vectors, Weights(0.2), 3))
    assert_allclose(hits.scores, -np.sort(-scores)[:, :3].ravel(), rtol=1e-6)


def test_dominance_terms_are_labelled(cli, tmp_path):
    files = write_cross(tmp_path, *intercross())
    ran = cli("fit", *files, "--dominance", "--cv", 3, "--no-plots", "--out", tmp_path / "out")
    assert "M2 x M6 (dominance)" in ran.out
    top = pd.read_csv(tmp_path / "out" / "effects.csv", keep_default_na=False)[:3]
    assert top[["marker1", "code1", "marker2", "code2"]].to_numpy().tolist() == [
        ["M2", "additive", "M6", "dominance"],
        ["M1", "dominance", "", ""],
        ["M3", "additive", "", ""],
    ]
    assert_allclose(top.effect, [3, 2, 1], atol=0.35)


def test_a_marker_with_two_classes_has_no_dominance():
    genotypes, y, _ = intercross()
    result = fit(genotypes.assign(M1=genotypes["M1"].abs()), y, dominance=True, **LASSO)
    assert result.summary["traits"]["y"]["n_dominance"] == 6


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda g: g.replace(0, 1), {"dominance": True}, "needs three genotype classes"),
        (lambda g: g.replace(0, 1), {"model": "recessive"}, "needs three genotype classes"),
        (lambda g: g.replace(0, 0.25), {"model": "dominant"}, '"M1" has dosages'),
        (lambda g: g, {"dominance": True, "model": "dominant"}, "one of the two"),
    ],
)
def test_what_cannot_be_coded_is_refused(change, options, words):
    genotypes, y, _ = intercross()
    with pytest.raises(InputError, match=words):
        fit(change(genotypes), y, **options)


def test_dominance_terms_alone_are_not_compared_with_main_effects(cli, tmp_path):
    files = write_cross(tmp_path, *small_cross(cross="f2"))
    quick = ["--cv=3", "--permutations=0", "--no-plots", "--out", tmp_path / "o"]
    said = cli("fit", *files, "--dominance", "--order=1", *quick).out
    assert "Cross-validated error" in said
    assert "with main effects alone" not in said


@pytest.mark.filterwarnings("ignore:.*table is capped")
@pytest.mark.parametrize("markers", [7, 16, 80], ids=["primal", "dual", "too many to list"])
def test_ridge_with_dominance_equals_the_explicit_matrix(tmp_path, markers):
    genotypes, y, _ = intercross(markers)
    dominance = coded(genotypes, "dominance", "zero").add_suffix("d")
    matrix = all_pairs(coded(genotypes, "additive", "zero").join(dominance))
    options = {"dominance": True, "method": "ridge", "delta": 30, "pair_penalty": 1}
    fit(genotypes[:120], y, **options).save(tmp_path, plots=False)
    expected = Ridge(30).fit(matrix[:120].to_numpy(), y[:120]).predict(matrix.to_numpy())
    assert_allclose(qtlscan.load(tmp_path).predict(genotypes)["y"], expected, atol=1e-8)
