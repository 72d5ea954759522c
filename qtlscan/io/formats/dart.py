"""Reports of Diversity Arrays Technology: SNPs in one row or two, and presence or absence."""

import re
from dataclasses import replace

import numpy as np

from qtlscan.errors import InputError
from qtlscan.io.calls import missing_codes, refuse_strays
from qtlscan.io.codes import code_table
from qtlscan.io.formats.genotype_file import GenotypeFile, announce
from qtlscan.io.ids import check_names, check_not_empty
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, Alphabet, as_code
from qtlscan.qtl.data.positions import GeneticMap

_ALLELE_ID = re.compile(r"\d+\|F\|0")
_METRIC = re.compile(
    "alleleid|cloneid|(allele|trimmed|clusterconsensus)sequence.*|snp|snpposition|callrate|"
    "oneratio.*|freqho.*|freqhets|pic(ref|snp)?|avg(pic|count|read).*|repavg|reproducibility|"
    "chrom.*|aln(cnt|evalue).*|strand.*|stdevread.*|qpmr|rdepth"
)
_CODES = Alphabet({"0": -1, "2": 0, "1": 1})
"""The reference homozygote, the heterozygote and the other homozygote, as one row writes them."""


def is_dart(table: Table) -> bool:
    """A table that only borrows DArT's names, and has its calls in letters, is a plain one."""
    row = _header_row(table)
    if row + 1 >= table.n_rows:
        return False
    first, second = (headings.key(word) for word in [*table.row(row), ""][:2])
    # A table of clones, such as potatoes, may head its individuals CloneID too.
    is_named = first == "alleleid" or (first == "cloneid" and bool(_METRIC.fullmatch(second)))
    has_ids = bool(_ALLELE_ID.match(table.word(row + 1, 0)))
    last = set(map(as_code, table.column(table.n_columns - 1, row + 1)[:200]))
    are_numbers = not any(code.isalpha() and code not in MISSING_WORDS for code in last)
    return (is_named or (bool(row) and has_ids)) and are_numbers


def read_dart(table: Table, reader: Reader) -> GenotypeFile:
    row = _header_row(table)
    keys = [headings.key(heading) for heading in table.row(row)]
    starred = [column for column, word in enumerate(table.header) if word == "*" and row]
    first = 1 + max(starred or [c for c, key in enumerate(keys) if _METRIC.fullmatch(key)])
    table = table.take(slice(row, None))
    ids = Ids(table.name, table.header[first:])
    check_not_empty(table.name, len(ids.names), table.n_rows - 1)
    check_names(ids.names, "individual", lambda _: table.place(0), reader.log)

    calls = table.take(slice(1, None), slice(first, None))
    if has_two_rows := _has_two_rows(table, keys):
        calls = _as_one_row(calls, table.column(0), ids, reader)
        table = table.take(slice(0, None, 2))
    markers = table.column(0)
    check_names(markers, "marker", lambda row: table.place(row + 1), reader.log)
    layout = "two rows a marker, as one row's codes" if has_two_rows else "one row a marker"
    announce(reader, ids, len(markers), f"DArT, {layout}: 2 is the heterozygote")
    if first == 1 and not (has_two_rows or reader.options.coding or reader.model):
        reader.log.warnings.append(
            f"{table.name} has DArT's heading and none of its other columns. It is read with "
            "DArT's codes, as --coding 0,2,1 would say. If 1 is the heterozygote, pass "
            "--coding 0,1,2."
        )
    genotypes = code_table(calls, ids.names, markers, reader, stated=_CODES)
    return GenotypeFile(genotypes, ids, _read_map(table, keys[:first], reader))


def _header_row(table: Table) -> int:
    """Rows about the plates come first, with a `*` above each column that is not a sample's."""
    return next((row for row, word in enumerate(table.column(0, 0)[:20]) if word != "*"), 0)


def _has_two_rows(table: Table, keys: list[str]) -> bool:
    """The first of a pair is the reference allele's, which names no SNP."""
    if "snp" in keys:
        is_reference = [">" not in word for word in table.column(keys.index("snp"))]
    else:
        is_reference = [bool(re.search(r"\|0--|\|0$", name)) for name in table.column(0)]
    if all(is_reference) or not any(is_reference):
        return False
    if is_reference != [True, False] * (len(is_reference) // 2):
        row = next((r for r, is_so in enumerate(is_reference) if is_so == r % 2), table.n_rows - 2)
        raise InputError(
            f"{table.place(row + 1)}: a DArT report of two rows needs each reference row just "
            "above its SNP row. If it was sorted or filtered, go back to the original."
        )
    return True


def _as_one_row(calls: Table, names: list[str], ids: Ids, reader: Reader) -> Table:
    """Each row says whether its allele is present."""
    absent, used = missing_codes(reader), np.flatnonzero(calls.counts())
    codes = {int(word): as_code(calls.words[word]) for word in used}
    strays = [word for word, code in codes.items() if code not in {"0", "1", *absent}]
    refuse_strays(calls, strays, names, ids.names, reader, "is not 0 or 1, as two rows have them.")
    present = np.full(len(calls.words), 2, np.uint8)
    present[used] = [{"0": 0, "1": 1}.get(code, 2) for code in codes.values()]
    seen = calls.looked_up(present)
    words = np.array(["", "0", "1", "2"], object)
    word_of = np.array([[0, 2, 0], [1, 3, 0], [0, 0, 0]], np.uint8)  # by reference, then SNP
    return replace(calls.take(slice(1, None, 2)), words=words, cells=word_of[seen[::2], seen[1::2]])


def _read_map(table: Table, keys: list[str], reader: Reader) -> GeneticMap | None:
    """From the alignment to the first reference genome, such as Chrom_v2 and ChromPos_v2."""
    places = [column for column, key in enumerate(keys) if key.startswith("chrompos")]
    names = [c for c, key in enumerate(keys) if key.startswith("chrom") and c not in places]
    if not (places and names):
        return None
    position = next((c for c in places if keys[c].startswith("chrompossnp")), places[0])
    return map_from(table, table.column(0), names[0], {position: "bp"}, reader)
