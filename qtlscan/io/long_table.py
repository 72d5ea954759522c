"""Long tables, which have one value a row and the trait's name beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.log import Log


def as_wide(table: Table, id_columns: list[int], log: Log) -> Table:
    """A long table with a column for each trait, after its other columns. Any other stays."""
    keys = [headings.key(heading) for heading in table.header]
    titled = (column for column, key in enumerate(keys) if key in headings.TRAIT_NAMES)
    names = next((column for column in titled if _names_traits(table, column, id_columns)), None)
    if names is None:
        return table
    values = _value_column(table, keys, names, id_columns)
    if len(nameless := np.flatnonzero(table.cells[1:, names] == 0) + 1):
        log.warnings.append(
            f"{table.place(int(nameless[0]))}: left out {counted(len(nameless), 'row')} without "
            "the name of a trait."
        )
        table = table.take(np.delete(np.arange(table.n_rows), nameless))
    body = pd.DataFrame(table.cells[1:])

    # A unit or a standard error belongs to one trait's value, and has no place in a wide row.
    def is_of_row(column: int) -> bool:
        if _is_design(keys[column]) or column in id_columns:
            return True
        is_of_individual = body.groupby(id_columns)[column].nunique().max() == 1
        is_of_trait = body.groupby(names)[column].nunique().max() == 1
        is_label = 3 * body[column].nunique() <= len(body) and not _is_numeric(table, column)
        return bool(is_of_individual or (is_label and not is_of_trait))

    kept = [c for c in range(table.n_columns) if c not in (names, values) and is_of_row(c)]
    body["replicate"] = body.groupby([*kept, names]).cumcount()
    row = body.groupby([*kept, "replicate"], sort=False).ngroup().to_numpy() + 1
    column, traits = pd.factorize(table.cells[1:, names])
    first = np.append(0, np.unique(row, return_index=True)[1] + 1)
    wide = table.take(first, kept)

    cells = np.zeros((wide.n_rows, len(traits)), table.cells.dtype)
    cells[0], cells[row, column] = traits, table.cells[1:, values]
    lines = np.repeat(wide.lines[:, None], len(kept) + len(traits), axis=1)
    if not table.is_transposed:
        lines[row, column + len(kept)] = table.lines[1:]
    passed = [h for c, h in enumerate(table.header) if c not in (names, values, *kept) and h]
    log.notes.append(
        f"{table.name} is a long table: {counted(len(traits), 'trait')} named in column "
        f'"{table.word(0, names)}", with values in "{table.word(0, values)}".'
        + (f" Not read: {listed(passed)}." if passed else "")
    )
    return replace(wide, cells=np.hstack([wide.cells, cells]), cell_lines=lines)


def _names_traits(table: Table, column: int, id_columns: list[int]) -> bool:
    """Whether individuals have rows under several names. A column `phenotype` may be a trait."""
    if column in id_columns or table.is_transposed or _is_numeric(table, column):
        return False
    cells = pd.DataFrame(table.cells[1:, [*id_columns, column]]).drop_duplicates()
    n_individuals = len(cells.iloc[:, :-1].drop_duplicates())
    has_values = not headings.VALUE.isdisjoint(map(headings.key, table.header))
    is_named = [w.upper() not in MISSING_WORDS for w in table.words[cells.iloc[:, -1].to_numpy()]]
    are_shared = len(cells) >= 2 * cells.iloc[:, -1].nunique()
    return are_shared and sum(is_named) > (1 if has_values else 1.5) * n_individuals


def _value_column(table: Table, keys: list[str], names: int, id_columns: list[int]) -> int:
    others = [c for c, key in enumerate(keys) if key and c not in (names, *id_columns)]
    titled = [column for column in others if keys[column] in headings.VALUE]
    numeric = [c for c in others if not _is_design(keys[c]) and _is_numeric(table, c)]
    if len(chosen := titled or numeric) != 1:
        raise InputError(
            f'{table.name} has a row for each trait of an individual, named in column "'
            f'{table.word(0, names)}". Head the one column that holds the measurements "value".'
        )
    return chosen[0]


def _is_design(key: str) -> bool:
    return key in headings.DESIGN or headings.names_environment(key)


def _is_numeric(table: Table, column: int) -> bool:
    codes = [as_code(word) for word in table.words[table.cells[1:1000, column]]]
    filled = [code for code in codes if code not in MISSING_WORDS]
    return 2 * sum(bool(NUMBER.fullmatch(code)) for code in filled) > len(filled)
