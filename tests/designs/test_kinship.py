import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import qtlscan
from qtlscan.errors import InputError
from tests.designs.explicit import LASSO, all_pairs, effects_on, fit, lasso
from tests.fit.crosses import small_cross

OLD = 70


@pytest.fixture
def panel():
    """Genotypes, a trait of the first `OLD` individuals, and everyone's VanRaden kinship."""
    genotypes, traits, _ = small_cross(n=80, markers=14, cross="f2", missing=0.03)
    p = (genotypes[:OLD].mean() + 1) / 2
    z = (genotypes + 1 - 2 * p).fillna(0)
    return genotypes, traits["t1"][:OLD], z @ z.T / (2 * p * (1 - p)).sum()


def test_variances_effects_and_blup_equal_the_explicit_mixed_model(panel):
    genotypes, y, kinship = panel
    result = fit(genotypes[:OLD], y, kinship="auto", **LASSO)
    summary, k = result.summary["traits"]["t1"], kinship.to_numpy()[:OLD, :OLD]

    contrasts = null_space(np.ones((1, OLD))).T

    def cost(logs):
        covariance = contrasts @ (np.exp(logs[0]) * k + np.exp(logs[1]) * np.eye(OLD)) @ contrasts.T
        return -multivariate_normal(cov=covariance).logpdf(contrasts @ y)

    genetic, noise = np.exp(minimize(cost, [0, 0]).x)
    assert summary["genetic_variance"] == pytest.approx(genetic, rel=1e-3)
    assert summary["noise_variance"] == pytest.approx(noise, rel=1e-3)
    among = genetic * np.trace(contrasts @ k @ contrasts.T) / (OLD - 1)
    assert summary["heritability"] == pytest.approx(among / (among + noise), rel=1e-3)

    ratio = summary["genetic_variance"] / summary["noise_variance"]
    inverse, matrix = np.linalg.inv(np.eye(OLD) + ratio * k), all_pairs(genotypes.fillna(0))
    effects, fixed = lasso(matrix[:OLD], y, LASSO["lam"], whitener=np.linalg.cholesky(inverse).T)
    assert_allclose(effects_on(result, matrix), effects, atol=1e-6)
    terms = fixed[0] + matrix @ effects
    blup = ratio * kinship.to_numpy()[:, :OLD] @ inverse @ (y - terms[:OLD])
    assert blup[OLD:].std() > 0.1
    assert_allclose(result.predict(genotypes)["t1"], terms + blup, atol=1e-5)


def write_as(layout, kinship, path):
    if layout == "csv":
        kinship.to_csv(path)
    elif layout == "r":
        kinship.to_csv(path, sep=" ", index_label=False)
    elif layout == "semicolons":
        kinship.to_csv(path, sep=";", decimal=",")
    elif layout == "tassel":
        path.write_text(
            f"##Matrix_Type=IBS\n{len(kinship)}\n{kinship.to_csv(sep=chr(9), header=False)}"
        )
    else:
        kinship.to_csv(path, sep="\t", header=False, index=False)
        path.with_name(f"{path.name}.id").write_text("".join(f"f\t{i}\n" for i in kinship.index))
    return path


@pytest.mark.parametrize("layout", ["csv", "r", "semicolons", "tassel", "plink"])
def test_a_matrix_file_in_any_order_equals_auto(panel, tmp_path, layout):
    genotypes, y, kinship = panel
    path = write_as(layout, kinship.iloc[::-1, ::-1], tmp_path / "kinship.txt")
    fit(genotypes[:OLD], y, kinship=path, **LASSO).save(tmp_path / "out", plots=False)
    result = qtlscan.load(tmp_path / "out")
    assert str(path) in result.summary["inputs"]
    expected = fit(genotypes[:OLD], y, kinship="auto", **LASSO).predict(genotypes[OLD:])
    assert_allclose(result.predict(genotypes[OLD:], kinship=path), expected, atol=1e-5)


def test_predict_asks_for_the_matrix_and_takes_just_the_part_it_needs(panel):
    genotypes, y, kinship = panel
    result, new = fit(genotypes[:OLD], y, kinship=kinship, **LASSO), genotypes[OLD:]
    with pytest.raises(InputError, match=r"kinship=..., or pass genotypes_only=True"):
        result.predict(new)
    whole = result.predict(new, kinship=kinship)
    assert_allclose(result.predict(new, kinship=kinship.iloc[OLD:, :OLD]), whole)
    assert_allclose(
        result.predict(new, kinship=0 * kinship), result.predict(new, genotypes_only=True)
    )
    with pytest.raises(InputError, match="a model that was given no matrix"):
        fit(genotypes[:OLD], y, **LASSO).predict(new, kinship=kinship)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda k: k.drop(index="ind5"), "no row for 1 individual: ind5"),
        (lambda k: k.rename(index=str.upper, columns=str.upper), "loose_ids=True"),
        (lambda k: k * np.tri(len(k)), "not symmetric"),
        (lambda k: k.mask(np.eye(len(k), k=3) > 0), '"ind1" with "ind4" is "", which is not a'),
        (lambda k: k.max().max() - k, "distances"),
        (lambda k: k.rename(index={"ind2": "ind1"}), '"ind1" is repeated'),
    ],
)
def test_a_bad_matrix_is_refused(panel, damage, words):
    genotypes, y, kinship = panel
    with pytest.raises(InputError, match=words):
        fit(genotypes, y, kinship=damage(kinship), **LASSO)


def test_a_matrix_that_is_no_covariance_gets_a_warning(panel):
    genotypes, y, kinship = panel
    with pytest.warns(UserWarning, match="negative eigenvalues"):
        fit(genotypes, y, kinship=kinship.clip(lower=0), **LASSO)


def test_a_matrix_without_ids_is_not_taken_to_be_in_order(panel, tmp_path):
    genotypes, y, kinship = panel
    np.savetxt(tmp_path / "k.txt", kinship)
    with pytest.raises(InputError, match="has no ids"):
        fit(genotypes, y, kinship=tmp_path / "k.txt", **LASSO)


def test_a_kinship_too_large_for_memory_is_refused_before_it_is_made():
    genotypes, traits, _ = small_cross(n=5000)
    with pytest.raises(InputError, match=r"kinship for 5,000 individuals needs about 1\.2 GB"):
        fit(genotypes, traits, kinship="auto", max_memory=1)


def test_structure_gets_a_warning_and_linkage_does_not():
    genotypes, traits, marker_map = small_cross(n=120, markers=200)
    options = {"map": marker_map, "order": 1, **LASSO}
    assert fit(genotypes, traits, **options).summary["warnings"] == []

    rng = np.random.default_rng(0)
    frequencies = rng.uniform(0.2, 0.8, (3, 200))[np.arange(120) % 3]
    mixed = pd.DataFrame(rng.binomial(2, frequencies) - 1, genotypes.index, genotypes.columns)
    with pytest.warns(UserWarning, match="strong population or family structure.*kinship=.auto."):
        fit(mixed, traits, **options)
    assert fit(genotypes, traits, **options, kinship="auto").summary["warnings"] == []
    ill = traits.assign(ill=traits["t1"] > 3)
    with pytest.warns(UserWarning, match="Pass a larger pcs, or kinship=.auto. for the quant"):
        fit(mixed, ill, **options, pcs=1)
    for cure in {"kinship": "auto"}, {"pcs": 2}:
        assert not any(
            "structure" in w for w in fit(mixed, traits, **options, **cure).summary["warnings"]
        )
