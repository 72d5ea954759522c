"""`qtlscan volterra predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.options import ReadOptions


@with_table_options
def predict(
    model: Annotated[Path, Argument(metavar="MODEL", help="A model.json, or its result folder.")],
    signals: shared.Signals,
    source: shared.Input,
    out: Annotated[Path, Option(metavar="FILE", help="A CSV file: sample, predicted.")],
    target: Annotated[
        str | None, Option("--output", metavar="COL", help="A measured output to compare with.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Run a fitted filter on an input."""
    import pandas as pd

    from qtlscan.io.results.output import write_csv
    from qtlscan.io.results.volterra import read_kernels
    from qtlscan.io.results.whole import whole_file
    from qtlscan.volterra.signals import check_length, rms

    if out.resolve() in {path.resolve() for path in (signals, model, model / "model.json")}:
        raise InputError(f"{out} is one of the inputs. Choose another --out.")
    kernels = read_kernels(model)
    x, *measured = shared.read(signals, [source, target] if target else [source], reading).values
    check_length(len(x), kernels.memory)
    predicted = kernels.predict(x)
    with whole_file(out) as scratch:
        write_csv(pd.DataFrame({"sample": range(len(x)), "predicted": predicted}), scratch)

    start = kernels.memory - 1
    terminal.note(f"Predicted {counted(len(x), 'sample')} into {out}")
    if start:
        terminal.note(f"For the first {start:,}, the input before the record is taken as zero.")
    for y in measured:
        terminal.say(
            f"Root mean square error {rms((y - predicted)[start:]):.4g}, over the samples from "
            f"{start:,} on. The output's standard deviation is {y[start:].std():.4g}."
        )
