"""Recognising a genotype file by its content."""

import os
from dataclasses import replace
from pathlib import Path

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.io.formats.bed import BED, read_bed
from qtlscan.io.formats.genotype_file import GenotypeFile
from qtlscan.io.formats.hapmap import is_hapmap, read_hapmap
from qtlscan.io.formats.ped import is_ped, read_ped
from qtlscan.io.formats.plain import read_plain
from qtlscan.io.formats.plink import sibling
from qtlscan.io.formats.raw import is_raw, read_raw
from qtlscan.io.formats.rqtl import read_rqtl
from qtlscan.io.formats.rqtl2 import read_rqtl2
from qtlscan.io.formats.rqtl2_control import is_control, read_control
from qtlscan.io.formats.rqtl_layout import as_rqtl
from qtlscan.io.formats.vcf import is_vcf, read_vcf
from qtlscan.io.maps import read_map
from qtlscan.io.reader import Input, Reader, only_member
from qtlscan.io.records import read_records
from qtlscan.io.tables import headings
from qtlscan.io.tables.source import ZIP, Source
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.workbook import Workbook, is_workbook


def read_genotypes(data: Input, reader: Reader) -> GenotypeFile:
    if not isinstance(data, str | os.PathLike):
        return read_plain(reader.table(data, "genotypes"), reader, markers_in="columns")
    source = reader.open(_main_file(Path(data)))
    if is_workbook(source):
        return _read_workbook(Workbook(source, reader.log), reader)
    archive = source.members() if source.magic.startswith(ZIP) else {}
    source = _control_in(archive, source) or only_member(source)
    if source.magic.startswith(BED):
        return read_bed(source, reader)
    if is_vcf(source):
        return read_vcf(source, reader)
    if is_control(source):
        return read_rqtl2(read_control(source, archive, reader))
    if is_ped(source):
        return read_ped(source, reader)
    return _read_table(reader.table(source, "genotypes"), reader)


def _read_table(table: Table, reader: Reader) -> GenotypeFile:
    if is_raw(table):
        return read_raw(table, reader)
    if is_hapmap(table):
        return read_hapmap(table, reader)
    if cross := as_rqtl(table):
        return read_rqtl(cross, reader)
    return read_plain(table, reader)


def _read_workbook(book: Workbook, reader: Reader) -> GenotypeFile:
    """Sheets named for phenotypes and for a map are the file's own, unless others were given."""
    sheet = book.sheet_for("genotypes")
    own = {
        role: reader.noted(book.table(name, headings.KNOWN))
        for role, given in (("phenotypes", reader.ids), ("map", reader.markers))
        if not given and not reader.model and (name := book.named_for(role)) and name != sheet
    }
    reader.expect(own.get("phenotypes"), own.get("map"))
    file = _read_table(reader.noted(book.table(sheet, headings.KNOWN)), reader)
    if "map" in own:
        file = replace(file, map=read_map(own["map"], file.genotypes.markers.index, reader))
    if "phenotypes" in own:
        records = read_records(own["phenotypes"], file.ids, reader)
        file = replace(file, records=[records, *file.records])
    return file


def _main_file(path: Path) -> Path:
    """A PLINK set may be named by its prefix, its .bim or its .fam."""
    if os.path.lexists(path):
        is_side_file = path.suffix in (".bim", ".fam") and sibling(path, ".bed").is_file()
        return sibling(path, ".bed") if is_side_file else path
    return next(
        (Path(f"{path}{e}") for e in (".bed", ".ped") if os.path.lexists(f"{path}{e}")), path
    )


def _control_in(archive: dict[str, Source], source: Source) -> Source | None:
    names = [name for name in archive if name.lower().endswith((".yaml", ".yml", ".json"))]
    if len({name.rpartition(".")[0] for name in names}) > 1:
        raise InputError(f"{source.name} has several control files ({listed(names)}). Keep one.")
    return archive[names[0]] if names else None
