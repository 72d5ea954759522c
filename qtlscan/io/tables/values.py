"""Tables from values in memory: a data frame, or a sheet's cells."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qtlscan.core.arrays import Ints
from qtlscan.errors import InputError
from qtlscan.io.tables.split import clean
from qtlscan.io.tables.table import Table


class Vocabulary:
    """Gives each distinct word a number, as `split` does for text."""

    def __init__(self) -> None:
        self._numbers = {"": 0}

    @property
    def words(self) -> NDArray[Any]:
        return np.array(list(self._numbers), object)

    def number(self, values: Iterable[object]) -> Ints:
        numbers = self._numbers
        return np.array([numbers.setdefault(as_word(v), len(numbers)) for v in values], np.int32)


def as_word(value: object) -> str:
    """The number 7.0 is the id 7, and True is 1."""
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, (bool, np.bool_)):
        return str(int(value))
    return "" if value is None or value is pd.NA else clean(str(value))


def rows_table(name: str, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Table:
    """From rows of one length, which a format has put together from the text at these lines."""
    codes, distinct = pd.factorize(np.array([word for row in rows for word in row], object))
    vocabulary = Vocabulary()
    cells = vocabulary.number(distinct)[codes].reshape(len(rows), -1)
    return Table(name, vocabulary.words, cells, np.array(lines), " ")


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    """The table that `frame.to_csv()` would hold, with the index as its first column."""
    if frame.empty:
        raise InputError(f"{name} is empty.")
    if frame.index.nlevels > 1:
        frame = frame.reset_index()
    vocabulary = Vocabulary()
    cells = np.empty((frame.shape[0] + 1, frame.shape[1] + 1), np.int32)
    cells[0] = vocabulary.number([frame.index.name, *frame.columns])
    cells[1:, 0] = vocabulary.number(frame.index)
    for start in range(0, frame.shape[1], 256):
        block = frame.iloc[:, start : start + 256]
        values = block.to_numpy(object if block.dtypes.nunique() > 1 else None)
        codes, distinct = pd.factorize(values.ravel())
        numbers = vocabulary.number([*distinct, None])  # a missing value has the code -1
        cells[1:, start + 1 : start + 257] = numbers[codes].reshape(values.shape)
    return Table(name, vocabulary.words, cells, np.arange(len(cells)))
