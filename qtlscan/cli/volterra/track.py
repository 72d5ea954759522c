"""`qtlscan volterra track`."""

from dataclasses import asdict, replace
from pathlib import Path

from qtlscan.cli import terminal
from qtlscan.cli.options import with_options, with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.common.options import check_options
from qtlscan.common.text import counted
from qtlscan.io.options import ReadOptions
from qtlscan.volterra.options import DelayOption, TrackerOptions, check_filter


@with_table_options
@shared.with_filter_options(TrackerOptions)
@with_options("aligning", DelayOption)
def track(
    signals: shared.Signals,
    source: shared.Input = None,
    target: shared.Output = None,
    output_file: shared.OutputFile = None,
    *,
    options: TrackerOptions,
    aligning: DelayOption,
    out: shared.Out = Path("qtlscan-results"),
    no_standardize: shared.NoStandardize = False,
    no_plots: shared.NoPlots = False,
    reading: ReadOptions,
) -> None:
    """Follow a system sample by sample, also as it changes."""
    from qtlscan.io.results.whole import check_writable
    from qtlscan.volterra.evaluation import follow
    from qtlscan.volterra.tracker import RecursiveVolterraFilter

    check_writable(out)
    check_filter(options)  # The filter would name keywords, and not flags.
    check_options(aligning)
    model = RecursiveVolterraFilter(**asdict(replace(options, standardize=not no_standardize)))
    files = shared.read([signals], source, target, output_file, reading)
    (record,) = shared.records_of(files, model.order)
    result = terminal.watch(
        "Tracking", lambda report: follow(model, record, aligning.delay, report)
    )

    shared.deliver(result, files, asdict(model) | asdict(aligning), out, not no_plots)
    figures = result.figures
    terminal.say(
        f"\nThe output's standard deviation is {figures['output_sd']:.4g}. The root mean square "
        f"prediction error is {figures['rmse']:.4g},\nand {figures['last_quarter_rmse']:.4g} in "
        "the last quarter."
    )
    if figures["n_silent"]:
        terminal.say(f"The filter stood still for {counted(figures['n_silent'], 'silent sample')}.")
