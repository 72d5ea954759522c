"""Files without ids, whose rows stand in the order of the genotyped individuals."""

import numpy as np

from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.ids import is_row_numbers, overlap
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids, loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code


def names_in_order(table: Table, genotyped: Ids, reader: Reader) -> list[str] | None:
    """The ids of a trait table, for a genotype format that has none and relies on the order."""
    column = _column_of_ids(table, reader) if genotyped.go_by_order else None
    if column is None or not genotyped.are_numbered:
        return None
    start = int(not _are_values(table.header[column + 1 :]))
    names = list(dict.fromkeys(table.column(column, start)))
    if set(names) <= set(genotyped.names):
        return None
    _check_count(table.name, len(names), genotyped)
    reader.log.warnings.append(
        f"{genotyped.source} has no ids. Its individuals are taken to be those of {table.name}, in "
        "the same order: check that they are."
    )
    return names


def with_ids_by_order(table: Table, genotyped: Ids, stem: str, reader: Reader) -> Table | None:
    """A table that has no ids, with the genotyped ones as its first column. None if it has ids.

    Columns that have no headings are numbered after the `stem`.
    """
    n, known = len(genotyped.names), set(map(loosely, genotyped.names))
    # A trait may be called 2019, but not 4.5. A stray word further on is for its column to report.
    is_measured = _are_values(table.header[:3]) and "." in table.word(0, 0)
    is_headless = is_measured or (_are_values(table.header) and table.n_rows != n + 1)
    is_headless &= bool(table.word(0, 0))
    if is_headless:
        if any(_are_numbered_ids(table, column, genotyped) for column in (0, 1)):
            return None
        if table.n_rows != n and not genotyped.go_by_order and table.n_columns > 1:
            return None
        if stem == "COVAR" and table.n_columns > 1 and set(table.column(0, 0)) <= {"1", "1.0"}:
            table = table.take(columns=slice(1, None))  # GEMMA's column for the intercept
        table = table.with_header([f"{stem}{i + 1}" for i in range(table.n_columns)])
    elif not genotyped.go_by_order or overlap(table.header, known) > n // 2:
        return None
    elif (column := _column_of_ids(table, reader)) is not None:
        if genotyped.are_numbered or not is_row_numbers(table.column(column)):
            return None
        table = table.take(columns=np.delete(np.arange(table.n_columns), column))
    _check_count(table.name, table.n_rows - 1, genotyped)
    told = reader.log.notes if genotyped.go_by_order else reader.log.warnings
    told.append(
        f"{table.name} has no ids: its {n:,} rows are taken to be the individuals of "
        f"{genotyped.source}, in the same order."
    )
    return table.with_first_column(["id", *genotyped.labels])


def _column_of_ids(table: Table, reader: Reader) -> int | None:
    keys = [headings.key(heading) for heading in table.header]
    if (asked := reader.options.id_column) and headings.key(asked) in keys:
        return keys.index(headings.key(asked))
    for title in (headings.ID.__contains__, headings.INDIVIDUAL.__contains__):
        if titled := [column for column, key in enumerate(keys) if title(key)]:
            return titled[0]
    first = table.column(0)
    is_text = not _are_values(first) and 2 * len(set(first)) > min(len(first), 40)
    is_numbered = not _are_values(table.header) and (is_row_numbers(first) or keys[0] == "nr")
    return (
        0
        if first and (is_text or is_numbered or headings.is_identifier(table.word(0, 0)))
        else None
    )


def _are_numbered_ids(table: Table, column: int, genotyped: Ids) -> bool:
    """Whether whole numbers are ids, and not a trait such as a count, which may match them too."""
    if column >= table.n_columns - 1 or not all(map(str.isdigit, words := table.column(column, 0))):
        return False
    known = set(map(loosely, genotyped.names))
    matched, are_unique = overlap(words, known), len(set(words)) == len(words)
    if len(words) != len(genotyped.names):
        return are_unique or 2 * matched > len(known)
    # With a row for everyone there is no room for replicates.
    if genotyped.go_by_order:
        return are_unique and (matched == len(words) or words == sorted(words, key=int))
    return are_unique or 10 * matched > 9 * len(known)


def _are_values(words: list[str]) -> bool:
    return bool(words) and all(
        NUMBER.fullmatch(code) or code in MISSING_WORDS for code in map(as_code, words)
    )


def _check_count(source: str, count: int, genotyped: Ids) -> None:
    if count != len(genotyped.names):
        raise InputError(
            f"{source} has {counted(count, 'individual')} and {genotyped.source} has "
            f"{len(genotyped.names):,}. Without ids in both they are paired by their order, so "
            "give every individual a row, with NA for a missing value."
        )
