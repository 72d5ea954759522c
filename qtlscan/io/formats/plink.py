"""What PLINK's formats share: the files of individuals and of variants."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qtlscan.errors import InputError
from qtlscan.io.formats.genotype_file import report_renamed
from qtlscan.io.ids import check_names
from qtlscan.io.maps import plink_map
from qtlscan.io.reader import Reader
from qtlscan.io.records import PLINK_MISSING, Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.positions import GeneticMap

PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]


def allele(word: str) -> str:
    return "" if word in ("0", ".") else word.upper()


def fields(source: Source, reader: Reader, widths: tuple[int, ...] = ()) -> Table:
    """One of PLINK's files that has no header."""
    table = reader.table(source, "genotypes", separator=" ", expected=None)
    if widths and table.n_columns < min(widths):
        raise InputError(f"{table.place(0)} has {table.n_columns} fields, not {max(widths)}.")
    return table


def beside(source: Source, reader: Reader, *suffixes: str) -> Source:
    """The file of the same name with the first of these endings that exists."""
    paths = [sibling(source.path, suffix) for suffix in suffixes] if source.path else []
    if (path := next(filter(Path.is_file, paths), None)) is None:
        raise InputError(f"{source.name} needs a {suffixes[0]} file of the same name beside it.")
    return reader.open(path)


def sibling(path: Path, suffix: str) -> Path:
    stem = path.with_suffix("") if path.suffix == ".gz" else path
    choices = [stem.with_suffix(ending) for ending in (suffix, suffix.upper(), f"{suffix}.gz")]
    return next(filter(Path.is_file, choices), choices[0])


def read_pedigree(table: Table, reader: Reader, source: str) -> tuple[Ids, list[Records]]:
    """A .fam file, or the first six columns of a .ped or .raw. GEMMA adds further traits."""
    further = [f"PHENOTYPE{number}" for number in range(2, table.n_columns - 4)]
    return read_samples(table.with_header(PEDIGREE + further), reader, source)


def read_samples(table: Table, reader: Reader, source: str) -> tuple[Ids, list[Records]]:
    """The same under a header, as in a .psam file. `source` names the genotypes."""
    keys = [headings.key(heading) for heading in table.header]
    if "iid" not in keys:
        raise InputError(f"{table.name} has no column IID.")
    families = table.column(keys.index("fid")) if "fid" in keys else None
    ids = Ids(source, table.column(keys.index("iid")), families, "IID")
    check_names(ids.labels, "individual", lambda row: table.place(row + 1), reader.log)

    def is_filled(column: int) -> bool:
        is_trait = keys[column] not in ("fid", "sid", "pat", "mat", "sex")
        return not is_trait or not set(table.column(column)) <= {"-9", "0", "NA"}

    own = table.take(columns=[c for c, key in enumerate(keys) if key != "iid" and is_filled(c)])
    if "SEX" in own.header:
        cells = own.cells.copy()
        sexes = cells[:, own.header.index("SEX")]
        sexes[np.asarray(own.words[sexes] == "0")] = 0  # An unknown sex is an empty cell.
        own = replace(own, cells=cells)
    return ids, [Records(ids, own, PLINK_MISSING, is_plink=True)]


def read_variants(table: Table, reader: Reader) -> tuple[list[str], GeneticMap]:
    """A .bim or .map file, or the first four columns of a .tped."""
    genetic_map = plink_map(table, table.column(1, 0), reader)
    markers = genetic_map.places.index.tolist()
    report_renamed(reader, table.name, table.column(1, 0), markers)
    return markers, genetic_map
