"""From a table of calls, one marker a row under a header of ids, to coded genotypes."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Ints
from qtlscan.errors import InputError
from qtlscan.io.reader import Reader
from qtlscan.io.tables.table import Table
from qtlscan.qtl import alphabets
from qtlscan.qtl.align import marker_frame, match
from qtlscan.qtl.alleles import Call, Pair, Rule, Site, code_sites, later_letter
from qtlscan.qtl.alphabets import MISSING_WORDS, PARTLY_KNOWN, Alphabet, as_code
from qtlscan.qtl.log import SHOWN, clipped, listed
from qtlscan.qtl.study import MISSING, Genotypes
from qtlscan.text import counted

_BASES = {base: 2 * base for base in "ACGT"} | dict(
    zip("RYSWKM", ("AG", "CT", "CG", "AT", "GT", "AC"), strict=True)
)
_UNCALLED = frozenset({"N", "0", "00", "./.", "-/-", "?/?", "0/0"})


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
    rows, wanted = markers_to_read(markers, reader)
    table, markers = table.take(rows), [markers[row] for row in rows]
    tally = table.counts()
    code_of = {word: as_code(table.words[word]) for word in np.flatnonzero(tally).tolist()}
    absent = MISSING_WORDS | {as_code(w) for w in (*na, *reader.options.missing_in("genotypes"))}
    counts: Counter[str] = Counter()
    for word, code in code_of.items():
        counts[code] += int(tally[word])
    called = {code: count for code, count in counts.items() if code not in absent}

    alphabet, hint = _choose_alphabet(table.name, called, reader, stated, cross)
    if alphabet is None:
        absent |= _UNCALLED
        strays = [w for w, code in code_of.items() if code not in absent and not bases(code)]
        refuse_strays(table, strays, markers, ids, reader, "is not a nucleotide call")
        kinds, words = compact(table, tally)
        calls = [None if as_code(word) in absent else bases(as_code(word)) for word in words]
        if wanted is None:
            reader.log.notes.append("Coding: nucleotides; at each marker the later letter is +1.")

        def site(row: int) -> Site:
            return Site((), kinds[row], calls.__getitem__)

        return code_alleles(table.name, ids, markers, site, later_letter, reader)

    values = np.full(len(table.words), np.nan, np.float32)
    meaning = {code: alphabet.value(code) for code in called}
    values[list(code_of)] = [meaning.get(code) for code in code_of.values()]
    strays = [word for word, code in code_of.items() if meaning.get(code, 0) is None]
    whose = "the model's" if reader.model and not reader.options.coding else "this file's"
    fault = f"is not one of {whose} codes ({alphabet})"
    refuse_strays(table, strays, markers, ids, reader, fault, hint)
    reader.log.notes.append(_describe(alphabet, called, counts.total()))
    known = np.isfinite(values)
    if (values[known] == values[known].round()).all():
        values = np.where(known, values, MISSING).astype(np.int8)
    frame = marker_frame(markers, *alphabet.ends())
    return Genotypes(pd.Index(ids, name="id"), frame, table.looked_up(values), alphabet=alphabet)


def code_alleles(
    source: str,
    ids: Sequence[str],
    markers: Sequence[str],
    site: Callable[[int], Site],
    rule: Rule,
    reader: Reader,
) -> Genotypes:
    """Code markers that each have their own alleles. `site` gives the calls of one by its row."""
    rows, wanted = markers_to_read(markers, reader, with_alleles=source)
    sites = ((markers[row], site(row)) for row in rows.tolist())
    calls, pairs = code_sites(source, sites, (len(rows), len(ids)), rule, reader.log, wanted)
    names = [markers[row] for row in rows]
    frame = marker_frame(names, [low for low, _ in pairs], [high for _, high in pairs])
    return Genotypes(pd.Index(ids, name="id"), frame, calls)


def markers_to_read(
    markers: Sequence[str], reader: Reader, with_alleles: str | None = None
) -> tuple[Ints, list[Pair] | None]:
    """All rows, or those that a model needs, with the model's alleles for each."""
    model = reader.model
    if model is None:
        return np.arange(len(markers)), None
    if with_alleles and model.alphabet and model.markers:
        raise InputError(
            f"{with_alleles} names alleles, but the model was fitted to the codes "
            f"{model.alphabet}, which name none. Give the genotypes in those codes."
        )
    found = match(markers, model.markers, str.casefold)
    pairs = list(model.alleles.values())
    return np.flatnonzero(found >= 0), [pairs[place] for place in found[found >= 0]]


def bases(code: str) -> Call:
    """The two bases of a call such as AG, or of an IUPAC letter."""
    code = _BASES.get(code, code)
    return (code[0], code[1]) if re.fullmatch("[ACGTDI]{2}", code) else None


def compact(table: Table, tally: Ints) -> tuple[Ints, list[str]]:
    """The cells, numbered anew from 0, and the words that they use."""
    used = np.flatnonzero(tally)
    numbers = np.zeros(len(tally), np.min_scalar_type(len(used)))
    numbers[used] = np.arange(len(used))
    return table.looked_up(numbers), list(table.words[used])


def refuse_strays(
    table: Table,
    strays: Sequence[int],
    markers: Sequence[str],
    ids: Sequence[str],
    reader: Reader,
    fault: str,
    hint: str = "",
) -> None:
    """Record where each of these words first stands."""

    def describe(number: int) -> str:
        where = table.cells == number
        row, column = divmod(int(where.argmax()), table.n_columns)
        word, others = clipped(table.words[number]), np.count_nonzero(where) - 1
        return (
            f'{table.place(row, column)}, marker {markers[row]}, individual {ids[column]}: "{word}" '
            + (f"(here and in {counted(int(others), 'more cell')}) " if others else "")
            + f"{fault}. If it marks a missing call, pass --na {word}.{hint}"
        )

    reader.log.some_problems(map(describe, strays[:SHOWN]), len(strays))


def _choose_alphabet(
    source: str, called: Mapping[str, int], reader: Reader, stated: Alphabet | None, cross: bool
) -> tuple[Alphabet | None, str]:
    """The alphabet, or None for nucleotides, and what else to say of a code outside it."""
    if reader.options.coding:
        return alphabets.parse_alphabet(reader.options.coding), ""
    if reader.model:
        alphabet = reader.model.alphabet
        return alphabet and alphabets.widened(alphabet), " Other codes need --coding."
    if stated:
        return stated, ""
    if not called:
        raise InputError(f"{source} holds no calls: every one is missing.")
    alphabet = alphabets.detect_alphabet(called, cross=cross)
    explained = sum(count for code, count in called.items() if alphabet.value(code) is not None)
    as_bases = sum(count for code, count in called.items() if bases(code))
    plain = sum(called.get(base, 0) for base in "ACGT") + sum(
        count for code, count in called.items() if len(code) == 2 and bases(code)
    )
    if 2 * plain > as_bases and (
        as_bases > explained or (as_bases == explained and any(len(code) == 2 for code in called))
    ):
        return None, ""
    if 2 * explained <= sum(called.values()):
        raise InputError(
            f"{source}: the calls ({listed(sorted(called, key=lambda code: -called[code]))}) fit "
            "no known coding. If these are genotypes, pass their codes from -1 to +1, "
            "as in --coding A,H,B."
        )
    if alphabet.span:
        numbers = [float(code) for code in called if alphabet.value(code) is not None]
        for low in (0, 1):
            if low <= min(numbers) and max(numbers) <= low + 1:
                raise InputError(
                    f"{source}: the dosages all lie between {low} and {low + 1}, so their scale "
                    f"is unclear. Pass --coding {low}..{low + 1} or --coding 0..2."
                )
    narrower = alphabets.without_stray_class(alphabet, called)
    if narrower is alphabet:
        return alphabet, ""
    classes = ",".join(code for code, value in alphabet.codes.items() if value is not None)
    return narrower, f" If it is a third class, pass --coding={classes}."


def _describe(alphabet: Alphabet, called: Mapping[str, int], total: int) -> str:
    parts = []
    for code, value in alphabet.codes.items():
        count = counted(called.get(code, 0), "call")
        if value is not None:
            parts.append(f"{code} = {value:+d} ({count})".replace("= +0", "= 0"))
        elif code in called:
            parts.append(f'{code} ("{PARTLY_KNOWN.get(code)}") = missing ({count})')
    dosages = sum(count for code, count in called.items() if code not in alphabet.codes)
    if alphabet.span and dosages:
        parts.append(f"dosages from {alphabet} = -1 to +1 ({counted(dosages, 'call')})")
    return f"Coding: {', '.join(parts)}; {total - sum(called.values()):,} missing."
