"""What the Volterra commands have in common: options, reading, and handing over a result."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qtlscan.cli import terminal
from qtlscan.cli.options import Command, with_options
from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.options import ReadOptions

if TYPE_CHECKING:
    from qtlscan.io.signals import SignalFiles
    from qtlscan.volterra.evaluation import Identification
    from qtlscan.volterra.records import Record

_TOP = 10

_FORMATS = "A table with a sample in each row, or a WAV, MAT, NPY or NPZ file."
Signals = Annotated[Path, Argument(metavar="SIGNALS", help=_FORMATS)]
Records = Annotated[
    list[Path], Argument(metavar="SIGNALS...", help=f"{_FORMATS} Each is a record of the system.")
]
Input = Annotated[
    list[str] | None,
    Option(
        "--input",
        metavar="COL",
        help="The input's column, channel or variable, or I,Q for a complex one; repeatable. "
        "Default: the file's only one.",
    ),
]
Output = Annotated[
    list[str] | None, Option("--output", metavar="COL", help="The measured output's, likewise.")
]
OutputFile = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="The output stands in a file of its own: one for each record."),
]
Memory = Annotated[int, Option(metavar="L", help="The output depends on lags 0 to L - 1.")]
Order = Annotated[int, Option(metavar="P", help="The highest power. 1 is a linear filter.")]
Out = Annotated[Path, Option(metavar="DIR", help="The result folder.")]
NoStandardize = Annotated[
    bool,
    Option("--no-standardize", help="Penalise in the signals' own units, not at unit size."),
]
NoPlots = Annotated[bool, Option("--no-plots", help="Write no images.")]


def with_filter_options(group: Any) -> Callable[[Command], Command]:
    """Fill a command's `options`. It has `--no-standardize` as a parameter of its own."""
    names = {each.name for each in fields(group)} - {"standardize"}
    return with_options("options", group, names, defaults={"order": 2})


def read(
    paths: list[Path],
    sources: list[str] | None,
    targets: list[str] | None,
    output_paths: list[Path] | None,
    reading: ReadOptions,
    needs_output: bool = True,
) -> "SignalFiles":
    """Read the signals, and pass on what the reader has to say."""
    from qtlscan.io.signals import read_signals

    target = targets[0] if targets else None
    if len(targets or ()) > 1:
        raise InputError("A filter has one --output. Fit a filter for each.")
    files = read_signals(
        paths, sources or (), target, output_paths or (), reading, needs_output=needs_output
    )
    terminal.tell(files.notes, files.warnings)
    return files


def records_of(files: "SignalFiles", order: int) -> list["Record"]:
    from qtlscan.volterra.records import as_records

    x, y = (files.x, files.y) if len(files.x) > 1 else (files.x[0], files.y[0])
    records = as_records(x, y, order)
    names = files.input_names if len(files.input_names) > 1 else ()
    return [record._replace(names=names) for record in records]


def deliver(
    result: "Identification", files: "SignalFiles", asked: dict[str, Any], out: Path, plots: bool
) -> None:
    """Write the result folder, and show the largest coefficients."""
    from qtlscan.io.results.volterra import write_tables
    from qtlscan.io.results.whole import whole_folder

    sources, target = files.input_names, files.output_name
    options = {"input": sources if len(sources) > 1 else sources[0], "output": target} | asked
    options["lambda"] = options.pop("lam")
    warnings = [*files.warnings, *result.warnings]
    with whole_folder(out) as scratch:
        run = {"options": options, "inputs": files.checksums, "warnings": warnings}
        write_tables(result, run, scratch)
        if plots:
            from qtlscan.report.volterra import draw_all

            if target in sources or target.isdecimal():  # Such names would not tell the axes apart.
                sources, target = ("input",) * len(sources), "output"
            draw_all(result, sources, target, files.rate, scratch)
    terminal.tell((), result.warnings)
    terminal.note(f"Wrote {out}")
    if asked["delay"] == "auto":
        terminal.say(f"The delay is {counted(result.figures['delay'], 'sample')}.")
    _show_largest(result)


def _show_largest(result: "Identification") -> None:
    figures, kernels, top = result.figures, result.kernels, result.largest_terms(_TOP)
    terminal.say(
        f"{figures['method']} on {figures['n_samples']:,} samples: {figures['n_nonzero']:,} of "
        f"{figures['n_coefficients'] - 1:,} terms are non-zero, and the constant is "
        f"{kernels.constant:.4g}."
    )
    if names := kernels.input_names:
        terminal.say(", ".join(f"x{n} is {name}" for n, name in enumerate(names, start=1)) + ".")
    if len(top):
        label = "term" if "term" in top else "lags"
        cells = top[["order", label, "coefficient"]].to_numpy()
        rows = [(str(order), term, f"{value:+.4g}") for order, term, value in cells]
        terminal.table(
            ("Order", label.title(), "Coefficient"), rows, right=("Order", "Coefficient")
        )
