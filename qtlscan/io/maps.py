"""Maps: tables of marker, chromosome and position."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath

import numpy as np
import pandas as pd

from qtlscan.common.text import clipped, listed
from qtlscan.core.arrays import Floats
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names, distinct_names, is_row_numbers, name_column
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.numbers import read_numbers
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code, in_ascii
from qtlscan.qtl.data.positions import MOST_CM_OR_MB, UNSTATED, GeneticMap

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})?")


def read_map(
    table: Table, markers: Collection[str], reader: Reader, unit: str = UNSTATED
) -> GeneticMap:
    """Columns are found by their headings, or else by what they hold.

    `unit` is that of a column headed `pos`, where the format says so.
    """
    if table.n_rows < 7 and headings.CHROMOSOME.intersection(map(headings.key, table.column(0))):
        table = table.transposed()
    keys = [headings.key(heading) for heading in table.header]
    known = set(map(loosely, markers))
    marker = name_column(table, known, headings.MARKER | {"name", "id"})
    is_headed = not headings.CHROMOSOME.isdisjoint(keys)
    has_values = any(NUMBER.fullmatch(as_code(word)) for word in table.header[-2:])
    start = int(is_headed or not (has_values or loosely(table.word(0, marker)) in known))
    if not (names := table.column(marker, start)):
        raise InputError(f"{table.name} has a header and no rows under it.")
    if not start and len(keys) in (4, 6) and marker == 1:  # PLINK's .map or .bim
        return plink_map(table, names, reader)

    chromosome = next((i for i, key in enumerate(keys) if key in headings.CHROMOSOME), None)
    positions = position_columns(table.header) if start else {}
    rest = [i for i in range(len(keys)) if i not in (marker, chromosome, *positions)]
    if rest[:1] == [0] and start and is_row_numbers(table.column(0)) and marker:
        rest.pop(0)
    if chromosome is None and len(rest) + bool(positions) <= 3 - start:
        chromosome = _column_of_chromosomes(table, rest, start)
        rest = [column for column in rest if column != chromosome]
    if chromosome is None:
        raise InputError(
            f"{table.name} has no column of chromosomes among {listed(table.header)}. "
            "Give it the header marker, chr, pos."
        )
    if not positions and len(rest) == 1:
        positions = {rest[0]: UNSTATED}
    elif not start and len(rest) == 2:  # GEMMA's annotation may end with cM
        rest.sort(key=lambda column: -_largest(table.column(column, 0)))
        if _largest(table.column(rest[0], 0)) <= MOST_CM_OR_MB:
            raise InputError(
                f"{table.name} has two columns of positions, and either may be in cM. "
                "Give it a header such as marker, chr, cM, Mb."
            )
        positions = {rest[0]: "bp", rest[1]: "cM"}
    elif not positions and rest:
        reader.log.warnings.append(
            f"{table.name}: no positions were read, since none of "
            f"{listed(table.header[i] for i in rest)} is headed pos, cM, bp or Mb."
        )
    check_names(names, "marker", lambda row: table.place(row + start, marker), reader.log)
    if "pmap" in PurePath(table.name).name.casefold() and unit == UNSTATED:
        unit = "Mbp"  # R/qtl2's name for a physical map
    positions = {column: unit if own == UNSTATED else own for column, own in positions.items()}
    return map_from(table, names, chromosome, positions, reader, start)


def plink_map(table: Table, names: Sequence[str], reader: Reader) -> GeneticMap:
    """From the columns of a .bim or .map file: chromosome, name, perhaps cM, and bp."""
    positions = {3: "bp", 2: "cM"} if table.n_columns > 3 else {2: "bp"}
    if table.n_columns > 5:
        alleles = list(zip(table.column(4, 0), table.column(5, 0), strict=True))
        names = distinct_names(names, table.column(0, 0), table.column(3, 0), alleles)
    else:
        names = distinct_names(names, table.column(0, 0), table.column(max(positions), 0))
    return replace(map_from(table, names, 0, positions, reader, start=0), is_plink=True)


def _column_of_chromosomes(table: Table, columns: Sequence[int], start: int) -> int | None:
    """The column that changes least often, of those that do not hold distances."""
    words = {column: table.column(column, start) for column in columns}
    likely = [column for column in columns if not _holds_distances(words[column])]
    return min(likely, key=lambda c: len(list(groupby(map(_chromosome, words[c])))), default=None)


def _holds_distances(words: Sequence[str]) -> bool:
    """Fractions or large numbers that mostly differ. Linkage groups such as 1.1 and 1.2 repeat."""
    codes = set(map(as_code, words))
    has_fractions = any("." in code and NUMBER.fullmatch(code) for code in codes)
    return 2 * len(codes) > len(words) and (has_fractions or _largest(words) > 1_000)


def _largest(words: Sequence[str]) -> float:
    return max((float(c) for c in map(as_code, set(words)) if NUMBER.fullmatch(c)), default=0)


def position_columns(header: Sequence[str]) -> dict[int, str]:
    """The columns of positions with their units, physical ones first."""
    order = list(headings.UNIT_OF_POSITION)
    units = {i: unit for i, heading in enumerate(header) if (unit := headings.unit_of(heading))}

    def rank(column: int) -> tuple[bool, int]:
        key = headings.key(header[column])
        is_late = units[column] in ("cM", "M") or key == "start"
        return is_late, order.index(key) if key in order else len(order)

    return {column: units[column] for column in sorted(units, key=rank)}


def map_from(
    table: Table,
    names: Sequence[str],
    chromosome: int,
    positions: dict[int, str],
    reader: Reader,
    start: int = 1,
) -> GeneticMap:
    """The map in these columns. `positions` gives each one's unit, the preferred first."""
    words = table.column(chromosome, start)
    chromosomes = list(map({word: _chromosome(word) for word in set(words)}.get, words))
    places = pd.DataFrame({"chr": chromosomes}, index=pd.Index(names))
    for column, unit in positions.items():
        if unit not in places:
            places[unit] = _positions(table, column, unit, names, reader, start)
            if start and headings.SPACING & headings.words_of(table.word(0, column)):
                _doubt_intervals(table, column, places.groupby("chr")[unit].diff(), reader)
    return GeneticMap(table.name, places)


def _chromosome(word: str) -> str:
    """A spreadsheet may have saved 7 as 7.0 or as 7.00E+00."""
    word = in_ascii(word)
    if word.upper() in MISSING_WORDS:
        return ""
    return as_code(word) if "E+" in word.upper() else word.removesuffix(".0")


def _positions(
    table: Table, column: int, unit: str, names: Sequence[str], reader: Reader, start: int
) -> Floats:
    decimal = reader.options.decimal
    if not decimal and (example := _with_thousands(table, column, unit, start)):
        if unit == "bp":
            decimal = "comma"
            told = "is read as thousands, since base pairs are whole. If it is in Mb, head it so"
        else:
            told = (
                "is read as a decimal. If the point separates thousands of bp, pass --decimal "
                "comma; if not, --decimal point says so"
            )
        reader.log.warnings.append(f'{table.name}: a position such as "{example}" {told}.')
    numbers = read_numbers(table, column, decimal, start=start)

    def describe(row: int) -> str:
        return (
            f"{table.place(row + start, column)}, marker {names[row]}: the position "
            f'"{clipped(table.word(row + start, column))}" is not a number. Write NA if unknown.'
        )

    reader.log.some_problems(describe, np.flatnonzero(numbers.stray))
    return numbers.values


def _with_thousands(table: Table, column: int, unit: str, start: int) -> str | None:
    """A word such as 50.000, if the column may hold base pairs that are written so.

    Three decimals are usual for cM too. But such a map starts at 0, uses its last digits, stays
    short, and comes from where the point is the decimal mark, so that commas separate its cells.
    """
    if unit not in ("bp", UNSTATED) or not table.separator:
        return None
    words = [word for word in table.column(column, start) if word.upper() not in MISSING_WORDS]
    pointed = [word for word in words if "." in word]
    if not pointed or not all(map(_THOUSANDS.fullmatch, words)):
        return None
    are_round = all(word.endswith("00") for word in pointed)
    is_unlike_cm = are_round or _largest(pointed) > 500 or table.separator == ";"
    return pointed[0] if unit == "bp" or is_unlike_cm else None


def _doubt_intervals(table: Table, column: int, steps: pd.Series, reader: Reader) -> None:
    """Positions rise along a chromosome, and the distances between neighbours do not."""
    if 4 * (steps < 0).sum() > steps.count():
        reader.log.warnings.append(
            f'{table.name}: "{table.word(0, column)}" is read as positions, though it often falls '
            "within a chromosome. If it holds the distances between neighbours, sum them up. "
            "If not, head it pos."
        )
