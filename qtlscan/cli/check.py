"""`qtlscan check`: what was read and how it was coded, without a fit."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from qtlscan.cli import terminal
from qtlscan.cli.options import with_options
from qtlscan.common.text import counted, listed
from qtlscan.io.options import Sources
from qtlscan.qtl.data.log import Log

if TYPE_CHECKING:
    import pandas as pd

    from qtlscan.qtl.data.quality import Quality
    from qtlscan.qtl.data.study import Genotypes, Study

_RARE = 0.05


@with_options("sources", Sources)
def check(
    *,
    sources: Sources,
    each_marker: Annotated[
        bool, typer.Option("--each-marker", help="List every marker, with its alleles.")
    ] = False,
) -> None:
    """Show what `fit` would use, and every problem in the files."""
    from qtlscan.io.study import try_to_read
    from qtlscan.qtl.data.quality import assess

    log = Log()
    study = try_to_read(sources, log)
    # The design is checked beside other problems, but cannot be joined on ids that repeat.
    if study and not study.traits.empty and study.genotypes.individuals.is_unique:
        study = _as_fitted(study, sources.kinship is not None, log)
    for note in log.notes:
        terminal.say(note)
    if study:
        quality = assess(study.genotypes)
        _show_genotypes(study.genotypes, quality)
        _show_traits(study.traits)
        if each_marker:
            _show_markers(study.genotypes.markers, quality)
    for warning in log.warnings:
        terminal.warn(warning)
    log.raise_problems()


def _as_fitted(study: "Study", has_kinship: bool, log: Log) -> "Study":
    """With the individuals and calls that a fit at its defaults would use."""
    import numpy as np

    from qtlscan.core.limits import Limits
    from qtlscan.qtl.data.align import select
    from qtlscan.qtl.encode.prepare import settle_design
    from qtlscan.qtl.options import Options

    with log.step():
        # As a matrix, the kinship has its checks without being estimated.
        options = Options(kinship="matrix" if has_kinship else None)
        study = settle_design(study, options, Limits(), log)
    used = np.flatnonzero(study.traits.notna().any(axis=1))
    return (
        replace(study, genotypes=select(study.genotypes, individuals=used)) if len(used) else study
    )


def _show_genotypes(genotypes: "Genotypes", quality: "Quality") -> None:
    def worst(rates: "pd.Series[float]") -> str:
        return listed(f"{name} ({rate:.0%})" for name, rate in rates[rates > 0].nlargest(3).items())

    n_markers, n_individuals = genotypes.calls.shape
    terminal.say(
        f"\nIn use: {counted(n_individuals, 'individual')}, {counted(n_markers, 'marker')}"
    )
    terminal.say(f"  Missing calls: {quality.missing_by_marker.mean():.1%}")
    if quality.missing_by_marker.any():
        terminal.say(f"    most at the markers {worst(quality.missing_by_marker)}")
        terminal.say(f"    most in the individuals {worst(quality.missing_by_individual)}")
    frequency = quality.frequency
    rare = frequency.index[(frequency - 0.5).abs() > 0.5 - _RARE].drop(quality.constant, "ignore")
    terminal.say(
        f"  Frequency of the +1 allele: {frequency.min():.2f} to {frequency.max():.2f}, "
        f"median {frequency.median():.2f}"
    )
    for title, names in (
        (f"Markers with a minor allele frequency below {_RARE}", list(rare)),
        ("Constant markers", quality.constant),
        ("Groups of identical markers", [" = ".join(group) for group in quality.identical]),
    ):
        terminal.say(f"  {title}: {len(names):,}" + (f" ({listed(names, 4)})" if names else ""))


def _show_traits(traits: "pd.DataFrame") -> None:
    from qtlscan.qtl.data.traits import outliers, trait_type

    terminal.say("" if len(traits.columns) else "\nNo traits to fit.")
    if traits.empty:
        return
    figures = ("mean", "sd", "min", "max")
    rows = [
        [
            str(name),
            trait_type(values),
            f"{values.count():,}",
            *(f"{figure:.5g}" for figure in values.agg(["mean", "std", "min", "max"])),
        ]
        for name, values in traits.items()
    ]
    terminal.table(["trait", "type", "n", *figures], rows, right=("n", *figures))
    for name, values in traits.items():
        if len(far := outliers(values)):
            shown = listed((f"{value:g} ({who})" for who, value in far.items()), 4)
            terminal.say(f"  Suspect values of {name}, far from the others: {shown}")


def _show_markers(markers: "pd.DataFrame", quality: "Quality") -> None:
    columns = [
        markers.index,
        markers["chr"],
        markers["pos"].map("{:.12g}".format).replace("nan", ""),
        markers["other"],
        markers["allele"],
        quality.frequency.map("{:.3f}".format),
        quality.missing_by_marker.map("{:.1%}".format),
    ]
    header = ["marker", "chr", "pos", "-1", "+1", "frequency", "missing"]
    terminal.say()
    terminal.table(header, zip(*columns, strict=True), right=("pos", "frequency", "missing"))
