"""What PLINK's formats share: the files of individuals and of variants."""

from dataclasses import replace
from pathlib import Path

from qtlscan.errors import InputError
from qtlscan.io.formats.found import name_unnamed
from qtlscan.io.ids import check_names
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records, with_header
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alleles import Pair
from qtlscan.qtl.data.genome import GeneticMap

PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]


def allele(word: str) -> str:
    return "" if word in ("0", ".") else word.upper()


def fields(source: Source, reader: Reader, widths: tuple[int, ...] = ()) -> Table:
    """One of PLINK's files that has no header."""
    table = reader.table(source, "genotypes", separator=" ", expected=None)
    if widths and table.n_columns < min(widths):
        raise InputError(f"{table.place(0)} has {table.n_columns} fields, not {max(widths)}.")
    return table


def beside(source: Source, suffix: str, reader: Reader) -> Source:
    if source.path is None or not sibling(source.path, suffix).is_file():
        raise InputError(f"{source.name} needs a {suffix} file of the same name beside it.")
    return reader.open(sibling(source.path, suffix))


def sibling(path: Path, suffix: str) -> Path:
    stem = path.with_suffix("") if path.suffix == ".gz" else path
    choices = [stem.with_suffix(ending) for ending in (suffix, suffix.upper(), f"{suffix}.gz")]
    return next(filter(Path.is_file, choices), choices[0])


def read_pedigree(table: Table, reader: Reader) -> tuple[Ids, list[Records]]:
    """A .fam file, or the first six columns of a .ped or .raw."""
    ids = Ids(table.name, table.column(1, 0), table.column(0, 0))
    check_names(ids.labels, "individual", table.place, reader.log)
    has_trait = not set(table.column(5, 0)) <= {"-9", "0", "NA"}
    columns = [0, 2, 3, 4, 5] if has_trait else [0, 2, 3, 4]
    own = with_header(table.take(columns=slice(6)), PEDIGREE).take(columns=columns)
    return ids, [Records(ids, own, ["-9"], is_plink=True)]


def read_variants(
    table: Table, reader: Reader, pairs: list[Pair] | None = None
) -> tuple[list[str], GeneticMap]:
    """A .bim or .map file: chromosome, name, perhaps cM, and bp."""
    bp = min(table.n_columns - 1, 3)
    markers = name_unnamed(table.column(1, 0), table.column(0, 0), table.column(bp, 0), pairs)
    check_names(markers, "marker", table.place, reader.log)
    positions: dict[int, str | None] = {3: "bp", 2: "cM"} if bp == 3 else {2: "bp"}
    genetic_map = map_from(table, markers, 0, positions, reader, start=0)
    # PLINK writes the human X as 23. A species with that many chromosomes mostly goes on past 26.
    chromosomes = set(table.column(0, 0))
    if "23" in chromosomes and not chromosomes & {"27", "X"}:
        genetic_map = replace(genetic_map, x_names=["23"])
    return markers, genetic_map
