"""What an analysis gives: tables, plots and a model, in memory or as a result folder."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from qtlscan import __version__
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT, ReadOptions
from qtlscan.io.reader import Input
from qtlscan.io.results.model_file import read_json, read_model, write_model
from qtlscan.io.results.output import folder_names, plain, write_csv, write_json
from qtlscan.io.results.tables import read_result_table
from qtlscan.io.results.whole import whole_folder
from qtlscan.prediction import predict_from
from qtlscan.qtl.analysis import TraitFit
from qtlscan.qtl.designs.covariates import asked_covariates
from qtlscan.qtl.findings.genotype_means import MEANS_COLUMNS
from qtlscan.qtl.findings.tables import COLUMNS as FINDINGS_COLUMNS
from qtlscan.qtl.model import Model
from qtlscan.qtl.options import Options
from qtlscan.qtl.study import Study
from qtlscan.qtl.tables import CV_COLUMNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qtlscan.report.trait import Trait

_TABLES = {
    "effects.csv": ["trait", "marker1", "marker2", "effect", "chr1", "pos1", "chr2", "pos2"],
    "cv.csv": ["trait", *CV_COLUMNS],
    "markers_used.csv": ["marker", "chr", "pos"],
}
"""Each table's file, and the columns that plots cannot do without."""
_FINDINGS_TABLES = {
    "findings.csv": ["trait", *FINDINGS_COLUMNS],
    "scan.csv": ["trait", "marker", "code", "chr", "pos", "score", "conditional_score"],
    "genotype_means.csv": ["trait", *MEANS_COLUMNS],
}


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The fits of one or more traits. The tables and the summary are what `save` writes."""

    effects: pd.DataFrame
    cv: pd.DataFrame
    markers: pd.DataFrame
    findings: pd.DataFrame
    scan: pd.DataFrame
    genotype_means: pd.DataFrame
    summary: Mapping[str, Any]
    _model: Model

    def __repr__(self) -> str:
        return f"<qtlscan.Result: {len(self.effects):,} effects on {', '.join(self.traits)}>"

    @property
    def traits(self) -> list[str]:
        return list(self.summary["traits"])

    def predict(
        self,
        genotypes: Input,
        *,
        covariates: Input | None = None,
        kinship: Input | None = None,
        genotypes_only: bool = False,
        reading: ReadOptions = DETECT,
        allow_absent: bool = False,
    ) -> pd.DataFrame:
        """A row an individual and a column a trait. Markers are matched by name.

        The other arguments are the options of `qtlscan predict`. A case-control trait is predicted
        as a probability.
        """
        predictions, log = predict_from(
            self._model, genotypes, covariates, kinship, reading,
            allow_absent=allow_absent, genotypes_only=genotypes_only,
        )  # fmt: skip
        issue_warnings(log.warnings)
        return predictions

    def heatmap(
        self, trait: str | None = None, *, threshold: float = 0, regions: Sequence[str] = ()
    ) -> "Figure":
        """Effects of at least `threshold` in size, within regions such as "2" or "3:40-80"."""
        from qtlscan.report.drawing import draw
        from qtlscan.report.heatmap import heatmap

        return draw([heatmap(self._part(trait, regions), threshold)])

    def cv_plot(self, trait: str | None = None) -> "Figure":
        """The error along the grid, for each pair penalty."""
        from qtlscan.report.cv_plot import cv_plot
        from qtlscan.report.drawing import draw

        part = self._part(trait)
        if not part.was_tuned:
            raise InputError(f'No cross-validation ran for "{part.name}": its tuning was fixed.')
        return draw([cv_plot(part)])

    def findings_plot(
        self, kind: str = "scan", trait: str | None = None, *, regions: Sequence[str] = ()
    ) -> "Figure":
        """The "scan" of main effects, the "pairs", or the trait by "two_locus" or "one_locus"."""
        from qtlscan.report.drawing import draw
        from qtlscan.report.images import findings_figures

        part = self._part(trait, regions)
        figures = findings_figures(part)
        if kind not in figures:
            raise InputError(f'There is no plot "{kind}". Give one of {", ".join(figures)}.')
        if not figures[kind]:
            raise InputError(f'"{part.name}" has no findings to show in the plot "{kind}".')
        return draw(figures[kind])

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> None:
        """Write the result folder, whole or not at all, in place of any earlier result."""
        with whole_folder(Path(folder)) as scratch:
            of_findings = self.findings, self.scan, self.genotype_means
            tables = self.effects, self.cv, self.markers, *of_findings
            for table, name in zip(tables, _TABLES | _FINDINGS_TABLES, strict=True):
                write_csv(table, scratch / name)
            write_json(dict(self.summary), scratch / "summary.json")
            write_model(self._model, scratch / "model.json")
            if plots:
                write_plots(self, scratch, self.traits, ("png", "html"), every_figure=False)

    def _trait(self, trait: str | None) -> str:
        if trait is None and len(self.traits) == 1:
            return self.traits[0]
        if trait is None or trait not in self.traits:
            problem = "Name a trait" if trait is None else f'There is no trait "{trait}"'
            raise InputError(f"{problem}. The result has {', '.join(self.traits)}.")
        return trait

    def _part(self, trait: str | None, regions: Sequence[str] = ()) -> "Trait":
        """What one trait's figures are made from."""
        from qtlscan.report.genome_axis import in_regions
        from qtlscan.report.trait import Trait

        name = self._trait(trait)
        regions = [regions] if isinstance(regions, str) else regions
        markers = in_regions(self.markers.set_index("marker"), regions)
        tables = self.effects, self.cv, self.findings, self.scan, self.genotype_means
        effects, cv, findings, scan, means = (table[table["trait"] == name] for table in tables)
        findings = findings.set_axis(range(1, len(findings) + 1))
        summary, unit = self.summary["traits"][name], self.summary.get("position_unit")
        return Trait(name, summary, markers, unit, effects, cv, findings, scan, means)


def describe_run(study: Study, options: Options, reading: ReadOptions) -> dict[str, Any]:
    """What decides a result: the head of summary.json."""
    run: dict[str, Any] = plain(
        {
            "version": __version__,
            "format_version": 1,
            "options": options.to_json() | asked_covariates(study) | asdict(reading),
            "seed": options.seed,
            "inputs": dict(study.checksums),
        }
    )
    return run


def gather(study: Study, run: Mapping[str, Any], finished: Iterable[TraitFit]) -> Result:
    """The result of a run, with its traits in the study's order."""
    by_trait = {fit.trait: fit for fit in finished}
    fits = [by_trait[trait] for trait in study.traits.columns]

    def stacked(name: str) -> pd.DataFrame:
        table = pd.concat({fit.trait: fit.tables[name] for fit in fits}, names=["trait"])
        return table.reset_index("trait").reset_index(drop=True).astype({"trait": str})

    summary = {
        **run,
        "position_unit": study.genotypes.unit,
        "notes": study.notes,
        "warnings": [*study.warnings, *(warning for fit in fits for warning in fit.warnings)],
        "traits": {fit.trait: fit.summary for fit in fits},
    }
    markers = study.genotypes.markers[["chr", "pos", "allele", "other"]]
    model = Model.of(study, {fit.trait: fit.predictor for fit in fits})
    return Result(
        stacked("effects"),
        stacked("cv"),
        markers.reset_index(names="marker"),
        stacked("findings"),
        stacked("scan"),
        stacked("genotype_means"),
        plain(summary),
        model,
    )


def load(folder: str | PathLike[str]) -> Result:
    """Read a folder that `qtlscan fit` or `Result.save` wrote."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that `qtlscan fit` wrote.")
    model = read_model(folder)
    summary = read_json(folder / "summary.json")
    if not isinstance(summary.get("traits"), dict) or summary.get("format_version") != 1:
        raise InputError(f"{folder / 'summary.json'} is damaged, or from a newer qtlscan.")
    effects, cv, markers = (read_result_table(folder / name, _TABLES[name]) for name in _TABLES)
    has_findings = "permutations" in summary.get("options", {})  # The first folders had none.
    findings, scan, means = (
        read_result_table(folder / name, needed) if has_findings else pd.DataFrame(columns=needed)
        for name, needed in _FINDINGS_TABLES.items()
    )
    return Result(effects, cv, markers, findings, scan, means, summary, model)


def write_plots(
    result: Result,
    folder: Path,
    traits: Sequence[str],
    formats: Sequence[str],
    threshold: float = 0,
    regions: Sequence[str] = (),
    *,
    every_figure: bool = True,
) -> None:
    """A lone trait's images stand in the folder; among several, each has a folder of its own.

    The format "html" is the page, which holds every figure, and the whole genome.
    """
    from qtlscan.report.images import findings_figures, fit_figures, write_images
    from qtlscan.report.loci_plot import traits_plot
    from qtlscan.report.page import write_page

    if "html" in formats:
        write_page(result.summary, [result._part(name) for name in traits], folder / "report.html")
    if not (formats := [suffix for suffix in formats if suffix != "html"]):
        return
    names = folder_names(result.traits) if len(result.traits) > 1 else ["."]
    parts = [result._part(name, regions) for name in traits]
    for part in parts:
        figures = fit_figures(part, threshold) | (findings_figures(part) if every_figure else {})
        write_images(figures, folder / names[result.traits.index(part.name)], formats)
    if every_figure and len(parts) > 1 and any(len(part.findings) for part in parts):
        write_images({"overview": [traits_plot(parts)]}, folder, formats)


def issue_warnings(texts: Iterable[str]) -> None:
    """Python's counterpart of the warnings that the commands print."""
    for text in texts:
        warnings.warn(text, stacklevel=3)
