"""Other programs' real files as they stand, against a plain decoding of each."""

import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qtlscan import fit
from tests.io.helpers import calls, read


@pytest.fixture
def folder(real_data):
    return real_data / "vendor_files"


def assert_calls(study, expected):
    """`expected` has the markers in its index, and the study's individuals in its columns."""
    genotypes = study.genotypes
    assert len(genotypes.markers) == len(expected)
    expected = expected.loc[genotypes.markers.index, genotypes.individuals]
    assert_array_equal(np.array(calls(study), float), expected.astype(float))


def test_dart_in_two_rows(folder):
    table = pd.read_csv(folder / "dart_two_rows.csv", skiprows=3, index_col=0, na_values="-")
    present = table.loc[:, "RepAvg":].iloc[:, 1:]
    reference, snp = present[::2].to_numpy(), present[1::2]
    assert_calls(read(folder / "dart_two_rows.csv"), (snp - reference).where(snp + reference > 0))


def test_genenetwork(folder):
    table = pd.read_csv(folder / "genenetwork_bxd.geno", sep="\t", skiprows=15, index_col="Locus")
    study = read(folder / "genenetwork_bxd.geno")
    assert_calls(study, table.iloc[:, 2:].map({"B6": -1, "H": 0, "D": 1}.get))
    assert study.genotypes.markers["cm"].to_dict() == table["cM"].to_dict()


def test_icimapping(folder):
    book = openpyxl.load_workbook(folder / "icimapping_wheat.xlsx", read_only=True)
    genotypes, places, traits = (
        pd.DataFrame(book[name].values).set_index(0).rename(columns=str)
        for name in ("Genotype", "LinkageMap", "Phenotype")
    )
    study = read(folder / "icimapping_wheat.xlsx")
    assert_calls(study, genotypes.where(genotypes >= 0) - 1)
    assert study.genotypes.markers["cm"].to_dict() == places["2"].to_dict()
    assert study.traits["T19"].to_dict() == traits.loc["T19"].loc[lambda y: y != -100].to_dict()


def test_mapmaker(folder):
    entries = re.findall(r"\*(\S+)([^*]*)", (folder / "mapmaker_f2.raw").read_text())
    table = pd.DataFrame({name: text.split() for name, text in entries}, map(str, range(1, 201))).T
    study = read(folder / "mapmaker_f2.raw")
    assert_calls(study, table[:-1].map({"A": -1, "H": 0, "B": 1}.get))
    assert_array_equal(study.traits["Trait_1"], table.iloc[-1].astype(float))


def test_tetraploid_potato(folder):
    table = pd.read_csv(folder / "potato_genotypes.csv.gz", index_col=0).iloc[:, 2:]
    later = [max("".join(row.dropna())) for _, row in table.iterrows()]
    rows = zip(table.to_numpy(object), later, strict=True)
    copies = [[w.count(base) if isinstance(w, str) else np.nan for w in row] for row, base in rows]
    study = read(folder / "potato_genotypes.csv.gz", folder / "potato_traits.csv")
    assert_calls(study, pd.DataFrame(copies, table.index, table.columns) / 2 - 1)
    traits = pd.read_csv(folder / "potato_traits.csv", index_col=0)
    assert_allclose(study.traits, traits.loc[study.traits.index])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_mouse_panel_from_bimbam_and_from_bed():
    stem = Path(os.environ.get("GEMMA_EXAMPLES", "/usr/share/doc/gemma/example"), "mouse_hs1940")
    if not Path(f"{stem}.bed.gz").is_file():
        pytest.skip("GEMMA_EXAMPLES does not name the examples of Debian's gemma-doc")
    bed = read(f"{stem}.bed.gz", traits=["PHENOTYPE"])
    bimbam = read(
        f"{stem}.geno.txt.gz", f"{stem}.pheno.txt.gz", map=f"{stem}.anno.txt.gz", traits=["PHENO1"]
    )
    markers = bed.genotypes.markers
    pd.testing.assert_frame_equal(bimbam.genotypes.markers.loc[markers.index], markers)
    assert markers["pos"].isna().sum() == 1926
    assert_array_equal(bimbam.traits, bed.traits)
    # The .bed has rounded the few imputed dosages.
    dosages = bimbam.genotypes.calls[bimbam.genotypes.markers.index.get_indexer(markers.index)]
    assert np.abs(dosages - bed.genotypes.calls).max() <= 0.5
    assert_array_equal(dosages != bed.genotypes.calls, dosages % 1 != 0)
    assert np.mean(dosages != bed.genotypes.calls) < 0.001
    options = {
        "order": 1,
        "method": "ridge",
        "delta": 100.0,
        "permutations": 0,
        "chromosomes": "17",
    }
    ours, theirs = (fit(s, **options).predict(s).iloc[:, 0] for s in (bimbam, bed))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.999
