"""Telling a table's header from the titles and comments above it."""

from collections.abc import Collection
from statistics import median_high

from qtlscan.io.tables import headings
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code

Row = list[str]
"""Without the empty cells at its end."""


def find_header(rows: list[Row], expected: Collection[str]) -> int:
    """The first row about as full as the data, unless it is a title above a better header.

    `rows` are the table's first, of which only the first may be a comment. `expected` holds the
    keys of likely headings.
    """
    counts = [len(row) - row.count("") for row in rows]
    usual = median_high(counts[len(rows) // 2 :])
    wide = [i for i, count in enumerate(counts) if 2 * count >= usual]
    if rows[0][0].startswith("#") and wide[0] == 0 and len(wide) > 1:
        fits = usual <= len(rows[0]) - (rows[0][0] == "#") <= len(rows[wide[1]]) + 1
        if fits and not _is_names(rows, wide[1], expected):
            return 0
        wide.pop(0)
    for i in wide[1:10]:
        width = max(map(len, rows[i:]))
        titles = (_is_title(rows[above], rows[i], width, expected) for above in wide if above < i)
        if len(rows[i]) + 1 >= width and _is_names(rows, i, expected) and all(titles):
            return i
    return wide[0]


def _is_title(row: Row, header: Row, width: int, expected: Collection[str]) -> bool:
    """Whether a row above a likely header cannot itself be the header or a part of the table."""
    if len(row) + 1 < width:
        return True
    if _names_any(row, expected) and len(row) > 1:
        return False
    if len(row) > 2 and (_repeats(row) or 2 * sum(map(_is_number, row)) > len(row)):
        return len(row) > width  # or else the first trait of a transposed table
    if len(row) == width:
        return _names_any(header, expected) and _is_full(header, width)
    return _is_full(header, width) or len(row) > width


def _is_full(row: Row, width: int) -> bool:
    return len(row) == width and len(row) > 1


def _is_names(rows: list[Row], index: int, expected: Collection[str]) -> bool:
    """Whether a row looks like headings, not like values or calls."""
    names = [word for word in rows[index] if word]
    below = rows[index + 1 : index + 11]
    if not below or _repeats(names):
        return False
    if _names_any(names, expected):
        return True
    if any(_is_number(word) or word.upper() in MISSING_WORDS for word in names):
        return False
    if any(set(names[1:]).intersection(row) for row in below):
        return False
    has_numbers_below = any(_is_number(word) for row in below for word in row[:50])
    return has_numbers_below or any(len(as_code(word)) > 2 for word in names[1:])


def _names_any(row: Row, expected: Collection[str]) -> bool:
    return any(headings.key(word) in expected for word in row[:50])


def _repeats(row: Row) -> bool:
    return len(set(row) - {""}) < len(row) - row.count("")


def _is_number(word: str) -> bool:
    return bool(NUMBER.fullmatch(word.replace(",", ".")))
