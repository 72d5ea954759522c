"""PLINK's binary .bed with its .bim and .fam."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qtlscan.common.text import counted
from qtlscan.errors import InputError
from qtlscan.io.calls import markers_to_read
from qtlscan.io.counts import with_alleles
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.plink import allele, beside, fields, read_pedigree, read_variants
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source

BED = b"\x6c\x1b"


def read_bed(source: Source, reader: Reader) -> GenotypeFile:
    from bed_reader import open_bed

    bim = fields(beside(source, ".bim", reader), reader, (6,))
    ids, records = read_pedigree(fields(beside(source, ".fam", reader), reader, (6,)), reader)
    ids = replace(ids, source=source.name)
    pairs = list(zip(map(allele, bim.column(5, 0)), map(allele, bim.column(4, 0)), strict=True))
    markers, genetic_map = read_variants(bim, reader, pairs)
    n, size = len(ids.names), 3 + len(markers) * -(-len(ids.names) // 4)
    if source.magic[2:3] != b"\x01":
        raise InputError(f"{source.name} is not variant-major. Rewrite it with plink --make-bed.")
    if source.packed_size != size:
        raise InputError(
            f"{source.name} has {source.packed_size:,} bytes, but {counted(n, 'individual')} (.fam)"
            f" and {counted(len(markers), 'marker')} (.bim) call for {size:,}. It is truncated or "
            "packed, or the three files do not belong together."
        )
    announce(reader, ids, len(markers), "PLINK .bed; A1 counts +1")
    rows, wanted = markers_to_read(markers, reader, with_alleles=source.name)
    with open_bed(Path(source.name), iid_count=n, sid_count=len(markers), num_threads=1) as bed:
        calls = bed.read(np.s_[:, rows], dtype="int8", order="F").T
    calls -= 1  # bed-reader's -127 for a missing call becomes MISSING
    names, pairs = [markers[row] for row in rows], [pairs[row] for row in rows]
    genotypes = with_alleles(source.name, calls, ids.labels, names, pairs, wanted, reader)
    return GenotypeFile(genotypes, ids, genetic_map, records)
