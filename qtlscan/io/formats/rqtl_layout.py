"""Recognising R/qtl's layouts by their row of chromosomes, also once R or pandas has saved them."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from qtlscan.errors import InputError
from qtlscan.io.ids import has_row_names, is_row_numbers
from qtlscan.io.tables.table import Table

_ROWS_COMPARED = 50
_RENAMED_BLANKS = (["X", "X.1"], ["Unnamed: 1", "Unnamed: 2"])
"""What R and pandas call the two blank headings above the chromosomes and positions."""


def as_rqtl(table: Table) -> Table | None:
    """The table as R/qtl would have written it, or None if it has another layout."""
    if has_chromosome_row(table) or has_chromosome_row(table.transposed()):
        return table
    if table.n_columns > 2 and has_row_names(table) and is_row_numbers(table.column(0)[:2]):
        table = table.take(columns=slice(1, None))
    if table.header[1:3] in _RENAMED_BLANKS:
        raise InputError(
            f"{table.name} looks like an R/qtl file with markers in rows, whose first line R or "
            f'pandas has renamed ("{table.word(0, 1)}", "{table.word(0, 2)}"). That also changes '
            "its ids or values. Use the original, or read and write it with no header."
        )
    if _has_resaved_map(table):
        return _with_blanks(table)
    if _has_resaved_map(table.transposed()):
        return _with_blanks(table.transposed()).transposed()
    return None


def has_chromosome_row(table: Table) -> bool:
    """Row 2 is blank under the phenotypes, and is not merely an individual without an id."""
    if table.n_rows < 3 or table.cells[1, 0] or not table.cells[1].any():
        return False
    markers = table.take(columns=slice(int(np.flatnonzero(table.cells[1])[0]), None))
    in_runs = _is_in_runs(markers.row(1)) and markers.word(1, 0) == "1"
    return in_runs or not table.cells[2, 0] or not holds_calls(markers, 1)


def holds_calls(table: Table, row: int) -> bool:
    """Whether a row has only words that the individuals below it have too."""
    below = table.cells[row + 1 : row + _ROWS_COMPARED]
    return bool(np.isin(table.cells[row], below).all()) and len(np.unique(table.cells[row])) < 7


def _has_resaved_map(table: Table) -> bool:
    """Stricter than `has_chromosome_row`: a plain table may well start with a missing value."""
    if table.n_rows < 4 or table.word(1, 0) not in ("", "NA"):
        return False
    top = _with_blanks(table.take(slice(_ROWS_COMPARED)))
    markers = top.take(columns=np.flatnonzero(top.cells[1]))
    chromosomes = markers.row(1)
    has_dosages = any(re.search(r"\d[.,]0*[1-9]", word) for word in chromosomes)
    if has_dosages or len(chromosomes) < 2 or not _is_in_runs(chromosomes):
        return False
    has_positions = not top.cells[2, 0] and not holds_calls(markers, 2)
    return has_positions or not holds_calls(markers, 1)


def _with_blanks(table: Table) -> Table:
    """R writes NA for the blanks under a numeric trait."""
    cells = table.cells.copy(order="K")
    map_rows = cells[1:3]
    map_rows[table.words[map_rows] == "NA"] = 0
    return replace(table, cells=cells)


def _is_in_runs(words: list[str]) -> bool:
    return len(list(groupby(words))) == len(set(words))
