from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qtlscan
from qtlscan.core.terms import regressors
from qtlscan.qtl.simulation.crosses import benchmark_cross, even_map, simulate_genotypes
from tests.fit.crosses import contents

HALDANE_20_CM = 0.16484


@pytest.mark.parametrize(
    ("cross", "recombined", "heterozygous"),
    [
        ("backcross", HALDANE_20_CM, 0),
        ("f2", HALDANE_20_CM, 0.5),
        ("ril", 2 * HALDANE_20_CM / (1 + 2 * HALDANE_20_CM), 0),
    ],
)
def test_linkage_follows_haldane(cross, recombined, heterozygous):
    calls = simulate_genotypes(even_map(4, 2, 20), 100_000, cross, np.random.default_rng(0)).calls
    correlation = np.corrcoef(calls)
    assert correlation[0, 1] == pytest.approx(1 - 2 * recombined, abs=0.01)
    assert correlation[1, 2] == pytest.approx(0, abs=0.01)
    assert (calls == 0).mean() == pytest.approx(heterozygous, abs=0.01)
    assert calls.mean() == pytest.approx(0, abs=0.01)


def test_the_benchmark_cross_has_its_stated_shape():
    cross = benchmark_cross(n_traits=20)
    calls = cross.study.genotypes.calls
    noise = cross.study.traits.values.T - cross.effects @ regressors(calls, cross.terms)
    assert (calls.shape, len(cross.terms)) == ((121, 600), 22)
    assert (noise.mean(), noise.var()) == pytest.approx((5, 10), rel=0.04)


def test_the_files_hold_the_effects_that_were_asked_for(cli, tmp_path):
    effects = ["--effect", "M3=1.5", "--effect", "M40:M3=-1"]
    cli("simulate", "--out", tmp_path, "--cross", "f2", "--noise", 0, "--missing-rate", 0, *effects)
    calls = pd.read_csv(tmp_path / "genotypes.csv", index_col=0).map({"A": -1, "H": 0, "B": 1}.get)
    trait = pd.read_csv(tmp_path / "phenotype.csv", index_col=0).trait
    assert (trait == 1.5 * calls.M3 - calls.M3 * calls.M40).all()
    assert pd.read_csv(tmp_path / "true_effects.csv").effect.tolist() == [1.5, -1]
    assert cli("simulate", "--out", tmp_path, "--effect", "M999=1").status == 2


def test_simulate_replaces_a_simulation_but_never_other_data(cli, tmp_path):
    assert cli("simulate", "--out", tmp_path).status == 0
    assert cli("simulate", "--out", tmp_path, "--seed", 1).status == 0
    (tmp_path / "phenotype.csv").write_text("id,height\n")
    before = contents(tmp_path)
    assert cli("simulate", "--out", tmp_path).status == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize("option", ["--length", "--noise"])
def test_an_infinite_option_is_refused(cli, tmp_path, option):
    ran = cli("simulate", "--out", tmp_path, option, "inf")
    assert (ran.status, f"{option} is inf" in ran.err) == (2, True)


def test_the_demo_data_has_the_stated_shape():
    data = Path(__file__).parents[2] / "data"
    study = qtlscan.read_study(data / "genotypes.csv", data / "phenotype.csv", map=data / "map.csv")
    calls = study.genotypes.missing_as_zero()
    assert (calls.shape, study.genotypes.markers.chr.nunique()) == ((127, 145), 7)
    assert (calls == 0).mean() == pytest.approx(0.05, abs=0.005)
