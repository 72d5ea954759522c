"""The alphabets of plain tables."""

import numpy as np
import pandas as pd
import pytest

from tests.io.helpers import CALLS, N, calls, read, refusal, told


def one_marker(write, words):
    return write(
        "g.csv", "id,m1 / " + " / ".join(f"i{i},{w}" for i, w in enumerate(words.split(" ")))
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        *((two, [-1, 1]) for two in ("-1 1", "0 1", "0 2", "1 2", "A B", "A H", "B R", "a b")),
        *((two, [-1, 1]) for two in ("AA BB", "AA AB", "AA GG", "B D", "1.0 2.00", "M S")),
        *((three, [-1, 0, 1]) for three in ("-1 0 1", "0 1 2", "1 2 3", "0 0.5 1", "A H B")),
        *((three, [-1, 0, 1]) for three in ("AA BA BB", "A/A A/G G/G", "C Y T", "B H D")),
        ("0/0 1|0 1/1 ./.", [-1, 0, 1, N]),
        ("A H B C D", [-1, 0, 1, N, N]),
        ("0 0.5 1.25 2", [-1, -0.5, 0.25, 1]),
        ("-1 -0.5 0.25", [-1, -0.5, 0.25]),
        ("A B  NA nan n/a - . ? nn --", [-1, 1, *[N] * 9]),
    ],
)
def test_alphabets(write, words, expected):
    assert calls(read(one_marker(write, words))) == [expected]


def test_whole_calls_take_one_byte(write, genotypes):
    assert read(genotypes).genotypes.calls.dtype == np.int8
    assert read(one_marker(write, "0 0.4 2")).genotypes.calls.dtype == np.float32


def test_the_alphabet_is_that_of_the_whole_file(write):
    assert calls(read(write("g.csv", "id,rare,m2 / a,0,2 / b,1,0"))) == [[-1, 0], [1, -1]]


def test_nucleotides_have_their_own_alleles_at_each_marker(write):
    study = read(write("g.csv", "id,m1,m2 / a,GG,CT / b,AG,CC / c,NN,GG / d,AA,TT"))
    assert calls(study) == [[1, 0, N, -1], [0, -1, N, 1]]
    assert study.coding.alleles == {"m1": ("A", "G"), "m2": ("C", "T")}
    assert "1 multi-allelic marker (m2)" in told(study)
    assert "1 call with another allele" in told(study)


def test_c_and_d_calls_are_counted(write):
    notes = told(read(one_marker(write, "A H B C C D")))
    assert "C (not AA) = missing (2 calls), D (not BB) = missing (1 call)" in notes


def test_an_unknown_code_is_placed_and_can_be_declared_missing(write):
    path = one_marker(write, "0 1 2 -9 1")
    message = refusal(path)
    assert 'g.csv, line 5, marker m1, individual i3: "-9" is not one of' in message
    assert "(0, 1, 2)" in message
    assert "--na -9" in message
    assert calls(read(path, na=("-9",))) == [[-1, 0, 1, N, 0]]


@pytest.mark.parametrize(("common", "stray"), [("1 2", "3"), ("1 2", "0"), ("A H", "B")])
def test_one_stray_call_does_not_make_a_third_class(write, common, stray):
    path = one_marker(write, f"{common} " * 200 + stray)
    classes = "A,H,B" if stray == "B" else ",".join(sorted([*common.split(), stray]))
    message = refusal(path)
    assert f"--na {stray}" in message
    assert f"--coding={classes}" in message
    assert calls(read(path, na=(stray,)))[0][:2] == [-1, 1]
    assert set(calls(read(path, coding=classes))[0]) == {-1, 0, 1}


def test_a_rare_homozygote_of_a_rare_allele_is_a_class(write):
    assert calls(read(one_marker(write, "0 " * 400 + "1 " * 20 + "2")))[0][-2:] == [0, 1]


def test_dosages_on_an_unclear_scale_need_the_option(write):
    path = one_marker(write, "0 0.25 1")
    assert "--coding 0..1" in refusal(path)
    assert calls(read(path, coding="0..1")) == [[-1, -0.5, 1]]


def test_stated_codes(write):
    path = one_marker(write, "col het ler col")
    assert "--coding" in refusal(path)
    assert calls(read(path, coding="Ler,het,Col")) == [[1, 0, -1, 1]]
    assert "give the codes" in refusal(path, coding="col")


def test_a_missing_word_can_be_kept_to_the_genotypes(write):
    path = one_marker(write, "1 2 0 1")
    phenotype = write("p.csv", "id,y / i0,0 / i1,1.5 / i2,2 / i3,3")
    study = read(path, phenotype, na=("genotypes:0",))
    assert calls(study) == [[-1, 1, N, -1]]
    assert study.traits["y"].count() == 4
    assert "y: 1 value of 0 read as missing" in told(read(path, phenotype, na=("0",)))


def test_a_table_may_hold_its_own_map_and_traits(write):
    study = read(write("g.csv", "SNP,Chrom,Pos (bp),a,b / m1,2,5,0,2 / m2,1,9,2,1"))
    assert calls(study) == [[1, 0], [-1, 1]]
    assert study.genotypes.unit == "bp"

    text = "id,sex,height,MAT,ill / a,0,71.5,0,0 / b,1,80,2,1 / c,1,66,1,1"
    study = read(write("g.csv", text), traits=["height", "ill"])
    assert list(study.genotypes.markers.index) == ["MAT"]
    assert list(study.traits["ill"]) == [0, 1, 1]
    assert list(read(write("g.csv", text)).traits) == ["height"]


def test_data_frames_are_coded_and_joined_like_files(genotypes, phenotype):
    frame = pd.read_csv(genotypes, index_col=0, na_values="-")
    height = pd.read_csv(phenotype, index_col=0)["height"][::-1] / 3
    places = pd.DataFrame({"chr": [2, 1, 1], "pos": [0, 1, 2.5]}, index=frame.columns)
    study = read(frame, height, map=places)
    assert calls(study) == [CALLS[1], CALLS[2], CALLS[0]]
    assert study.traits["height"].to_dict() == height.to_dict()

    numbers = pd.DataFrame({"m1": [0, 2, np.nan], "m2": pd.array([1, None, 2], "Int8")})
    assert calls(read(numbers, pd.Series([1.0, 2.0, 4.0]))) == [[-1, 1, N], [0, N, 1]]
