"""`qtlscan volterra fit`."""

from dataclasses import asdict
from math import inf, sqrt
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.io.options import ReadOptions


@with_table_options
def fit(
    signals: shared.Signals,
    source: shared.Input,
    target: shared.Output,
    memory: shared.Memory,
    order: shared.Order = 2,
    out: shared.Out = Path("qtlscan-results"),
    method: Annotated[
        Literal["wlasso", "lasso", "ridge", "ls"],
        Option(help="wlasso is the weighted Lasso, and ls least squares."),
    ] = "wlasso",
    lam: shared.Lambda = None,
    delta: Annotated[
        float | None, Option(metavar="X", help="The ridge penalty. Default: from the data.")
    ] = None,
    order_penalty: Annotated[
        float | None,
        Option(metavar="C", help="How much more each order is penalised than the one below."),
    ] = None,
    cv: Annotated[str, Option(metavar="K|loo", help="Contiguous blocks, or leave-one-out.")] = "10",
    holdout: Annotated[
        float, Option(metavar="F", help="Keep this last share of the record to test on.")
    ] = 0.0,
    no_standardize: shared.NoStandardize = False,
    no_plots: shared.NoPlots = False,
    threads: Annotated[
        int | None, Option(metavar="N", min=1, help="Default: all allowed cores.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a Volterra filter to a whole record."""
    from qtlscan.io.results.whole import check_writable
    from qtlscan.volterra.analysis import identify
    from qtlscan.volterra.batch import VolterraFilter

    check_writable(out)
    model = VolterraFilter(
        memory,
        order,
        method=method,
        lam=lam,
        delta=delta,
        order_penalty=order_penalty,
        cv=int(cv) if cv.isdecimal() else cv.lower(),
        standardize=not no_standardize,
        threads=threads,
    )
    columns = shared.read(signals, [source, target], reading)
    x, y = columns.values
    with terminal.progress_bar("Fitting") as progress:
        result = terminal.interruptible(lambda: identify(model, x, y, holdout, progress))

    options = {"input": source, "output": target, "holdout": holdout} | asdict(model)
    options["lambda"] = options.pop("lam")
    del options["threads"]
    shared.deliver(result, columns, options, out, not no_plots)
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
