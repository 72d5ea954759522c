"""Tables with a row for each measurement of an individual: phenotypes and covariates."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names, has_row_names, is_row_numbers, name_column, overlap
from qtlscan.io.long_table import as_wide
from qtlscan.io.reader import Reader
from qtlscan.io.row_order import with_ids_by_order
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids, loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.log import Log, find_name

PLINK_MISSING = ("-9", "NONE")
_FEWEST_IDS = 9
"""A score can match as many numbered individuals as this by chance."""
_TYPES = {"data", "covariate", "factor"}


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
    covariates: Mapping[str, bool] = field(default_factory=dict)
    """The columns that the file declares to be such, and whether each holds labels."""

    def is_pedigree(self, heading: str) -> bool:
        """Whether it heads one of PLINK's columns that name the individual and its parents."""
        key = headings.key(heading)
        return key == "fid" or (self.is_plink and key in ("sid", "pat", "mat"))


def read_records(
    table: Table, genotyped: Ids | None, reader: Reader, stem: str = "PHENO"
) -> Records:
    """Find the ids wherever they stand, in a column or in a row.

    Columns that have no headings are numbered after the `stem`.
    """
    names = [*genotyped.names, *genotyped.full_names] if genotyped else []
    known = set(map(loosely, names))
    table, covariates = _with_column_types(table)
    if genotyped and (in_order := with_ids_by_order(table, genotyped, stem, reader)):
        return Records(genotyped, in_order.take(columns=slice(1, None)))
    if id_headings := _lacking_headings(table, known, bool(genotyped and genotyped.families)):
        others = range(1, table.n_columns - len(id_headings) + 1)
        table = table.with_header([*id_headings, *(f"{stem}{i}" for i in others)])
        reader.log.notes.append(
            f"{table.name} has no header: its columns were named {', '.join(table.header[:5])}."
        )
    elif _ids_run_across(table, known):
        table = table.transposed()
    if table.n_rows < 2:
        raise InputError(f"{table.name} has a header and no rows under it.")

    keys = [headings.key(heading) for heading in table.header]
    _check_not_map(table, keys)
    column = _id_column(table, genotyped, known, reader)
    has_families = "fid" in keys and keys[column] == "iid"
    is_plink = has_families or keys[0] == "iid"
    is_tassel = keys[0] == "<trait>" or "<Phenotype>" in table.titles
    rest = [i for i in range(len(keys)) if i != column and (i or not has_row_names(table))]
    table = table.take(columns=[column, *rest])
    family = [headings.key(h) for h in table.header].index("fid") if has_families else None
    table = as_wide(table, [0, family] if family else [0], reader.log)

    families = table.column(family) if family else None
    ids = Ids(table.name, table.column(0), families, table.word(0, 0))
    check_names(ids.names, "individual", lambda row: table.place(row + 1), reader.log, unique=False)
    na = PLINK_MISSING if is_plink else ["-999"] if is_tassel else []
    return Records(ids, table.take(columns=slice(1, None)), na, is_plink, covariates=covariates)


def _with_column_types(table: Table) -> tuple[Table, dict[str, bool]]:
    """TASSEL declares each column's type: above the header, or in older files after <Use>."""
    keys = [headings.key(word) for word in table.column(0, 0)[:3]]
    if "<use>" in keys and table.n_rows > 1:
        row = keys.index("<use>")
    elif table.n_rows > 1 and keys[0] == "taxa" and set(map(str.lower, table.header[1:])) <= _TYPES:
        row = 0
        table = replace(table, titles=(*table.titles, "<Phenotype>"))
    else:
        return table, {}
    types = [word.casefold() for word in table.row(row)]
    table = table.take(np.delete(np.arange(table.n_rows), row))
    typed = zip(table.header, types, strict=True)
    return table, {name: kind == "factor" for name, kind in typed if kind in _TYPES - {"data"}}


def _id_column(table: Table, genotyped: Ids | None, known: Collection[str], reader: Reader) -> int:
    """The one that the user names, or that has the genotypes' heading, or that matches best."""
    if reader.options.id_column:
        chosen = find_name(reader.options.id_column, table.header, f"{table.name} has no column")
        return table.header.index(chosen)
    column = name_column(table, known, headings.INDIVIDUAL)
    keys = [headings.key(heading) for heading in table.header]
    if genotyped and genotyped.heading and (shared := headings.key(genotyped.heading)) in keys:
        same = keys.index(shared)
        # Numbers can match by chance, and names cannot.
        are_names = not all(map(str.isdigit, table.column(column)))
        matched, best = (overlap(table.column(each), known) for each in (same, column))
        if 2 * matched >= best or not (are_names or keys[column] in headings.INDIVIDUAL):
            return same
    _check_no_rival(table, column, known)
    if genotyped:
        _check_not_measured(table, column, genotyped, reader.log)
        _report_equal_rival(table, column, genotyped, reader.log)
    return column


def _report_equal_rival(table: Table, column: int, genotyped: Ids, log: Log) -> None:
    """Plots, ranks and row numbers run from 1 as numbered individuals do, in another order."""
    words, heading = table.column(column), table.word(0, column)
    if not heading or headings.is_identifier(heading):
        return
    known = set(map(loosely, genotyped.names))
    matched = overlap(words, known)
    are_anonymous = not genotyped.heading and is_row_numbers(genotyped.names)
    for other, name in enumerate(table.header):
        is_unlikely = headings.key(name) in headings.DESIGN or not (name or are_anonymous)
        if is_unlikely or overlap(table.words[table.cells[1:6, other]], known) == 0:
            continue
        rival = table.column(other)
        if rival != words and overlap(rival, known) >= matched > _FEWEST_IDS:
            log.warnings.append(
                f'{table.name}: column "{heading}" was joined to the ids of the genotypes, though '
                + (f'column "{name}" matches' if name else "the row numbers match")
                + " them as well. Name the right one with --id-column."
            )
            return


def _check_not_measured(table: Table, column: int, genotyped: Ids, log: Log) -> None:
    """A count or a percentage matches numbered individuals as well as their numbers do."""
    words, heading = table.column(column), table.word(0, column)
    are_numbers = all(word.isdigit() or word.upper() in MISSING_WORDS for word in words)
    if not heading or headings.is_identifier(heading) or not are_numbers:
        return
    if not overlap(words, set(map(loosely, genotyped.names))):
        return
    first = table.column(0)
    has_names = bool(column) and not any(NUMBER.fullmatch(as_code(word)) for word in first)
    has_names = has_names and len(set(first)) >= len(set(words))
    # Replicates come in equal numbers, or stand together, or make more rows than individuals.
    is_uneven = len(set(Counter(words).values())) > 1
    is_scattered = len(list(groupby(words))) > len(set(words))
    has_no_replicates = is_scattered and len(words) <= 1.2 * len(genotyped.names)
    doubt = f'{table.name}: the numbers in column "{heading}" match ids of the genotypes, '
    if is_uneven and (has_names or has_no_replicates):
        others = f' Column "{table.word(0, 0)}" has {listed(first, 3)}, which match none.'
        raise InputError(
            f"{doubt}but repeat like measurements.{others * has_names} Give both files the same "
            "ids, or name the right column with --id-column."
        )
    if has_names:
        log.warnings.append(
            f'{doubt}and were joined to them, though column "{table.word(0, 0)}" looks like ids. '
            "Name the right one with --id-column."
        )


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
        if not heading or not overlap(table.words[table.cells[1:6, other]], known):
            continue
        is_unique = len(np.unique(table.cells[1:, other])) == table.n_rows - 1
        if is_unique and overlap(table.column(other), known) > 2 * matched:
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


def _ids_run_across(table: Table, known: Collection[str]) -> bool:
    def evidence(table: Table) -> tuple[int, bool]:
        column = name_column(table, known, headings.INDIVIDUAL, limit=200)
        is_titled = headings.key(table.word(0, column)) in headings.INDIVIDUAL
        return overlap(table.column(column), known), is_titled

    return evidence(table.transposed()) > evidence(table)
