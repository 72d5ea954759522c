"""Covariates and kinship matrices as people type them."""

import pytest

from qtlscan.errors import InputError
from qtlscan.io.study import read_study


@pytest.fixture
def with_covariate(write, genotypes, phenotype):
    def read(values, **options):
        rows = map(",".join, zip("abcd", values.split(), strict=True))
        table = write("c.csv", " / ".join(["id,site", *rows]))
        return read_study(genotypes, phenotype, covariates=table, **options)

    return read


@pytest.mark.parametrize("categorical", [[], ["site"]])
@pytest.mark.parametrize("slip", ["East", "east."])
def test_levels_that_differ_only_in_spelling_get_a_warning(with_covariate, slip, categorical):
    (warning,) = with_covariate(f"east west {slip} west", categorical=categorical).warnings
    assert f"only in spelling (east, {slip})" in warning
    assert not with_covariate("east west east north", categorical=categorical).warnings


def test_a_word_among_numbered_labels_points_to_categorical(with_covariate):
    with pytest.raises(InputError, match='pass --categorical "site"'):
        with_covariate("1 2 2b 1")
    labels = with_covariate("1 2 2b 1", categorical="site").covariates["site"]
    assert list(labels) == ["1", "2", "2b", "1"]


def test_a_covariate_with_a_unit_is_said_to_be_fitted_by_level(with_covariate):
    assert "gets a level for each value" in with_covariate("5mg 10mg 5mg 10mg").warnings[0]


def test_kinship_with_a_typeset_minus(write, genotypes, phenotype):
    text = "id,a,b,c,d / a,1,-0.25,0,0 / b,-0.25,1,0,0 / c,0,0,1,0 / d,0,0,0,1"
    matrix = write("k.csv", text.replace("-", "\N{MINUS SIGN}"))
    assert read_study(genotypes, phenotype, kinship=matrix).kinship.at["a", "b"] == -0.25


def test_kinship_saved_without_row_names(write, genotypes, phenotype):
    matrix = write("k.csv", "c,a,b,d / 1.1,0.5,0,0 / 0.5,1.2,0,0 / 0,0,1.3,0.25 / 0,0,0.25,1.4")
    kinship = read_study(genotypes, phenotype, kinship=matrix).kinship
    assert list(kinship.loc["a"]) == [1.2, 0, 0.5, 0]


def test_kinship_as_a_list_of_pairs_is_named_as_such(write, genotypes, phenotype):
    pairs = [f"{i},{j},{0.5 * (i == j)}" for i in "abcd" for j in "abcd"]
    with pytest.raises(InputError, match="a row for each pair"):
        read_study(genotypes, phenotype, kinship=write("k.csv", " / ".join(["i,j,k", *pairs])))


@pytest.mark.parametrize(("chromosome", "n_warnings"), [("X", 1), ("2", 0)])
def test_an_unread_word_for_a_sex_is_named_where_x_needs_it(
    write, genotypes, chromosome, n_warnings
):
    traits = write("p.csv", "id,y,sex / a,1,m / b,2,w / c,4,w / d,3,unknown")
    marker_map = write("m.csv", f"marker,chr,pos / m1,1,0 / m2,1,5 / m3,{chromosome},3")
    warnings = "".join(read_study(genotypes, traits, map=marker_map).warnings)
    assert warnings.count(": w is neither female nor male, so the sex of 2 ") == n_warnings
