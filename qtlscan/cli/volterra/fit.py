"""`qtlscan volterra fit`."""

from dataclasses import asdict, replace
from math import inf, sqrt
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.io.options import ReadOptions
from qtlscan.volterra.options import FilterOptions


@with_table_options
@shared.with_filter_options(FilterOptions)
def fit(
    signals: shared.Signals,
    source: shared.Input,
    target: shared.Output,
    *,
    options: FilterOptions,
    out: shared.Out = Path("qtlscan-results"),
    holdout: Annotated[
        float, Option(metavar="F", help="Keep this last share of the record to test on.")
    ] = 0.0,
    no_standardize: shared.NoStandardize = False,
    no_plots: shared.NoPlots = False,
    reading: ReadOptions,
) -> None:
    """Fit a Volterra filter to a whole record."""
    from qtlscan.io.results.whole import check_writable
    from qtlscan.volterra.batch import VolterraFilter
    from qtlscan.volterra.evaluation import identify

    check_writable(out)
    model = VolterraFilter(**asdict(replace(options, standardize=not no_standardize)))
    columns = shared.read(signals, [source, target], reading)
    x, y = columns.values
    with terminal.progress_bar("Fitting") as progress:
        result = terminal.interruptible(lambda: identify(model, x, y, holdout, progress))

    asked = {"input": source, "output": target, "holdout": holdout} | asdict(model)
    asked["lambda"] = asked.pop("lam")
    del asked["threads"]
    shared.deliver(result, columns, asked, out, not no_plots)
    _show_errors(result.figures)


def _show_errors(figures: dict[str, Any]) -> None:
    def root(error: float | None) -> float | None:
        return None if error is None else sqrt(error)

    errors = {
        "On the fitted samples": (figures["training_rmse"], None),
        "Cross-validated": (root(figures["cv_error"]), root(figures["linear_cv_error"])),
        "Held out": (figures["holdout_rmse"], figures["linear_holdout_rmse"]),
    }
    rows = [
        (name, f"{own:.4g}", "" if linear is None else f"{linear:.4g}")
        for name, (own, linear) in errors.items()
        if own is not None
    ]
    terminal.say(f"\nThe output's standard deviation is {figures['output_sd']:.4g}.")
    header = ("Root mean square error", "This filter", "Linear filter")
    width = 3 if any(row[2] for row in rows) else 2
    terminal.table(header[:width], [row[:width] for row in rows], right=header[1:])
    if figures["order"] > 1 and figures["order_penalty"] == inf and figures["cv_error"]:
        terminal.say("The filter is linear: it keeps no term above order 1.")
