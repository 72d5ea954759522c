"""`qtlscan volterra track`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.common.text import counted
from qtlscan.io.options import ReadOptions


@with_table_options
def track(
    signals: shared.Signals,
    source: shared.Input,
    target: shared.Output,
    memory: shared.Memory,
    order: shared.Order = 2,
    out: shared.Out = Path("qtlscan-results"),
    method: Annotated[
        Literal["wlasso", "lasso", "rls"],
        Option(help="The recursive weighted Lasso, Lasso or least squares."),
    ] = "wlasso",
    forgetting: Annotated[
        float, Option(metavar="B", help="Remember about 1 / (1 - B) samples. 1 forgets nothing.")
    ] = 1.0,
    lam: shared.Lambda = None,
    delta: Annotated[
        float | None, Option(metavar="X", help="The ridge. Default: 0.01 for rls, 1 for wlasso.")
    ] = None,
    no_standardize: shared.NoStandardize = False,
    no_plots: shared.NoPlots = False,
    *,
    reading: ReadOptions,
) -> None:
    """Follow a system sample by sample, also as it changes."""
    from qtlscan.io.results.whole import check_writable
    from qtlscan.volterra.analysis import follow
    from qtlscan.volterra.tracker import RecursiveVolterraFilter

    check_writable(out)
    model = RecursiveVolterraFilter(
        memory,
        order,
        method=method,
        forgetting=forgetting,
        lam=lam,
        delta=delta,
        standardize=not no_standardize,
    )
    columns = shared.read(signals, [source, target], reading)
    x, y = columns.values
    with terminal.progress_bar("Tracking") as progress:
        result = terminal.interruptible(lambda: follow(model, x, y, progress))

    options = {"input": source, "output": target, "memory": memory, "order": order}
    options |= {"method": method, "forgetting": forgetting, "lambda": lam, "delta": delta}
    shared.deliver(
        result, columns, options | {"standardize": not no_standardize}, out, not no_plots
    )
    figures = result.figures
    terminal.say(
        f"\nThe output's standard deviation is {figures['output_sd']:.4g}. The root mean square "
        f"prediction error is {figures['rmse']:.4g},\nand {figures['last_quarter_rmse']:.4g} in "
        "the last quarter."
    )
    if figures["n_silent"]:
        terminal.say(f"The filter stood still for {counted(figures['n_silent'], 'silent sample')}.")
