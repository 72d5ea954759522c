"""A run's images and its page, each in its place in a folder."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from qtlscan.qtl.fit.results import RunTables
from qtlscan.report.images import findings_figures, fit_figures, write_images
from qtlscan.report.loci_plot import traits_plot
from qtlscan.report.page import write_page
from qtlscan.report.trait import Trait

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def write_plots(
    run: RunTables,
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
    if "html" in formats:
        write_page(run.summary, [Trait.of(run, name) for name in traits], folder / "report.html")
    if not (formats := [suffix for suffix in formats if suffix != "html"]):
        return
    names = folder_names(run.traits) if len(run.traits) > 1 else ["."]
    parts = [Trait.of(run, name, regions) for name in traits]
    for part in parts:
        figures = fit_figures(part, threshold) | (findings_figures(part) if every_figure else {})
        write_images(figures, folder / names[run.traits.index(part.name)], formats)
    if every_figure and len(parts) > 1 and any(len(part.findings) for part in parts):
        write_images({"overview": [traits_plot(parts)]}, folder, formats)


def folder_names(names: Iterable[str]) -> list[str]:
    """A folder name for each: one harmless path part, distinct even where case is ignored."""
    taken: set[str] = set()
    folders = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name))[:60].strip("_-")
        if not stem or _WINDOWS_DEVICE.fullmatch(stem):
            stem = f"trait_{stem}".rstrip("_")
        folder, copy = stem, 1
        while folder.casefold() in taken:
            copy += 1
            folder = f"{stem}_{copy}"
        taken.add(folder.casefold())
        folders.append(folder)
    return folders
