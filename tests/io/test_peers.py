"""Public data as it stands, against what R/qtl and PLINK read from the same files."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.io.helpers import VCF, calls, read, tabbed


def run(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


@pytest.fixture
def plink(tmp_path):
    program = shutil.which("plink1.9") or shutil.which("plink") or pytest.skip("no PLINK on PATH")

    def plink(*options):
        run(program, *options, "--memory", 256, "--threads", 1, "--out", tmp_path / "out")
        return tmp_path / "out"

    return plink


def assert_equals_counts(study, raw):
    """`raw` is PLINK's own table of allele counts, and pandas reads it."""
    counts = pd.read_csv(raw, sep=" ").iloc[:, 6:]
    alleles = study.genotypes.markers["allele"]
    columns = [f"{name}_{allele or 0}" for name, allele in alleles.items()]
    np.testing.assert_array_equal(np.array(calls(study), float), counts[columns].T - 1)


def assert_same(studies):
    first, *others = studies
    for study in others:
        assert calls(study) == calls(first)
        assert list(study.genotypes.markers["allele"].items()) == list(
            first.genotypes.markers["allele"].items()
        )
        np.testing.assert_array_equal(study.traits, first.traits)


@pytest.mark.parametrize(
    ("folder", "files", "shape", "n_traits"),
    [
        ("barley", "genotypes.csv phenotype.csv map.csv", (223, 149), 8),
        ("hyper", "genotypes.csv phenotype.csv map.csv", (174, 250), 1),
        ("yeast2013", "BYxRM_GenoData.txt.gz BYxRM_PhenoData.txt.gz map.csv", (11_623, 1007), 46),
        ("iron", "iron_geno.csv iron_pheno.csv iron_gmap.csv", (66, 284), 2),
        ("maize", "mdp_genotype.hmp.txt mdp_traits.txt", (3093, 279), 3),
    ],
)
def test_public_data(real_data, folder, files, shape, n_traits):
    genotypes, phenotype, *genetic_map = (real_data / folder / name for name in files.split())
    study = read(genotypes, phenotype, map=next(iter(genetic_map), None))
    assert (study.genotypes.calls.shape, study.traits.shape[1]) == (shape, n_traits)
    assert study.genotypes.markers["pos"].notna().all()


def test_iron_by_control_file_and_by_zip(real_data):
    studies = [read(real_data / "iron" / name) for name in ("iron.yaml", "iron.zip")]
    assert_same(studies)
    words = pd.read_csv(real_data / "iron/iron_geno.csv")[studies[0].genotypes.markers.index]
    expected = words.map({"SS": -1, "SB": 0, "BB": 1}.get).T.astype(float)
    np.testing.assert_array_equal(np.array(calls(studies[0]), float), expected)
    assert (studies[1].sex == "male").sum() == 145


def test_listerias_four_layouts_give_one_result(real_data):
    layouts = (["{}"], ["{}_rot"], ["{}_gen", "{}_phe"], ["{}_gen_rot", "{}_phe_rot"])
    stem = str(real_data / "listeria/listeria")
    studies = [read(*(name.format(stem) + ".csv" for name in files)) for files in layouts]
    assert_same(studies)
    assert all(study.genotypes.markers.equals(studies[0].genotypes.markers) for study in studies)


def test_listeria_equals_rqtls_reading(real_data, tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(qtl)"], capture_output=True).returncode
    ):
        pytest.skip("R/qtl is not installed")
    path, out = real_data / "listeria/listeria.csv", tmp_path / "r.csv"
    script = (
        "a <- commandArgs(TRUE); x <- qtl::read.cross('csv', file=a[1], convertXdata=FALSE);"
        "write.csv(cbind(x$pheno, qtl::pull.geno(x)), a[2], row.names=FALSE)"
    )
    run("Rscript", "-e", script, path, out)
    theirs, study = pd.read_csv(out).dropna(subset="T264"), read(path)
    numbers = theirs.drop(columns="T264").T
    assert list(numbers.index) == list(study.genotypes.markers.index)
    np.testing.assert_array_equal(np.array(calls(study), float), numbers.where(numbers <= 3) - 2)
    np.testing.assert_array_equal(study.traits["T264"], theirs["T264"])


def test_arabidopsis_in_four_formats_equals_plinks_reading(real_data, plink):
    prefix, phenotype = real_data / "arabidopsis/chr1", real_data / "arabidopsis/pheno.txt"
    for form in ([], ["vcf"], ["A"]):
        out = plink("--bfile", prefix, "--recode", *form)
    files = [f"{prefix}.bed", f"{prefix}.raw", f"{out}.ped", f"{out}.vcf"]
    assert_same([read(path, phenotype) for path in files])
    for path in files:
        assert_equals_counts(read(path), f"{out}.raw")


def test_the_maize_vcf_equals_plinks_reading(real_data, plink):
    path = real_data / "maize/maize_chr9_10thin40000.recode.vcf"
    out = plink(
        "--vcf", path, "--double-id", "--vcf-half-call", "m", "--keep-allele-order", "--recode", "A"
    )
    assert_equals_counts(read(path), f"{out}.raw")


def test_multi_allelic_sites_and_tied_alleles_go_as_in_plink(write, plink):
    vcf = write(
        "g.vcf",
        tabbed(
            f"{VCF} a b c d / 1 5 m1 A C,T . . . GT 0/2 2/2 0/1 0/0"
            " / 1 9 m2 A C,T . . . GT 0/2 0/1 0/0 0"
        ),
    )
    assert_equals_counts(
        read(vcf), f"{plink('--vcf', vcf, '--keep-allele-order', '--recode', 'A')}.raw"
    )
    write("s.map", "1 m1 0 5 / 1 m2 0 9")
    ped = write("s.ped", "f a 0 0 1 -9 A A G A / f b 0 0 1 -9 G G A G")
    assert_equals_counts(read(ped), f"{plink('--file', ped.with_suffix(''), '--recode', 'A')}.raw")
