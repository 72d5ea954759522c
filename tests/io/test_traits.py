"""Phenotypes, covariates and maps."""

import hashlib

import pytest

from qtlscan import fit
from qtlscan.errors import InputError
from qtlscan.io.study import read_study
from qtlscan.qtl.data.chromosomes import chromosome_order
from tests.io.helpers import CALLS, N, calls, read, refusal, told, values


@pytest.mark.parametrize(
    "text",
    [
        "y,mouse / 4,d / 3,c / 2,b / 1,a",
        "plot,y,ID / 1,1,a / 2,2,b / 3,3,c / 4,4,d",
        "y,1,2,3,4 / id,a,b,c,d",
        "trait,d,c,b,a / y,4,3,2,1",
        "<Phenotype> / taxa\tdata / Taxa\ty / a\t1 / b\t2 / c\t3 / d\t4",
    ],
)
def test_the_ids_are_found_wherever_they_stand(write, genotypes, text):
    assert read(genotypes, write("p.csv", text)).traits.to_dict("list") == {"y": [1, 2, 3, 4]}


def test_numeric_ids_are_not_confused_with_row_numbers_or_groups(write):
    path = write("g.csv", "id,m1 / 1,A / 2,B / 3,A / 4,B / 5,A")
    numbered = write("p.csv", ",mouse,y / 1,5,0.5 / 2,4,0.4 / 3,3,0.3 / 4,2,0.2 / 5,1,0.1")
    assert read(path, numbered).traits.to_dict("list") == {"y": [0.1, 0.2, 0.3, 0.4, 0.5]}
    grouped = write("p.csv", "mouse,line,y / 1,1,0.1 / 2,1,0.2 / 3,2,0.3 / 4,2,0.4 / 5,2,0.5")
    assert "--id-column" in refusal(path, grouped)
    assert list(read(path, grouped, id_column="mouse").traits.loc["3"]) == [0.3]


def test_a_table_without_a_header_keeps_its_first_row(write, genotypes):
    for text in (
        "a,1.5 / b,2 / c,3",
        "z,9.5 / a,1.5 / b,2 / c,3",
        "f z 9 / f a 1.5 / f b 2 / f c 3",
    ):
        assert read(genotypes, write("p.txt", text)).traits.to_dict("list") == {
            "PHENO1": [1.5, 2, 3]
        }
    years = write("p.csv", "name,2019,2020 / a,1,5 / b,2,6 / c,3,8")
    assert list(read(genotypes, years).traits) == ["2019", "2020"]


def test_replicates_are_averaged_and_reported(write, genotypes):
    study = read(genotypes, write("p.csv", "id,rep,y / a,1,1 / a,2,2 / a,3,NA / b,1,5 / c,1,6"))
    assert study.traits.to_dict("list") == {"y": [1.5, 5, 6]}
    assert "averaged, for 1 individual: a" in told(study)


def test_replicates_that_disagree_on_a_case_are_named(write, genotypes):
    study = read(genotypes, write("p.csv", "id,ill / a,1 / a,0 / b,1 / b,1 / c,0 / d,0"))
    assert "replicates disagree for 1 individual: a. The averages are fitted as numbers" in told(
        study
    )
    assert "replicates disagree" not in told(
        read(genotypes, write("p.csv", "id,ill / a,1 / a,1 / b,1 / c,0"))
    )


def test_text_and_design_columns_are_not_fitted(write, genotypes):
    text = "id,Sex,pgm,site,dam_id,lipid,MAT / a,0,0,n,7,1,9 / b,1,1,s,8,2,8 / c,1,0,,9,4,6"
    study = read(genotypes, write("p.csv", text))
    assert list(study.traits) == ["lipid", "MAT"]
    assert list(study.sex) == ["female", "male", "male"]
    assert list(study.direction) == [0, 1, 0]
    assert "not fitted as traits: Sex, pgm, site, dam_id" in told(study)


@pytest.mark.parametrize("cells", ["1 dead 3 4", "1.5 dead x y", "1 inf 3 4", "1 1_0 3 4"])
def test_a_stray_word_in_a_numeric_column_is_an_error(write, genotypes, cells):
    path = write("p.csv", "id,y,z / a,{},1 / b,{},2 / c,{},4 / d,{},3".format(*cells.split()))
    assert f'line 3, column y, individual b: "{cells.split()[1]}"' in refusal(genotypes, path)
    assert list(read(genotypes, path, traits=["z"]).traits) == ["z"]


def test_numbers_with_units_are_not_passed_over_quietly(write, genotypes):
    study = read(genotypes, write("p.csv", "id,y,z / a,5%,1 / b,7.5%,2 / c,9%,4"))
    assert '"y" is not fitted' in study.warnings[0]


def test_trait_names_in_any_case_and_a_suggestion_for_a_mistyped_one(genotypes, phenotype):
    assert list(read(genotypes, phenotype, traits=["HEIGHT"]).traits) == ["height"]
    assert 'Did you mean "height"?' in refusal(genotypes, phenotype, traits=["hieght"])


def test_a_trait_in_words_has_to_be_asked_for(write, genotypes):
    path = write("p.csv", "id,status,site / a,Case,n / b,control,s / c,case,w")
    assert "has no numeric trait" in refusal(genotypes, path)
    assert list(read(genotypes, path, traits=["status"]).traits["status"]) == [1, 0, 1]
    assert '"site" holds text' in refusal(genotypes, path, traits=["site"])


def test_traits_that_cannot_be_fitted(write, genotypes):
    path = write("p.csv", "id,flat,few,y / a,2,1,1 / b,2,3,2 / c,2,,4")
    assert "is constant" in refusal(genotypes, path, traits=["flat"])
    assert "too few" in refusal(genotypes, path, traits=["few"])
    study = read(genotypes, path)
    assert list(study.traits) == ["y"]
    assert len(study.warnings) == 2


def test_no_shared_ids_shows_both_kinds(write, genotypes):
    message = refusal(genotypes, write("p.csv", "id,y / x1,1 / x2,2 / x3,4"))
    assert "share no ids: the first has x1, x2, x3, and the second a, b, c, d" in message


def test_the_two_files_in_the_wrong_order(write, genotypes):
    phenotype = write("p.csv", "id,y,z / a,10,0.5 / b,12,7 / c,15,8 / d,11,9")
    assert "Name the genotype file first" in refusal(phenotype, genotypes)


def test_a_fit_needs_traits(genotypes):
    with pytest.raises(InputError, match="Give a phenotype file"):
        fit(genotypes)


@pytest.mark.parametrize(
    "text",
    [
        "<Covariate> / <Trait>\tQ1 / c\t0.3 / b\t-999 / a\t0.1",
        "FID IID Q1 / f c 0.3 / f b -9 / f a 0.1",
    ],
)
def test_covariates_from_a_file_and_from_a_column(write, genotypes, text):
    phenotype = write("p.csv", "id,y,age / a,1,30 / b,2,40 / c,4,35")
    study = read_study(genotypes, phenotype, covariate=["AGE"], covariates=write("c.txt", text))
    assert list(study.traits) == ["y"]
    assert list(study.covariates) == ["age", "Q1"]
    assert values(study.covariates["Q1"]) == [0.1, N, 0.3]


def test_every_file_read_has_its_checksum(genotypes, phenotype):
    assert read(genotypes, phenotype).checksums == {
        str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in (genotypes, phenotype)
    }


def test_markers_are_sorted_by_the_map_with_the_unmapped_last(write, genotypes):
    study = read(
        genotypes, map=write("m.csv", "pos,Marker,Chr / 5,M2,chr10 / 90000,m3,chr2 / 1,x,1")
    )
    assert list(study.genotypes.markers["chr"].items()) == [
        ("m3", "chr2"),
        ("m2", "chr10"),
        ("m1", ""),
    ]
    assert calls(study) == CALLS[::-1]
    assert study.genotypes.unit == "bp"
    assert "1 marker not on the map, kept and placed last: m1" in study.warnings[0]


@pytest.mark.parametrize("text", ["m3,1,2.5 / m1,2,0 / m2,2,4", "1 m3 2.5 0 / 2 m1 0 0 / 2 m2 4 0"])
def test_a_map_without_a_header(write, genotypes, text):
    markers = read(genotypes, map=write("m.txt", text)).genotypes.markers
    assert list(markers["cm"].items()) == [("m3", 2.5), ("m1", 0), ("m2", 4)]


@pytest.mark.parametrize(
    "names", ["1 2 10 X Y MT", "chrI chrV chrIX chrX chrXI chrM", "1A 1B 2A 10A"]
)
def test_chromosome_order(names):
    assert chromosome_order(names.split()[::-1]) == names.split()


def test_the_tenth_chromosome_of_yeast_is_not_sex_linked(write, genotypes):
    path = write("m.csv", "marker,chr,pos / m1,chrIX,1 / m2,chrX,1 / m3,chrXI,1")
    assert not read(genotypes, map=path).genotypes.markers["x"].any()
