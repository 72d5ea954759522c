"""PLINK 2's .pgen with its .pvar and .psam."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Inputs, Ints
from qtlscan.errors import InputError
from qtlscan.io.calls import markers_to_read
from qtlscan.io.counts import with_alleles
from qtlscan.io.formats.bed import MAGIC
from qtlscan.io.formats.genotype_file import GenotypeFile, announce, report_renamed
from qtlscan.io.formats.plink import (
    allele,
    beside,
    fields,
    read_pedigree,
    read_samples,
    read_variants,
    sibling,
)
from qtlscan.io.ids import distinct_names
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.text import read_text
from qtlscan.qtl.data.coding.alleles import Pair
from qtlscan.qtl.data.positions import GeneticMap
from qtlscan.qtl.data.study import MISSING

_NO_CALL = -9


def is_pgen(source: Source) -> bool:
    """The byte after the two that it shares with a .bed tells how the calls are stored."""
    is_named = source.name.lower().endswith(".pgen")
    return source.magic.startswith(MAGIC) and (source.magic[2:3] > b"\x01" or is_named)


def read_pgen(source: Source, reader: Reader) -> GenotypeFile:
    try:
        from pgenlib import PgenReader
    except ImportError as error:
        raise InputError(
            f"{source.name} is a PLINK 2 file, which needs `pip install 'qtlscan[pgen]'`. "
            "Or convert it with `plink2 --pfile PREFIX --make-bed`."
        ) from error

    samples, is_headed = _side_file(beside(source, reader, ".psam", ".fam"), reader)
    ids, records = (read_samples if is_headed else read_pedigree)(samples, reader, source.name)
    markers, alleles, genetic_map = _read_variants(source, reader)
    announce(reader, ids, len(markers), "PLINK 2 .pgen; ALT counts +1")
    rows, wanted = markers_to_read(markers, reader, with_alleles=source.name)
    offsets = np.cumsum([0, *map(len, alleles)]).astype(np.uintp)
    sizes = {"raw_sample_ct": len(ids.names), "variant_ct": len(markers)}
    try:
        with PgenReader(os.fsencode(source.name), allele_idx_offsets=offsets, **sizes) as file:
            calls, pairs = _read_calls(file, rows, alleles, len(ids.names))
    except RuntimeError as error:
        raise InputError(
            f"{source.name} is damaged, or does not belong with its {len(ids.names):,} individuals "
            f"and {counted(len(markers), 'marker')} ({' '.join(str(error).split())})."
        ) from error
    if crowded := [markers[row] for row in rows if len(alleles[row]) > 2]:
        reader.log.warnings.append(
            f"{source.name} has {counted(len(crowded), 'multi-allelic marker')} "
            f"({listed(crowded, 4)}). Each keeps REF and the commonest ALT, and calls with another "
            "allele became missing."
        )
    names = [markers[row] for row in rows]
    genotypes = with_alleles(source.name, calls, ids.labels, names, pairs, wanted, reader)
    return GenotypeFile(genotypes, ids, genetic_map, records)


def _side_file(source: Source, reader: Reader) -> tuple[Table, bool]:
    """The table, and whether it has a header. Without one it is laid out as for PLINK 1."""
    header = re.compile(rb"(?m)^#(?=(?:CHROM|FID|IID)\b)")
    if not any(header.search(block) for block in source.blocks()):
        return fields(source, reader, (6,)), False
    blocks = (header.sub(b"", re.sub(rb"(?m)^##.*", b"", block)) for block in source.blocks())
    is_tabbed = re.search(rb"(?m)^[^#].*\t", source.head) or b"##" in source.magic
    return read_text(source, reader.log, "\t" if is_tabbed else " ", None, blocks), True


def _read_variants(source: Source, reader: Reader) -> tuple[list[str], list[list[str]], GeneticMap]:
    """Their names, their alleles with REF first, and their map."""
    plain, packed = (sibling(Path(source.name), suffix) for suffix in (".pvar", ".pvar.zst"))
    if packed.is_file() and not plain.is_file():
        raise InputError(f"{packed} is packed. Unpack it with `zstd -d`.")
    table, is_headed = _side_file(beside(source, reader, ".pvar", ".bim"), reader)
    if not is_headed:
        markers, genetic_map = read_variants(table, reader)
        return markers, _alleles(table.column(5, 0), table.column(4, 0)), genetic_map
    at = {heading: column for column, heading in enumerate(table.header)}
    if absent := [name for name in ("CHROM", "POS", "ID", "REF", "ALT") if name not in at]:
        raise InputError(f"{table.name} has no column {listed(absent)}.")
    given, alleles = (
        table.column(at["ID"]),
        _alleles(*(table.column(at[k]) for k in ("REF", "ALT"))),
    )
    markers = distinct_names(given, table.column(at["CHROM"]), table.column(at["POS"]), alleles)
    report_renamed(reader, table.name, given, markers)
    positions = {at[name]: unit for name, unit in (("POS", "bp"), ("CM", "cM")) if name in at}
    genetic_map = map_from(table, markers, at["CHROM"], positions, reader)
    return markers, alleles, replace(genetic_map, is_plink=True)


def _alleles(references: Sequence[str], others: Sequence[str]) -> list[list[str]]:
    pairs = zip(references, others, strict=True)
    return [[allele(word) for word in (ref, *alt.split(","))] for ref, alt in pairs]


def _read_calls(
    file: Any, rows: Ints, alleles: Sequence[Sequence[str]], n: int
) -> tuple[Inputs, list[Pair]]:
    """Dosages where the file has them, as PLINK 2's own analyses use."""
    calls: Inputs = np.empty((len(rows), n), np.int8)
    pairs = []
    counts, both = np.empty(n, np.float32), np.empty(2 * n, np.int32)
    for place, row in enumerate(rows.tolist()):
        alt = 1
        if len(alleles[row]) == 2:
            file.read_dosages(row, counts)
        else:
            file.read_alleles(row, both)
            alt += int(np.bincount(both[both > 0], minlength=2)[1:].argmax())
            is_known = np.isin(both, (0, alt)).reshape(n, 2).all(axis=1)
            counts[:] = np.where(is_known, (both == alt).reshape(n, 2).sum(axis=1), _NO_CALL)
        if calls.dtype == np.int8 and (counts != counts.round()).any():
            calls = np.where(calls == MISSING, np.float32(np.nan), calls)
        blank = MISSING if calls.dtype == np.int8 else np.nan
        calls[place] = np.where(counts == _NO_CALL, blank, counts - 1)
        pairs.append((alleles[row][0], alleles[row][alt]))
    return calls, pairs
