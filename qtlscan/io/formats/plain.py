"""Plain tables of calls, with markers in columns or in rows."""

from collections.abc import Collection
from dataclasses import replace

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.io.codes import code_table
from qtlscan.io.counts import code_counts
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.margins import annotation_columns, trait_rows
from qtlscan.io.formats.plink import allele
from qtlscan.io.ids import (
    check_names,
    check_not_empty,
    has_row_names,
    is_row_numbers,
    name_column,
    overlap,
)
from qtlscan.io.maps import map_from, position_columns
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.text import SEPARATORS
from qtlscan.qtl.data.align import Ids, loosely
from qtlscan.qtl.data.coding.alphabets import NUMBER, Alphabet, as_code

_ABOUT_MARKERS = (
    headings.CHROMOSOME
    | headings.ALLELES
    | headings.QUALITY
    | headings.REMARKS
    | set(headings.UNIT_OF_POSITION)
)
_ABOUT_PEOPLE = headings.DESIGN | headings.INDIVIDUAL | headings.REMARKS
_NEVER_NAMES = headings.KNOWN | {"sex", "pos", "position"}


def read_plain(
    table: Table,
    reader: Reader,
    markers_in: str | None = None,
    stated: Alphabet | None = None,
    na: Collection[str] = (),
    layout: str = "a table",
) -> GenotypeFile:
    """Lines headed chr, pos, sex and the like are set aside, as are traits and annotations.

    `stated` and `na` are what a format that is such a table says of its codes.
    """
    table = _names_first(table, reader)
    markers_in = reader.options.markers_in or markers_in or _find_markers(table, reader)
    table = table if markers_in == "rows" else table.transposed()

    people, about_markers = _set_aside(table.header, _ABOUT_MARKERS, reader.ids)
    if markers_in == "rows" and (noted := annotation_columns(table, people, reader.ids)):
        people, about_markers = [c for c in people if c not in noted], [*about_markers, *noted]
    people = _without_summaries(table, people, reader)
    measured = trait_rows(table, people, _ABOUT_PEOPLE, reader.options.coding)
    asked = {headings.key(name) for name in (*reader.columns, *measured)}
    rows, about_people = _set_aside(table.column(0, 0), _ABOUT_PEOPLE | asked, reader.markers)
    if about_people and not rows:
        raise InputError(
            f"{table.name} has no markers: {listed(table.column(0), 4)} look like traits. "
            "Name the genotype file first, and the phenotype file second."
        )
    check_not_empty(table.name, len(people), len(rows))
    own = table.take([0, *about_people], [0, *people]).transposed()
    keys = [headings.key(heading) for heading in own.header]
    families = own.column(keys.index("fid", 1)) if "fid" in keys[1:] else None
    ids = Ids(table.name, own.column(0), families, own.word(0, 0) * (markers_in == "columns"))
    places = table.take([0, *rows], [0, *about_markers])
    markers = places.column(0)
    check_names(markers, "marker", lambda row: places.place(row + 1), reader.log)
    check_names(ids.labels, "individual", lambda row: own.place(row + 1), reader.log)

    dialect = f", {SEPARATORS[table.separator]}-separated" if table.separator in SEPARATORS else ""
    announce(reader, ids, len(markers), f"{layout} with markers in {markers_in}{dialect}")
    if aside := own.header[1:] + places.header[1:]:
        reader.log.notes.append(f"Not read as calls: {listed(aside)}.")
    about = {headings.key(heading): i for i, heading in enumerate(places.header) if i}
    genetic_map = None
    if chromosomes := [i for key, i in about.items() if key in headings.CHROMOSOME]:
        positions = position_columns(["", *places.header[1:]])
        genetic_map = map_from(places, markers, chromosomes[0], positions, reader)

    calls = table.take(rows, people)
    if {"counted", "alt"} <= about.keys():  # PLINK's .traw
        low, high = (map(allele, places.column(about[key])) for key in ("alt", "counted"))
        pairs = list(zip(low, high, strict=True))
        genotypes = code_counts(calls, ids.labels, markers, pairs, reader)
        genetic_map = genetic_map and replace(genetic_map, is_plink=True)
    else:
        genotypes = code_table(
            calls, ids.labels, markers, reader, genetic_map=genetic_map, stated=stated, na=na
        )
    records = [Records(ids, own.take(columns=slice(1, None)))] if about_people else []
    return GenotypeFile(genotypes, ids, genetic_map, records)


def _without_summaries(table: Table, people: list[int], reader: Reader) -> list[int]:
    """A spreadsheet's last line of means would pass for an individual with dosages."""
    summaries = [c for c in people[-4:] if headings.key(table.word(0, c)) in headings.SUMMARY]
    if summaries:
        reader.log.warnings.append(
            f"{table.name}: left out {listed(table.word(0, c) for c in summaries)}, as a summary "
            "of the others. If it is an individual, rename it."
        )
    return [column for column in people if column not in summaries]


def _names_first(table: Table, reader: Reader) -> Table:
    """Bring the column of names to the front, and drop row numbers."""
    check_not_empty(table.name, table.n_rows - 1, table.n_columns - 1)
    column = _column_of_names(table, reader)
    names = table.column(column)
    if len(names) > 3 * len(set(names)) and set(names) & set(table.row(1)[1:]):
        raise InputError(
            f"{table.name} has no column of ids: the first holds calls ({listed(set(names), 3)}). "
            "Add the ids, since individuals are joined by id and never by row."
        )
    if column == 0:
        return table
    others = [i for i in range(has_row_names(table), table.n_columns) if i != column]
    return table.take(columns=[column, *others])


def _column_of_names(table: Table, reader: Reader) -> int:
    keys = [heading.casefold() for heading in table.header]
    if reader.options.id_column and reader.options.id_column.casefold() in keys:
        return keys.index(reader.options.id_column.casefold())
    is_numbered = has_row_names(table) and is_row_numbers(table.column(0))
    second = table.column(1)
    is_named = len(set(second)) == len(second) > 4
    if (
        is_numbered
        and is_named
        and not any(NUMBER.fullmatch(as_code(w)) or len(w) < 3 for w in second)
    ):
        return 1
    if is_numbered and all(map(_is_never_a_call, second)) and len(set(second)) == len(second):
        return 1
    is_shared = loosely(table.word(0, 1)) in reader.ids  # a heading of the phenotype table too
    if is_numbered and is_named and is_shared and all(map(str.isalnum, second)):
        return 1
    known, titles = reader.ids | reader.markers, headings.INDIVIDUAL | headings.MARKER
    return name_column(table, known, titles, limit=1 + (is_numbered and is_named))


def _is_never_a_call(word: str) -> bool:
    """A name such as L7: no alphabet mixes letters and digits."""
    is_mixed = any(map(str.isalpha, word)) and any(map(str.isdigit, word))
    return is_mixed and not NUMBER.fullmatch(as_code(word))


def _find_markers(table: Table, reader: Reader) -> str:
    """Whether markers are in "rows" or "columns": from the names that other files share."""
    across, down = table.header[1:], table.column(0)

    def evidence(individuals: list[str], markers: list[str]) -> float:
        pairs = (individuals, reader.ids), (markers, reader.markers)
        return sum(overlap(names, known) / len(names) for names, known in pairs)

    in_columns, in_rows = evidence(down, across), evidence(across, down)
    if min(in_rows, in_columns) == 0 < max(in_rows, in_columns):
        return "rows" if in_rows else "columns"
    corner = headings.key(table.word(0, 0))
    if corner in headings.MARKER or headings.CHROMOSOME.intersection(map(headings.key, across[:9])):
        return "rows"
    if max(in_rows, in_columns) > 2 * min(in_rows, in_columns) or abs(in_rows - in_columns) > 0.5:
        return "rows" if in_rows > in_columns else "columns"
    if in_rows and corner not in headings.INDIVIDUAL - headings.ID:
        raise InputError(
            f"{table.name}: both the header and the first column match the ids or markers of the "
            "other files. Pass --markers-in rows or --markers-in columns."
        )
    return "columns"


def _set_aside(
    names: list[str], titles: Collection[str], known: Collection[str]
) -> tuple[list[int], list[int]]:
    """The lines of calls, and those with one of the `titles` that no other file knows as a name."""

    def is_aside(name: str) -> bool:
        key = headings.key(name)
        return key in titles and (key in _NEVER_NAMES or loosely(name) not in known)

    aside = [i for i, name in enumerate(names) if i and is_aside(name)]
    return sorted(set(range(1, len(names))) - set(aside)), aside
