"""The figures of the findings, and the class means behind them."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import qtlscan
from qtlscan.errors import InputError
from qtlscan.report.chart import Genome
from qtlscan.report.genome_axis import places
from tests.report.results import QUICK, planted_cross


@pytest.fixture(scope="module")
def f2():
    genotypes, traits, marker_map = planted_cross(cross="f2", n=400, missing=0.05)
    letters = genotypes.map({-1: "A", 0: "H", 1: "B"}.get)
    traits.iloc[:9] = np.nan
    traits = traits.assign(noise=np.random.default_rng(0).normal(size=400))
    return letters.join(traits), qtlscan.fit(letters, traits, map=marker_map, **QUICK)


def test_class_means_are_those_of_the_data(f2):
    table, result = f2
    means = result.genotype_means.query("trait == 't1' and marker2 == 'M70'")
    found = means.set_index(["genotype1", "genotype2"]).sort_index()
    classes = table.groupby(["M25", "M70"]).t1
    expected = [classes.count(), classes.mean(), classes.sem(), classes.quantile(0.25)]
    assert len(found) == 9
    np.testing.assert_allclose(found[["n", "mean", "se", "lower_quartile"]].T, expected)
    pair = result.findings.query("trait == 't1' and marker2 == 'M70'")
    assert found.n.min() == pair.smallest_class.item()


def test_the_two_locus_plot_has_a_line_for_each_genotype(f2):
    table, result = f2
    (axes,) = result.findings_plot("two_locus", "t1").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == list("AHB")
    assert [label.get_text() for label in axes.get_legend().get_texts()] == list("AHB")
    means = table.pivot_table("t1", "M70", "M25").loc[list("AHB"), list("AHB")]
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines[::2]], means)


def test_findings_stand_at_their_positions_above_the_threshold(f2):
    result = f2[1]
    findings = result.findings.query("trait == 't1'").set_index("marker1")
    *_, threshold, peaks = result.findings_plot("scan", "t1", regions=["1"]).axes[0].lines
    ((x, y),) = peaks.get_xydata()
    assert x == pytest.approx(findings.pos1["M10"])
    assert (
        y > threshold.get_ydata()[0] == result.summary["traits"]["t1"]["findings"]["main_threshold"]
    )
    (arc,) = result.findings_plot("pairs", "t1").axes[0].collections[-1].get_segments()
    assert arc[0] == pytest.approx([findings.pos1["M25"], 0])
    assert arc[:, 1].max() == pytest.approx(findings.lod["M25"])


def test_a_towering_peak_leaves_the_threshold_in_sight(f2):
    result = f2[1]
    towering = replace(result, scan=result.scan.assign(score=result.scan.score * 10))
    (axes,) = towering.findings_plot("scan", "t1").axes
    threshold = axes.lines[-2].get_ydata()[0]
    assert threshold / axes.get_ylim()[1] < 0.03
    assert (axes.transScale + axes.transLimits).transform((0, threshold))[1] > 0.1


def test_markers_with_no_position_still_get_a_place():
    markers = pd.DataFrame({"chr": [*"11122", "", ""], "pos": [5, 15, 15, 0, 20, np.nan, np.nan]})
    steps = np.diff(places(Genome(markers, "cM", to_scale=True)))
    assert steps[[0, 1, 3]] == pytest.approx([10, 0, 20])
    assert (steps[[2, 4, 5]] > 0).all()


def test_plot_exports_every_figure(cli, tmp_path, f2):
    f2[1].save(tmp_path, plots=False)
    assert cli("plot", tmp_path, "--format", "svg").status == 0
    assert cli("plot", tmp_path, "--format", "pdf", "--trait", "t1", "--region", "2").status == 0
    figures = {"heatmap", "cv", "manhattan", "qq", "scan", "pairs", "two_locus", "one_locus"}
    assert {path.stem for path in tmp_path.glob("t1/*.svg")} == figures
    assert {path.stem for path in tmp_path.glob("noise/*")} == figures - {
        "pairs",
        "two_locus",
        "one_locus",
    }
    assert ElementTree.parse(tmp_path / "overview.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "t1" / "scan.pdf").read_bytes().startswith(b"%PDF")
    assert not (tmp_path / "t1" / "two_locus.pdf").exists()  # M25 lies outside the region.


@pytest.mark.parametrize(("kind", "words"), [("lod", "one of scan"), ("two_locus", "no findings")])
def test_a_plot_that_cannot_be_drawn_is_refused(f2, kind, words):
    with pytest.raises(InputError, match=words):
        f2[1].findings_plot(kind, "t1", regions=["2"])
