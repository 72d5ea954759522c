import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qtlscan
from qtlscan.core.folds import random_folds
from qtlscan.errors import InputError
from tests.designs.explicit import LASSO, all_pairs, effects_on, fit, lasso
from tests.fit.crosses import small_cross, write_cross


@pytest.fixture
def cross():
    """Age goes with M2, so regressing it out first would give other effects."""
    genotypes, table, _ = small_cross(n=90, markers=10)
    rng = np.random.default_rng(1)
    table["age"] = 50 + 4 * genotypes["M2"] + rng.normal(0, 3, 90)
    table["batch"] = rng.choice(list("abc"), 90)
    table["t1"] += 0.2 * table["age"] + table["batch"].map({"a": 0, "b": 2, "c": -1})
    return genotypes, table


def dummies(table):
    return np.column_stack([table["age"], table["batch"] == "b", table["batch"] == "c"])


def test_covariates_are_fitted_jointly_and_without_a_penalty(cross):
    genotypes, table = cross
    result = fit(genotypes, table, covariate=["age", "batch"], **LASSO)
    matrix = all_pairs(genotypes)
    effects, fixed = lasso(matrix, table["t1"], LASSO["lam"], dummies(table))
    summary = result.summary["traits"]["t1"]
    assert result.traits == ["t1"]
    assert_allclose(effects_on(result, matrix), effects, atol=1e-6)
    assert list(summary["covariate_effects"]) == ["age", "batch=b", "batch=c"]
    assert_allclose(
        [summary["intercept"], *summary["covariate_effects"].values()], fixed, atol=1e-6
    )

    expected = fixed[0] + dummies(table) @ fixed[1:] + matrix @ effects
    assert_allclose(result.predict(genotypes, covariates=table[::-1])["t1"], expected, atol=1e-6)
    at_mean = fixed[0] + dummies(table).mean(axis=0) @ fixed[1:] + matrix @ effects
    assert_allclose(result.predict(genotypes, genotypes_only=True)["t1"], at_mean, atol=1e-6)


def test_covariates_are_refitted_inside_each_fold(cross):
    genotypes, table = (part.sort_index() for part in cross)
    result = fit(genotypes, table, covariate=["age", "batch"], method="lasso", pair_penalty=1, cv=3)
    summary = result.summary["traits"]["t1"]
    x, y, given = all_pairs(genotypes).to_numpy(), table["t1"].to_numpy(), dummies(table)
    errors = []
    for out in random_folds(90, 3, 0) == np.arange(3)[:, None]:
        effects, fixed = lasso(x[~out], y[~out], summary["lambda"], given[~out])
        errors += list(y[out] - x[out] @ effects - fixed[0] - given[out] @ fixed[1:])
    assert summary["cv_error"] == pytest.approx(np.mean(np.square(errors)), rel=1e-5)


def test_numbers_can_be_labels_and_covariates_can_have_a_file(cli, tmp_path, cross):
    genotypes, table = cross
    numbered = table[["age"]].assign(batch=table["batch"].map({"a": 10, "b": 2, "c": 7}))
    numbered.to_csv(tmp_path / "covariates.csv")
    files = write_cross(tmp_path, genotypes, table[["t1"]], pd.DataFrame())[:2]
    given = "--covariates", tmp_path / "covariates.csv"
    options = [*files, *given, "--method", "lasso", "--lambda", 0.03, "--pair-penalty", 1]
    options += ["--no-plots", "--out", tmp_path / "out"]
    assert "batch (a number; if it is a label, pass --categorical)" in cli("fit", *options).err
    assert "Adjusted for age, batch." in cli("fit", *options, "--categorical", "Batch").out
    cli("predict", tmp_path / "out", files[0], *given, "--out", tmp_path / "p.csv")
    by_words = fit(genotypes, table, covariate=["age", "batch"], **LASSO)
    expected = by_words.predict(genotypes, covariates=table)
    assert_allclose(pd.read_csv(tmp_path / "p.csv", index_col=0), expected, atol=1e-6)


def test_a_categorical_column_of_a_frame_holds_labels(cross):
    genotypes, table = cross
    table["batch"] = pd.Categorical(table["batch"].map(ord))
    result = fit(genotypes, table, traits="t1", covariate="batch", **LASSO)
    assert list(result.summary["traits"]["t1"]["covariate_effects"]) == ["batch=98", "batch=99"]


def test_collinear_and_constant_covariates_are_named(cross):
    genotypes, table = cross
    more = table.assign(mix=12 * table["age"] + (table["batch"] == "c"), site="x")
    with pytest.warns(UserWarning, match="The covariate") as told:
        result = fit(genotypes, more, covariate=["age", "batch", "mix", "site"], **LASSO)
    assert '"mix" is collinear with age, batch' in str(told[0].message)
    assert '"site=x" is constant' in str(told[1].message)
    without = fit(genotypes, table, covariate=["age", "batch"], **LASSO)
    pd.testing.assert_frame_equal(result.effects, without.effects)


def test_check_shows_the_covariates_without_a_fit(cli, tmp_path, cross):
    genotypes, table = cross
    files = write_cross(tmp_path, genotypes, table.assign(months=12 * table["age"]), pd.DataFrame())
    ran = cli("check", *files[:2], *(f"--covariate={name}" for name in ("batch", "age", "months")))
    assert "Covariates: batch (3 levels), age (a number), months (a number)." in ran.out
    assert '"months" is collinear with age' in ran.err


def test_individuals_that_lack_a_covariate_are_named_and_left_out(cross):
    genotypes, table = cross
    gapped = table.assign(age=table["age"].mask(table.index.isin(["ind3", "ind7"])))
    with pytest.warns(UserWarning, match="2 individuals with no value of age: ind3, ind7"):
        result = fit(genotypes, gapped, covariate="age", **LASSO)
    without = fit(genotypes, gapped.dropna(), covariate="age", **LASSO)
    pd.testing.assert_frame_equal(result.effects, without.effects)


def test_predict_never_guesses_a_covariate(cross):
    genotypes, table = cross
    result = fit(genotypes, table, covariate=["age", "batch"], **LASSO)
    with pytest.raises(InputError, match=r"needs the covariates batch\. .* genotypes_only=True"):
        result.predict(genotypes, covariates=table[["age"]])
    with pytest.raises(InputError, match='"age" was a number'):
        result.predict(genotypes, covariates=table.assign(age=table["batch"]))
    table.loc["ind2", "batch"] = "new"
    with pytest.warns(UserWarning, match=r"without batch \(one of a, b, c\): ind2"):
        predicted = result.predict(genotypes, covariates=table)["t1"]
    assert predicted.index[predicted.isna()].tolist() == ["ind2"]


def test_a_covariate_that_is_lost_in_its_own_size_is_named(cross):
    genotypes, table = cross
    with pytest.warns(UserWarning, match='"age" is constant'):
        fit(genotypes, table.assign(age=table["age"] + 1e12), traits="t1", covariate="age", **LASSO)


def test_a_sex_under_another_heading_is_not_the_covariate_sex(cross):
    genotypes, table = cross
    table["sex"] = np.where(np.arange(90) % 2, "m", "f")
    result = fit(genotypes, table, traits="t1", covariate="sex", **LASSO)
    with pytest.raises(InputError, match="needs the covariates sex"):
        result.predict(genotypes, covariates=table.rename(columns={"sex": "gender"}))


def test_the_terminal_says_that_r2_includes_the_covariates(cli, cross, tmp_path):
    files = write_cross(tmp_path, *cross, pd.DataFrame())[:2]
    quick = ["--order=1", "--cv=3", "--permutations=0", "--no-plots", "--out", tmp_path / "o"]
    assert " with covariates)" in cli("fit", *files, "--covariate=age", *quick).out


@pytest.mark.parametrize("column", ["copy", "name"])
def test_covariates_that_leave_nothing_are_refused(cross, column):
    genotypes, table = cross
    table = table.assign(copy=2 * table["t1"], name=[f"plot {i}" for i in range(90)])
    with pytest.raises(InputError, match='leave nothing of "t1"'):
        fit(genotypes, table, traits="t1", covariate=column, **LASSO)


@pytest.mark.parametrize("markers", [10, 70], ids=["few markers", "few individuals"])
def test_principal_components_are_covariates_that_reach_new_individuals(markers):
    genotypes, traits, _ = small_cross(n=70, markers=markers, cross="f2", missing=0.03)
    old, y = genotypes[:60], traits["t1"][:60]
    centred = (genotypes - old.mean()).fillna(0).to_numpy()
    scores = centred @ np.linalg.svd(centred[:60])[2][:2].T
    effects, fixed = lasso(old.fillna(0), y, LASSO["lam"], scores[:60])
    result = fit(old, y, pcs=2, order=1, **LASSO)
    assert result.summary["traits"]["t1"]["covariates"] == ["PC1", "PC2"]
    expected = genotypes.fillna(0) @ effects + fixed[0] + scores @ fixed[1:]
    assert_allclose(result.predict(genotypes)["t1"], expected, atol=1e-6)


def test_too_many_components_are_refused(cross):
    with pytest.raises(InputError, match="only 10 components"):
        fit(*cross, traits="t1", pcs=11)


def test_a_study_that_was_read_brings_its_covariates(cross):
    study = qtlscan.read_study(*cross, covariate=["age"])
    assert fit(study, **LASSO).summary["options"]["covariates"] == ["age"]
    with pytest.raises(InputError, match="no column"):
        fit(study, covariate="batch")
