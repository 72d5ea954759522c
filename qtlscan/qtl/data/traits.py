"""What a trait's values say about it: its type, and which of them look wrong."""

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Floats

MIN_VALUES = 3
_LARGEST = 1e70
"""The standard error of a squared error sums fourth powers, which must not overflow."""
_NINES = (99, 999, 9999, 99999, 999999, 99.99, 999.9, 999.99, 9999.9, 888, 8888)
_PLACEHOLDERS = (-9, -9.9, -9.99, -99.9, -100, *_NINES, *(-code for code in _NINES))
_DAYS = (32_874, 54_789)
"""The years 1990 to 2049, as a spreadsheet numbers their days."""
_TWO_WORDS = (
    ("control", "case"),
    ("unaffected", "affected"),
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
)


def trait_type(values: "pd.Series[float] | Floats") -> str:
    levels = np.unique(_measured(values))
    if len(levels) == 2:
        return f"binary ({levels[0]:g}/{levels[1]:g})"
    if 2 < len(levels) <= 5 and (levels == levels.round()).all():
        return f"score ({'/'.join(f'{level:g}' for level in levels)})"
    return "quantitative"


def why_unfit(values: Floats) -> str | None:
    values = _measured(values)
    if len(values) < MIN_VALUES:
        return f"has values for too few genotyped individuals ({len(values)})"
    if values.min() == values.max():
        return f"is constant: every value is {values.max():g}"
    if not 1 / _LARGEST < (size := np.abs(values).max()) < _LARGEST:
        return f"has values of size {size:.0e}, whose squares cannot be summed unless rescaled"
    return None


def _measured(values: "pd.Series[float] | Floats") -> Floats:
    numbers = np.asarray(values, np.float64)
    return numbers[~np.isnan(numbers)]


def yes_and_no(words: "pd.Series[str]") -> "pd.Series[float] | None":
    """Words such as control and case as 0 and 1, or None if they are other words."""
    words = words.str.casefold()
    for no, yes in _TWO_WORDS:
        if set(words.dropna()) == {no, yes}:
            return words.map({no: 0.0, yes: 1.0}).astype(float)
    return None


def placeholders(values: Floats) -> list[float]:
    """Numbers such as -9 that often stand for a missing value, and lie far from the others.

    So does any whole negative number far below a trait that is otherwise never negative.
    """
    values = _measured(values)
    is_usual = (values[:, None] == _PLACEHOLDERS).any(axis=1)
    negative = np.unique(values[(values < 0) & ~is_usual])
    lone = negative if len(negative) == 1 and negative[0].is_integer() else negative[:0]
    present = [*np.unique(values[is_usual]).tolist(), *lone.tolist()]
    rest = values[~np.isin(values, present)] if present else values[:0]
    if len(rest) < 2:
        return []
    low, high, spread = rest.min(), rest.max(), rest.std()

    def is_suspect(code: float) -> bool:
        is_far = not low - 2 * spread <= code <= high + 3 * spread
        return is_far and len(np.unique(rest)) > 2 if code in lone else is_far or code < 0 <= low

    return list(filter(is_suspect, present))


def date_serials(values: Floats) -> Bools:
    """Whole numbers that count a spreadsheet's days, among values that are all far smaller.

    Where the comma is the decimal mark, 1.5 is taken for the first of May, and saved as 45413.
    """
    is_serial: Bools = (values > _DAYS[0]) & (values < _DAYS[1]) & (values == values.round())
    rest = np.abs(values[np.isfinite(values) & ~is_serial])
    return is_serial & bool(len(rest) and rest.max() < 1000)


def outliers(traits: pd.DataFrame) -> Bools:
    """The values more than five interquartile ranges outside their trait's quartiles."""
    low, high = traits.quantile([0.25, 0.75]).to_numpy()
    reach = np.where(high > low, 5 * (high - low), np.inf)
    values = traits.to_numpy(np.float64)
    return np.asarray((values < low - reach) | (values > high + reach))
