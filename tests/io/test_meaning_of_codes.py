"""What is declared outranks a guess, and a guess must agree with the counts and places of codes."""

import shlex

import numpy as np
import pandas as pd
import pytest

from qtlscan.io.options import ReadOptions
from qtlscan.io.study import read_for_model
from qtlscan.qtl.data.coding.record import Coding
from tests.io.helpers import VCF, N, calls, read, refusal, tabbed, told
from tests.io.test_coding import one_marker


def frame(classes, words):
    """Individuals in rows, from class numbers that have one marker a row."""
    names = [f"m{i}" for i in range(len(classes))]
    return pd.DataFrame(np.array(words.split(), object)[classes].T, columns=names)


@pytest.mark.parametrize(
    ("words", "coding", "expected"),
    [
        ("BB BN NN -", None, [-1, 0, 1, N]),
        ("NN SS SS NA", None, [-1, 1, 1, N]),
        ("AA NA NN -", "AA,NA,NN", [-1, 0, 1, N]),
        ("+ - NA", "-,+", [1, -1, N]),
        ("A H a NA", "A,H,a", [-1, 0, 1, N]),
        ("AA aA aa Aa nn", "AA,Aa,aa", [-1, 0, 1, 0, N]),
        ("AA GG NN", None, [-1, 1, N]),
    ],
)
def test_a_code_may_look_like_a_missing_word_or_like_another(write, words, coding, expected):
    study = read(path := one_marker(write, words), coding=coding)
    assert calls(study) == [expected]
    assert calls(read_for_model(path, Coding.from_json(study.coding.to_json()))) == [expected]


@pytest.mark.parametrize(("words", "advice"), [("AA NA NN", "AA,NA,NN"), ("R H r r", "R,H,r")])
def test_such_codes_are_not_guessed(write, words, advice):
    assert f"--coding {advice}." in refusal(one_marker(write, words))


def test_a_few_slips_of_case_are_no_class(write):
    assert calls(read(one_marker(write, "A H " * 20 + "a")))[0][-3:] == [-1, 1, -1]


@pytest.mark.parametrize(
    ("entries", "words", "expected"),
    [
        ("f2 / genotypes: {T: 1, H: 2, t: 3}", "T H t", [-1, 0, 1]),
        ("f2 / genotypes: {NN: 1, NZ: 2, ZZ: 3}", "NN NZ ZZ", [-1, 0, 1]),
        ("risib / genotypes: {B: 1, D: 2}", "B H D", [-1, 0, 1]),
        ("riself / genotypes: {CC: 1, LL: 2}", "CC LC LL", [-1, 0, 1]),
        ("riself / genotypes: {A: 1, H: 2, B: 3}", "A H B", [-1, 0, 1]),
        ("risib / genotypes: {B: 1, D: 2} / na.strings: [H]", "B H D", [-1, N, 1]),
    ],
)
def test_a_control_file_declares_its_codes(write, entries, words, expected):
    one_marker(write, words)
    assert calls(read(write("c.yaml", f"geno: g.csv / crosstype: {entries}"))) == [expected]


def test_rqtl_spells_the_first_parent_first_and_partly_known_calls_out(write):
    rows = " / ".join(f"{y},{w}" for y, w in enumerate(["SS", "SB", "BB", "not SS", "not BB"]))
    study = read(write("cross.csv", f"y,m1 / ,1 / {rows}"))
    assert calls(study) == [[-1, 0, 1, N, N]]
    assert "not SS (partly known) = missing (1 call)" in told(study)


def test_advice_can_be_pasted_into_a_shell(write):
    message = refusal(write("g.csv", "id,m1 / a,A / b,B / c,A / d,no call"))
    assert shlex.split(message.rpartition("pass ")[2].removesuffix(".")) == ["--na", "no call"]


@pytest.mark.parametrize("words", ["A H B", "CC CT TT", "0 1 2"])
@pytest.mark.parametrize("x", ["X", "chrX", "20"])
def test_a_class_that_only_males_show_on_x_is_the_other_of_a_backcross(words, x):
    classes = np.random.default_rng(0).integers(0, 2, (30, 60))
    expected = (2 * classes - 1).tolist()
    classes[-1, :30] *= 2
    genotypes = frame(classes, words)
    places = pd.DataFrame({"chr": ["1"] * 15 + ["2"] * 14 + [x]}, genotypes.columns)
    for coding in None, ",".join(words.split()[:2]):
        assert calls(read(genotypes, map=places, coding=coding)) == expected
    assert ("--x-chromosome 20" in told(read(genotypes, map=places))) == (x == "20")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("1 2 0", "--na genotypes:0"),
        ("1 2 3", "--na genotypes:3"),
        ("A H U", "--na genotypes:U"),
        ("0 1 2", "--coding 0,2,1"),
    ],
)
def test_a_rare_third_code_beside_two_even_ones_is_doubted(words, advice):
    classes = np.random.default_rng(1).choice(3, (40, 80), p=[0.48, 0.48, 0.04])
    (warning,) = read(frame(classes, words)).warnings
    assert advice in warning


@pytest.mark.parametrize("kind", ["panel", "major", "one frequency", "inbred", "full sibs"])
def test_ordinary_counts_raise_no_doubt(kind):
    rng = np.random.default_rng(2)
    p = rng.uniform(0.05, 0.5, (60, 1))
    parents = np.array([[0.5, 0], [0, 0.5], [0.5, 0.5]] * 20)
    classes = {
        "panel": rng.binomial(2, p, (60, 100)),
        "major": rng.binomial(2, 1 - p, (60, 100)),
        "one frequency": rng.binomial(2, 0.3, (60, 100)),
        "inbred": np.where(rng.random((60, 100)) < 0.03, 1, 2 * rng.binomial(1, p, (60, 100))),
        "full sibs": rng.binomial(1, parents[:, :, None], (60, 2, 100)).sum(axis=1),
    }[kind]
    assert read(frame(classes, "0 1 2")).warnings == ()


@pytest.mark.parametrize(
    "words",
    [
        "0 1 2 3 4",
        "AAAA AAAB AABB ABBB BBBB",
        "CCCC CTCC C/C/T/T TTTC TTTT",
        "0 1 2 3 4 5 6",
    ],
)
def test_polyploid_calls_are_dosages(words):
    ploidy = len(words.split()) - 1
    classes = np.random.default_rng(3).binomial(ploidy, 0.5, (6, 200))
    study = read(frame(classes, words))
    np.testing.assert_allclose(study.genotypes.calls, 2 * classes / ploidy - 1, atol=1e-6)


def test_polyploid_dosages_that_lack_a_class_get_advice_that_keeps_them(write):
    assert "--coding 0..4" in refusal(one_marker(write, "1 2 3 4 2 2 1 3"))


def vcf(write, *sites, n=4):
    lines = [f"1 {i + 1} m{i} A G . . . {site}" for i, site in enumerate(sites)]
    return write("g.vcf", tabbed(" / ".join([f"{VCF} {' '.join('abcd'[:n])}", *lines])))


def test_a_vcf_of_any_ploidy_by_calls_and_by_dosages(write):
    path = vcf(write, "GT:DS 0/0/0/1:1 0/1:1 1:1 0:0", "GT:DS 1/1/1/1:4 0/0:0 .:. ./././.:2")
    assert calls(read(path)) == [[-0.5, 0, 1, -1], [1, -1, N, N]]
    assert calls(read(path, dosage=True)) == [[-0.5, 0, 1, -1], [1, -1, N, 0]]


def test_haploid_dosages_that_are_doubled_already_stay(write):
    assert calls(read(vcf(write, "GT:DS 1:2 0:0 1:1.5 0/1:1"), dosage=True)) == [[1, -1, 0.5, 0]]


@pytest.mark.parametrize(
    ("site", "first", "said"),
    [
        ("GT:DP:GQ 0/0:0:0 1/1:9:40", N, "1 call with no reads"),
        ("GT:GQ:AD 0/0:0:0,0 1/1:40:0,9", N, "1 call with no reads"),
        ("GT:DP:GQ 0/0:0:35 1/1:10:0", -1, ""),
        ("GT:DP:DS 0/0:0:0.1 1/1:0:2", -1, ""),
        ("GT:DP 0/0:0 1/1:9", -1, "1 call of REF with no reads"),
    ],
)
def test_a_call_without_reads_is_missing_unless_it_was_imputed(write, site, first, said):
    study = read(vcf(write, site, n=2))
    assert calls(study) == [[first, 1]]
    assert said in "".join(study.warnings)
    assert bool(said) == bool(study.warnings)


def test_variants_that_share_a_name_or_a_place_get_names_of_their_own(write):
    sites = ["5 . A AT", "5 . AT A", "7 rs1 C T", "7 rs1 C G", "8 . G <DEL>", "8 . G <DEL>"]
    lines = [f"1 {site} . . . GT 0/0 {i % 2}/1" for i, site in enumerate(sites)]
    study = read(write("g.vcf", tabbed(" / ".join([f"{VCF} a b", *lines]))))
    assert list(study.genotypes.markers.index) == [
        *("1:5:A>AT", "1:5:AT>A", "rs1:C:T", "rs1:C:G", "1:8:G><DEL>:1", "1:8:G><DEL>:2")
    ]
    assert [row[1] for row in calls(study)] == [0, 1] * 3


@pytest.mark.parametrize("words", ["0 1 2", "A H B"])
def test_annotations_beside_the_calls_are_neither_individuals_nor_traits(words):
    rng = np.random.default_rng(4)
    classes = rng.integers(0, 3, (9, 12))
    table = frame(classes, words).T.add_prefix("L")
    before = {"chr": range(3, 12), "cM": 20.5, "bp": 7000, "share of ones": rng.random(9)}
    table = pd.concat([pd.DataFrame(before, table.index), table], axis=1)
    study = read(table.assign(probe="ACGTTGCATGCA"), markers_in="rows")
    assert calls(study) == (classes - 1).tolist()
    assert "Not read as calls: chr, cM, bp, share of ones, probe." in study.notes


@pytest.mark.parametrize("frequencies", [(0.5, 0.5), (0.1, 0.7)])
def test_counts_that_fit_another_heterozygote_are_doubted(frequencies):
    rng = np.random.default_rng(5)
    classes = rng.binomial(2, rng.uniform(*frequencies, (40, 1)), (40, 100))
    (warning,) = read(frame(classes, "0 2 1")).warnings
    assert "pass --coding 0,2,1." in warning
    assert calls(read(frame(classes, "0 2 1"), coding="0,2,1")) == (classes - 1).tolist()


@pytest.mark.parametrize("hets", [0.25, 0.125, 0.06])
def test_lines_that_are_partly_inbred_raise_no_doubt(hets):
    shares = [(1 - hets) / 2, hets, (1 - hets) / 2]
    classes = np.random.default_rng(6).choice(3, (40, 100), p=shares)
    assert read(frame(classes, "0 1 2")).warnings == ()


def test_a_dart_report_as_a_data_frame_and_for_a_model_of_allele_counts():
    counts = frame(np.array([[0, 1, 2], [2, 2, 1]]), "0 1 2").rename(index="s{}".format)
    report = counts.T.replace({"1": "2", "2": "1"}).rename_axis("AlleleID")
    report.insert(0, "CallRate", 1)
    expected, model = [[-1, 0, 1], [1, 1, 0]], read(counts).coding
    assert calls(read(report)) == expected
    assert "--coding 0,2,1" in read_for_model(report, model).warnings[0]
    assert calls(read_for_model(report, model, reading=ReadOptions(coding="0,2,1"))) == expected
    assert not read_for_model(report, read(report).coding).warnings


def test_a_dosage_that_is_left_out_is_the_calls(write):
    path = vcf(write, "GT 0/0 0|1 1 ./.", "GT:DS 1/1 0/1:0.75 ./1 0/0/0/1", "GT:DS 0/1:. 0 1:1 .")
    expected = [[-1, 0, 1, N], [1, -0.25, N, -0.5], [N, -1, 1, N]]
    assert calls(read(path, dosage=True)) == expected


def test_a_genenetwork_parent_may_be_called_h(write):
    text = "@type:riset / @mat:H / @pat:B / Chr Locus cM a b c / 1 m1 8 H B U"
    assert calls(read(write("rat.geno", tabbed(text)))) == [[-1, 1, N]]


def test_joinmap_classes_may_have_spaces(write):
    text = "popt = F2 / nloc = 1 / nind = 4 / m1 (a, h, b) ah b-"
    assert calls(read(write("f2.loc", text))) == [[-1, 0, 1, N]]


def test_a_last_row_of_means_is_no_individual(write):
    study = read(write("g.csv", "id,m1,m2 / a,0,2 / b,1,2 / c,2,0 / d,0,1 / Mean,0.75,1.25"))
    assert calls(study) == [[-1, 0, 1, -1], [1, 1, -1, 0]]
    assert "left out Mean" in study.warnings[0]
