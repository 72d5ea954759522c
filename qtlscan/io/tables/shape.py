"""From rows as people save them to a rectangle with its header on top."""

from collections.abc import Collection

import numpy as np

from qtlscan.common.text import clipped, counted
from qtlscan.core.arrays import Ints, compiled
from qtlscan.errors import InputError
from qtlscan.io.tables import headings
from qtlscan.io.tables.header import find_header
from qtlscan.io.tables.split import Rows
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.log import Log

_SAMPLE = 40
_NAME_HEADINGS = headings.INDIVIDUAL | headings.MARKER | {"fid"}


def as_table(
    rows: Rows, name: str, separator: str, expected: Collection[str] | None, log: Log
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
        top = sample[find_header([words(row) for row in sample], expected)]

    def is_comment(row: int) -> bool:
        """Not the row of a name such as #12, even if its last cells are empty."""
        first = words(row)[0]
        is_short = extents[row] < extents[top]
        is_name = " " not in first and rows.widths[row] >= extents[top] and extents[row] > 1
        return bool(is_short and not is_name) or first[:2] in ("#", "# ", "##")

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
        and (headings.key(header[0]) not in _NAME_HEADINGS or _are_row_names(rows, starts[body]))
    )
    width = len(header) + shift
    wrong = body[(rows.widths[body] < width) | (extents[body] > width)]

    def describe(row: int) -> str:
        found = int(rows.widths[row] if rows.widths[row] < width else extents[row])
        cure = "Write NA for a missing value" if found < width else "Look for a stray separator"
        return (
            f"{name}, {'line' if separator else 'row'} {rows.lines[row]} "
            f'("{clipped(words(row)[0])}"): {counted(found, "cell")}, where line '
            f"{rows.lines[top]} calls for {width}. {cure}, or start a comment with #."
        )

    # A few ragged rows are cut or filled, only so that the file's other problems come to light.
    ragged = log if expected is not None and 2 * len(wrong) < len(body) else Log()
    ragged.some_problems(describe, wrong)
    if ragged is not log:
        ragged.raise_problems()

    if not shift and (rows.widths[top:] == width).all() and len(chosen) == len(starts) - top:
        cells = rows.cells[starts[top] :].reshape(-1, width)
    else:
        cells = _padded(rows.cells, starts[chosen], np.minimum(extents[chosen], width), width)
        cells[0] = np.roll(cells[0], shift)
    titles = tuple(" ".join(words(row)).strip() for row in filled[filled < top])
    empty = tuple(rows.lines[extents == 0].tolist())
    table = Table(name, rows.words, cells, rows.lines[chosen], separator, titles, empty)
    return table if cells[0].all() else table.take(columns=np.flatnonzero(cells.any(axis=0)))


def _are_row_names(rows: Rows, starts: Ints) -> bool:
    return all(word.isdigit() for word in rows.words[rows.cells[starts]])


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
