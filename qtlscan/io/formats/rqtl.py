"""R/qtl's CSV layouts: phenotypes, then markers above their chromosomes and positions."""

import numpy as np

from qtlscan.io.codes import code_table
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.rqtl_layout import has_chromosome_row, holds_calls
from qtlscan.io.ids import check_names, check_not_empty, overlap
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids, loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.log import find_name
from qtlscan.qtl.data.positions import UNSTATED


def read_rqtl(table: Table, reader: Reader) -> GenotypeFile:
    """`csv` and `csvs` have markers in columns; `csvr` and `csvsr` are their transposes."""
    is_rotated = not has_chromosome_row(table)
    table = table if is_rotated else table.transposed()
    table = _phenotypes_first(table)
    first_marker = int(np.flatnonzero(table.cells[:, 1])[0])
    has_positions = not table.cells[:first_marker, 2].any() and not holds_calls(
        table.take(slice(first_marker, None)).transposed(), 2
    )
    people = slice(2 + has_positions, None)
    places = table.take(slice(first_marker, None), slice(people.start))
    calls = table.take(slice(first_marker, None), people)
    check_not_empty(table.name, calls.n_columns, calls.n_rows)
    own = table.take(slice(first_marker), [0, *range(table.n_columns)[people]]).transposed()

    id_columns = _id_columns(own, reader)
    ids = Ids.numbered(table.name, own.n_rows - 1, go_by_order=False)
    if id_columns:
        ids = Ids(table.name, own.column(id_columns[0]), heading=own.word(0, id_columns[0]))
    names, markers = ids.names, places.column(0, 0)
    check_names(markers, "marker", places.place, reader.log)
    check_names(names, "individual", lambda row: own.place(row + 1, id_columns[0]), reader.log)
    announce(reader, ids, len(markers), f"R/qtl, markers in {'rows' if is_rotated else 'columns'}")
    if not id_columns:
        # The numbers matter only where another file is joined to them.
        (reader.log.warnings if reader.ids else reader.log.notes).append(
            f"{table.name} has no id column, so individuals are numbered from 1."
        )

    genetic_map = map_from(places, markers, 1, {2: UNSTATED} if has_positions else {}, reader, 0)
    genotypes = code_table(calls, names, markers, reader, genetic_map=genetic_map, cross=True)
    phenotypes = own.take(columns=[i for i in range(own.n_columns) if i not in id_columns[:1]])
    return GenotypeFile(genotypes, ids, genetic_map, [Records(ids, phenotypes)])


def _phenotypes_first(table: Table) -> Table:
    """Move up what was added after the markers: rows with no chromosome, and not of calls."""
    placed = np.flatnonzero(table.cells[:, 1])
    first, end = placed[0], placed[-1] + 1
    if end == table.n_rows:
        return table
    is_call = table.take(slice(first, end), slice(3, None)).counts() > 0
    is_call[0] = True

    def is_added(row: int) -> bool:
        words = np.unique(table.cells[row, 2:])
        return bool(2 * np.count_nonzero(~is_call[words]) >= np.count_nonzero(words))

    added = [row for row in range(end, table.n_rows) if is_added(row)]
    markers = [row for row in range(first, table.n_rows) if row not in added]
    return table.take([*range(first), *added, *markers])


def _id_columns(own: Table, reader: Reader) -> list[int]:
    """The likeliest first. A column such as `strain` may name groups, not individuals."""
    stated = reader.options.id_column
    if stated and not reader.ids:  # or else it may be meant for the phenotype file
        return [own.header.index(find_name(stated, own.header, f"{own.name} has no column"))]
    keys = [headings.key(heading) for heading in own.header]
    titles = (headings.key(stated or "id"), "id")
    certain = [keys.index(title) for title in titles if title in keys]

    def is_likely(column: int) -> bool:
        heading, words = own.word(0, column), set(own.column(column))
        codes = [code for code in map(as_code, words) if code not in MISSING_WORDS]
        if 2 * len(words) <= own.n_rows or headings.is_identifier(heading):
            return 2 * len(words) > own.n_rows
        if len(codes) < len(words) or any(NUMBER.fullmatch(c) and "." in c for c in codes):
            return False
        # Beside a file of traits, R/qtl's one column before the markers holds the ids.
        is_shared = loosely(heading) in reader.ids or not any(map(NUMBER.fullmatch, codes))
        is_matched = 2 * overlap(words, reader.ids) > len(words) == own.n_rows - 1
        return is_matched and is_shared if own.n_columns > 1 else is_shared or is_matched

    likely = filter(is_likely, range(own.n_columns))
    return certain + sorted(likely, key=lambda c: not headings.is_identifier(own.word(0, c)))
