"""`qtlscan plot`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlscan.cli import terminal
from qtlscan.common.text import counted


class Format(StrEnum):
    png = auto()
    pdf = auto()
    svg = auto()
    html = auto()


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that `qtlscan fit` wrote.")],
    formats: Annotated[
        list[Format] | None,
        Option(
            "--format", case_sensitive=False, help="Repeatable; html is the report. Default: png."
        ),
    ] = None,
    threshold: Annotated[
        float, Option(min=0, metavar="X", help="Leave smaller effects out of the heatmap.")
    ] = 0,
    region: Annotated[
        list[str] | None,
        Option(metavar="CHR[:START-END]", help="Show only this part of the map. Repeatable."),
    ] = None,
    trait: Annotated[
        list[str] | None, Option(metavar="NAME", help="Repeatable. Default: every trait.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: the result folder, over its images.")
    ] = None,
) -> None:
    """Draw a result's figures, in any format or for a region."""
    from qtlscan.io.results.folder import read_folder
    from qtlscan.io.results.whole import whole_folder
    from qtlscan.report.folder import write_plots

    result, _ = read_folder(folder)
    traits = list(dict.fromkeys(trait or result.traits))
    with whole_folder(out or folder, add=True) as scratch:
        write_plots(result, scratch, traits, formats or [Format.png], threshold, region or ())
    terminal.say(f"Drew {counted(len(traits), 'trait')} into {out or folder}")
