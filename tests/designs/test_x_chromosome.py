import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qtlscan import InputError, load, read_study
from qtlscan.qtl.encode.study import encode_study
from qtlscan.qtl.options import Options
from tests.designs.explicit import LASSO, all_pairs, effects_on, fit, lasso
from tests.fit.crosses import small_cross

ON_X = [f"M{i}" for i in range(7, 13)]


@pytest.fixture
def cross():
    """An F2 of both sexes and directions, whose trait differs by those and by M2 alone."""
    genotypes, _, marker_map = small_cross(n=160, cross="f2")
    male, pgm = np.arange(160) % 2, np.arange(160) // 2 % 2
    maternal = small_cross(1, n=160)[0][ON_X]
    paternal = np.where(male[:, None], maternal, 2 * pgm[:, None] - 1)
    genotypes[ON_X] = (maternal + paternal) / 2
    y = (
        genotypes["M2"]
        + 3 * male
        + 4 * pgm * (1 - male)
        + np.random.default_rng(4).normal(size=160)
    )
    table = pd.DataFrame({"y": y, "sex": np.where(male, "m", "f"), "pgm": pgm})
    return genotypes, table, marker_map.replace({"chr": {"2": "X"}})


def fitted(genotypes, table, marker_map, **options):
    return fit(genotypes, table, map=marker_map, **LASSO, **options)


def test_sex_and_direction_are_in_the_model_whenever_x_is(cross):
    genotypes, table, _ = cross
    groups = np.column_stack([table["sex"] == "m", table["pgm"] * (table["sex"] == "f")])
    matrix = all_pairs(genotypes)
    effects, fixed = lasso(matrix, table["y"], LASSO["lam"], groups)
    for options in {}, {"covariate": "sex"}:
        result = fitted(*cross, **options)
        assert result.summary["traits"]["y"]["covariates"] == ["sex", "cross direction"]
        assert result.summary["warnings"] == []
        assert_allclose(effects_on(result, matrix), effects, atol=1e-6)
        expected = fixed[0] + groups @ fixed[1:] + matrix @ effects
        assert_allclose(result.predict(genotypes, covariates=table)["y"], expected, atol=1e-6)
    with pytest.raises(InputError, match="needs the covariates cross direction"):
        result.predict(genotypes, covariates=table[["sex"]])
    assert fitted(*cross, chromosomes="1").summary["traits"]["y"]["covariates"] == []


def test_males_written_as_one_copy_equal_males_written_as_homozygotes(cross):
    genotypes, table, marker_map = cross
    copies, males = genotypes.copy(), table["sex"] == "m"
    copies.loc[males, ON_X] = copies.loc[males, ON_X].replace(1, 0)
    result, expected = fitted(copies, table, marker_map), fitted(*cross)
    assert set(ON_X) & set(expected.effects.marker2)
    pd.testing.assert_frame_equal(result.effects, expected.effects)
    assert_allclose(
        result.predict(copies, covariates=table), expected.predict(genotypes, covariates=table)
    )


def test_a_heterozygous_male_is_a_missing_call(cross):
    genotypes, table, marker_map = cross
    genotypes.loc["ind2", ON_X[:2]] = np.nan
    expected = fitted(genotypes, table, marker_map, missing="flanking")
    with pytest.warns(UserWarning, match="2 heterozygous calls in males, taken as missing"):
        result = fitted(genotypes.fillna(0), table, marker_map, missing="flanking")
    pd.testing.assert_frame_equal(result.effects, expected.effects)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop(columns="sex"), "No sex is given, and none is assumed"),
        (lambda t: t.drop(columns="pgm"), "from both directions"),
        (lambda t: t.assign(pgm=np.arange(160) // 80), "show the same homozygote"),
        (
            lambda t: t.assign(sex=t["sex"].mask(t.index == "ind4")),
            "no value of sex: ind4. To keep",
        ),
    ],
)
def test_what_is_not_known_is_said(cross, change, words):
    genotypes, table, marker_map = cross
    with pytest.warns(UserWarning, match=words):
        fitted(genotypes, change(table), marker_map)


@pytest.fixture
def daughters(cross):
    """Those of one direction, who are 0 or +1 on X. Half of them are not typed there."""
    genotypes, table, marker_map = cross
    chosen = (table["sex"] == "f") & (table["pgm"] == 1)
    genotypes, table = genotypes[chosen].copy(), table[chosen].copy()
    table["y"] += 4 * genotypes["M9"]
    genotypes.loc[genotypes.index[20:], ON_X] = np.nan
    return genotypes, table, marker_map


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("columns", [["y", "sex"], ["y", "sex", "pgm"]])
def test_an_untyped_female_has_the_father_that_the_others_show(daughters, sign, columns):
    genotypes, table, marker_map = daughters
    study = read_study(sign * genotypes, table[columns], map=marker_map)
    study = encode_study(study, Options(missing="flanking"))
    inputs = study.encoder.transform(study, np.arange(20, 40)).values
    assert_allclose(inputs[6:], sign / 2)


def test_new_individuals_of_unknown_sex_are_taken_for_that_of_the_fit(daughters, tmp_path):
    genotypes, table, _ = daughters
    fitted(*daughters, missing="flanking").save(tmp_path, plots=False)
    result = load(tmp_path)
    assert "M9" in set(result.effects.marker1)
    with pytest.warns(UserWarning, match="as in the fit, where all were female"):
        assert_allclose(result.predict(genotypes), result.predict(genotypes, covariates=table))
