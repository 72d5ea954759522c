"""GeneNetwork's .geno: lines such as `@mat:B` declare the codes of the table below them."""

import re
from dataclasses import replace

from qtlscan.errors import InputError
from qtlscan.io.formats.genotype_file import GenotypeFile
from qtlscan.io.formats.plain import read_plain
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.text import read_text
from qtlscan.qtl.data.coding.alphabets import Alphabet
from qtlscan.qtl.data.sex_linkage import presumed_x

_DECLARATION = re.compile(rb'(?:^|[\r\n])"?@(\w+)[ \t]*:[ \t]*([^\s",;]*)')


def is_geno(source: Source) -> bool:
    return bool({"mat", "pat", "type"} & _declared(source).keys())


def read_geno(source: Source, reader: Reader) -> GenotypeFile:
    declared = {"het": "H", "unk": "U"} | _declared(source)
    if not (declared.get("mat") and declared.get("pat")) or declared.get("type") == "4-way":
        raise InputError(
            f"{source.name} is a GeneNetwork file, but not of two parents whose codes it declares. "
            "Add lines such as @mat:B and @pat:D."
        )
    # A parent may be called H, as in the HXB rats, and then the default for @het gives way.
    codes = {declared["mat"]: -1}
    codes.setdefault(declared["het"], 0)
    codes[declared["pat"]] = 1
    alphabet = Alphabet.declared(codes)
    table = read_text(replace(source, comment="@"), reader.log, reader.options.separator)
    file = read_plain(table, reader, "rows", alphabet, [declared["unk"]], "GeneNetwork")
    # The file does not say how its lines were inbred. Those with an X cannot have been selfed.
    inbred = "risib" if file.map and presumed_x(file.map, None) else "riself"
    cross_type = {"riset": inbred, "intercross": "f2", "f2": "f2"}.get(declared.get("type", ""))
    return replace(file, cross_type=cross_type)


def _declared(source: Source) -> dict[str, str]:
    top = next(source.blocks(), b"")
    pairs = _DECLARATION.findall(top) if b"@" in top else []
    return {key.decode().lower(): value.decode(errors="replace") for key, value in pairs}
