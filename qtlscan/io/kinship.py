"""A relationship matrix from a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from qtlscan.common.text import clipped, counted, listed
from qtlscan.core.arrays import Floats, Ints
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names
from qtlscan.io.reader import Input, Reader
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import loosely, match
from qtlscan.qtl.data.coding.alphabets import NUMBER

ROUNDING = 1e-3
"""How far from symmetric a matrix may be, as a share of its largest entry."""


def read_kinship(data: Input, individuals: pd.Index, reader: Reader) -> pd.DataFrame:
    """The matrix among these individuals, whatever its order and whoever else it holds."""
    name, matrix = _read_matrix(data, individuals, individuals, reader)
    uneven = np.abs(matrix - matrix.T)
    if uneven.max() > ROUNDING * np.abs(matrix).max():
        i, j = divmod(int(uneven.argmax()), len(uneven))
        raise InputError(
            f'{name} is not symmetric: "{individuals[i]}" with "{individuals[j]}" is '
            f"{matrix[i, j]:g} one way and {matrix[j, i]:g} the other. Give the full square matrix."
        )
    if not matrix.diagonal().mean() > matrix.mean() + 1e-9 * np.abs(matrix).max():
        raise InputError(
            f"{name}: individuals are no more like themselves than like others, as in a matrix of "
            "distances. Give similarities, or pass --kinship auto."
        )
    matrix = (matrix + matrix.T) / 2
    if not _is_nearly_definite(matrix):
        reader.log.warnings.append(
            f"{name} has clearly negative eigenvalues, so it is no covariance. The fit counts them "
            "as zero. --kinship auto makes a matrix that has none."
        )
    reader.log.notes.append(f"Kinship: from {name}, for a polygenic random effect.")
    return pd.DataFrame(matrix, individuals, individuals, copy=False)


def read_relatives(data: Input, new: pd.Index, fitted: pd.Index, reader: Reader) -> pd.DataFrame:
    """A row for each new individual, and a column for each one that a model was fitted on."""
    return pd.DataFrame(_read_matrix(data, new, fitted, reader)[1], new, fitted, copy=False)


def _is_nearly_definite(matrix: Floats) -> bool:
    slack = 0.05 * (matrix.diagonal().mean() - matrix.mean())
    try:
        np.linalg.cholesky(matrix + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _read_matrix(
    data: Input, down: pd.Index, across: pd.Index, reader: Reader
) -> tuple[str, Floats]:
    table, row_ids, column_ids = _layout(data, across, reader)
    check_names(row_ids, "individual", table.place, reader.log)
    check_names(column_ids, "individual", lambda _: table.name, reader.log)
    rows = _find(down, row_ids, f"{table.name} has no row", reader)
    columns = _find(across, column_ids, f"{table.name} has no column", reader)
    table = table.take(rows, columns)
    words = pd.Series(table.words, dtype=object).str.replace("\N{MINUS SIGN}", "-")
    if reader.options.decimal != "point" and table.separator != ",":
        words = words.str.replace(",", ".")
    matrix = table.looked_up(pd.to_numeric(words, errors="coerce").to_numpy(float))
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f'{table.place(i)}: "{down[i]}" with "{across[j]}" is "{clipped(table.word(i, j))}", '
            "which is not a number. A kinship matrix can have no gaps."
        )
    return table.name, matrix


def _layout(data: Input, across: pd.Index, reader: Reader) -> tuple[Table, list[str], list[str]]:
    """The numbers alone, and the ids of their rows and columns."""
    table = reader.table(data, "kinship", expected=())
    n_rows, n_columns = table.cells.shape
    ids_file = None if isinstance(data, pd.DataFrame) else Path(f"{data}.id")
    if ids_file and ids_file.is_file():  # PLINK's .rel and .rel.id
        listing = reader.table(ids_file, "kinship", expected=None)
        ids = listing.column(listing.n_columns - 1, int(listing.header[-1].lstrip("#") == "IID"))
        if not len(ids) == n_rows == n_columns:
            raise InputError(
                f"{table.name} is {n_rows:,} by {n_columns:,}, and {listing.name} has "
                f"{counted(len(ids), 'id')}. Write the matrix with --make-rel square."
            )
        return table, ids, ids
    if n_columns == n_rows + 1 and table.header[0] and all(map(NUMBER.fullmatch, table.header[1:])):
        ids = table.column(0, 0)
        if not set(table.header[1:]) >= set(ids[1:]):  # TASSEL's has no header
            return table.take(columns=slice(1, None)), ids, ids
    if n_rows == n_columns + 1 and loosely(table.header[0]) in map(loosely, across):
        return table.take(slice(1, None)), table.header, table.header  # saved without row names
    if n_columns in (3, 4) and n_rows > 2 * len(set(table.column(0))):
        raise InputError(
            f"{table.name} seems to have a row for each pair of individuals. Give the square "
            "matrix, with the ids in its header and its first column."
        )
    if any("." in word and NUMBER.fullmatch(word) for word in table.header[:1]):
        raise InputError(
            f"{table.name} has no ids, and its order cannot be guessed. Add them as a first "
            f"column and a header, or list them, one a line, in {table.name}.id."
        )
    return table.take(slice(1, None), slice(1, None)), table.column(0), table.header[1:]


def _find(ids: pd.Index, among: list[str], lacks: str, reader: Reader) -> Ints:
    places = match(ids.tolist(), among, loosely if reader.options.loose_ids else str)
    if len(absent := ids[places < 0]):
        is_near = (match(ids.tolist(), among, loosely) >= 0).all()
        raise InputError(
            f"{lacks} for {counted(len(absent), 'individual')}: {listed(absent)}. "
            + (
                "They would match as numbers, by case or without punctuation: pass --loose-ids."
                if is_near
                else f"It has {listed(among, 4)}. Add them, or leave them out of the study."
            )
        )
    return places
