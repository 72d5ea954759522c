"""PLINK's .ped with its .map, and its transpose, a .tped with its .tfam: two alleles a call."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.calls import code_alleles, compact
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.plink import beside, fields, read_pedigree, read_variants, sibling
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.values import Vocabulary
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alleles import Call, Pair, Site
from qtlscan.qtl.data.study import Genotypes


def is_ped(source: Source) -> bool:
    """No header, six fields of pedigree and two alleles a marker; or at least the name."""
    lines = (line for line in source.head.splitlines() if line.strip() and line[:1] != b"#")
    words = next(lines, b"").split(maxsplit=2006)[:2006]
    if len(words) < 7 or words[0].upper() == b"FID":
        return False
    if source.name.removesuffix(".gz").lower().endswith(".ped"):
        return True
    has_map = source.path is not None and sibling(source.path, ".map").is_file()
    is_number = words[5].lstrip(b"-").replace(b".", b"").isdigit() or words[5] == b"NA"
    return has_map and words[4] in (b"0", b"1", b"2") and is_number and len(words) % 2 == 0


def is_tped(source: Source) -> bool:
    return source.name.lower().removesuffix(".gz").endswith(".tped")


def read_ped(source: Source, reader: Reader) -> GenotypeFile:
    table = fields(source, reader)
    variants = fields(beside(source, reader, ".map"), reader, (3, 4))
    markers, genetic_map = read_variants(variants, reader)
    calls = _two_columns_each(table, 6, len(markers), "markers of its .map")
    ids, records = read_pedigree(table.take(columns=slice(6)), reader, source.name)
    announce(reader, ids, len(markers), "PLINK .ped; the rarer allele counts +1")
    first, second = (calls.take(columns=slice(start, None, 2)).transposed() for start in (0, 1))
    return GenotypeFile(_code(first, second, ids, markers, reader), ids, genetic_map, records)


def read_tped(source: Source, reader: Reader) -> GenotypeFile:
    table = fields(source, reader, (5,))
    samples = fields(beside(source, reader, ".tfam", ".fam"), reader, (6,))
    ids, records = read_pedigree(samples, reader, source.name)
    calls = _two_columns_each(table, 4, len(ids.names), "individuals of its .tfam")
    markers, genetic_map = read_variants(table.take(columns=slice(4)), reader)
    announce(reader, ids, len(markers), "PLINK .tped; the rarer allele counts +1")
    first, second = (calls.take(columns=slice(start, None, 2)) for start in (0, 1))
    return GenotypeFile(_code(first, second, ids, markers, reader), ids, genetic_map, records)


def _two_columns_each(table: Table, start: int, count: int, what: str) -> Table:
    """The columns from `start` on, with a compound call such as AG cut in two."""
    calls = table.take(columns=slice(start, None))
    if calls.n_columns == 2 * count:
        return calls
    if calls.n_columns == count:
        numbers, words = compact(calls, calls.counts())
        if all(len(word) == 2 for word in words):
            letters = Vocabulary()
            halves = np.array([letters.number(word) for word in words], np.uint16)
            return replace(
                calls, words=letters.words, cells=halves[numbers].reshape(len(numbers), -1)
            )
    raise InputError(
        f"{table.place(0)} has {table.n_columns:,} fields, but the {count:,} {what} call for "
        f"{start + 2 * count:,}. The two files do not belong together."
    )


def _code(first: Table, second: Table, ids: Ids, markers: list[str], reader: Reader) -> Genotypes:
    """From each call's two alleles, in two tables that have one marker a row."""
    tally = first.counts() + second.counts()
    (ones, words), (others, _) = compact(first, tally), compact(second, tally)
    declared = set(map(str.upper, reader.options.missing_in("genotypes")))
    # `plink --recode 01` writes the alleles 0 and 1, and another character for no call.
    is_zero_one = {"0", "1"} <= set(words) and not set(words) & set("2ACGT")
    absent = {"N", "NA", ".", "?", *declared, *(set(words) - {"0", "1"} if is_zero_one else "0")}
    alleles = [None if word.upper() in absent else word.upper() for word in words]
    is_absent = np.array([name is None for name in alleles])
    if halves := np.count_nonzero(is_absent[ones] != is_absent[others]):
        reader.log.warnings.append(
            f"{first.name}: {counted(int(halves), 'half call')} became missing."
        )

    def site(row: int) -> Site:
        kinds, distinct = pd.factorize(ones[row].astype(np.int64) * len(words) + others[row])
        calls = [(alleles[kind // len(words)], alleles[kind % len(words)]) for kind in distinct]
        whole: list[Call] = [(a, b) if a and b else None for a, b in calls]
        return Site((), kinds, whole.__getitem__)

    return code_alleles(first.name, ids.labels, markers, site, _rarer_allele, reader)


def _rarer_allele(site: Site, seen: Counter[str]) -> Pair:
    """As PLINK makes its A1. In a tie it is the allele that appears second."""
    major, minor = [*(name for name, _ in seen.most_common(2)), "", ""][:2]
    return major, minor
