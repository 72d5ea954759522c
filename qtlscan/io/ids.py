"""Finding the column that holds names, and checking them."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np

from qtlscan.common.text import clipped
from qtlscan.errors import InputError
from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import first_row_number, loosely
from qtlscan.qtl.data.coding.alphabets import NUMBER
from qtlscan.qtl.data.log import Log


def overlap(words: Collection[str], known: Collection[str]) -> int:
    """How many distinct words are among the `known`, which are spelled `loosely`."""
    return sum(loosely(word) in known for word in set(words) if word) if known else 0


def name_column(
    table: Table, known: Collection[str], titles: Collection[str], limit: int | None = None
) -> int:
    """The column of names: by its heading, then by its match with the `known` names.

    Row numbers and scores can match numeric ids by chance. So numbers that have no telling heading
    count only where no column has one, and past the first column only if they mostly differ.
    """
    keys = [headings.key(heading) for heading in table.header]
    titled = [column for column, key in enumerate(keys) if key in titles]
    first_cells = table.row(min(1, table.n_rows - 1))
    is_numbered = not keys[0] and is_row_numbers(table.column(0))

    def is_candidate(column: int) -> bool:
        if keys[column] in headings.PEDIGREE:
            return False
        first = first_cells[column]
        if not NUMBER.fullmatch(first.replace(",", ".")):
            return True
        if titled or not first.isdigit():
            return False
        distinct = len(np.unique(table.cells[1:, column]))
        return column == 0 or distinct > max(3, min(len(known), table.n_rows - 1) // 2)

    def rank(column: int) -> tuple[int, bool, bool, bool]:
        words = table.column(column)
        has_name = bool(keys[column]) or not is_row_numbers(words)
        matched = overlap(words, known)
        if is_numbered and has_name and len(set(words)) == len(words):
            matched *= 2  # row numbers may match in full where the real ids match only in part
        return matched, keys[column] in headings.ID, column in titled, has_name

    others = filter(is_candidate, range(min(limit or len(keys), len(keys))))
    ranks = {column: rank(column) for column in sorted({*titled, *others})}
    best = max(ranks, key=ranks.__getitem__, default=0)
    return best if titled or (ranks and ranks[best][0]) else 0


def is_row_numbers(words: Sequence[str]) -> bool:
    return first_row_number(words) is not None


def has_row_names(table: Table) -> bool:
    """Whether the first column is what R or pandas adds on saving, or on reading that back."""
    key = headings.key(table.word(0, 0))
    is_anonymous = key in ("x", "1", "unnamed:0", "index", "no", "n", "row")
    return not key or (is_anonymous and is_row_numbers(table.column(0)))


def check_names(
    names: Sequence[str], what: str, place: Callable[[int], str], log: Log, *, unique: bool = True
) -> None:
    """Record empty and repeated names. `place` says where a name stands, by its index."""
    first: dict[str, int] = {}
    wrong = [
        i for i, name in enumerate(names) if not name or (first.setdefault(name, i) != i and unique)
    ]

    def describe(i: int) -> str:
        if not names[i]:
            return f"{place(i)}: {what} number {i + 1} has no name. Name it or remove it."
        earlier = place(first[names[i]])
        also = "" if earlier == place(i) else f", also on {earlier.rpartition(', ')[2]}"
        return (
            f'{place(i)}: the {what} "{clipped(names[i])}" is repeated{also}. Rename or remove one.'
        )

    log.some_problems(describe, wrong)


def distinct_names(
    names: Sequence[str],
    chromosomes: Sequence[str],
    positions: Sequence[str],
    alleles: Sequence[Sequence[str]] | None = None,
) -> list[str]:
    """Names for the variants of a format that allows "." and lets a name repeat.

    "." becomes chr:pos. A name that repeats gets its alleles, sorted so that REF and ALT may swap.
    If that is not enough it gets its place and its alleles as they stand, and at last a number.
    """
    places = [f"{c}:{p}" for c, p in zip(chromosomes, positions, strict=True)]
    given = [place if name == "." else name for name, place in zip(names, places, strict=True)]

    def own(row: int) -> list[str]:
        return ["" if word in "0." else word.upper() for word in alleles[row]] if alleles else []

    def in_full(row: int) -> str:
        return ":".join([*dict.fromkeys([given[row], places[row]]), ">".join(own(row))]).rstrip(":")

    result = given
    for longer in (lambda row: ":".join([given[row], *sorted(own(row))]), in_full):
        uses = Counter(result)
        result = [name if uses[name] == 1 else longer(row) for row, name in enumerate(result)]
    uses, seen = Counter(result), Counter[str]()
    for row, name in enumerate(result):
        if uses[name] > 1:
            seen[name] += 1
            result[row] = f"{name}:{seen[name]}"
    return result


def check_not_empty(source: str, n_individuals: int, n_markers: int) -> None:
    if not n_individuals or not n_markers:
        raise InputError(
            f"{source} has no {'markers' if n_individuals else 'individuals'}. "
            "If it should, check its first lines, or pass --separator."
        )
