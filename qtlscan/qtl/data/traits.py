"""What a trait's values say about it: its type, and which of them look wrong."""

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Floats

MIN_VALUES = 3
_PLACEHOLDERS = (-9, -99, -999, -9999, 99, 999, 9999)
_DAYS = (32_874, 54_789)
"""The years 1990 to 2049, as a spreadsheet numbers their days."""
_TWO_WORDS = (
    ("control", "case"),
    ("unaffected", "affected"),
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
)


def trait_type(values: "pd.Series[float]") -> str:
    levels = np.unique(values.dropna())
    if len(levels) == 2:
        return f"binary ({levels[0]:g}/{levels[1]:g})"
    if 2 < len(levels) <= 5 and (levels == levels.round()).all():
        return f"score ({'/'.join(f'{level:g}' for level in levels)})"
    return "quantitative"


def why_unfit(values: "pd.Series[float]") -> str | None:
    if values.count() < MIN_VALUES:
        return f"has values for too few genotyped individuals ({values.count()})"
    if values.nunique() == 1:
        return f"is constant: every value is {values.max():g}"
    if not 1e-100 < (size := values.abs().max()) < 1e100:
        return f"has values of size {size:.0e}, whose squares cannot be summed unless rescaled"
    return None


def yes_and_no(words: "pd.Series[str]") -> "pd.Series[float] | None":
    """Words such as control and case as 0 and 1, or None if they are other words."""
    words = words.str.casefold()
    for no, yes in _TWO_WORDS:
        if set(words.dropna()) == {no, yes}:
            return words.map({no: 0.0, yes: 1.0}).astype(float)
    return None


def placeholders(values: Floats) -> list[int]:
    """Numbers such as -9 that often stand for a missing value, and lie far from the others."""
    present = [code for code in _PLACEHOLDERS if (values == code).any()]
    rest = values[np.isfinite(values) & ~np.isin(values, present)]
    if not present or len(rest) < 2:
        return []
    low, high, spread = rest.min(), rest.max(), rest.std()
    return [c for c in present if c < 0 <= low or not low - 2 * spread <= c <= high + 3 * spread]


def date_serials(values: Floats) -> Bools:
    """Whole numbers that count a spreadsheet's days, among values that are all far smaller.

    Where the comma is the decimal mark, 1.5 is taken for the first of May, and saved as 45413.
    """
    is_serial: Bools = (values > _DAYS[0]) & (values < _DAYS[1]) & (values == values.round())
    rest = np.abs(values[np.isfinite(values) & ~is_serial])
    return is_serial & bool(len(rest) and rest.max() < 1000)


def outliers(values: "pd.Series[float]") -> "pd.Series[float]":
    """The values more than five interquartile ranges outside the quartiles."""
    low, high = values.quantile([0.25, 0.75])
    reach = 5 * (high - low) or np.inf
    return values[(values < low - reach) | (values > high + reach)]
