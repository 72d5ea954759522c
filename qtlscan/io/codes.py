"""Coding a table of calls whose codes have to be found out."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Ints
from qtlscan.errors import InputError
from qtlscan.io.calls import (
    code_alleles,
    compact,
    decode,
    fractions,
    markers_to_read,
    missing_codes,
    refuse_strays,
)
from qtlscan.io.reader import Reader
from qtlscan.io.tables.table import Table, Words
from qtlscan.qtl.data.align import marker_frame
from qtlscan.qtl.data.coding.alleles import Site, bases, later_letter
from qtlscan.qtl.data.coding.alphabets import (
    MISSING_WORDS,
    PARTLY_KNOWN,
    Alphabet,
    as_code,
    parse_alphabet,
    widened,
)
from qtlscan.qtl.data.coding.detection import (
    detect_alphabet,
    minus_one_may_be_missing,
    without_stray_class,
)
from qtlscan.qtl.data.study import Genotypes

_NO_BASES = ("N", "0", "0/0", "-/-", "?/?")


def code_table(
    table: Table,
    ids: Sequence[str],
    markers: Sequence[str],
    reader: Reader,
    *,
    stated: Alphabet | None = None,
    na: Collection[str] = (),
    cross: bool = False,
) -> Genotypes:
    """Code a table of calls alone. `stated` and `na` are what its format says of the codes."""
    rows = markers_to_read(markers, reader)[0]
    table, markers = table.take(rows), [markers[row] for row in rows]
    tally = table.counts()
    called, spelling = _count_codes(table.words, tally, missing_codes(reader, na))
    if called and all(len(code) == 2 and code[0] == code[1] for code in called):
        _refuse_alleles_by_case(table.words[tally > 0], table.name)

    whose, hint = "this file's", ""
    alphabet = stated
    if reader.options.coding:
        alphabet, whose = parse_alphabet(reader.options.coding), "--coding's"
    elif reader.model:
        alphabet = reader.model.alphabet and widened(reader.model.alphabet)
        whose, hint = "the model's", " If this file has other codes, pass them with --coding."
    elif not stated and (found := detect_alphabet(called, table.name, cross=cross)):
        alphabet = without_stray_class(found, called)
        if alphabet is not found:
            hint = f" If it is a third class, pass --coding={','.join(found.classes)}."
    if alphabet is None:
        return _code_bases(table, tally, ids, markers, reader, na)

    fault = f"is not one of {whose} codes ({alphabet}).{hint}"
    calls = decode(table, tally, alphabet, ids, markers, reader, fault, na)
    reader.log.notes.append(_describe(alphabet, called, spelling, int(tally.sum())))
    if whose == "this file's" and minus_one_may_be_missing(alphabet, called):
        reader.log.warnings.append(
            f"{table.name}: -1 is read as a genotype, though it is rare beside 0 and 1. If it "
            "marks a missing call, pass --na genotypes:-1; if not, --coding=-1,0,1 says so."
        )
    frame = marker_frame(markers, *alphabet.ends())
    return Genotypes(pd.Index(ids, name="id"), frame, calls, alphabet=alphabet)


def _count_codes(
    words: Words, tally: Ints, absent: Collection[str]
) -> tuple[Counter[str], dict[str, str]]:
    """How often each code is called, and how the file spells it. Dosages go by hundredths."""
    used = np.flatnonzero(tally)
    numbers = fractions(words[used], absent)
    is_fraction = np.isfinite(numbers)
    halves = numbers[is_fraction] == 0.5
    bins = np.where(halves, 0.5, np.floor(100 * numbers[is_fraction]) / 100 + 0.005)
    binned = pd.Series(tally[used[is_fraction]]).groupby(bins).sum()
    called = Counter({str(number): int(count) for number, count in binned.items()})
    spelling: dict[str, str] = {}
    for word in used[~is_fraction]:
        if (code := as_code(words[word])) not in absent:
            called[code] += int(tally[word])
            spelling.setdefault(code, words[word])
    return called, spelling


def _refuse_alleles_by_case(words: Words, source: str) -> None:
    """Codes match in any case, which would make one class of AA, Aa and aa."""
    for word in words:
        is_mixed = word.isalpha() and not (word.isupper() or word.islower())
        alike = [other for other in words if other.upper() == word.upper()]
        if is_mixed and len(word) == 2 and word.upper() not in MISSING_WORDS and len(alike) > 1:
            raise InputError(
                f"{source}: the calls {listed(alike)} differ only in letter case, which is not "
                "told apart. Write them as A, H and B, or as 0, 1 and 2."
            )


def _code_bases(
    table: Table,
    tally: Ints,
    ids: Sequence[str],
    markers: Sequence[str],
    reader: Reader,
    na: Collection[str],
) -> Genotypes:
    absent = missing_codes(reader, (*na, *_NO_BASES))
    kinds, words = compact(table, tally)
    codes = list(map(as_code, words))
    calls = [None if code in absent else bases(code) for code in codes]
    is_stray = [not call and code not in absent for code, call in zip(codes, calls, strict=True)]
    fault = "is not a nucleotide call."
    if reader.model:
        fault += " The model names alleles: for other codes, pass them with --coding."
    else:
        reader.log.notes.append("Coding: nucleotides; at each marker the later letter counts +1.")
    refuse_strays(table, np.flatnonzero(tally)[is_stray].tolist(), markers, ids, reader, fault)

    def site(row: int) -> Site:
        return Site((), kinds[row], calls.__getitem__)

    return code_alleles(table.name, ids, markers, site, later_letter, reader)


def _describe(
    alphabet: Alphabet, called: Mapping[str, int], spelling: Mapping[str, str], total: int
) -> str:
    parts = []
    for code, value in alphabet.codes.items():
        count = counted(called.get(code, 0), "call")
        if value is not None:
            parts.append(f"{spelling.get(code, code)} = {('-1', '0', '+1')[value + 1]} ({count})")
        elif code in called:
            parts.append(f"{code} ({PARTLY_KNOWN.get(code, 'partly known')}) = missing ({count})")
    dosages = sum(count for code, count in called.items() if code not in alphabet.codes)
    if alphabet.span and dosages:
        parts.append(f"dosages from {alphabet} = -1 to +1 ({counted(dosages, 'call')})")
    return f"Coding: {', '.join(parts)}; {total - sum(called.values()):,} missing."
