"""From rows as people save them to a rectangle with its header on top."""

from collections.abc import Collection
from statistics import median_high

import numpy as np

from qtlscan.core.arrays import Ints, compiled
from qtlscan.errors import InputError
from qtlscan.io.tables import headings
from qtlscan.io.tables.split import Rows
from qtlscan.io.tables.table import Table
from qtlscan.qtl.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.log import Log, clipped
from qtlscan.text import counted

_SAMPLE = 40


def as_table(
    rows: Rows, name: str, separator: str, expected: Collection[str] | None = headings.KNOWN
) -> Table:
    """`expected` holds likely headings. None says that the table starts at its first row."""
    starts = np.cumsum(rows.widths, dtype=np.int64) - rows.widths
    extents = _extents(rows.cells, starts, rows.widths)

    def words(row: int) -> list[str]:
        return list(rows.words[rows.cells[starts[row] : starts[row] + extents[row]]])

    filled = np.flatnonzero(extents)
    first_words = rows.words[rows.cells[starts[filled]]]
    hashed = filled[[word.startswith("#") for word in first_words]] if len(filled) else filled
    plain = np.setdiff1d(filled, hashed, assume_unique=True)
    if not len(plain):
        raise InputError(f"{name} is empty: it has no rows of data.")
    top = plain[0]
    if expected is not None:
        sample = [*hashed[hashed < top][-1:], *plain[:_SAMPLE]]
        top = sample[_find_header([words(row) for row in sample], expected)]

    def is_comment(row: int) -> bool:
        return bool(extents[row] < extents[top]) or words(row)[0][:2] in ("#", "# ", "##")

    body = np.setdiff1d(filled[filled > top], [*filter(is_comment, hashed)], assume_unique=True)
    chosen = np.array([top, *body])
    header = words(top)
    if separator == " " and header[0] == "#":  # as NumPy writes a header
        starts[top], extents[top], header = starts[top] + 1, extents[top] - 1, header[1:]
    # R's write.table leaves out the header's cell above the row names.
    shift = bool(
        expected is not None
        and len(body)
        and np.median(rows.widths[body]) > rows.widths[top]
        and extents[body].max() == len(header) + 1
        and (headings.key(header[0]) not in headings.KNOWN or _are_row_names(rows, starts[body]))
    )
    width = len(header) + shift
    _check_widths(rows, body, extents, width, f"{name}, {'line' if separator else 'row'}", top)

    if not shift and (rows.widths[top:] == width).all() and len(chosen) == len(starts) - top:
        cells = rows.cells[starts[top] :].reshape(-1, width)
    else:
        cells = _padded(rows.cells, starts[chosen], extents[chosen], width)
        cells[0] = np.roll(cells[0], shift)
    lines = np.broadcast_to(rows.lines[chosen, None], cells.shape)
    titles = tuple(" ".join(words(row)).strip() for row in filled[filled < top])
    empty = tuple(rows.lines[extents == 0].tolist())
    table = Table(name, rows.words, cells, lines, separator, titles, empty)
    return table if cells[0].all() else table.take(columns=np.flatnonzero(cells.any(axis=0)))


def _find_header(rows: list[list[str]], expected: Collection[str]) -> int:
    """The first row as wide as the data, unless it is a title above a better header."""
    counts = [len(row) - row.count("") for row in rows]
    usual = median_high(counts[len(rows) // 2 :])
    wide = [i for i, count in enumerate(counts) if 2 * count >= usual]
    if rows[0][0].startswith("#") and len(wide) > 1 and wide[0] == 0:
        fits = len(rows[0]) - (rows[0][0] == "#") >= usual and len(rows[0]) <= usual + 1
        if _names_any(rows[0], headings.ID) or (fits and not _is_names(rows, wide[1], expected)):
            return 0
        wide.pop(0)

    def is_title(above: list[str], header: list[str]) -> bool:
        if len(above) > 2 and (_repeats(above) or 2 * sum(map(_is_number, above)) > len(above)):
            return len(above) > len(header)  # a transposed table's first trait
        if len(above) == len(header):
            return _names_any(header, expected) and not _names_any(above, expected)
        return True

    for i in wide[1:10]:
        under_titles = (is_title(rows[above], rows[i]) for above in wide if above < i)
        if counts[i] + 1 >= usual and _is_names(rows, i, expected) and all(under_titles):
            return i
    return wide[0]


def _is_names(rows: list[list[str]], index: int, expected: Collection[str]) -> bool:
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
    return any(map(_is_number, below[0])) or any(len(as_code(word)) > 2 for word in names[1:])


def _names_any(row: list[str], expected: Collection[str]) -> bool:
    return any(headings.key(word) in expected for word in row[:_SAMPLE])


def _repeats(row: list[str]) -> bool:
    return len(set(row) - {""}) < len(row) - row.count("")


def _is_number(word: str) -> bool:
    return bool(NUMBER.fullmatch(word.replace(",", ".")))


def _are_row_names(rows: Rows, starts: Ints) -> bool:
    return all(word.isdigit() for word in rows.words[rows.cells[starts]])


def _check_widths(rows: Rows, body: Ints, extents: Ints, width: int, place: str, top: int) -> None:
    def describe(row: int) -> str:
        found = int(rows.widths[row] if rows.widths[row] < width else extents[row])
        first = clipped(rows.words[rows.cells[rows.widths[:row].sum()]])
        cure = "Write NA for a missing value" if found < width else "Look for a stray separator"
        return (
            f'{place} {rows.lines[row]} ("{first}"): {counted(found, "cell")}, where line '
            f"{rows.lines[top]} calls for {width}. {cure}, or start a comment with #."
        )

    wrong = body[(rows.widths[body] < width) | (extents[body] > width)]
    log = Log()
    log.some_problems(describe, wrong)
    log.raise_problems()


@compiled
def _extents(cells: Ints, starts: Ints, widths: Ints) -> Ints:
    """The width of each row without the empty cells at its end."""
    extents = widths.copy()
    for row in range(len(starts)):
        while extents[row] and cells[starts[row] + extents[row] - 1] == 0:
            extents[row] -= 1
    return extents


def _padded(cells: Ints, starts: Ints, extents: Ints, width: int) -> Ints:
    result = np.zeros((len(starts), width), cells.dtype)
    for row, start, extent in zip(result, starts.tolist(), extents.tolist(), strict=True):
        row[:extent] = cells[start : start + extent]
    return result
