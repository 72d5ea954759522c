"""The arguments and options of every command that reads users' files."""

import inspect
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from qtlscan.cli.option_groups import Command, with_group
from qtlscan.io.options import DETECT, ReadOptions

GenotypesArgument = Annotated[
    Path,
    typer.Argument(
        metavar="GENOTYPES",
        help="A table, workbook, R/qtl, R/qtl2, PLINK, HapMap or VCF file.",
        show_default=False,
    ),
]
PhenotypeArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="PHENOTYPE",
        help="A table of ids and traits, unless the genotype file holds them.",
        show_default=False,
    ),
]
MapOption = Annotated[
    Path | None,
    typer.Option(
        "--map",
        metavar="FILE",
        help="A table of marker, chromosome and position. Default: the genotype file's own.",
    ),
]
TraitOption = Annotated[
    list[str] | None,
    typer.Option("--trait", metavar="NAME", help="Repeatable. Default: every numeric trait."),
]


def _option(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    return Annotated[
        kind, typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading files")
    ]


_TABLE_OPTIONS = {
    "separator": _option(
        str | None, "--separator", "CHAR", "A character, tab or space. Default: detected."
    ),
    "decimal": _option(
        Literal["point", "comma"] | None, "--decimal", None, "The decimal mark. Default: detected."
    ),
    "encoding": _option(
        str | None, "--encoding", "NAME", "Such as cp1250 or shift_jis. Default: detected."
    ),
}
_STUDY_OPTIONS = {
    "coding": _option(
        str | None,
        "--coding",
        "CODES",
        "The codes for -1 and +1 (A,B), for -1, 0 and +1 (A,H,B), or a range of dosages (0..2). "
        "Default: detected.",
    ),
    "na": _option(
        list[str] | None,
        "--na",
        "WORD",
        "Another word for a missing value; repeatable. genotypes:0 or traits:-9 narrows it.",
    ),
    "markers_in": _option(
        Literal["rows", "columns"] | None,
        "--markers-in",
        None,
        "Where a plain table has its markers. Default: found from the ids.",
    ),
    "id_column": _option(
        str | None, "--id-column", "NAME", "The column of ids. Default: the one that matches."
    ),
    "loose_ids": _option(
        bool, "--loose-ids", None, "Join ids that differ in case, punctuation or leading zeros."
    ),
    "dosage": _option(bool, "--dosage", None, "Read a VCF's DS field even where it has GT."),
    "keep_zeros": _option(
        bool, "--keep-zeros", None, "Read a PLINK trait of 0, 1 and 2 as a score."
    ),
}


def with_read_options(command: Command) -> Command:
    """Fill a command's parameter `reading` from the options for genotypes, traits and maps."""
    return _with_options(command, _STUDY_OPTIONS | _TABLE_OPTIONS)


def with_table_options(command: Command) -> Command:
    """Fill a command's parameter `reading` from the options that any table may need."""
    return _with_options(command, _TABLE_OPTIONS)


def _with_options(command: Command, options: dict[str, Any]) -> Command:
    def build(**given: Any) -> ReadOptions:
        given["na"] = tuple(given.get("na") or ())
        return ReadOptions(**given)

    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(DETECT, name) if name != "na" else None,
            annotation=annotation,
        )
        for name, annotation in options.items()
    ]
    return with_group("reading", build, parameters)(command)
