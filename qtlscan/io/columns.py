"""Named signals of one file, as unbroken runs of numbers."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qtlscan.common.text import clipped, counted, listed
from qtlscan.core.arrays import Inputs
from qtlscan.errors import InputError
from qtlscan.io.arrays import Arrays, read_arrays
from qtlscan.io.options import DETECT, ReadOptions
from qtlscan.io.reader import File, Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.numbers import read_numbers
from qtlscan.io.tables.source import Source
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS
from qtlscan.qtl.data.log import find_name

_GAP = "A signal can have no gaps: fill it in, or cut the record there."
_NUMERIC = re.compile(r"\(?[-+\N{MINUS SIGN}]?[.,]?\d[-+.,\deE]*[ij]?\)?")


@dataclass(frozen=True)
class Columns:
    values: tuple[Inputs, ...]
    names: tuple[tuple[str, ...], ...]
    """As the file spells them. A complex signal that stands in two columns has two."""
    rate: int | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]


def read_columns(path: File, names: Sequence[str | None], options: ReadOptions = DETECT) -> Columns:
    """The signals of these names, of equal length. They may end before the file's others do.

    "I,Q" makes a complex signal of two columns, and None is the file's only signal.
    """
    reader = Reader(options)
    log, source = reader.log, reader.open(path)
    arrays = read_arrays(source)
    file = _ArrayFile(source.name, arrays) if arrays else _TableFile(source, names, reader)
    found: list[tuple[str, ...]] = []
    columns: dict[str, Inputs] = {}
    for name in names:
        with log.step():
            found.append(_resolve(name, file))
            columns |= {part: file.column(part) for part in found[-1]}
    log.raise_problems()
    if len({len(column) for column in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(column):,}" for name, column in columns.items())
        raise InputError(
            f"{file.name}: the columns have unequal lengths ({sizes} samples). "
            "Cut them to the same length."
        )
    if isinstance(file, _TableFile):
        file.check_no_lost_rows(len(columns[found[0][0]]))
    values = tuple(_joined([columns[part] for part in parts], file.name) for parts in found)
    rate = arrays.rate if arrays else None
    return Columns(values, tuple(found), rate, tuple(log.notes), tuple(log.warnings), log.checksums)


def _resolve(name: str | None, file: "_ArrayFile | _TableFile") -> tuple[str, ...]:
    known = [each for each in dict.fromkeys(file.names) if each]
    if name is None:
        if len(known) != 1:
            raise InputError(
                f"{file.name} has {counted(len(known), 'signal')}: {listed(known, 20)}. "
                "Name the input with --input, and the output with --output."
            )
        return (known[0],)
    is_whole = name.count(",") != 1 or name.casefold() in map(str.casefold, known)
    parts = [name] if is_whole else name.split(",")
    return tuple(find_name(part, known, f"{file.name} has no {file.noun}") for part in parts)


def _joined(parts: Sequence[Inputs], where: str) -> Inputs:
    if len(parts) == 1:
        return parts[0]
    if any(map(np.iscomplexobj, parts)):
        raise InputError(f"{where}: I,Q takes two real signals. Name a complex one by itself.")
    return np.asarray(parts[0] + 1j * parts[1])


class _ArrayFile:
    noun = "signal"

    def __init__(self, name: str, arrays: Arrays) -> None:
        self.name, self.names, self._signals = name, list(arrays.signals), arrays.signals

    def column(self, name: str) -> Inputs:
        values = self._signals[name]
        if not len(values):
            raise InputError(f'{self.name}: signal "{name}" has no samples.')
        if len(gaps := np.flatnonzero(~np.isfinite(values))):
            place = f"{self.name}, signal {name}, sample {gaps[0]:,} (from 0)"
            raise InputError(f"{place}: {values[gaps[0]]} is not a finite number. {_GAP}")
        return values


class _TableFile:
    noun = "column"

    def __init__(self, source: Source, wanted: Sequence[str | None], reader: Reader) -> None:
        words = {word for name in wanted if name for word in name.split(",")}
        expected = {headings.key(w) for w in {*words, *wanted} if w and not w.strip().isdecimal()}
        try:
            self._table = reader.table(source, "signals", expected=expected)
        except InputError as error:
            # The reader of tables answers a file that is no table with formats of its own.
            if not re.search("nor a format|VCF|R/qtl", str(error).replace(source.name, "")):
                raise
            raise InputError(
                f"{source.name} is not text, nor a format of signals that qtlscan reads. "
                "Export it as one CSV, WAV, MAT or NPY file."
            ) from None
        self._reader, self.name, self.names = reader, self._table.name, self._table.header
        self._start = self._first_sample(words)
        if not self._start:
            filled = np.count_nonzero(self._table.cells, axis=0).tolist()
            self.names = [str(place + 1) if count else "" for place, count in enumerate(filled)]

    def _first_sample(self, wanted: set[str]) -> int:
        """Its row: under the header, unless that is missing or has a row of units below it."""
        table, notes = self._table, self._reader.log.notes
        is_number = [bool(_NUMERIC.fullmatch(word)) for word in table.header if word]
        by_number = bool(wanted) and all(word.strip().isdecimal() for word in wanted)
        is_named = bool(wanted) and wanted <= set(table.header)
        if not is_named and (all(is_number) or (by_number and any(is_number))):
            notes.append(f"{self.name} starts with numbers, so its columns are counted from 1.")
            return 0
        below = [word for word in table.row(1) if word] if table.n_rows > 2 else []
        if below and all(map(_is_unit, below)):
            notes.append(f"{table.place(1)}: skipped {listed(below)}, as units.")
            return 2
        return 1

    def column(self, name: str) -> Inputs:
        table, start = self._table, self._start
        if self.names.count(name) > 1:
            raise InputError(f'{table.place(0)}: two columns are called "{name}". Rename one.')
        column = self.names.index(name)
        numbers = read_numbers(table, column, self._reader.options.decimal, start=start)
        filled = np.flatnonzero(table.cells[start:, column])
        if not len(filled):
            raise InputError(f'{table.name}: column "{name}" has no samples.')
        values: Inputs = numbers.values[: filled[-1] + 1]
        for row in np.flatnonzero(numbers.stray).tolist():
            if (value := _complex(table.word(row + start, column))) is not None:
                values = values.astype(np.complex128, copy=False)
                values[row] = value

        def describe(row: int) -> str:
            word = clipped(table.word(row + start, column))
            fault = (
                f'"{word}" is not a finite number' if numbers.stray[row] else "a sample is missing"
            )
            return f"{table.place(row + start)}, column {name}: {fault}. {_GAP}"

        self._reader.log.some_problems(describe, np.flatnonzero(~np.isfinite(values)))
        return values

    def check_no_lost_rows(self, length: int) -> None:
        """A row of empty cells may be a missing sample, as may a blank line in a lone column."""
        table = self._table
        lines = table.lines[self._start : length + self._start]
        empty = [line for line in table.empty_rows if lines[0] < line < lines[-1]]
        if table.n_columns == 1 and len(steps := np.diff(lines)):
            empty += (lines[:-1][steps > steps.min()] + 1).tolist()
        if empty:
            raise InputError(
                f"{table.name}, line {min(empty)}: an empty row leaves a gap in the signal. "
                "Fill it in, or delete the row if no sample is missing."
            )


def _is_unit(word: str) -> bool:
    is_value = re.match(r"\W*(\d|inf|#)", word, re.IGNORECASE) or word.upper() in MISSING_WORDS
    return word == "-" or not is_value


def _complex(word: str) -> complex | None:
    """A number as NumPy or MATLAB writes it: (1+2j), or 1+2i."""
    if re.search(r"\d[ij]\)?$", word):
        with suppress(ValueError):
            return complex(word.replace(" ", "").replace("i", "j"))
    return None
