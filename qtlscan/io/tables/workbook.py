"""Excel and OpenDocument workbooks."""

import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.io.tables.shape import as_table
from qtlscan.io.tables.source import BLOCK, ZIP, Source
from qtlscan.io.tables.split import Rows
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.values import Vocabulary
from qtlscan.qtl.data.log import Log, find_name

MAX_SHEET_CELLS = 100_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {
    "genotypes": "geno|calls|^markers?$|^snps?$",
    "phenotypes": "pheno|trait",
    "map": "(?<!hap)map",
    "covariates": "covar",
    "signals": "signal",
}


def is_workbook(source: Source) -> bool:
    if source.magic.startswith(ZIP):
        return any(re.fullmatch(r"xl/workbook\.\w+|content\.xml", m) for m in source.members())
    return source.magic.startswith(_OLD_EXCEL)


class Workbook:
    def __init__(self, source: Source, log: Log) -> None:
        from python_calamine import CalamineWorkbook

        self._source, self._log = source, log
        members = source.members() if source.magic.startswith(ZIP) else {}
        parts = [part for name, part in members.items() if name.startswith("xl/worksheets/")]
        if errors := [cell for part in parts for cell in _survey(part)]:
            log.warnings.append(
                f"{source.name} has {counted(len(errors), 'cell')} with an error such as #DIV/0!, "
                f"read as missing: {listed(errors)}."
            )
        with source.open() as file:
            data = io.BytesIO(file.read())
        with self._reading():
            book = CalamineWorkbook.from_filelike(data)
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        self._sheets = {name: sheet for name, sheet in sheets.items() if sheet.height}

    def named_for(self, role: str) -> str | None:
        """The one sheet whose name says that it holds `role`."""
        named = [name for name in self._sheets if re.search(_SHEET_NAMES[role], name.casefold())]
        return named[0] if len(named) == 1 else None

    def sheet_for(self, role: str) -> str:
        name = self._source.name
        if self._source.sheet:
            return find_name(self._source.sheet, self._sheets, f"{name} has no sheet")
        if not self._sheets:
            raise InputError(f"{name} is empty.")
        tables = [title for title, sheet in self._sheets.items() if sheet.width > 1]
        tables = tables or list(self._sheets)
        if chosen := tables[0] if len(tables) == 1 else self.named_for(role):
            return chosen
        raise InputError(
            f"{name} has several sheets ({listed(self._sheets)}). "
            f"Name the one with the {role}, as in {name}:{tables[0]}"
        )

    def table(self, sheet: str, expected: Collection[str] | None) -> Table:
        with self._reading():
            values = self._sheets[sheet].to_python(skip_empty_area=False)
        vocabulary = Vocabulary()
        cells = np.concatenate([vocabulary.number(row) for row in values])
        widths = np.array([len(row) for row in values], np.int32)
        rows = Rows(vocabulary.words, cells, widths, np.arange(1, len(values) + 1))
        return as_table(rows, f"{self._source.name}:{sheet}", "", expected, self._log)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            raise InputError(
                f"{self._source.name} is not a readable workbook ({error}). Save it again."
            ) from error


def _survey(sheet: Source) -> list[str]:
    """The cells with errors, which the loader takes for empty ones.

    It also loads a sheet as a full rectangle, so one far cell could take all memory.
    """
    height = width = 0
    errors: dict[bytes, None] = {}
    with sheet.open() as file:
        tail = b""
        while piece := file.read(BLOCK):
            text = tail + piece
            found = re.findall(rb' r="([A-Z]{1,9})(\d{1,12})"', text)
            for letters in {letters for letters, _ in found}:
                width = max(width, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            height, tail = max([height, *(int(row) for _, row in found)]), piece[-256:]
            errors |= dict.fromkeys(re.findall(rb' r="([A-Z]+\d+)"[^>]{0,40} t="e"', text))
    if height * width > MAX_SHEET_CELLS:
        raise InputError(
            f"{sheet.name} spans {height:,} rows and {width:,} columns, more than the limit of "
            f"{MAX_SHEET_CELLS:,} cells. Save it as CSV."
        )
    return [cell.decode() for cell in errors]
