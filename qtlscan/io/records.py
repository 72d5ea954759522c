"""Tables with a row for each measurement of an individual: phenotypes and covariates."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names, has_row_names, name_column, overlap
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids, loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.log import find_name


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
    if id_headings := _lacking_headings(table, known, bool(genotyped and genotyped.families)):
        table = with_header(table, id_headings)
        reader.log.notes.append(
            f"{table.name} has no header: its columns were named {', '.join(table.header[:5])}."
        )
    elif _ids_run_across(table, known):
        table = table.transposed()
    if table.n_rows < 2:
        raise InputError(f"{table.name} has a header and no rows under it.")

    keys = [headings.key(heading) for heading in table.header]
    _check_not_map(table, keys)
    if reader.options.id_column:
        chosen = find_name(reader.options.id_column, table.header, f"{table.name} has no column")
        column = table.header.index(chosen)
    else:
        column = name_column(table, known, headings.INDIVIDUAL)
        _check_no_rival(table, column, known)
    families = table.column(keys.index("fid")) if "fid" in keys and keys[column] == "iid" else None
    ids = Ids(table.name, table.column(column), families)
    check_names(
        ids.names, "individual", lambda row: table.place(row + 1, column), reader.log, unique=False
    )

    _check_not_long(table, ids)

    rest = [i for i in range(len(keys)) if i != column]
    if column and has_row_names(table):
        rest.remove(0)
    is_plink = bool(families) or keys[0] == "iid"
    is_tassel = keys[0] == "<trait>" or "<Phenotype>" in table.titles
    na = ["-9"] if is_plink else ["-999"] if is_tassel else []
    return Records(ids, table.take(columns=rest), na, is_plink)


def with_header(table: Table, first: list[str]) -> Table:
    """Put a header on a table that has none. Columns past the `first` are PHENO1, PHENO2..."""
    header = first + [f"PHENO{i + 1}" for i in range(table.n_columns - len(first))]
    cells = np.vstack([np.arange(len(header)) + len(table.words), table.cells])
    lines = np.append(table.lines[0], table.lines)
    return replace(table, words=np.append(table.words, header), cells=cells, lines=lines)


def _lacking_headings(table: Table, known: Collection[str], after_plink: bool) -> list[str]:
    """What the id columns should be headed, if the first row is a row of values."""
    header = table.header
    if table.n_columns < 2 or headings.KNOWN.intersection(map(headings.key, header[:2])):
        return []
    first, second = (overlap(table.column(column, 0), known) for column in (0, 1))
    is_pedigree = len(header) > 2 and second >= max(first, 1 if after_plink else len(known) // 4, 1)
    ids, values = header[: 1 + is_pedigree], header[1 + is_pedigree :]
    if overlap(header, known) > max(2, first, second) or not ids[0]:
        return []
    if not all(NUMBER.fullmatch(as_code(v)) or v.upper() in MISSING_WORDS for v in values):
        return []
    # A trait may be called 2019, but not 4.5, and not above an id.
    if is_pedigree or overlap(ids, known) or (first and not values[-1].isdigit()):
        return ["FID", "IID"] if is_pedigree else ["id"]
    return []


def _check_no_rival(table: Table, column: int, known: Collection[str]) -> None:
    """Small numbers under a heading such as "line" can match numeric ids by chance."""
    if headings.key(table.word(0, column)) in headings.ID:
        return
    matched = overlap(table.column(column), known)
    for other, heading in enumerate(table.header):
        is_unique = len(np.unique(table.cells[1:, other])) == table.n_rows - 1
        if is_unique and heading and overlap(table.column(other), known) > 2 * matched:
            raise InputError(
                f'{table.name}: the ids could be in column "{table.word(0, column)}" or in '
                f'"{heading}". Name the right one with --id-column.'
            )


def _check_not_map(table: Table, keys: list[str]) -> None:
    """Its markers would pass for individuals, and their positions for a trait."""
    is_placed = headings.CHROMOSOME.intersection(keys) and headings.UNIT_OF_POSITION.keys() & keys
    if is_placed and (headings.MARKER.intersection(keys) or "chr" in keys):
        raise InputError(
            f"{table.name} looks like a map ({listed(table.header, 4)}), not like a table of "
            "individuals. Pass it with --map."
        )


def _check_not_long(table: Table, ids: Ids) -> None:
    """Rows that hold different traits must not be averaged as replicates."""
    for column, heading in enumerate(table.header):
        if headings.key(heading) not in headings.TRAIT_NAMES:
            continue
        words = table.column(column)
        names = {w for w in words if w.upper() not in MISSING_WORDS and not NUMBER.match(w)}
        held = {(who, word) for who, word in zip(ids.labels, words, strict=True) if word in names}
        if 2 * len(held) > 3 * len(set(ids.labels)):
            raise InputError(
                f'{table.name} has a row for each trait of an individual: column "{heading}" '
                f"holds {listed(sorted(names), 4)}. Give each trait a column of its own."
            )


def _ids_run_across(table: Table, known: Collection[str]) -> bool:
    def evidence(table: Table) -> tuple[int, bool]:
        column = name_column(table, known, headings.INDIVIDUAL, limit=200)
        is_titled = headings.key(table.word(0, column)) in headings.INDIVIDUAL
        return overlap(table.column(column), known), is_titled

    return evidence(table.transposed()) > evidence(table)
