"""QTL IciMapping's workbook: settings, a map, calls and traits, on sheets without headers."""

from dataclasses import replace

from qtlscan.errors import InputError
from qtlscan.io.codes import code_table
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.ids import check_names, check_not_empty
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.workbook import Workbook
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.positions import GeneticMap

_CROSSES = {"1": "bc", "2": "bc", "3": "dh", "4": "riself", "7": "f2"}
_UNCALLED = ("-1", "X", "XX", "*", "**")
_DOMINANT = ("10", "12", "AH", "BH", "AX", "BX", "A*", "B*", "A_", "B_")
_N_SETTINGS = 8


def is_icimapping(book: Workbook) -> bool:
    return {"generalinfo", "genotype"} <= set(map(headings.key, book.sheet_names))


def read_icimapping(book: Workbook, reader: Reader) -> GenotypeFile:
    sheets = {headings.key(name): name for name in book.sheet_names}
    info, table = (book.table(sheets[key], None) for key in ("generalinfo", "genotype"))
    if info.n_rows < _N_SETTINGS or "linkagemap" not in sheets:
        raise InputError(
            f"{info.name} is not of IciMapping's workbook for mapping in a cross of two parents "
            f"(BIP), which has {_N_SETTINGS} settings and a sheet LinkageMap."
        )
    _, population, _, spacing, unit, _, size = info.column(0, 0)[:7]
    ids, markers = Ids.numbered(table.name, table.n_columns - 1), table.column(0, 0)
    check_not_empty(table.name, len(ids.names), len(markers))
    if size != str(len(ids.names)):
        raise InputError(
            f"{table.name} has {len(ids.names):,} individuals, and {info.name} {size}."
        )
    check_names(markers, "marker", table.place, reader.log)
    announce(reader, ids, len(markers), f"IciMapping, population type {population}")

    places = book.table(sheets["linkagemap"], None)
    genetic_map = _read_map(places, "M" if unit == "2" else "cM", spacing == "1", reader)
    calls, na = table.take(columns=slice(1, None)), (*_UNCALLED, *_DOMINANT)
    genotypes = code_table(calls, ids.names, markers, reader, genetic_map=genetic_map, na=na)
    records = []
    if "phenotype" in sheets:
        traits = book.table(sheets["phenotype"], None).transposed()
        if traits.n_rows != table.n_columns:
            raise InputError(
                f"{traits.name} has {traits.n_rows - 1:,} individuals, and {info.name} {size}. "
                "Write -100 for a missing value."
            )
        records.append(Records(ids, traits, ("-100", "*")))
    cross_type = _CROSSES.get(population, f"IciMapping type {population}")
    return GenotypeFile(genotypes, ids, genetic_map, records, cross_type)


def _read_map(table: Table, unit: str, has_intervals: bool, reader: Reader) -> GeneticMap:
    if table.n_columns < 3:
        raise InputError(f"{table.name} needs a marker, a chromosome and a position in each row.")
    check_names(table.column(0, 0), "marker", table.place, reader.log)
    genetic_map = map_from(table, table.column(0, 0), 1, {2: unit}, reader, start=0)
    if not has_intervals:
        return genetic_map
    steps = genetic_map.places.groupby("chr")[unit]
    positions = steps.cumsum()
    if steps.first().any() and not steps.last().any():  # Each interval leads to the next marker.
        positions -= genetic_map.places[unit]
    return replace(genetic_map, places=genetic_map.places.assign(**{unit: positions}))
