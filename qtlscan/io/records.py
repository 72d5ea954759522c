"""Tables with a row for each measurement of an individual: phenotypes and covariates."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from qtlscan.errors import InputError
from qtlscan.io.ids import check_names, is_row_numbers, name_column, overlap
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.align import Ids, loosely
from qtlscan.qtl.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.log import find_name


@dataclass(frozen=True)
class Records:
    ids: Ids
    table: Table
    """The other columns, under a header."""
    na: Collection[str] = ()
    """The format's own words for a missing value."""
    is_plink: bool = False
    has_traits: bool = True
    """Whether its numeric columns are fitted without being asked for."""


def read_records(table: Table, genotyped: Ids | None, reader: Reader) -> Records:
    """Find the ids wherever they stand, in a column or in a row."""
    names = [*genotyped.names, *genotyped.full_names] if genotyped else []
    known = set(map(loosely, names))
    if table.titles[-1:] == ("<Phenotype>",):  # TASSEL 5 has a row of column types first
        table = table.take(slice(1, None))
    if _has_no_header(table, known):
        is_pedigree = table.n_columns > 2 and overlap(table.column(1, 0), known) > table.n_rows // 2
        table = with_header(table, ["FID", "IID"] if is_pedigree else ["id"])
        reader.log.notes.append(
            f"{table.name} has no header: its columns were named {', '.join(table.header[:5])}."
        )
    elif _ids_run_across(table, known):
        table = table.transposed()
    if table.n_rows < 2:
        raise InputError(f"{table.name} has a header and no rows under it.")

    keys = [headings.key(heading) for heading in table.header]
    if reader.options.id_column:
        chosen = find_name(reader.options.id_column, table.header, f"{table.name} has no column")
        column = table.header.index(chosen)
    else:
        column = name_column(table, known, headings.INDIVIDUAL)
    families = table.column(keys.index("fid")) if "fid" in keys and keys[column] == "iid" else None
    ids = Ids(table.name, table.column(column), families)
    check_names(ids.names, "individual", lambda row: table.place(row + 1, column), unique=False)

    rest = [i for i in range(len(keys)) if i != column]
    if column and (
        not keys[0] or (keys[0] in ("x", "unnamed:0") and is_row_numbers(table.column(0)))
    ):
        rest.remove(0)  # R's row names
    is_plink = bool(families) or keys[0] == "iid"
    is_tassel = keys[0] == "<trait>" or "<Phenotype>" in table.titles
    na = ["-9"] if is_plink else ["-999"] if is_tassel else []
    return Records(ids, table.take(columns=rest), na, is_plink)


def with_header(table: Table, first: list[str]) -> Table:
    """Put a header on a table that has none. Columns past the `first` are PHENO1, PHENO2..."""
    header = first + [f"PHENO{i + 1}" for i in range(table.n_columns - len(first))]
    cells = np.vstack([np.arange(len(header)) + len(table.words), table.cells])
    lines = np.broadcast_to(np.append(0, table.lines[:, 0])[:, None], cells.shape)
    return replace(table, words=np.append(table.words, header), cells=cells, lines=lines)


def _has_no_header(table: Table, known: Collection[str]) -> bool:
    first, second, *rest = [*table.header, ""]
    if headings.key(first) in headings.KNOWN or not overlap([first, second], known):
        return False
    values = rest if loosely(second) in known else [second, *rest]
    is_value = (NUMBER.fullmatch(as_code(v)) or v.upper() in MISSING_WORDS for v in values)
    return all(is_value) and overlap(table.header, known) <= max(
        2, overlap(table.column(0, 0), known), overlap(table.column(1, 0), known)
    )


def _ids_run_across(table: Table, known: Collection[str]) -> bool:
    def evidence(table: Table) -> tuple[int, bool]:
        column = name_column(table, known, headings.INDIVIDUAL, limit=200)
        is_titled = headings.key(table.word(0, column)) in headings.INDIVIDUAL
        return overlap(table.column(column), known), is_titled

    down = evidence(table)
    return 2 * down[0] < table.n_rows and evidence(table.transposed()) > down
