"""What stands around the calls of a plain table under headings that tell nothing.

The table has one marker a row. Traits are then rows, and annotations of the markers are columns.
Both stand at the edges, and differ in kind from the calls in the middle.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from qtlscan.io.tables import headings
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import loosely
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code, parse_alphabet
from qtlscan.qtl.data.coding.detection import PLOIDIES

_SAMPLE = 60
_FEWEST = 8
"""With fewer lines than this, the middle ones are no guide to what calls look like."""


def annotation_columns(table: Table, people: list[int], ids: Collection[str]) -> list[int]:
    """Those of the `people` at either edge that no other file names, and that hold no calls."""
    if len(people) < _FEWEST:
        return []
    sample = table.take(_spread(range(1, table.n_rows)))
    inner = _spread(people[len(people) // 2 : -len(people) // 8])
    kinds = _kinds(sample.words[sample.cells[:, inner].ravel()])
    usual = {kind for kind, count in kinds.items() if 50 * count > kinds.total()}
    usual |= {"whole"} if "fraction" in usual else set()

    noted = []
    for edge in (people, reversed(people)):
        for column in edge:
            own = _kinds(sample.column(column, 0))
            is_foreign = 2 * sum(own[kind] for kind in usual) < own.total()
            if not is_foreign or loosely(table.word(0, column)) in ids:
                break
            noted.append(column)
    return sorted(set(noted))


def trait_rows(
    table: Table, people: list[int], titles: Collection[str], coding: str | None
) -> Iterator[str]:
    """The names of the rows at either edge that hold several numbers which no call can be.

    Rows with one of the `titles` may stand between them.
    """

    def numbers(row: int) -> list[float]:
        codes = map(as_code, table.words[np.unique(table.cells[row, people])])
        return [float(code) for code in codes if NUMBER.fullmatch(code)]

    rows, (low, high) = range(1, table.n_rows), (-1.0, 2.0)
    if coding and (span := parse_alphabet(coding).span):
        low, high = min(low, span[0]), max(high, span[1])
    elif len(rows) > 2:
        tops = [max(numbers(row), default=0) for row in _spread(rows)]
        if np.quantile(tops, 0.25) > 2 and np.median(tops) <= max(PLOIDIES):  # a polyploid
            high = max(PLOIDIES)
    for edge in (rows, reversed(rows)):
        for row in edge:
            if sum(not low <= number <= high for number in numbers(row)) > 2:
                yield table.word(row, 0)
            elif headings.key(table.word(row, 0)) not in titles:
                break


def _spread(lines: range | list[int]) -> list[int]:
    return list(lines[:: max(1, len(lines) // _SAMPLE)])


def _kinds(words: Iterable[str]) -> Counter[str]:
    kinds: Counter[str] = Counter()
    for word, count in Counter(words).items():
        if (code := as_code(word)) in MISSING_WORDS:
            continue
        if not NUMBER.fullmatch(code):
            kinds["code" if len(code) <= max(PLOIDIES) else "text"] += count
        elif abs(number := float(code)) > 9:
            kinds["large"] += count
        else:
            kinds["whole" if number.is_integer() else "fraction"] += count
    return kinds
