"""Whole numbers may be ids, labels of environments or measurements."""

import numpy as np
import pandas as pd
import pytest

from tests.io.helpers import read

SIZE = 40
RNG = np.random.default_rng(0)
CLASSES, Y = RNG.integers(0, 3, (SIZE, 5)), RNG.normal(50, 2, SIZE).round(2)
NUMBERS, ORDER = np.arange(1, SIZE + 1), RNG.permutation(SIZE)
GENOTYPES = pd.DataFrame(CLASSES, NUMBERS).add_prefix("m")


@pytest.fixture
def bimbam(write):
    rows = (f"m{i}, A, G, {', '.join(map(str, row))}" for i, row in enumerate(CLASSES.T))
    return write("g.txt", "\n".join(rows))


def headless(write, *columns):
    return write("p.txt", "\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True)))


@pytest.mark.parametrize("counts", [np.minimum(ORDER + 1, 30), 1000 + 37 * ORDER])
@pytest.mark.parametrize("place", [0, 1])
def test_a_whole_trait_beside_bimbam_is_no_id(write, bimbam, counts, place):
    columns = [Y, Y]
    columns.insert(place, counts)
    study = read(bimbam, headless(write, *columns))
    np.testing.assert_array_equal(study.traits.T, columns)


def test_row_numbers_beside_bimbam_are_ids(write, bimbam):
    study = read(bimbam, headless(write, NUMBERS[ORDER], Y[ORDER]))
    np.testing.assert_array_equal(study.traits.T, [Y])


def test_two_columns_that_match_alike_are_both_named(write):
    traits = pd.DataFrame({"plot": NUMBERS, "cultivar": NUMBERS[ORDER], "y": Y[ORDER]})
    path = write("p.csv", traits.to_csv(index=False))
    (warning,) = read(GENOTYPES, path).warnings
    assert 'column "cultivar" matches them as well' in warning
    path = write("p.csv", traits[["cultivar", "plot", "y"]].to_csv(index=False))
    study = read(GENOTYPES, path)
    assert (study.traits["y"].tolist(), study.warnings) == (Y.tolist(), ())


def test_a_rank_does_not_replace_the_row_numbers_in_silence():
    traits = pd.DataFrame({"y": Y, "rank": ORDER})
    (warning,) = read(GENOTYPES.reset_index(drop=True), traits).warnings
    assert "the row numbers match" in warning


def test_plink2_writes_a_family_of_0_before_an_id():
    study = read(GENOTYPES.rename(index="0_s{}".format), pd.Series(Y, [f"s{i}" for i in NUMBERS]))
    assert study.traits.iloc[:, 0].tolist() == Y.tolist()


@pytest.mark.parametrize("heading", ["env_id", "harvest_year", "Treatment", "SiteCode", "batch"])
@pytest.mark.parametrize("is_long", [False, True])
def test_an_environment_may_be_numbered(heading, is_long):
    rows, second = np.r_[:SIZE, :10], np.arange(SIZE + 10) >= SIZE
    traits = pd.DataFrame({"id": NUMBERS[rows], heading: 1 + second, "y": Y[rows] + 20 * second})
    traits["z"] = -traits["y"]
    study = read(GENOTYPES, traits.melt(["id", heading], var_name="pheno") if is_long else traits)
    np.testing.assert_allclose(study.traits.T, [Y + 4, -Y - 4])


@pytest.mark.parametrize("mark", [-9.99, 9999.9, 888])
def test_marks_of_nines_and_eights_are_named(mark):
    (warning,) = read(GENOTYPES, pd.Series([mark, *Y[1:]], NUMBERS)).warnings
    assert f"--na {mark}." in warning
