"""`qtlscan power`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qtlscan.qtl.options import Options
from qtlscan.qtl.simulation.crosses import even_map
from qtlscan.qtl.simulation.population import Population
from qtlscan.qtl.simulation.power import PowerGrid, power_table, wilson_interval
from tests.findings.helpers import analyse, cross
from tests.fit.crosses import small_cross, write_cross

SMALL = ["--runs", "20", "--variance", "0.02,0.3"]


def test_power_is_that_of_the_whole_search():
    rng = np.random.default_rng(0)
    genotypes = cross(rng, 150)
    question = PowerGrid([150], [0.1], 400, Options())
    table = power_table(Population.typed(genotypes, rng), question).set_index("kind")
    first, second = rng.integers(0, 22, 60), rng.integers(22, 44, 60)
    g, effect = genotypes.calls, (0.1 / 0.9) ** 0.5
    for kind, signal in {"main": g[first], "epistatic": g[first] * g[second]}.items():
        findings = analyse(
            genotypes, effect * signal + rng.normal(size=signal.shape), permutations=416
        ).findings
        found = findings[findings.kind == kind].trait.nunique()
        assert 0.3 < table.power[kind] < 0.95
        assert stats.binomtest(found, 60, table.power[kind]).pvalue > 0.01
        assert table.effect[kind] == pytest.approx(effect, rel=0.02)


def test_loci_of_a_planned_cross_lie_between_its_markers():
    population = Population.planned(even_map(10, 2, 160), "dh", 2000, np.random.default_rng(0))
    recombined = (population.loci != population.inputs[population.tags]).mean(axis=1)
    distances = np.linspace(0, 20, 100)
    assert recombined.mean() == pytest.approx(np.mean(1 - np.exp(-distances / 50)) / 2, abs=0.01)


@pytest.mark.parametrize("successes", [0, 7, 20])
def test_the_interval_is_wilsons(successes):
    expected = stats.binomtest(successes, 20).proportion_ci(method="wilson")
    assert wilson_interval(successes, 20) == pytest.approx(list(expected), abs=1e-6)


def test_a_planned_cross_gives_a_table_and_a_plot_whatever_the_threads(cli, tmp_path):
    planned = ["power", "--cross", "f2", "--markers", "70", "--individuals", "300,40", *SMALL]
    outcome = cli(*planned, "--out", tmp_path / "a", "--threads", "1")
    cli(*planned, "--out", tmp_path / "b", "--threads", "2", "--no-plots")
    assert "N=40  N=300" in outcome.out
    assert (tmp_path / "a/power.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a/power.csv").read_bytes() == (tmp_path / "b/power.csv").read_bytes()
    power = (
        pd.read_csv(tmp_path / "a/power.csv").groupby(["variance_explained", "individuals"]).power
    )
    assert power.max()[0.02, 40] <= 0.1
    assert power.min()[0.3, 300] >= 0.8


def test_the_users_genotypes_are_subsampled_and_reused(cli, tmp_path):
    genotypes = write_cross(tmp_path, *small_cross(missing=0.05))[0]
    command = ["power", genotypes, "--out", tmp_path / "o", "--no-plots", *SMALL]
    assert "N=20  N=40  N=60  N=80" in cli(*command).out
    assert "genotypes are reused" in cli(*command, "--individuals", "200", "--order", "1").err
    assert set(pd.read_csv(tmp_path / "o/power.csv").kind) == {"main"}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--variance", "5"], '--variance is "5"'),
        (["--individuals", "100,many"], '--individuals is "100,many"'),
        (["--length", "0"], "--length is 0"),
        (["--markers", "3"], "3 markers cannot cover 7 chromosomes"),
        (["--markers", "5", "--chromosomes", "1", "--length", "1"], "Pass --order 1"),
        (["--markers", "100000"], "--order 1"),
        (["--map", "map.csv"], "need a GENOTYPES file"),
        (["genotypes.csv", "--cross", "f2"], "not both"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(cli, tmp_path, arguments, said):
    outcome = cli("power", *arguments, "--out", tmp_path / "o")
    assert outcome.status == 2
    assert said in outcome.err
    assert not (tmp_path / "o").exists()
