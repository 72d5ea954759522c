"""Named columns of a signal file, as unbroken runs of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.common.text import clipped
from qtlscan.core.arrays import Floats
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT, ReadOptions
from qtlscan.io.reader import Input, Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.numbers import read_numbers
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.log import find_name


@dataclass(frozen=True)
class Columns:
    values: tuple[Floats, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]


def read_columns(path: Input, names: Sequence[str], options: ReadOptions = DETECT) -> Columns:
    """The columns of these names, of equal length. They may end before the file's others do."""
    reader = Reader(options)
    log = reader.log
    table = reader.table(path, "signals", expected={headings.key(name) for name in names})
    values = []
    for name in names:
        with log.step():
            values.append(_signal(table, name, reader))
    log.raise_problems()
    if len({len(signal) for signal in values}) > 1:
        sizes = (f"{name} has {len(v):,}" for name, v in zip(names, values, strict=True))
        raise InputError(
            f"{table.name}: the columns have unequal lengths ({', '.join(sizes)} samples). "
            "Cut them to the same length."
        )
    _check_no_lost_rows(table, len(values[0]))
    return Columns(tuple(values), tuple(log.notes), tuple(log.warnings), log.checksums)


def _signal(table: Table, name: str, reader: Reader) -> Floats:
    name = find_name(name, dict.fromkeys(table.header), f"{table.name} has no column")
    if table.header.count(name) > 1:
        raise InputError(f'{table.place(0)}: two columns are called "{name}". Rename one.')
    column = table.header.index(name)
    numbers = read_numbers(table, column, reader.options.decimal)
    filled = np.flatnonzero(table.cells[1:, column])
    if not len(filled):
        raise InputError(f'{table.name}: column "{name}" has no samples.')
    values = numbers.values[: filled[-1] + 1]

    def describe(row: int) -> str:
        word = clipped(table.word(row + 1, column))
        fault = f'"{word}" is not a finite number' if numbers.stray[row] else "a sample is missing"
        return (
            f"{table.place(row + 1)}, column {name}: {fault}. "
            "A signal can have no gaps: fill it in, or cut the record there."
        )

    gaps = np.flatnonzero(np.isnan(values))
    reader.log.some_problems(describe, gaps)
    return values


def _check_no_lost_rows(table: Table, length: int) -> None:
    """A row of empty cells may be a missing sample, and so may a blank line in a lone column."""
    lines = table.lines[1 : length + 1]
    empty = [line for line in table.empty_rows if lines[0] < line < lines[-1]]
    if table.n_columns == 1 and len(steps := np.diff(lines)):
        empty += (lines[:-1][steps > steps.min()] + 1).tolist()
    if empty:
        raise InputError(
            f"{table.name}, line {min(empty)}: an empty row leaves a gap in the signal. "
            "Fill it in, or delete the row if no sample is missing."
        )
