"""PLINK's .raw: counts of one allele."""

from qtlscan.errors import InputError
from qtlscan.io.counts import code_counts
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.formats.plink import PEDIGREE, allele, read_pedigree
from qtlscan.io.ids import check_names, check_not_empty
from qtlscan.io.reader import Reader
from qtlscan.io.tables.table import Table


def is_raw(table: Table) -> bool:
    return [word.upper().lstrip("#") for word in table.header[:6]] == PEDIGREE


def read_raw(table: Table, reader: Reader) -> GenotypeFile:
    """Counts of the allele that ends each heading, as in rs1_A or rs1_A(/G)."""
    columns = [i for i, word in enumerate(table.header) if i > 5 and not word.endswith("_HET")]
    check_not_empty(table.name, table.n_rows - 1, len(columns))
    ids, records = read_pedigree(table.take(slice(1, None), slice(6)), reader, table.name)
    markers, pairs = [], []
    for heading in table.take([0], columns).header:
        marker, _, alleles = heading.rpartition("_")
        if not marker:
            raise InputError(f'{table.place(0)}: "{heading}" lacks its allele, as in {heading}_A.')
        high, _, low = alleles.removesuffix(")").partition("(/")
        markers.append(marker)
        pairs.append((allele(low), allele(high)))
    check_names(markers, "marker", lambda _: table.place(0), reader.log)
    announce(reader, ids, len(markers), "PLINK .raw; the allele in each heading counts +1")
    calls = table.take(slice(1, None), columns).transposed()
    return GenotypeFile(code_counts(calls, ids.labels, markers, pairs, reader), ids, None, records)
