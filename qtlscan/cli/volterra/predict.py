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
    out: Annotated[Path, Option(metavar="FILE", help="A CSV file: sample, predicted.")],
    source: shared.Input = None,
    target: shared.Output = None,
    output_file: shared.OutputFile = None,
    one_step: Annotated[
        bool, Option("--one-step", help="Feed back the measured output, and not the filter's own.")
    ] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Run a fitted filter on an input."""
    import numpy as np
    import pandas as pd

    from qtlscan.io.results.output import write_csv
    from qtlscan.io.results.volterra import read_kernels, without_complex
    from qtlscan.io.results.whole import whole_file
    from qtlscan.volterra.records import as_inputs, check_length_for, places_of
    from qtlscan.volterra.signals import nmse_db, rms

    given = (signals, model, model / "model.json", *(output_file or ()))
    if out.resolve() in {path.resolve() for path in given}:
        raise InputError(f"{out} is one of the inputs. Choose another --out.")
    kernels = read_kernels(model)
    files = shared.read([signals], source, target, output_file, reading, needs_output=one_step)
    x, y = as_inputs(files.x[0], kernels.order), files.y[0] if files.y else None
    x = x[places_of(kernels.input_names, files.input_names) or slice(None)]
    check_length_for(kernels.structure, x.shape[1])
    known, has_feedback = kernels.structure.known(x.shape[1]), kernels.structure.feedback > 0
    if y is not None and np.iscomplexobj(y) != np.iscomplexobj(x):
        raise InputError(
            "One of the input and the output is complex. Give both as I,Q, or neither."
        )
    initial = y[: known.start] if y is not None and has_feedback and not one_step else None
    predicted, warnings = kernels._predict(x, initial, y if one_step else None)
    table = pd.DataFrame({"sample": range(len(predicted)), "predicted": predicted})
    with whole_file(out) as scratch:
        write_csv(without_complex(table), scratch)

    terminal.tell([f"Predicted {counted(len(predicted), 'sample')} into {out}"], warnings)
    if initial is not None:
        terminal.note(
            f"The first {known.start:,} are the measured outputs. From them it ran freely."
        )
    elif known.start and kernels.structure.is_complex:
        terminal.note(f"The first {known.start:,} rest on a guess of the input before the record.")
    elif known.start:
        rest = ", and the output starts at rest" * (has_feedback and not one_step)
        terminal.note(
            f"For the first {known.start:,}, the input before the record is taken as zero{rest}."
        )
    if y is not None:
        error = rms((y - predicted)[known])
        in_db = f" The NMSE is {nmse_db(error, rms(y[known])):.2f} dB." * np.iscomplexobj(y)
        terminal.say(
            f"Root mean square error {error:.4g}, over the samples from {known.start:,} on. "
            f"The output's standard deviation is {y[known].std():.4g}.{in_db}"
        )
