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
from qtlscan.volterra.options import FilterOptions, check_filter


@with_table_options
@shared.with_filter_options(FilterOptions)
def fit(
    signals: shared.Records,
    source: shared.Input = None,
    target: shared.Output = None,
    output_file: shared.OutputFile = None,
    *,
    options: FilterOptions,
    out: shared.Out = Path("qtlscan-results"),
    holdout: Annotated[
        float, Option(metavar="F", help="Keep this last share of each record to test on.")
    ] = 0.0,
    no_standardize: shared.NoStandardize = False,
    no_plots: shared.NoPlots = False,
    reading: ReadOptions,
) -> None:
    """Fit a Volterra filter to whole records."""
    from qtlscan.io.results.whole import check_writable
    from qtlscan.volterra.batch import VolterraFilter
    from qtlscan.volterra.evaluation import identify

    check_writable(out)
    check_filter(options)
    model = VolterraFilter(**asdict(replace(options, standardize=not no_standardize)))
    files = shared.read(signals, source, target, output_file, reading)
    records = shared.records_of(files, model.order)
    result = terminal.watch("Fitting", lambda progress: identify(model, records, holdout, progress))

    asked = {"holdout": holdout} | asdict(model)
    del asked["threads"]
    shared.deliver(result, files, asked, out, not no_plots)
    _show_errors(result.figures)


def _show_errors(figures: dict[str, Any]) -> None:
    in_db = "training_nmse_db" in figures

    def cell(name: str) -> str:
        key = "nmse_db" if in_db else "error" if name.endswith("cv") else "rmse"
        if (value := figures.get(f"{name}_{key}")) is None:
            return ""
        return f"{value:.2f}" if in_db else f"{sqrt(value) if key == 'error' else value:.4g}"

    labels = {"training": "On the fitted samples", "cv": "Cross-validated", "holdout": "Held out"}
    rows = [(label, cell(key), cell(f"linear_{key}")) for key, label in labels.items() if cell(key)]
    terminal.say(f"\nThe output's standard deviation is {figures['output_sd']:.4g}.")
    measure = "NMSE in dB" if in_db else "Root mean square error"
    header = (measure + ", free run" * bool(figures["feedback"]), "This filter", "Linear filter")
    width = 3 if any(row[2] for row in rows) else 2
    terminal.table(header[:width], [row[:width] for row in rows], right=header[1:])
    if figures["refined"]:
        terminal.say("The chosen terms were refitted by their free-run error.")
    if figures["order"] > 1 and figures["order_penalty"] == inf and figures["cv_error"]:
        terminal.say("The filter is linear: it keeps no term above order 1.")
