"""A column as numbers, whichever decimal mark it was written with."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Floats
from qtlscan.errors import InputError
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code, in_ascii

_COMMA_TO_POINT = str.maketrans(",.", ".,")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' \u2009\u202f\u2019]\d{3})+(?:\.\d*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_PLAIN = re.compile(rf"(?:(?:{NUMBER.pattern}|NA|)\n)*+", re.ASCII)
_CLEAR_POINT = re.compile(r"(?m)\.(?!\d{3}$)|^[+-]?0\.")


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell is missing or stray."""
    stray: Bools
    """The cells that hold neither a number nor a word for a missing value."""
    declared: Bools
    """The cells that are missing by one of the extra words."""


def read_numbers(
    table: Table, column: int, decimal: str | None = None, na: Collection[str] = (), start: int = 1
) -> Numbers:
    """The cells from row `start` on. `na` holds extra words for a missing value."""
    index, distinct = pd.factorize(table.cells[start:, column])
    words = list(map(in_ascii, table.words[distinct]))
    if decimal == "comma" and _has_points_only(words, table):
        decimal = "point"
    if decimal != "comma" and _are_plain(words):
        values = np.array([float(word) if word not in ("", "NA") else np.nan for word in words])
    else:
        comma = (decimal or _decimal_mark(words, table, column)) == "comma"
        values = np.array([_number(word, comma) for word in words], float)
    stray = ~np.isfinite(values)
    extra = {as_code(word) for word in na}
    declared = np.isin(values, [float(word) for word in extra if NUMBER.fullmatch(word)])
    for i in np.flatnonzero(stray):
        if words[i].upper() in MISSING_WORDS:
            stray[i] = False
        elif as_code(words[i]) in extra:
            stray[i], declared[i] = False, True
    values[stray | declared] = np.nan
    return Numbers(values[index], stray[index], declared[index])


def _are_plain(words: list[str]) -> bool:
    """The usual column, judged in one pass: it has only numbers, and no doubt about their mark."""
    text = "\n".join(words) + "\n"
    return bool(_PLAIN.fullmatch(text) and ("." not in text or _CLEAR_POINT.search(text)))


def _number(word: str, comma: bool) -> float:
    word = word.translate(_COMMA_TO_POINT) if comma else word
    if NUMBER.fullmatch(word):
        return float(word)
    return float(re.sub(r"[^\d.+-]", "", word)) if _GROUPED.fullmatch(word) else np.nan


def _has_points_only(words: list[str], table: Table) -> bool:
    """`--decimal comma` settles one file, and must not spoil a map or a workbook beside it."""
    has_comma = any("," in word for word in words)
    return not has_comma and (not table.separator or _shown_mark(words) == "point")


def _decimal_mark(words: list[str], table: Table, column: int) -> str:
    """What the column shows, or else the table. 1,234 and 1.234 show nothing by themselves."""
    if not table.separator and not any("," in word for word in words):
        return "point"  # a workbook holds its numbers as numbers
    unclear = (word for word in reversed(words) if _EITHER_WAY.fullmatch(word))
    own = _shown_mark(words)
    examples = {"comma" if "," in word else "point": word for word in unclear}
    if not examples:
        return own or "point"
    mark = own or _shown_mark(table.words)
    mark = mark or ("comma" if table.separator == ";" and "point" not in examples else "point")
    as_thousands = examples.get("point" if mark == "comma" else "comma")
    proven = any(len(re.findall("[.,]", w)) > 1 and _number(w, mark == "comma") > 0 for w in words)
    if as_thousands and not proven:
        row = [word.endswith(as_thousands[-5:]) for word in table.column(column, 0)].index(True)
        raise InputError(
            f'{table.place(row, column)}: "{as_thousands}" may hold a decimal mark or a thousands '
            "separator. Pass --decimal point or --decimal comma to say which mark is the decimal."
        )
    return mark


def _shown_mark(words: Iterable[str]) -> str | None:
    """The mark of most of the first numbers that can be read in one way only."""
    votes = {"point": 0, "comma": 0}
    for word in words:
        if ("," in word or "." in word) and not _EITHER_WAY.fullmatch(word):
            votes["point"] += math.isfinite(_number(word, comma=False))
            votes["comma"] += math.isfinite(_number(word, comma=True))
            if max(votes.values()) >= 100:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
