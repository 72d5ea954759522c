"""What the Volterra commands have in common: options, reading, and handing over a result."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qtlscan.cli import terminal
from qtlscan.cli.options import Command, with_options
from qtlscan.io.options import ReadOptions

if TYPE_CHECKING:
    from qtlscan.io.columns import Columns
    from qtlscan.volterra.evaluation import Identification

_TOP = 10

Signals = Annotated[Path, Argument(metavar="SIGNALS", help="A table with a sample in each row.")]
Input = Annotated[str, Option("--input", metavar="COL", help="The input's column.")]
Output = Annotated[str, Option("--output", metavar="COL", help="The output's column.")]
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


def read(signals: Path, names: list[str], reading: ReadOptions) -> "Columns":
    """Read the columns, and pass on what the reader has to say."""
    from qtlscan.io.columns import read_columns

    columns = read_columns(signals, names, reading)
    terminal.tell(columns.notes, columns.warnings)
    return columns


def deliver(
    result: "Identification", columns: "Columns", options: dict[str, Any], out: Path, plots: bool
) -> None:
    """Write the result folder, and show the largest coefficients."""
    from qtlscan.io.results.volterra import write_tables
    from qtlscan.io.results.whole import whole_folder

    warnings = [*columns.warnings, *result.warnings]
    run = {"options": options, "inputs": dict(columns.checksums), "warnings": warnings}
    with whole_folder(out) as scratch:
        write_tables(result, run, scratch)
        if plots:
            from qtlscan.report.volterra import draw_all

            draw_all(result, options["input"], options["output"], scratch)
    terminal.tell((), result.warnings)
    terminal.note(f"Wrote {out}")
    _show_largest(result, columns)


def _show_largest(result: "Identification", columns: "Columns") -> None:
    from qtlscan.volterra.signals import rms

    figures, table = result.figures, result.kernels.table().iloc[1:]
    terminal.say(
        f"{figures['method']} on {figures['n_samples']:,} samples: {figures['n_nonzero']:,} of "
        f"{figures['n_coefficients'] - 1:,} terms are non-zero, and the constant is "
        f"{result.kernels.constant:.4g}."
    )
    # Coefficients of different orders have different units, so they are ranked at the input's size.
    sizes = table["coefficient"].abs() * rms(columns.values[0]) ** table["order"]
    top = table.loc[sizes.nlargest(_TOP).index].to_numpy()
    if len(top):
        rows = [(str(order), lags, f"{value:+.4g}") for order, lags, value in top]
        terminal.table(("Order", "Lags", "Coefficient"), rows, right=("Order", "Coefficient"))
