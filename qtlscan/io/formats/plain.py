"""Plain tables of calls, with markers in columns or in rows."""

from collections.abc import Collection

from qtlscan.errors import InputError
from qtlscan.io.codes import code_table
from qtlscan.io.formats.found import Found, announce
from qtlscan.io.ids import check_names, check_not_empty, is_row_numbers, name_column, overlap
from qtlscan.io.maps import map_from, position_columns
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.text import SEPARATORS
from qtlscan.qtl.align import Ids, loosely
from qtlscan.qtl.log import listed

_ABOUT_MARKERS = headings.CHROMOSOME | headings.ALLELES | set(headings.UNIT_OF_POSITION)


def read_plain(table: Table, reader: Reader, markers_in: str | None = None) -> Found:
    """Lines headed chr, pos, sex and the like are set aside, as are traits asked for by name."""
    table = _names_first(table, reader)
    markers_in = reader.options.markers_in or markers_in or _find_markers(table, reader)
    table = table if markers_in == "rows" else table.transposed()

    asked = {headings.key(name) for name in reader.columns}
    people, about_markers = _set_aside(table.header, _ABOUT_MARKERS, reader.ids)
    rows, about_people = _set_aside(
        table.column(0, 0), headings.DESIGN | headings.INDIVIDUAL | asked, reader.markers
    )
    check_not_empty(table.name, len(people), len(rows))
    own = table.take([0, *about_people], [0, *people]).transposed()
    keys = [headings.key(heading) for heading in own.header]
    families = own.column(keys.index("fid", 1)) if "fid" in keys[1:] else None
    ids = Ids(table.name, own.column(0), families)
    places = table.take([0, *rows], [0, *about_markers])
    markers = places.column(0)
    with reader.log.step():
        check_names(markers, "marker", lambda row: places.place(row + 1))
    check_names(ids.labels, "individual", lambda row: own.place(row + 1))

    dialect = f", {SEPARATORS[table.separator]}-separated" if table.separator in SEPARATORS else ""
    announce(reader, ids, len(markers), f"a table with markers in {markers_in}{dialect}")
    if aside := own.header[1:] + places.header[1:]:
        reader.log.notes.append(f"Not read as calls: {listed(aside)}.")
    genotypes = code_table(table.take(rows, people), ids.labels, markers, reader)

    genetic_map = None
    chromosomes = [i for i, h in enumerate(places.header) if headings.key(h) in headings.CHROMOSOME]
    if chromosomes:
        positions = position_columns(places.header)
        genetic_map = map_from(places, markers, chromosomes[0], positions, reader)
    records = [Records(ids, own.take(columns=slice(1, None)))] if about_people else []
    return Found(genotypes, ids, genetic_map, records)


def _names_first(table: Table, reader: Reader) -> Table:
    """Bring the column of names to the front, and drop row numbers."""
    check_not_empty(table.name, table.n_rows - 1, table.n_columns - 1)
    stated = (reader.options.id_column or "").casefold()
    named = [i for i, heading in enumerate(table.header) if stated and heading.casefold() == stated]
    titles = headings.INDIVIDUAL | headings.MARKER
    column = named[0] if named else name_column(table, reader.ids | reader.markers, titles, limit=2)
    names = table.column(column)
    if len(names) > 3 * len(set(names)) and set(names) & set(table.row(1)[1:]):
        raise InputError(
            f"{table.name} has no column of ids: the first holds calls ({listed(set(names), 3)}). "
            "Add the ids, since individuals are joined by id and never by row."
        )
    if column == 0:
        return table
    has_row_names = not table.word(0, 0) or (table.n_rows > 4 and is_row_numbers(table.column(0)))
    is_family = headings.key(table.word(0, 0)) == "fid"
    first = int(
        has_row_names and not is_family and headings.key(table.word(0, 0)) not in _ABOUT_MARKERS
    )
    return table.take(columns=[column, *(i for i in range(first, table.n_columns) if i != column)])


def _find_markers(table: Table, reader: Reader) -> str:
    """Whether markers are in "rows" or "columns": from the names that other files share."""
    across, down = table.header[1:], table.column(0)
    in_columns = overlap(down, reader.ids) / len(down) + overlap(across, reader.markers) / len(
        across
    )
    in_rows = overlap(across, reader.ids) / len(across) + overlap(down, reader.markers) / len(down)
    if min(in_rows, in_columns) == 0 < max(in_rows, in_columns):
        return "rows" if in_rows else "columns"
    corner = headings.key(table.word(0, 0))
    if corner in headings.MARKER or headings.CHROMOSOME.intersection(map(headings.key, across[:9])):
        return "rows"
    if max(in_rows, in_columns) > 4 * min(in_rows, in_columns):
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
    """The lines of calls and the others. A name that another file knows is never a heading."""
    aside = [
        i
        for i, name in enumerate(names)
        if i and headings.key(name) in titles and (loosely(name) not in known or _is_heading(name))
    ]
    return sorted(set(range(1, len(names))) - set(aside)), aside


def _is_heading(name: str) -> bool:
    return headings.key(name) in headings.PEDIGREE | headings.KNOWN | {"pos", "position"}
