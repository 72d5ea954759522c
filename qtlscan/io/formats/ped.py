"""PLINK's .ped with its .map: two alleles a marker."""

from collections import Counter

import numpy as np
import pandas as pd

from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.calls import code_alleles, compact
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.plink import beside, fields, read_pedigree, read_variants, sibling
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.qtl.data.coding.alleles import Call, Pair, Site


def is_ped(source: Source) -> bool:
    """No header, six fields of pedigree and two alleles a marker; or at least the name."""
    lines = (line for line in source.head.splitlines() if line.strip() and line[:1] != b"#")
    words = next(lines, b"").split(maxsplit=2006)[:2006]
    if len(words) < 8 or words[0].upper() == b"FID":
        return False
    if source.name.removesuffix(".gz").lower().endswith(".ped"):
        return True
    has_map = source.path is not None and sibling(source.path, ".map").is_file()
    is_number = words[5].lstrip(b"-").replace(b".", b"").isdigit() or words[5] == b"NA"
    return has_map and words[4] in (b"0", b"1", b"2") and is_number and len(words) % 2 == 0


def read_ped(source: Source, reader: Reader) -> GenotypeFile:
    table = fields(source, reader)
    markers, genetic_map = read_variants(
        fields(beside(source, ".map", reader), reader, (3, 4)), reader
    )
    if table.n_columns != 6 + 2 * len(markers):
        raise InputError(
            f"{table.place(0)} has {table.n_columns:,} fields, but the {len(markers):,} markers of "
            f"its .map call for {6 + 2 * len(markers):,}. The two files do not belong together."
        )
    ids, records = read_pedigree(table.take(columns=slice(6)), reader)
    announce(reader, ids, len(markers), "PLINK .ped; the rarer allele counts +1")
    calls = table.take(columns=slice(6, None)).transposed()
    numbers, words = compact(calls, calls.counts())
    absent = {"0", "N", "NA", ".", "?", *map(str.upper, reader.options.missing_in("genotypes"))}
    alleles = [None if word.upper() in absent else word.upper() for word in words]
    is_absent = np.array([name is None for name in alleles])[numbers]
    if halves := np.count_nonzero(is_absent[0::2] != is_absent[1::2]):
        reader.log.warnings.append(
            f"{source.name}: {counted(int(halves), 'half call')} became missing."
        )

    def site(row: int) -> Site:
        both = numbers[2 * row].astype(np.int64) * len(words) + numbers[2 * row + 1]
        kinds, distinct = pd.factorize(both)
        calls = [(alleles[kind // len(words)], alleles[kind % len(words)]) for kind in distinct]
        whole: list[Call] = [(a, b) if a and b else None for a, b in calls]
        return Site((), kinds, whole.__getitem__)

    genotypes = code_alleles(source.name, ids.labels, markers, site, _rarer_allele, reader)
    return GenotypeFile(genotypes, ids, genetic_map, records)


def _rarer_allele(site: Site, seen: Counter[str]) -> Pair:
    """As PLINK makes its A1. In a tie it is the allele that appears second."""
    major, minor = [*(name for name, _ in seen.most_common(2)), "", ""][:2]
    return major, minor
