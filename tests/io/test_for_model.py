"""Reading new genotypes in a model's coding."""

import json

import pandas as pd
import pytest

from qtlscan.errors import InputError
from qtlscan.io.options import ReadOptions
from qtlscan.io.study import read_for_model
from qtlscan.qtl.data.coding.record import Coding
from tests.io.helpers import HAPMAP, UNUSED, VCF, N, calls, read, tabbed, told

SNPS = Coding({"m1": ("A", "G"), "m2": ("T", "C")})
RAW = "FID IID PAT MAT SEX PHENOTYPE"


def stored(coding):
    return Coding.from_json(json.loads(json.dumps(coding.to_json())))


@pytest.mark.parametrize("text", ["id,m2,extra,M1 / new,1,what,1", "name,new / m2,1 / m1,1"])
def test_one_individual_in_another_order_takes_the_models_alphabet(write, text):
    coding = stored(read(write("g.csv", "id,m1,m2,m3 / a,0,1,2 / b,2,0,1")).coding)
    assert calls(read_for_model(write("new.csv", text), coding.subset(["m1", "m2"]))) == [[0], [0]]


def test_a_data_frame(genotypes):
    frame = pd.DataFrame({"m3": ["H"], "m1": ["B"], "m2": [None]}, index=["new"])
    assert calls(read_for_model(frame, read(genotypes).coding)) == [[1], [N], [0]]


@pytest.mark.parametrize(
    "text",
    [
        f"{VCF} a b / 1 9 m2 C T . . . GT 0/0 ./. / 1 5 m1 G A . . . GT 1/1 0/1",
        f"{VCF} a b / 1 9 m2 C . . . . GT 0/0 ./. / 1 5 m1 G T,A . . . GT 2/2 0/2",
        f"{VCF} a b / 1 9 m2 C T . . . DS 0 . / 1 5 m1 A G . . . DS 0 1",
        f"{HAPMAP} a b / m1 A/G 1 5 {UNUSED} AA AG / m2 C 1 9 {UNUSED} CC NN",
        f"{RAW} m2_C m1_A / a a 0 0 0 -9 2 2 / b b 0 0 0 -9 NA 1",
        "id m2 m1 / a CC AA / b NN GA",
        "CHR SNP (C)M POS COUNTED ALT a b / 1 m1 0 5 A G 2 1 / 1 m2 0 9 T C 0 NA",
    ],
)
def test_alleles_are_matched_by_identity(write, text):
    assert calls(read_for_model(write("new", tabbed(text)), stored(SNPS))) == [[-1, 0], [1, N]]


@pytest.mark.parametrize(
    "text",
    [
        f"{RAW} m1_A m2_C / a a 0 0 0 -9 2 2",
        f"{VCF} a / 1 5 m1 G A . . . GT 1/1 / 1 9 m2 T C . . . GT 1/1",
        "id m1 m2 / a AA CC",
    ],
)
def test_a_model_that_knows_only_the_counted_alleles(write, text):
    coding = Coding({"m1": ("", "G"), "m2": ("", "C")})
    assert calls(read_for_model(write("new", tabbed(text)), coding)) == [[-1], [1]]


@pytest.mark.parametrize("fields", ["GT 0/0 0/1", "DS 0 1"])
def test_an_allele_that_the_model_lacks(write, fields):
    model = SNPS.subset(["m1"])
    study = read_for_model(write("n", tabbed(f"{VCF} a b / 1 5 m1 G T . . . {fields}")), model)
    assert calls(study) == [[1, N]]
    assert "m1" in study.warnings[0]
    with pytest.raises(InputError, match=r"no allele is one of the model's \(m1\)"):
        read_for_model(write("n", tabbed(f"{VCF} a b / 1 5 m1 T C . . . {fields}")), model)


def test_absent_markers_are_named(write):
    path = write("new.csv", "id,m2 / a,TT")
    with pytest.raises(InputError, match=r"lacks 1 marker of the model's 2: m1\..*--allow-absent"):
        read_for_model(path, SNPS)
    study = read_for_model(path, SNPS, allow_absent=True)
    assert calls(study) == [[N], [-1]]
    assert "m1" in told(study)


def test_other_codes_than_the_models_are_refused_until_stated(write, genotypes):
    coding, path = read(genotypes).coding.subset(["m1"]), write("new.csv", "id,m1 / a,2")
    with pytest.raises(InputError, match="not one of the model's codes"):
        read_for_model(path, coding)
    assert calls(read_for_model(path, coding, reading=ReadOptions(coding="0,1,2"))) == [[1]]
    with pytest.raises(InputError, match="names alleles"):
        read_for_model(write("n", tabbed(f"{VCF} a / 1 5 m1 A G . . . GT 0/0")), coding)


def test_a_model_of_inbred_lines_takes_a_heterozygote(write):
    coding = read(write("g.csv", "id,m1 / a,A / b,B")).coding
    assert calls(read_for_model(write("new.csv", "id,m1 / f1,H"), coding)) == [[0]]


@pytest.mark.parametrize("coding", [Coding({}), "letters"])
def test_a_model_of_no_markers(genotypes, any_format, coding):
    coding = read(genotypes).coding.subset([]) if coding == "letters" else coding
    assert read_for_model(any_format, stored(coding)).genotypes.calls.shape == (0, 4)


@pytest.fixture(params=["table", "vcf", "bed"])
def any_format(request, write, genotypes):
    write("s.bim", "1 m1 0 5 C T")
    write("s.fam", " / ".join(f"f {name} 0 0 0 -9" for name in "abcd"))
    return {
        "table": genotypes,
        "vcf": write("s.vcf", tabbed(f"{VCF} a b c d / 1 5 m1 A G . . . GT 0 0 1 1")),
        "bed": write("s.bed", bytes([0x6C, 0x1B, 1, 0])),
    }[request.param]


@pytest.mark.parametrize(
    "record", [{}, {"markers": [["m1"]]}, {"markers": [], "codes": {"A": 7}, "span": None}]
)
def test_a_damaged_record(record):
    with pytest.raises(InputError, match="coding is damaged"):
        Coding.from_json(record)
