"""VCF, by its GT field or its DS field."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from qtlscan.common.text import clipped, counted, listed
from qtlscan.core.arrays import compiled
from qtlscan.errors import InputError
from qtlscan.io.calls import code_alleles, compact, refuse_strays
from qtlscan.io.counts import code_counts
from qtlscan.io.formats.genotype_file import GenotypeFile, announce, name_unnamed
from qtlscan.io.ids import check_names, check_not_empty
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.split import Bytes
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.text import read_text
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alleles import Call, Site, against_reference
from qtlscan.qtl.data.study import Genotypes

_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _SAMPLES = range(10)
_TAB, _COLON, _DOT = b"\t:."
_CALL = re.compile(r"[/|]?(\d{1,4}|\.)(?:[/|](\d{1,4}|\.))?", re.ASCII)


def is_vcf(source: Source) -> bool:
    return bool(re.search(rb"(?im)\A\s*##fileformat=VCF|^#CHROM\s+POS\s+ID\s+REF", source.head))


def read_vcf(source: Source, reader: Reader) -> GenotypeFile:
    field = _choose_field(source, reader)
    table = read_text(source, reader.log, "\t", None, _trimmed(source, field))
    ids = Ids(source.name, table.header[_SAMPLES:])
    check_not_empty(source.name, len(ids.names), table.n_rows - 1)
    check_names(ids.names, "individual", lambda _: table.place(0), reader.log)
    if field == "DS" and (is_crowded := np.char.count(table.column(_ALT, 0), ",") > 0).any():
        reader.log.warnings.append(
            f"{source.name}: left out {counted(int(is_crowded.sum()), 'multi-allelic site')}, "
            "where one dosage cannot stand for the genotype."
        )
        table = table.take(np.flatnonzero(~is_crowded))
        check_not_empty(source.name, len(ids.names), table.n_rows - 1)
    alleles = [
        [ref.upper(), *([""] if alt == "." else alt.upper().split(","))]
        for ref, alt in zip(table.column(_REF), table.column(_ALT), strict=True)
    ]
    markers = name_unnamed(table.column(_ID), table.column(_CHROM), table.column(_POS), alleles)
    check_names(markers, "marker", lambda row: table.place(row + 1), reader.log)
    announce(reader, ids, len(markers), f"VCF, field {field}; ALT counts +1")
    for column, fine, fact in (
        (_FILTER, ("PASS", "."), "did not pass FILTER, and are read all the same"),
        (_FORMAT, (field,), f"have no {field}, so their calls are missing"),
    ):
        if odd := [m for m, w in zip(markers, table.column(column), strict=True) if w not in fine]:
            reader.log.warnings.append(
                f"{source.name}: {len(odd):,} of the sites {fact}: {listed(odd, 4)}."
            )

    cells = table.take(slice(1, None), slice(_SAMPLES, None))
    if field == "DS":
        genotypes = code_counts(cells, ids.names, markers, [(a[0], a[1]) for a in alleles], reader)
    else:
        genotypes = _code_calls(cells, ids.names, markers, alleles, reader)
    return GenotypeFile(genotypes, ids, map_from(table, markers, _CHROM, {_POS: "bp"}, reader))


def _code_calls(
    cells: Table, ids: Sequence[str], markers: list[str], alleles: list[list[str]], reader: Reader
) -> Genotypes:
    tally = cells.counts()
    kinds, words = compact(cells, tally)
    numbers: list[tuple[int, int] | None] = []
    strays, haploid, halves = [], 0, 0
    for number, word in zip(np.flatnonzero(tally).tolist(), words, strict=True):
        found = _CALL.fullmatch("." if word in reader.options.missing_in("genotypes") else word)
        first, second = (found[1], found[2] or found[1]) if found else (".", ".")
        numbers.append(None if "." in (first, second) else (int(first), int(second)))
        strays += [] if found else [number]
        haploid += int(tally[number]) * word.isdigit()
        halves += int(tally[number]) * ([first, second].count(".") == 1)
    refuse_strays(cells, strays, markers, ids, reader, "is not a haploid or diploid call.")
    if haploid:
        reader.log.notes.append(f"{counted(haploid, 'haploid call')} coded as homozygous.")
    if halves:
        reader.log.warnings.append(f"{cells.name}: {counted(halves, 'half call')} became missing.")

    def site(row: int) -> Site:
        named = alleles[row]

        def call(kind: int) -> Call:
            if (pair := numbers[kind]) is None:
                return None
            if max(pair) >= len(named) or not named[max(pair)]:
                raise InputError(
                    f'{cells.place(row)}, marker {markers[row]}: the call "{words[kind]}" has an '
                    f"allele that REF and ALT ({listed(filter(None, named))}) do not list."
                )
            return named[pair[0]], named[pair[1]]

        return Site(named, kinds[row], call)

    return code_alleles(cells.name, ids, markers, site, against_reference, reader)


def _lines(block: bytes) -> Iterator[list[bytes]]:
    """The fixed fields of each line, then its samples in one piece. Meta lines come empty."""
    for line in block.splitlines():
        is_data = line.strip() and (not line.startswith(b"#") or line[:6].upper() == b"#CHROM")
        line = line if b"\t" in line else b"\t".join(line.split())
        yield line.rstrip().split(b"\t", _SAMPLES) if is_data else []


def _choose_field(source: Source, reader: Reader) -> str:
    """GT, as PLINK reads it, unless the first site has only DS or the user asks for that."""
    lines = (parts for block in source.blocks() for parts in _lines(block) if parts)
    header, first = next(lines, [b""]), next(lines, [])
    if header[0].upper() != b"#CHROM":
        raise InputError(f"{source.name} has no #CHROM line above its sites.")
    check_not_empty(source.name, max(0, len(header) - _SAMPLES), len(first))
    present = first[_FORMAT].decode(errors="replace").strip() if len(first) > _FORMAT else "GT"
    usable = [key for key in ("GT", "DS") if key in present.split(":")]
    if not usable or (reader.options.dosage and "DS" not in usable):
        wanted = "DS, which --dosage asks for" if usable else "GT or DS"
        raise InputError(f'{source.name}: its FORMAT "{clipped(present)}" has no {wanted}.')
    if len(usable) == 2 and not reader.options.dosage:
        reader.log.notes.append(f"{source.name} has DS as well as GT: --dosage would read that.")
    return "DS" if reader.options.dosage else usable[0]


def _trimmed(source: Source, field: str) -> Iterator[bytes]:
    """The text without what would fill the table with distinct words: INFO and other fields."""
    wanted = field.encode()
    for block in source.blocks():
        lines = []
        for parts in _lines(block):
            if parts and parts[0].startswith(b"#"):
                parts[0] = parts[0][1:]
            elif len(parts) > _SAMPLES:
                keys = parts[_FORMAT].strip().split(b":")
                parts[_QUAL] = parts[_INFO] = b"."
                if wanted not in keys:
                    parts[_FORMAT:] = [b"."] * (parts[_SAMPLES].count(b"\t") + 2)
                elif b":" in parts[_SAMPLES] or len(keys) > 1:
                    samples = np.frombuffer(parts[_SAMPLES], np.uint8)
                    parts[_FORMAT:] = wanted, _keep_field(samples, keys.index(wanted)).tobytes()
            lines.append(b"\t".join(parts))
        yield b"\n".join(lines) + b"\n"


@compiled
def _keep_field(samples: Bytes, wanted: int) -> Bytes:
    """One field of each sample. A sample may drop its last fields, which are then missing."""
    kept = np.empty(2 * len(samples) + 2, np.uint8)
    size = field = 0
    for at in range(len(samples) + 1):
        if at == len(samples) or samples[at] == _TAB:
            if field < wanted:
                kept[size], size = _DOT, size + 1
            kept[size], size, field = _TAB, size + 1, 0
        elif samples[at] == _COLON:
            field += 1
        elif field == wanted:
            kept[size], size = samples[at], size + 1
    return kept[: size - 1]
