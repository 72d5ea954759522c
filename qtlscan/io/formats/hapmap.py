"""HapMap, as TASSEL and GAPIT write it: eleven fixed columns, then the samples."""

import re

import numpy as np

from qtlscan.common.text import counted
from qtlscan.io.calls import code_alleles, compact, refuse_strays
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.ids import check_names, check_not_empty
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alleles import IUPAC, Call, Site, later_letter

_FIXED = 11
_ALLELES = "ACGTDI+-"
_ONE_LETTER = IUPAC | {"+": "++", "-": "--", "0": "+-"}
_UNCALLED = {"", "N", "NN", "NA", "?", "??", "."}


def is_hapmap(table: Table) -> bool:
    keys = [headings.key(word) for word in table.header[:_FIXED]]
    is_named = keys[1:2] in (["alleles"], ["allele"]) and headings.CHROMOSOME & set(keys[2:3])
    return (
        bool(is_named)
        and len(keys) == _FIXED
        and (keys[4] == "strand" or keys[10] == "qccode")
        and keys[9].startswith("panel")
    )


def read_hapmap(table: Table, reader: Reader) -> GenotypeFile:
    ids, markers = Ids(table.name, table.header[_FIXED:]), table.column(0)
    check_not_empty(table.name, len(ids.names), len(markers))
    check_names(markers, "marker", lambda row: table.place(row + 1), reader.log)
    check_names(ids.names, "individual", lambda _: table.place(0), reader.log)
    announce(reader, ids, len(markers), "HapMap; at each marker the later letter counts +1")

    cells = table.take(slice(1, None), slice(_FIXED, None))
    tally = cells.counts()
    kinds, words = compact(cells, tally)
    absent = _UNCALLED | set(map(str.upper, reader.options.missing_in("genotypes")))
    calls: list[Call] = []
    strays, halves = [], 0
    for number, word in zip(np.flatnonzero(tally).tolist(), map(str.upper, words), strict=True):
        letters = "NN" if word in absent else _ONE_LETTER.get(word, re.sub("[/|]", "", word))
        if len(letters) != 2 or letters.strip(_ALLELES + "N"):
            strays.append(number)
        halves += int(tally[number]) * (letters.count("N") == 1)
        is_called = len(letters) == 2 and not letters.strip(_ALLELES)
        calls.append((letters[0], letters[1]) if is_called else None)
    refuse_strays(cells, strays, markers, ids.names, reader, "is not a HapMap call.")
    if halves:
        reader.log.warnings.append(f"{table.name}: {counted(halves, 'half call')} became missing.")

    listed = [
        re.findall(f"[{_ALLELES}]", word.upper().replace("NA", "")) for word in table.column(1)
    ]

    def site(row: int) -> Site:
        return Site(listed[row], kinds[row], calls.__getitem__)

    genotypes = code_alleles(table.name, ids.names, markers, site, later_letter, reader)
    return GenotypeFile(genotypes, ids, map_from(table, markers, 2, {3: "bp"}, reader))
