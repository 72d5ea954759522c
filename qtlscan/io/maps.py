"""Maps: tables of marker, chromosome and position."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from qtlscan.common.text import clipped, listed
from qtlscan.core.arrays import Floats
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names, is_row_numbers, name_column
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.numbers import read_numbers
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.genome import GeneticMap


def read_map(
    table: Table, markers: Collection[str], reader: Reader, unit: str | None = None
) -> GeneticMap:
    """Columns are found by their headings. Without those, the chromosome comes first."""
    if table.n_rows < 7 and headings.CHROMOSOME.intersection(map(headings.key, table.column(0))):
        table = table.transposed()
    keys = [headings.key(heading) for heading in table.header]
    known = set(map(loosely, markers))
    marker = name_column(table, known, headings.MARKER | {"name", "id"})
    start = 0 if NUMBER.fullmatch(as_code(table.header[-1])) or keys[marker] in known else 1
    chromosome = next((i for i, key in enumerate(keys) if key in headings.CHROMOSOME), None)
    positions = position_columns(table.header)
    rest = [i for i in range(len(keys)) if i not in (marker, chromosome, *positions)]
    if rest[:1] == [0] and start and is_row_numbers(table.column(0)) and marker:
        rest.pop(0)
    if chromosome is None and rest and len(rest) + bool(positions) <= 2:
        chromosome = None if _holds_distances(table.column(rest[0], start)) else rest.pop(0)
    if not start and marker == 1 and len(keys) in (4, 6):  # PLINK's .map or .bim
        chromosome, positions = 0, {3: "bp", 2: "cM"}
    if chromosome is None:
        raise InputError(
            f"{table.name} has no column of chromosomes among {listed(table.header)}. "
            "Give it the header marker, chr, pos."
        )
    if not positions and len(rest) == 1:
        positions = {rest[0]: None}
    elif not positions and rest:
        reader.log.warnings.append(
            f"{table.name}: no positions were read, since none of "
            f"{listed(table.header[i] for i in rest)} is headed pos, cM, bp or Mb."
        )
    names = table.column(marker, start)
    if not names:
        raise InputError(f"{table.name} has a header and no rows under it.")
    check_names(names, "marker", lambda row: table.place(row + start, marker), reader.log)
    positions = {column: own or unit for column, own in positions.items()}
    return map_from(table, names, chromosome, positions, reader, start)


def _holds_distances(words: Sequence[str]) -> bool:
    """Fractions that mostly differ. Linkage groups such as 1.1 and 1.2 repeat."""
    codes = set(map(as_code, words))
    return 2 * len(codes) > len(words) and any("." in c and NUMBER.fullmatch(c) for c in codes)


def position_columns(header: Sequence[str]) -> dict[int, str | None]:
    """The columns of positions with their units, physical ones first."""
    keys = {headings.key(heading): column for column, heading in enumerate(header)}
    return {keys[key]: unit for key, unit in headings.UNIT_OF_POSITION.items() if key in keys}


def map_from(
    table: Table,
    names: Sequence[str],
    chromosome: int,
    positions: dict[int, str | None],
    reader: Reader,
    start: int = 1,
    x_names: Collection[str] | None = None,
) -> GeneticMap:
    """The map in these columns. The first of `positions` that is not all zero is its `pos`."""
    by_unit: dict[str | None, Floats] = {}
    for column, unit in positions.items():
        values = _positions(table, column, names, reader, start)
        if np.nan_to_num(values).any():
            # No chromosome is 10,000 cM long.
            by_unit.setdefault(unit or ("bp" if np.nanmax(values) > 10_000 else "cM"), values)
    unit = next(iter(by_unit), None)
    chromosomes = [
        "" if c.upper() in MISSING_WORDS else c.removesuffix(".0")
        for c in table.column(chromosome, start)
    ]
    columns = {
        "chr": chromosomes,
        "pos": by_unit.get(unit, np.nan),
        "cm": by_unit.get("cM", np.nan),
    }
    return GeneticMap(table.name, pd.DataFrame(columns, index=pd.Index(names)), unit, x_names)


def _positions(
    table: Table, column: int, names: Sequence[str], reader: Reader, start: int
) -> Floats:
    numbers = read_numbers(table, column, reader.options.decimal, start=start)

    def describe(row: int) -> str:
        return (
            f"{table.place(row + start, column)}, marker {names[row]}: the position "
            f'"{clipped(table.word(row + start, column))}" is not a number. Write NA if unknown.'
        )

    reader.log.some_problems(describe, np.flatnonzero(numbers.stray))
    return numbers.values
