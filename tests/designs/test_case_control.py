import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.metrics import log_loss, roc_auc_score

from qtlscan.errors import InputError
from qtlscan.pipeline import trait as analysis
from tests.designs.explicit import LASSO, all_pairs, effects_on, fit, run_r
from tests.fit.crosses import small_cross, write_cross


@pytest.fixture
def cross():
    """Controls are 1 and cases 2."""
    genotypes, _, _ = small_cross(n=200, markers=10)
    rng = np.random.default_rng(2)
    age = rng.normal(size=200)
    log_odds = -1 + age + genotypes["M2"] - 1.2 * genotypes["M4"] * genotypes["M9"]
    return genotypes, pd.DataFrame({"ill": 1 + (rng.random(200) < expit(log_odds)), "age": age})


def test_log_odds_and_probabilities_equal_glmnet(cross, tmp_path):
    genotypes, table = cross
    matrix = all_pairs(genotypes)
    np.savetxt(tmp_path / "data", np.column_stack([table, matrix]))
    # glmnet rescales the penalty factors to a mean of 1.
    script = """d <- as.matrix(read.table("data")); w <- c(0, rep(1, ncol(d) - 2))
        f <- glmnet(d[, -1], d[, 1] - 1, "binomial", lambda = 0.02 * mean(w), penalty.factor = w,
                    standardize = FALSE, thresh = 1e-15)
        writeLines(format(coef(f)[, 1], digits = 15), "effects")"""
    run_r("glmnet", script, tmp_path)
    intercept, age, *effects = np.loadtxt(tmp_path / "effects")
    result = fit(genotypes, table, covariate="age", **LASSO | {"lam": 0.02})
    summary = result.summary["traits"]["ill"]
    assert np.count_nonzero(effects) > 4
    assert (summary["family"], summary["case"]) == ("binomial", 2)
    assert_allclose(effects_on(result, matrix), effects, atol=1e-5)
    expected = expit(intercept + age * table["age"] + matrix @ effects)
    assert_allclose(result.predict(genotypes, covariates=table)["ill"], expected, atol=1e-5)


def test_tuning_has_stratified_folds_and_reports_deviance_and_auc(
    cli, cross, tmp_path, monkeypatch
):
    genotypes, table = cross
    seen, estimate = [], analysis.estimate

    def watched(design, response, settings, folds, progress):
        seen.append(np.bincount(folds, response.y))
        return estimate(design, response, settings, folds, progress)

    monkeypatch.setattr(analysis, "estimate", watched)
    files = write_cross(tmp_path, genotypes, table[["ill"]], pd.DataFrame())[:2]
    ran = cli("fit", *files, "--cv", 5, "--pair-penalty", 1, "--no-plots", "--out", tmp_path / "o")
    assert np.ptp(seen[0]) <= 1
    assert "Cross-validated deviance" in ran.out
    summary = pd.read_json(tmp_path / "o" / "summary.json", typ="series")["traits"]["ill"]
    assert summary["n_cases"] == (table["ill"] == 2).sum()
    best = roc_auc_score(table["ill"], genotypes["M2"] - 1.2 * genotypes["M4"] * genotypes["M9"])
    assert 0.6 < summary["cv_auc"] < best + 0.03
    null = 2 * log_loss(table["ill"], np.full(200, summary["n_cases"] / 200))
    assert summary["cv_r2"] == pytest.approx(1 - summary["cv_error"] / null)


def test_a_marker_that_separates_gives_finite_effects_and_a_warning(cross):
    genotypes, _ = cross
    with pytest.warns(UserWarning, match="ill: ") as told:
        result = fit(genotypes, (genotypes["M3"] > 0).rename("ill"), cv=3, pair_penalty=1)
    assert any("separate cases from controls" in str(warning.message) for warning in told)
    assert (result.effects.marker1[0], result.summary["traits"]["ill"]["cv_auc"]) == ("M3", 1)
    assert_allclose(result.predict(genotypes)["ill"], genotypes["M3"] > 0, atol=0.01)


def test_a_batch_of_controls_alone_is_named_and_says_nothing_of_markers(cross):
    genotypes, table = cross
    apart = (table["ill"] == 1) & (np.arange(200) < 40)
    table = table[["ill"]].assign(batch=np.where(apart, "b", "a"))
    with pytest.warns(UserWarning, match="certain given batch=b"):
        result = fit(genotypes, table, covariate="batch", **LASSO)
    rest = fit(genotypes, table[~apart], **LASSO | {"lam": LASSO["lam"] / (~apart).mean()})
    matrix = all_pairs(genotypes)
    assert_allclose(effects_on(result, matrix), effects_on(rest, matrix), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"traits": "ill", "method": "ridge"}, 'method="ridge" is not offered.*family="gaussian"'),
        ({"traits": "ill", "kinship": "auto"}, "kinship is not offered.*pcs="),
        ({"family": "binomial"}, '"age" has 200'),
        ({"traits": "rare"}, r"2 cases \(1\) and 198 controls \(0\); a logistic fit needs 3"),
        ({"family": "poisson"}, "auto, gaussian or binomial"),
    ],
)
def test_what_cannot_be_fitted_is_refused(cross, options, words):
    genotypes, table = cross
    with pytest.raises(InputError, match=words):
        fit(genotypes, table.assign(rare=np.arange(200) < 2), **options)


def test_gaussian_fits_two_values_as_numbers(cross):
    result = fit(*cross, traits="ill", family="gaussian", kinship="auto", **LASSO)
    assert result.summary["traits"]["ill"]["family"] == "gaussian"
    assert result.predict(cross[0])["ill"].mean() == pytest.approx(cross[1]["ill"].mean())
