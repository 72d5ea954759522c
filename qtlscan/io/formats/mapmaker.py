"""MapMaker's .raw: a type of cross, three counts, then each marker and trait after a `*`."""

import re
from dataclasses import dataclass, field

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.io.codes import code_table
from qtlscan.io.formats.genotype_file import GenotypeFile, announce, lettered
from qtlscan.io.ids import check_names
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.text import read_lines
from qtlscan.io.tables.values import rows_table
from qtlscan.qtl.data.align import Ids

_CROSSES = {"intercross": "f2", "backcross": "bc", "self": "riself", "sib": "risib"}


@dataclass
class _Entry:
    """A marker or a trait."""

    name: str
    line: int
    words: list[str] = field(default_factory=list)


def is_mapmaker(source: Source) -> bool:
    return bool(re.match(rb"(?i)(?:\s*#[^\r\n]*[\r\n])*\s*data\s+type\s", source.head))


def read_mapmaker(source: Source, reader: Reader) -> GenotypeFile:
    lines = [(n, text.split()) for n, text in read_lines(source) if text and text[0] != "#"]
    kind, counts = [word.lower() for word in lines[0][1][2:]], [*lines, (0, [])][1][1]
    if (
        not kind
        or kind[-1] not in _CROSSES
        or not re.match(r"(\d+ ){3}(?!\d)", " ".join([*counts, ""]))
    ):
        raise InputError(
            f'{source.name} is like a MapMaker file, but of the type "{" ".join(kind)}" and with '
            f'the counts "{" ".join(counts[:5])}". Only an intercross, a backcross or inbred lines '
            "with three counts are read: save other data, such as OneMap's, as a table or a VCF."
        )
    n, n_markers, n_traits = map(int, counts[:3])
    entries, options = _entries(lines[2:], counts[3:])
    if len(entries) < n_markers or not n * n_markers:
        raise InputError(f"{source.name} has {len(entries):,} markers, and declares {n_markers:,}.")
    markers, traits = entries[:n_markers], entries[n_markers:]
    symbols = dict(word.split("=", 1) for word in options if re.fullmatch(".=.", word))
    if "case" not in options:
        symbols |= {key.swapcase(): value for key, value in symbols.items()}
    for marker in markers:  # Calls are one character each, with or without spaces.
        marker.words = [symbols.get(call, call) for call in "".join(marker.words)]
    if derived := [trait.name for trait in traits if "=" in trait.name + "".join(trait.words[:1])]:
        reader.log.warnings.append(f"{source.name}: the formulas {listed(derived)} are not read.")
    traits = [trait for trait in traits if trait.name not in derived]
    if len(traits) + len(derived) != n_traits:
        raise InputError(
            f"{source.name} has {len(entries):,} markers and traits, and declares {n_markers:,} "
            f"and {n_traits:,}. Correct its second line."
        )
    for entry in (*markers, *traits):
        if len(entry.words) != n:
            raise InputError(
                f"{source.name}, line {entry.line}: {entry.name} has "
                f"{counted(len(entry.words), 'value')}, for {counted(n, 'individual')}. "
                "Write - for a missing one."
            )

    ids = Ids.numbered(source.name, n)
    if own := next((trait for trait in traits if headings.key(trait.name) == "id"), None):
        ids = Ids(source.name, own.words, heading=own.name, go_by_order=True)
        check_names(
            ids.names, "individual", lambda _: f"{source.name}, line {own.line}", reader.log
        )
        traits.remove(own)
    names = [marker.name for marker in markers]
    calls = rows_table(source.name, [m.words for m in markers], [m.line for m in markers])
    check_names(names, "marker", calls.place, reader.log)
    announce(reader, ids, n_markers, f"MapMaker, {' '.join(kind)}")
    cross_type = "f3" if kind[0] == "f3" else _CROSSES[kind[-1]]
    stated = lettered(cross_type)
    genotypes = code_table(calls, ids.names, names, reader, stated=stated, cross=True)
    records = []
    if traits:
        rows = [[trait.name, *trait.words] for trait in traits]
        table = rows_table(source.name, rows, [trait.line for trait in traits])
        records.append(Records(ids, table.transposed()))
    return GenotypeFile(genotypes, ids, None, records, cross_type)


def _entries(
    lines: list[tuple[int, list[str]]], options: list[str]
) -> tuple[list[_Entry], list[str]]:
    """An entry may run over several lines, and so may the options before the first."""
    entries: list[_Entry] = []
    for number, words in lines:
        if words[0].startswith("*"):
            entries.append(_Entry(words[0][1:], number, words[1:]))
        else:
            (entries[-1].words if entries else options).extend(words)
    return entries, options
