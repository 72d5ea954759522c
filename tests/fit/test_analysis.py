from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, Ridge

import qtlscan
from tests.fit.crosses import FIXED, effects_of, small_cross

TUNED = {"cv": 4, "permutations": 0}


def explicit(genotypes, order=2):
    terms = [t for p in range(1, order + 1) for t in combinations(genotypes.columns, p)]
    calls = genotypes.fillna(0)
    return terms, np.column_stack([calls[list(term)].prod(axis=1) for term in terms])


@pytest.mark.parametrize("method", ["wlasso", "lasso", "ridge"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_equals_scikit_learn_on_the_explicit_matrix(method, order):
    genotypes, traits, _ = small_cross(1, n=150, markers=9, cross="f2", missing=0.05)
    traits.iloc[[3, 40]] = np.nan
    rows = traits.t1.notna()
    terms, x = explicit(genotypes[rows], order)
    scale = np.array([1.5 ** (1 - len(term)) for term in terms])
    oracle = Ridge(alpha=20).fit(x * scale, traits.t1[rows])
    if method != "ridge":
        scale = scale if method == "lasso" else np.abs(oracle.coef_ * scale)
        oracle = Lasso(alpha=0.02, tol=1e-13, max_iter=10**6).fit(x * scale, traits.t1[rows])

    unused = {"wlasso": {}, "lasso": {"delta": None}, "ridge": {"lam": None}}[method]
    result = qtlscan.fit(genotypes, traits, method=method, order=order, **FIXED | unused)

    found, summary = effects_of(result), result.summary["traits"]["t1"]
    assert found
    assert [found.get(term, 0) for term in terms] == pytest.approx(oracle.coef_ * scale, abs=1e-6)
    assert summary["intercept"] == pytest.approx(oracle.intercept_, abs=1e-6)
    assert (summary["n_individuals"], summary["n_terms"]) == (148, len(terms))
    assert summary["cv_error"] is None
    assert result.cv.empty
    assert result.predict(genotypes[rows]).t1.values == pytest.approx(
        oracle.predict(x * scale), abs=1e-5
    )


def test_defaults_find_the_planted_effects_and_show_that_pairs_helped():
    genotypes, traits, marker_map = small_cross(n=150)
    result = qtlscan.fit(genotypes, traits, map=marker_map)
    top, summary = result.effects.head(2), result.summary["traits"]["t1"]
    assert top[["kind", "marker1", "marker2", "chr1", "chr2"]].values.tolist() == [
        ["main", "M2", "", "1", ""],
        ["epistatic", "M4", "M9", "1", "2"],
    ]
    assert top.effect.tolist() == pytest.approx([2, -1.5], abs=0.2)
    assert (top.pos1[1], top.pos2[1]) == (120, 80)
    assert summary["cv_error"] < 0.8 < 2 < summary["additive_cv_error"]
    assert summary["cv_r2"] == pytest.approx(1 - summary["cv_error"] / traits.t1.var(ddof=0))
    (chosen,) = result.cv[result.cv.chosen].to_dict("records")
    assert (chosen["lambda"], chosen["error"]) == (summary["lambda"], result.cv.error.min())


def test_order_3_finds_a_triple():
    genotypes, traits, marker_map = small_cross(n=150)
    traits.t1 += 3 * genotypes.M1 * genotypes.M6 * genotypes.M12
    top = qtlscan.fit(
        genotypes, traits, map=marker_map, order=3, cv=3, permutations=0
    ).effects.iloc[0]
    assert top[["marker1", "marker2", "marker3", "chr3"]].tolist() == ["M1", "M6", "M12", "2"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tuning", [FIXED, TUNED], ids=["fixed", "tuned"])
def test_the_order_of_individuals_does_not_matter(seed, tuning):
    genotypes, traits, _ = small_cross(seed, missing=0.05)
    shuffled = [table.sample(frac=1, random_state=i) for i, table in enumerate((genotypes, traits))]
    expected = effects_of(qtlscan.fit(genotypes, traits, **tuning))
    assert len(expected) >= 2
    assert effects_of(qtlscan.fit(*shuffled, **tuning)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_swapping_alleles_flips_signs_only(seed):
    genotypes, traits, _ = small_cross(seed, cross="f2", missing=0.05)
    signs = pd.Series(np.random.default_rng(seed).choice([-1, 1], 12), genotypes.columns)
    signs["M2"] = -1
    before = effects_of(qtlscan.fit(genotypes, traits, **TUNED))
    flipped = {term: effect * signs[list(term)].prod() for term, effect in before.items()}
    assert ("M2",) in before
    after = effects_of(qtlscan.fit(genotypes * signs, traits, **TUNED))
    assert after == pytest.approx(flipped, abs=1e-6)


@pytest.mark.parametrize("n_traits", [1, 6], ids=["folds spread", "traits spread"])
def test_the_thread_count_does_not_matter(n_traits):
    genotypes, traits, _ = small_cross(missing=0.05, traits=n_traits)
    one, three = (qtlscan.fit(genotypes, traits, cv=3, threads=n, permutations=64) for n in (1, 3))
    assert one.summary == three.summary
    pd.testing.assert_frame_equal(one.effects, three.effects, check_exact=True)
    pd.testing.assert_frame_equal(one.cv, three.cv, check_exact=True)


def test_the_seed_decides_the_folds_and_leave_one_out_has_none_to_decide():
    genotypes, traits, _ = small_cross(n=30)

    def errors(cv):
        results = (
            qtlscan.fit(genotypes, traits, cv=cv, seed=s, order=1, permutations=0) for s in (0, 1)
        )
        return [result.summary["traits"]["t1"]["cv_error"] for result in results]

    assert len(set(errors(5))) == 2
    first, second = errors("loo")
    assert first == pytest.approx(second)


def test_twins_are_fitted_once_and_constant_markers_dropped():
    genotypes, traits, _ = small_cross()
    traits.iloc[0] = np.nan
    padded = genotypes.assign(copy=genotypes.M2, mirror=-genotypes.M2, nine=genotypes.M9, flat=1.0)
    padded["gappy"] = padded.flat.mask(genotypes.M2 > 0)  # Constant where it is present.
    padded.loc["ind1", ["copy", "flat"]] *= -1  # They differ only where the trait is missing.

    result = qtlscan.fit(padded, traits, **FIXED)

    assert effects_of(result) == effects_of(qtlscan.fit(genotypes, traits, **FIXED))
    twins = result.effects[["twins1", "twins2"]].head(2).values.tolist()
    assert twins == [["copy; mirror", ""], ["", "nine"]]
    summary = result.summary["traits"]["t1"]
    assert [summary[f"n_{kind}markers"] for kind in ("", "constant_", "identical_")] == [12, 2, 3]


def test_identical_terms_are_listed():
    genotypes, traits, _ = small_cross()
    genotypes["M12"] = genotypes.M4 * genotypes.M9 * genotypes.M11
    result = qtlscan.fit(genotypes, traits, **FIXED)
    assert result.effects.iloc[1][["marker1", "twin_terms"]].tolist() == ["M4", "M11 x M12"]


def test_a_single_marker_is_enough():
    genotypes, traits, _ = small_cross()
    result = qtlscan.fit(genotypes[["M2"]], traits, cv=3)
    assert effects_of(result) == pytest.approx({("M2",): 2}, abs=0.4)


def test_dense_ridge_lists_its_largest_terms_and_predicts_with_all(tmp_path):
    rng = np.random.default_rng(0)
    calls = pd.DataFrame(rng.choice([-1, 0, 1], (50, 150))).rename(index=str).add_prefix("M")
    old, new = calls[:40], calls[40:]
    traits = pd.DataFrame(rng.normal(size=(40, 2)), old.index, ["a", "b"])
    traits.iloc[:7, 1] = np.nan
    with pytest.warns(UserWarning, match="capped at the 10,000 largest"):
        result = qtlscan.fit(old, traits, method="ridge", delta=50, pair_penalty=1, permutations=0)
    result.save(tmp_path, plots=False)

    i, j = np.triu_indices(150, 1)
    x = np.hstack([calls, calls.values[:, i] * calls.values[:, j]])
    predicted = qtlscan.load(tmp_path).predict(new)
    for name, first in ("a", 0), ("b", 7):
        oracle = Ridge(alpha=50).fit(x[first:40], traits[name][first:])
        assert predicted[name].values == pytest.approx(oracle.predict(x[40:]), abs=1e-9)
        listed = result.effects.effect[result.effects.trait == name].abs()
        assert listed.values == pytest.approx(np.sort(np.abs(oracle.coef_))[::-1][:10_000])
        assert result.summary["traits"][name]["n_nonzero"] == x.shape[1]


def test_a_study_stands_for_its_tables():
    genotypes, traits, _ = small_cross()
    study = qtlscan.read_study(genotypes, traits.t1)
    expected = effects_of(qtlscan.fit(genotypes, traits, **FIXED))
    assert effects_of(qtlscan.fit(study, **FIXED)) == expected
    with pytest.raises(qtlscan.InputError, match="read already"):
        qtlscan.fit(study, traits)


def test_barley_height_has_its_known_loci(real_data):
    genotypes, traits, markers = (
        real_data / "barley" / f"{name}.csv" for name in ("genotypes", "phenotype", "map")
    )
    top = qtlscan.fit(genotypes, traits, map=markers, traits="height").effects.head(8)
    for chromosome, position in ("2", 39), ("3", 56), ("7", 78):
        assert ((top.chr1 == chromosome) & ((top.pos1 - position).abs() < 5)).any()
