"""VCF, by its GT field or its DS field."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.text import clipped, counted, listed
from qtlscan.errors import InputError
from qtlscan.io.calls import code_alleles, compact, refuse_strays
from qtlscan.io.counts import code_counts
from qtlscan.io.formats.genotype_file import GenotypeFile, announce, report_renamed
from qtlscan.io.formats.vcf_fields import NO_QUALITY, NO_READS, PLOIDY, one_field
from qtlscan.io.ids import check_names, check_not_empty, distinct_names
from qtlscan.io.maps import map_from
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.text import read_text
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.coding.alleles import Call, Site, against_reference
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Genotypes

_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _SAMPLES = range(10)
_CALL = re.compile(r"[/|]?(?:\d{1,4}|\.)(?:[/|](?:\d{1,4}|\.)){0,15}", re.ASCII)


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
    markers = distinct_names(table.column(_ID), table.column(_CHROM), table.column(_POS), alleles)
    report_renamed(reader, source.name, table.column(_ID), markers)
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
        pairs = [(named[0], named[1]) for named in alleles]
        genotypes = code_counts(_as_diploid(cells, reader), ids.names, markers, pairs, reader)
    else:
        genotypes = _code_calls(cells, ids.names, markers, alleles, reader)
    return GenotypeFile(genotypes, ids, map_from(table, markers, _CHROM, {_POS: "bp"}, reader))


def _code_calls(
    cells: Table, ids: Sequence[str], markers: list[str], alleles: list[list[str]], reader: Reader
) -> Genotypes:
    tally = cells.counts()
    kinds, words = compact(cells, tally)
    numbers: list[tuple[int, ...] | None] = []
    strays, cases = [], Counter[str]()
    for number, word in zip(np.flatnonzero(tally).tolist(), words, strict=True):
        text = word.rstrip(NO_READS + NO_QUALITY)
        text = "." if text in reader.options.missing_in("genotypes") else text
        strays += [] if _CALL.fullmatch(text) else [number]
        copies = re.findall(r"\d+|\.", text) if _CALL.fullmatch(text) else ["."]
        is_called = "." not in copies
        is_unread = is_called and word.endswith(NO_READS)
        whole = copies * 2 if len(copies) == 1 else copies
        numbers.append(tuple(map(int, whole)) if is_called and not is_unread else None)
        for case, holds in {
            "haploid": is_called and len(copies) == 1,
            "half": not is_called and set(copies) != {"."},
            "unread": is_unread,
            "doubtful": word.endswith(NO_QUALITY) and set(copies) == {"0"},
        }.items():
            cases[case] += int(tally[number]) * holds
    refuse_strays(cells, strays, markers, ids, reader, "is not a call.")
    _report(cells.name, cases, reader.log)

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
            return tuple(named[number] for number in pair)

        return Site(named, kinds[row], call)

    return code_alleles(cells.name, ids, markers, site, against_reference, reader)


def _report(source: str, cases: Counter[str], log: Log) -> None:
    if cases["haploid"]:
        log.notes.append(f"{counted(cases['haploid'], 'haploid call')} coded as homozygous.")
    if cases["half"]:
        log.warnings.append(f"{source}: {counted(cases['half'], 'half call')} became missing.")
    if cases["unread"]:
        log.warnings.append(
            f"{source}: {counted(cases['unread'], 'call')} with no reads (DP and GQ are 0) became "
            "missing."
        )
    if cases["doubtful"]:
        log.warnings.append(
            f"{source}: {counted(cases['doubtful'], 'call')} of REF with no reads (DP is 0) and no "
            "GQ, used as written. Unless they are imputed, `bcftools +setGT` can make them missing."
        )


def _as_diploid(cells: Table, reader: Reader) -> Table:
    """Dosages on the scale from 0 to 2, where GT shows a haploid or polyploid call."""
    marked = np.flatnonzero([PLOIDY in word for word in cells.words])
    if not len(marked):
        return cells
    parts = np.array([word.split(PLOIDY)[:2] for word in cells.words[marked]], object)
    dosages, ploidy = (np.asarray(pd.to_numeric(part, errors="coerce"), float) for part in parts.T)
    if (dosages[ploidy == 1] > 1).any():  # Some programs double a haploid's dosage themselves.
        ploidy[ploidy == 1] = 2
    if reader.options.coding:  # The user's range holds for the numbers as they are written.
        ploidy[:] = 2
    words = cells.words.copy()
    scaled = (2 * dosages / ploidy).astype(str).astype(object)
    words[marked] = np.where(np.isnan(dosages), parts[:, 0], scaled)
    if n_scaled := int(cells.counts()[marked[(ploidy != 2) & ~np.isnan(dosages)]].sum()):
        told = counted(n_scaled, "dosage")
        reader.log.notes.append(f"{told} of haploid or polyploid calls scaled to run from 0 to 2.")
    return replace(cells, words=words)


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
    if usable == ["GT"] and reader.options.dosage and _has_dosages(source):
        usable.append("DS")
    if not usable or (reader.options.dosage and "DS" not in usable):
        wanted = "DS, which --dosage asks for" if usable else "GT or DS"
        raise InputError(f'{source.name}: its FORMAT "{clipped(present)}" has no {wanted}.')
    if len(usable) == 2 and not reader.options.dosage:
        reader.log.notes.append(f"{source.name} has DS as well as GT: --dosage would read that.")
    return "DS" if reader.options.dosage else usable[0]


def _has_dosages(source: Source) -> bool:
    """PLINK 2 writes DS only at the sites where it differs from the calls."""
    return any(re.search(rb"\tGT:(?:\w+:)*DS[:\t]", block) for block in source.blocks())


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
                if wanted not in keys and b"GT" not in keys:
                    parts[_FORMAT:] = [b"."] * (parts[_SAMPLES].count(b"\t") + 2)
                elif b":" in parts[_SAMPLES] or keys != [wanted]:
                    parts[_FORMAT:] = wanted, one_field(parts[_SAMPLES], keys, wanted)
            lines.append(b"\t".join(parts))
        yield b"\n".join(lines) + b"\n"
