"""BIMBAM's mean genotypes, as for GEMMA: a marker, two alleles, and the first one's dosages."""

import re

from qtlscan.io.counts import code_counts
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.plink import allele
from qtlscan.io.ids import check_names
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.text import read_text
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alphabets import NUMBER

_SPACED = bytes.maketrans(b",;", b"  ")
_ALLELE = re.compile(r"[A-Za-z]|[ACGTN]+|[acgtn]+|<\w+>|[-+*0]")


def is_bimbam(source: Source) -> bool:
    """It has no header, so its very first line is a marker's."""
    lines = source.head.decode("latin-1").replace('"', "").splitlines()
    rows = [re.split(r"[,;\s]+", line.strip(" \t,;"))[:500] for line in lines]
    rows = [row for row in rows if row[0] and not row[0].startswith("#")][:5]
    if not rows or headings.key(rows[0][0]) in headings.KNOWN:
        return False
    return all(map(_is_marker, rows)) and any(row[1] != "0" != row[2] for row in rows)


def _is_marker(row: list[str]) -> bool:
    dosages = [word for word in row[3:] if word not in ("NA", "?", "??")]
    are_dosages = all(NUMBER.fullmatch(word) and -9 <= float(word) <= 8 for word in dosages)
    has_alleles = len(row) > 4 and all(map(_ALLELE.fullmatch, row[1:3]))
    return has_alleles and are_dosages


def read_bimbam(source: Source, reader: Reader) -> GenotypeFile:
    spaced = (block.translate(_SPACED).replace(b"??", b"?") for block in source.blocks())
    table = read_text(source, reader.log, " ", None, spaced)
    ids, markers = Ids.numbered(source.name, table.n_columns - 3), table.column(0, 0)
    pairs = list(zip(map(allele, table.column(2, 0)), map(allele, table.column(1, 0)), strict=True))
    check_names(markers, "marker", table.place, reader.log)
    announce(reader, ids, len(markers), "BIMBAM; the first allele counts +1")
    calls = table.take(columns=slice(3, None))
    return GenotypeFile(code_counts(calls, ids.names, markers, pairs, reader), ids)
