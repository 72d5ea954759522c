"""Inputs that other tools misread or refuse."""

import pytest

from tests.io.helpers import (
    CALLS,
    HAPMAP,
    UNUSED,
    VCF,
    N,
    calls,
    read,
    refusal,
    tabbed,
    told,
    values,
)


def test_inbred_lines_with_a_few_heterozygotes_keep_their_b_calls(write):
    rows = " / ".join(f"i{i},A,B" for i in range(50))
    study = read(write("g.csv", f"id,m1,m2 / {rows} / odd,H,B"))
    assert calls(study) == [[-1] * 50 + [0], [1] * 51]
    assert "A = -1 (50 calls), H = 0 (1 call), B = +1 (51 calls)" in told(study)


def test_tabs_in_a_file_named_csv(write, genotypes, phenotype):
    path = write("tabs.csv", genotypes.read_text().replace(",", "\t"))
    assert calls(read(path, phenotype)) == CALLS


def test_markers_in_rows_are_found_from_the_ids(write, phenotype):
    study = read(write("g.csv", "name,a,b,c,d / m1,A,B,H,A / m2,B,B,A,A / m3,H,A,-,B"), phenotype)
    assert calls(study) == CALLS
    assert "markers in rows" in told(study)


def test_ids_that_match_both_ways_need_the_option(write):
    path = write("g.csv", ",1,2,3 / 1,A,B,B / 2,A,A,B / 3,B,A,A")
    phenotype = write("p.csv", "id,y / 1,0.5 / 2,0.7 / 3,0.1")
    assert "--markers-in" in refusal(path, phenotype)
    assert calls(read(path, phenotype, markers_in="rows"))[0] == [-1, 1, 1]


@pytest.mark.parametrize("header", [",marker,chr,pos", "marker,chr,pos", "no,what,group,where"])
def test_a_map_with_row_numbers(write, genotypes, header):
    path = write("m.csv", f"{header} / 1,m3,1,5 / 2,m1,2,0.5 / 3,m2,2,7")
    markers = read(genotypes, map=path).genotypes.markers
    assert list(markers[["chr", "pos"]].itertuples()) == [
        ("m3", "1", 5),
        ("m1", "2", 0.5),
        ("m2", "2", 7),
    ]


def test_a_map_of_other_markers_shows_names_from_both_files(write, genotypes):
    message = refusal(genotypes, map=write("m.csv", "marker,chr,pos / x1,1,0 / x2,1,5"))
    assert "x1, x2" in message
    assert "m1, m2" in message


def test_a_marker_name_twice(write):
    message = refusal(write("g.csv", "id,m1,m2,m1 / a,A,B,A / b,B,A,B"))
    assert 'g.csv, line 1: the marker "m1" is repeated' in message


def test_ids_in_another_order_and_partly_shared(write, genotypes):
    study = read(genotypes, write("p.csv", "id,y / d,4 / zed,9 / a,1 / c,3"))
    assert study.traits["y"].to_dict() == {"a": 1, "c": 3, "d": 4}
    assert calls(study)[0] == [-1, 0, -1]
    assert "with no genotypes: zed." in told(study)
    assert "1 individual with genotypes and no phenotype: b." in told(study)


def test_ids_stay_text(write):
    path = write("g.csv", "id,m1 / 10E1,A / 007,B / 33-16,A / 100,B / 7,A / NA,B")
    study = read(path, write("p.csv", "id,y / NA,6 / 7,5 / 100,4 / 33-16,3 / 007,2 / 10E1,1"))
    assert list(study.traits.index) == ["10E1", "007", "33-16", "100", "7", "NA"]
    assert list(study.traits["y"]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("007 008 10E1", "7 8 100"), ("sm1 sm2 sm3", "SM1 SM2 SM3"), ("3-1 3-2 b-1", "X3.1 X3.2 b.1")],
)
def test_ids_that_match_only_as_numbers_or_by_case(write, ours, theirs):
    path = write("g.csv", "id,m1 / {},A / {},B / {},A".format(*ours.split()))
    phenotype = write("p.csv", "id,y / {},1.5 / {},2.5 / {},3.5".format(*theirs.split()))
    message = refusal(path, phenotype)
    assert "only as numbers, by case" in message
    assert "--loose-ids" in message
    assert list(read(path, phenotype, loose_ids=True).traits["y"]) == [1.5, 2.5, 3.5]


def test_fid_and_iid_in_one_file_and_iid_alone_in_the_other(write, genotypes, phenotype):
    with_families = write("p.txt", "FID IID y / f a 1 / f b 3 / g c 4 / g d 5")
    assert list(read(genotypes, with_families).traits["y"]) == [1, 3, 4, 5]
    raw = "FID IID PAT MAT SEX PHENOTYPE m1_A / f a 0 0 0 -9 0 / f b 0 0 0 -9 1 / g c 0 0 0 -9 2"
    assert list(read(write("g.raw", raw), phenotype).traits["height"]) == [1.5, 2.5, 4.25]


def test_an_iid_in_two_families_is_matched_on_both(write):
    raw = "FID IID PAT MAT SEX PHENOTYPE m1_A / f 1 0 0 0 -9 0 / f 2 0 0 0 -9 1 / g 1 0 0 0 -9 2"
    path = write("g.raw", raw)
    study = read(path, write("p.txt", "FID IID y / g 1 7.5 / f 1 5.5 / f 2 6.5"))
    assert study.traits["y"].to_dict() == {"f_1": 5.5, "f_2": 6.5, "g_1": 7.5}
    assert "FID and IID" in refusal(path, write("p.txt", "IID y / 1 5.5 / 2 6.5"))


def test_missing_calls_in_a_haploid_are_not_a_class(write):
    vcf = read(write("g.vcf", tabbed(f"{VCF} a b c / 1 5 m1 A G . . . GT 0 . 1")))
    assert calls(vcf) == [[-1, N, 1]]
    assert "0 heterozygous = 0, 1 homozygous = +1; 1 missing" in told(vcf)
    table = read(write("g.csv", "id,m1 / a,0 / b,NA / c,1"))
    assert calls(table) == [[-1, N, 1]]
    assert "0 = -1 (1 call), 1 = +1 (1 call); 1 missing" in told(table)


def test_zeros_in_a_trait_are_values(write, genotypes):
    study = read(genotypes, write("p.csv", "id,ill,score / a,0,0 / b,1,1 / c,0,2 / d,1,0"))
    assert study.traits.T.to_numpy().tolist() == [[0, 1, 0, 1], [0, 1, 2, 0]]
    assert study.traits["ill"].nunique() == 2
    assert "ill (binary (0/1)" in told(study)
    assert "score (score (0/1/2)" in told(study)


def test_zeros_in_a_plink_trait_are_never_dropped_silently(write, genotypes):
    path = write("p.txt", "FID IID ill score / a a 0 0 / b b 1 1 / c c 0 2 / d d 1 2")
    study = read(genotypes, path)
    assert values(study.traits["ill"]) == [0, 1, 0, 1]
    assert values(study.traits["score"]) == [N, 0, 1, 1]
    assert "1 zero read as missing" in study.warnings[0]
    assert values(read(genotypes, path, keep_zeros=True).traits["score"]) == [0, 1, 2, 2]


@pytest.mark.parametrize(
    "text",
    [
        "FID IID y / a a 1.5 / b b -9 / c c 2 / d d 3",
        "FID IID\ty / a a\t1.5 / b b\t-9 / c c\t2 / d d\t3",
        "#IID y / a 1.5 / b -9 / c 2 / d 3",
        "a a 1.5 / b b -9.0 / c c 2 / d d 3",
        "<Trait> y / a 1.5 / b -999 / c 2 / d 3",
    ],
)
def test_placeholders_are_missing_where_the_format_says_so(write, genotypes, text):
    assert read(genotypes, write("p.txt", text)).traits.iloc[:, 0].to_dict() == {
        "a": 1.5,
        "c": 2,
        "d": 3,
    }


@pytest.mark.parametrize("code", [-9, -999])
def test_an_outlying_placeholder_elsewhere_is_named_with_its_option(write, genotypes, code):
    path = write("p.csv", f"id,y / a,1.5 / b,{code} / c,2 / d,3")
    study = read(genotypes, path)
    assert study.traits.loc["b", "y"] == code
    assert "p.csv, line 3, column y, individual b" in study.warnings[0]
    assert f"--na {code}" in study.warnings[0]
    assert list(read(genotypes, path, na=(str(code),)).traits.index) == ["a", "c", "d"]


def test_minus_nine_among_its_like_is_no_placeholder(write, genotypes):
    assert not read(genotypes, write("p.csv", "id,y / a,-12 / b,-9 / c,2 / d,-3")).warnings


def test_each_format_has_one_rule_for_the_counted_allele(write):
    hapmap = f"{HAPMAP} a b c / m1 T/C 1 5 {UNUSED} TT CT CC / m2 C/T 1 9 {UNUSED} CC CC TT"
    study = read(write("g.txt", tabbed(hapmap)))
    assert calls(study) == [[1, 0, -1], [-1, -1, 1]]
    assert list(study.genotypes.markers["allele"]) == ["T", "T"]

    write("g.bim", "1 m1 0 5 C T")
    write("g.fam", "a a 0 0 0 -9 / b b 0 0 0 -9 / c c 0 0 0 -9 / d d 0 0 0 -9")
    study = read(write("g.bed", bytes([0x6C, 0x1B, 1, 0b01_11_10_00])))
    assert calls(study) == [[1, 0, -1, N]]
    assert study.coding.alleles == {"m1": ("T", "C")}


def test_an_x_chromosome_with_no_sex_says_what_is_assumed(write, genotypes, phenotype):
    path = write("m.csv", "marker,chr,pos / m1,1,0 / m2,1,5 / m3,X,0")
    study = read(genotypes, phenotype, map=path)
    assert calls(study) == CALLS
    assert study.sex is None
    assert "No sex is given, and none is assumed" in study.warnings[0]
