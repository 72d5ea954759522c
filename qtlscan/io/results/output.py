"""Tables and JSON on disk, with names that are safe as cells."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# Apostrophes that are already there count as part of it, so that escaping can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@].|[\t\r])", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the columns, not the index. Numbers keep every digit, and text stays text."""
    safe = table.rename(columns=safe_cell)
    for place, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, table.iloc[:, place].astype(object).map(safe_cell).to_numpy())
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", float_format=_digits)


def safe_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def original_cell(cell: str) -> str:
    """Undo `safe_cell`."""
    return cell[1:] if cell == safe_cell(cell[1:]) else cell


def write_json(content: Any, path: Path, *, indent: int | None = 2) -> None:
    """Write strict JSON: arrays become lists, and NaN and infinity become null."""
    text = json.dumps(plain(content), indent=indent, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _digits(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def plain(value: Any) -> Any:
    """The value in the types that strict JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, Path) else value
