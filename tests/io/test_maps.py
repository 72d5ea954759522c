"""A map's units, its unknown places, and which of its chromosomes is X."""

import warnings

import numpy as np
import pandas as pd
import pytest

from qtlscan import check, power
from qtlscan.errors import InputError
from qtlscan.io.study import read_study
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.encode.x_chromosome import male_zero, with_hemizygous_males
from tests.io.helpers import N, read, refusal, told, values


def placed(study):
    markers = study.genotypes.markers.sort_index()
    return study.genotypes.unit, *(values(markers[key]) for key in ("chr", "pos", "cm"))


NONE, CHR = [N, N, N], ["1", "1", "2"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m1 20000 1 / m2 50000 1 / m3 30000 2", ("bp", CHR, [2e4, 5e4, 3e4], NONE)),
        ("m1,NA,1,0.5 / m2,50000,1,9 / m3,30000,2,7", ("bp", CHR, [N, 5e4, 3e4], [0.5, 9, 7])),
        ("m1 \uff14 1.0E+00 / m2 9 \uff11 / m3 7 2.0", ("cM", CHR, [4, 9, 7], [4, 9, 7])),
        ("m1 0.5 1 / m2 12 1 / m3 7.5 2", ("cM", CHR, [0.5, 12, 7.5], [0.5, 12, 7.5])),
        ("1 m1 0 -9 / 1 m2 9 50000 / 0 m3 0 0", ("bp", ["1", "1", ""], [N, 5e4, N], [0, 9, N])),
        ("snp,chr,bp / m1,1,0 / m2,1,70 / m3,2,-9", ("bp", CHR, [0, 70, N], NONE)),
        ("snp,chr,bp / m2,1,70 / m1,1,0 / m3,2,5", ("bp", CHR, [N, 70, 5], NONE)),
        ("snp,chr,cM / m1,1,-9 / m2,1,0 / m3,2,8", ("cM", CHR, [N, 0, 8], [N, 0, 8])),
        ("snp,chr,Mb_mm10 / m1,1,3.5 / m2,1,70 / m3,2,9", ("Mbp", CHR, [3.5, 70, 9], NONE)),
        ("snp,chr,pos,cM / m1,1,3.5,1 / m2,1,7,9 / m3,2,9,4", ("Mbp", CHR, [3.5, 7, 9], [1, 9, 4])),
        ("snp,chr,cM / m1,1,300 / m2,1,7e6 / m3,2,9e5", ("bp", CHR, [300, 7e6, 9e5], NONE)),
        ("1 m1 0.25 1e6 / 1 m2 0.5 3e7 / 2 m3 0.125 5", ("bp", CHR, [1e6, 3e7, 5], [25, 50, 12.5])),
        ("1 m1 0.25 1e6 / 1 m2 2.5 3e6 / 2 m3 0.5 5", ("bp", CHR, [1e6, 3e6, 5], [0.25, 2.5, 0.5])),
        ("1 m1 7 1e6 / 1 m2 0 3e6 / 2 m3 0 5", ("bp", CHR, [1e6, 3e6, 5], [7, N, 0])),
        ("group 1 ; first / m1 0 / m2 8.5 / group 2 / m3 3", ("cM", CHR, [0, 8.5, 3], [0, 8.5, 3])),
    ],
)  # fmt: skip
def test_what_a_maps_numbers_mean(write, genotypes, text, expected):
    assert placed(read(genotypes, map=write("m.txt", text))) == expected


@pytest.mark.parametrize(
    ("positions", "unit", "cm"),
    [
        ([0, 0.25, 0.125, 0.5], "M", [0, 25, 12.5, 50]),
        ([3.215843, 52.418656, 7.000121, 86.377953], "Mb", [N] * 4),
        ([10, 4200, 35, 900], "kb", [N] * 4),
    ],
)
def test_a_doubtful_unit_names_the_option_that_settles_it(positions, unit, cm):
    genotypes = pd.DataFrame([[0, 1, 2, 1], [2, 1, 0, 0]], columns=list("abcd"))
    places = pd.DataFrame({"chr": [1, 1, 2, 2], "pos": positions}, genotypes.columns)
    assert f"--map-unit {unit}" in read_study(genotypes, map=places).warnings[0]
    study = read_study(genotypes, map=places, map_unit=unit)
    assert (values(study.genotypes.markers["cm"]), study.warnings) == (cm, ())


def test_rqtl_positions_in_base_pairs(write):
    study = read(write("x.csv", "y,m1,m2 / ,1,1 / ,5000,8e6 / 1,A,B / 2,B,H / 4,H,A"))
    assert placed(study) == ("bp", ["1", "1"], [5000, 8e6], [N, N])


def test_swapped_headings_are_refused(write, genotypes):
    path = write("m.csv", "marker,chr,pos / m1,120000,1 / m2,540000,1 / m3,230000,2")
    assert "Are the two swapped?" in refusal(genotypes, map=path)


def test_plink_strikes_out_a_marker_by_a_negative_position(write, genotypes):
    study = read(genotypes, map=write("m.map", "1 m1 0 100 / 1 m2 0 -200 / 1 m3 0 300"))
    assert list(study.genotypes.markers.index) == ["m1", "m3"]
    assert "negative position, as PLINK does: m2" in study.warnings[0]


def herd(names, x, males=40):
    """Outbred animals with six markers on each chromosome, of which `x` is the X."""
    rng = np.random.default_rng(0)
    chromosomes = np.repeat(names, 6)
    ours, theirs = rng.integers(0, 2, (2, 80, len(chromosomes)))
    is_single = np.outer(np.arange(80) < males, chromosomes == x)
    genotypes = pd.DataFrame(ours + np.where(is_single, ours, theirs)).add_prefix("m")
    traits = pd.DataFrame({"y": rng.normal(size=80), "sex": ["m"] * males + ["f"] * (80 - males)})
    return genotypes, traits, pd.DataFrame({"chr": chromosomes}, genotypes.columns)


def x_of(study):
    markers = study.genotypes.markers
    return set(markers.loc[markers["x"], "chr"])


@pytest.mark.parametrize("males", [40, 80])
@pytest.mark.parametrize("x", ["23", "20", "2", None])
def test_x_is_where_males_are_homozygous(write, x, males):
    genotypes, traits, places = herd(["1", "2", "20", "23"], x, males)
    bim = "\n".join(f"{c} {m} 0 {i + 1} A G" for i, (m, c) in enumerate(places["chr"].items()))
    for genetic_map in places, write("m.bim", bim):
        study = read(genotypes, traits, map=genetic_map)
        assert x_of(study) == {x} - {None}
        assert (f"Chromosome {x} is taken for X" in told(study)) == bool(x)


def test_the_option_outranks_names_and_calls():
    genotypes, traits, places = herd(["1", "2", "X"], "X")
    for asked, expected in (None, {"X"}), ("none", set()), ("chr2", {"2"}), (1, {"1"}):
        assert x_of(read_study(genotypes, traits, map=places, x_chromosome=asked)) == expected
    with pytest.raises(InputError, match="It has 1, 2, X"):
        read_study(genotypes, traits, map=places, x_chromosome="Z")
    with pytest.raises(InputError, match="needs a map"):
        read_study(genotypes, traits, x_chromosome="X")


def test_without_a_map_x_linked_markers_are_named():
    (warning,) = read(*herd(["1", "X"], "X")[:2]).warnings
    assert "Only females are heterozygous at 6 markers (m6, m7" in warning
    assert not read(*herd(["1", "2"], None)[:2]).warnings


def test_male_dosages_of_one_copy_count_as_those_of_two():
    genotypes, traits, places = herd(["1", "X"], "X")
    dosages = 0.875 * genotypes
    single = dosages.copy()
    single.iloc[:40, 6:] /= 2
    doubled, study = (read(each, traits, map=places) for each in (dosages, single))
    for each in study, doubled:
        conformed = with_hemizygous_males(each, male_zero(study), Log())
        np.testing.assert_allclose(conformed.genotypes.calls, dosages.T - 1)
    assert "were doubled" in "".join(check(single, traits, map=places).notes)


CM = [0, 12.5, 3]


@pytest.mark.parametrize(
    "text",
    [
        "snp,chr,cM,Amplicon size (bp) / m1,1,0,180 / m2,1,12.5,95 / m3,2,3,240",
        "snp,chr,pos,interval (cM) / m1,1,0,12.5 / m2,1,12.5,0 / m3,2,3,0",
        "snp,chr,pos,female_cM,male_cM / m1,1,0,0,0 / m2,1,12.5,15,10 / m3,2,3,4,2",
        "snp,chr,Rate (cM/Mb),Map (cM) / m1,1,0.4,0 / m2,1,0.9,12.5 / m3,2,0.2,3",
    ],
)
def test_a_unit_in_a_heading_does_not_make_a_position(write, genotypes, text):
    study = read(genotypes, map=write("m.csv", text))
    assert (placed(study), study.warnings) == (("cM", CHR, CM, CM), ())


def test_a_map_without_a_header_may_have_more_chromosomes_than_positions(write):
    genotypes = pd.DataFrame([[0] * 6, [2] * 6], columns=list("abcdef"))
    path = write("m.txt", "a 1 0 / b 1 20 / c 2 0 / d 2 20 / e 3 0 / f 3 20")
    assert placed(read(genotypes, map=path))[1:3] == (list("112233"), [0, 20] * 3)


def test_cm_and_mb_without_a_header_are_not_told_apart(write, genotypes):
    path = write("m.txt", "m1 1 0 3.25 / m2 1 12.5 20.5 / m3 2 3.5 7.75")
    assert "either may be in cM" in refusal(genotypes, map=path)


@pytest.mark.parametrize(
    ("heading", "words", "unit", "positions", "said"),
    [
        ("pos", "50.000 120.500 900", "cM", [50, 120.5, 900], "pass --decimal comma"),
        ("bp", "50.000 120.345 900", "bp", [50000, 120345, 900], "read as thousands"),
        ("pos", "0.000 12.500 3.000", "cM", CM, ""),
        ("pos", "1.204 12.537 3.118", "cM", [1.204, 12.537, 3.118], ""),
        ("bp", "3.25 40.5 7.125", "Mbp", [3.25, 40.5, 7.125], "cannot be in bp"),
        ("kb", "3000000 40000000 700", "bp", [3e6, 4e7, 700], "cannot be in kb"),
        ("cM", "-9 -2.5 30", "cM", [-9, -2.5, 30], ""),
        ("cM", "4 -1 30", "cM", [4, N, 30], ""),
        ("Distance (cM)", "14 8 30", "cM", [14, 8, 30], "distances between neighbours"),
    ],
)
def test_positions_against_their_heading(write, genotypes, heading, words, unit, positions, said):
    rows = "m1,1,{} / m2,1,{} / m3,2,{}".format(*words.split())
    study = read(genotypes, map=write("m.csv", f"snp,chr,{heading} / {rows}"))
    assert placed(study)[:3] == (unit, CHR, positions)
    assert said in "".join(study.warnings)
    assert bool(said) == bool(study.warnings)


def test_the_decimal_mark_settles_points_between_thousands(write, genotypes):
    path = write("m.csv", "snp;chr;pos / m1;1;50.000 / m2;1;120.345 / m3;2;900")
    study = read(genotypes, map=path, decimal="comma")
    assert (placed(study), study.warnings) == (("bp", CHR, [50000, 120345, 900], NONE), ())


@pytest.mark.parametrize("name", ["0", "chrUn"])
def test_markers_gathered_at_0_of_no_chromosome_are_unplaced(write, genotypes, name):
    path = write("m.csv", f"snp,chr,cM / m1,1,8 / m2,{name},0 / m3,{name},0")
    assert placed(read(genotypes, map=path)) == ("cM", ["1", "", ""], [8, N, N], [8, N, N])


def test_power_takes_the_options_that_settle_a_map():
    genotypes, _, places = herd(["1", "2"], None)
    places["pos"] = np.linspace(0, 0.9, len(places))
    options = {"map": places, "order": 1, "runs": 2, "individuals": 80, "permutations": 20}
    with warnings.catch_warnings(action="error"):
        assert len(power(genotypes, map_unit="M", x_chromosome="none", **options))
    with pytest.raises(InputError, match="no such chromosome"):
        power(genotypes, x_chromosome="Z", **options)
    with pytest.raises(InputError, match="need a"):
        power(map_unit="M")
