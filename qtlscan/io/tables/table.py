"""A rectangle of words that knows where each of them stood in its file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qtlscan.core.arrays import Ints

Words = NDArray[Any]
ALL = slice(None)
_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Table:
    """Row 0 is the header, if there is one."""

    name: str
    words: Words
    """Each distinct word once. Word 0 is the empty one."""
    cells: Ints
    """The number of each cell's word."""
    lines: Ints
    """The file's line for each row or, once transposed, for each column."""
    separator: str = ""
    """Empty for a workbook or a data frame."""
    titles: tuple[str, ...] = ()
    """The lines above the header."""
    empty_rows: tuple[int, ...] = ()
    """The lines that held separators alone."""
    is_transposed: bool = False
    cell_lines: Ints | None = None
    """The file's line for each cell, in a table whose rows were put together from several."""

    @property
    def n_rows(self) -> int:
        return int(self.cells.shape[0])

    @property
    def n_columns(self) -> int:
        return int(self.cells.shape[1])

    @property
    def header(self) -> list[str]:
        return self.row(0)

    def row(self, row: int) -> list[str]:
        return list(self.words[self.cells[row]])

    def column(self, column: int, start: int = 1) -> list[str]:
        """The words under the header."""
        return list(self.words[self.cells[start:, column]])

    def word(self, row: int, column: int) -> str:
        return str(self.words[self.cells[row, column]])

    def place(self, row: int, column: int = 0) -> str:
        line = self.lines[column if self.is_transposed else row]
        line = line if self.cell_lines is None else self.cell_lines[row, column]
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"

    def transposed(self) -> "Table":
        lines = None if self.cell_lines is None else self.cell_lines.T
        return replace(
            self, cells=self.cells.T, is_transposed=not self.is_transposed, cell_lines=lines
        )

    def with_header(self, header: Sequence[str]) -> "Table":
        """With one more row on top."""
        cells = np.vstack([np.arange(len(header)) + len(self.words), self.cells])
        lines = self.lines if self.is_transposed else np.append(self.lines[:1], self.lines)
        words = np.append(self.words, np.array(header, object))
        return replace(self, words=words, cells=cells, lines=lines, cell_lines=None)

    def with_first_column(self, words: Sequence[str]) -> "Table":
        return self.transposed().with_header(words).transposed()

    def take(self, rows: ArrayLike | slice = ALL, columns: ArrayLike | slice = ALL) -> "Table":
        """Some rows and columns, without a copy where they follow one another."""
        down, across = _as_slice(rows), _as_slice(columns)
        lines = self.lines[across if self.is_transposed else down]
        each = None if self.cell_lines is None else self.cell_lines[down][:, across]
        return replace(self, cells=self.cells[down][:, across], lines=lines, cell_lines=each)

    def counts(self) -> Ints:
        """How often each word occurs."""
        total = np.zeros(len(self.words), np.int64)
        cells = self.cells if self._in_rows else self.cells.T
        for rows in _slabs(cells):
            total += np.bincount(cells[rows].ravel(), minlength=len(total))
        return total

    def looked_up(self, values: NDArray[Any]) -> NDArray[Any]:
        """The value of each cell's word, as a C-ordered array."""
        result = np.empty(self.cells.shape, values.dtype)
        cells, target = (self.cells, result) if self._in_rows else (self.cells.T, result.T)
        for rows in _slabs(cells):
            target[rows] = values.take(cells[rows])
        return result

    @property
    def _in_rows(self) -> bool:
        return self.cells.strides[0] >= self.cells.strides[1]


def _slabs(cells: Ints) -> list[slice]:
    """NumPy widens an index to 64 bits, so a large table is indexed a few rows at a time."""
    step = max(1, _CELLS_AT_ONCE // max(1, cells.shape[1]))
    return [slice(start, start + step) for start in range(0, len(cells), step)]


def _as_slice(chosen: ArrayLike | slice) -> Any:
    if isinstance(chosen, slice):
        return chosen
    index = np.asarray(chosen, np.intp)
    if len(index) and (np.diff(index) == 1).all():
        return slice(index[0], index[-1] + 1)
    return index
