"""Reading back the tables of a result folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qtlscan.errors import InputError
from qtlscan.io.results.output import original_cell

_TEXT_COLUMN = re.compile(
    r"(trait|kind|marker|chr|allele|code|other|twins|twin_terms|merged|genotype)\d*"
)


def read_result_table(path: Path, needed: Sequence[str]) -> pd.DataFrame:
    """The table as it was before it was written: names are text, even "NA" and "007"."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if absent := [name for name in needed if name not in table.columns]:
            raise ValueError(f"it has no column {absent[0]}")
        for name in table.columns:
            cells = table[name].tolist()
            if _TEXT_COLUMN.fullmatch(name):
                table[name] = pd.Series([original_cell(cell) for cell in cells], dtype=str)
            elif name in ("chosen", "linked"):
                table[name] = table[name].str.lower() == "true"
            else:
                table[name] = pd.Series([float(cell or "nan") for cell in cells], dtype=float)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `qtlscan fit` writes this file.") from error
    except ValueError as error:
        raise InputError(f"{path} is not as `qtlscan fit` wrote it: {error}.") from error
    return table
