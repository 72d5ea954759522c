"""The records of a system, from files that hold its inputs and its output together or apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from qtlscan.common.text import counted
from qtlscan.core.arrays import Inputs
from qtlscan.errors import InputError
from qtlscan.io.columns import Columns, read_columns
from qtlscan.io.options import ReadOptions


@dataclass(frozen=True)
class SignalFiles:
    x: list[Inputs]
    """For each record: one sample a row, and one input a column."""
    y: list[Inputs]
    """Empty if no output was asked for."""
    input_names: tuple[str, ...]
    output_name: str
    rate: int | None
    notes: list[str]
    warnings: list[str]
    checksums: dict[str, str]


def read_signals(
    paths: Sequence[Path],
    inputs: Sequence[str],
    output: str | None,
    output_paths: Sequence[Path],
    options: ReadOptions,
    *,
    needs_output: bool = True,
) -> SignalFiles:
    """Each path is a record. A signal needs no name if it has a file to itself."""
    if output_paths and len(output_paths) != len(paths):
        raise InputError(
            f"There are {counted(len(paths), 'signal file')} and {len(output_paths):,} of "
            "--output-file. Give one for each, in the same order."
        )
    if needs_output and output is None and not output_paths:
        raise InputError("Name the output's column with --output, or its file with --output-file.")
    wanted: list[str | None] = list(inputs) or [None]
    n_inputs, records = len(wanted), []
    for place, path in enumerate(paths):
        if output_paths:
            parts = [
                read_columns(path, wanted, options),
                read_columns(output_paths[place], [output], options),
            ]
        else:
            parts = [read_columns(path, wanted if output is None else [*wanted, output], options)]
        _check_record(parts, n_inputs)
        records.append(parts)

    files = [columns for parts in records for columns in parts]
    rates = {columns.rate: _file(columns) for columns in files if columns.rate}
    if len(rates) > 1:
        found = ", ".join(f"{name} has {rate:,}" for rate, name in rates.items())
        raise InputError(f"The sample rates differ ({found} a second). Resample them to one rate.")
    values = [[signal for columns in parts for signal in columns.values] for parts in records]
    names = [",".join(name) for columns in records[0] for name in columns.names]
    return SignalFiles(
        x=[np.column_stack(signals[:n_inputs]) for signals in values],
        y=[signals[-1] for signals in values if len(signals) > n_inputs],
        input_names=tuple(names[:n_inputs]),
        output_name=names[-1],
        rate=next(iter(rates), None),
        notes=[text for columns in files for text in columns.notes],
        warnings=[text for columns in files for text in columns.warnings],
        checksums={name: digest for columns in files for name, digest in columns.checksums.items()},
    )


def _check_record(parts: Sequence[Columns], n_inputs: int) -> None:
    seen = set()
    for columns in parts:
        for name in chain.from_iterable(columns.names):
            # By its checksum, a file is known under any path.
            if (key := (*columns.checksums.values(), name)) in seen:
                raise InputError(
                    f'{_file(columns)}: "{name}" is given twice among the inputs and the output. '
                    "Name a different signal for each."
                )
            seen.add(key)
    if len({np.iscomplexobj(signal) for signal in parts[0].values[:n_inputs]}) > 1:
        raise InputError(
            f"{_file(parts[0])}: some inputs are complex, and some real. Give one kind."
        )
    lengths = [len(columns.values[0]) for columns in parts]
    if lengths[0] != lengths[-1]:
        raise InputError(
            f"{_file(parts[0])} has {counted(lengths[0], 'sample')}, and {_file(parts[-1])} has "
            f"{lengths[-1]:,}. Cut them to the same length."
        )


def _file(columns: Columns) -> str:
    return next(iter(columns.checksums))
