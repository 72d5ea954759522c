"""Excel and OpenDocument workbooks."""

import hashlib
import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np

from qtlscan.common.text import counted, listed
from qtlscan.core.limits import machine_memory
from qtlscan.errors import InputError
from qtlscan.io.tables.shape import as_table
from qtlscan.io.tables.source import BLOCK, ZIP, Source
from qtlscan.io.tables.split import Rows
from qtlscan.io.tables.table import Table
from qtlscan.io.tables.values import Vocabulary
from qtlscan.qtl.data.log import Log, find_name

MAX_SHEET_CELLS = 100_000_000
_BYTES_A_CELL = 100
"""In the loader's rectangle, its copy as Python's lists, and our own."""
_TABLE_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/>][^<]*)")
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
        if "content.xml" in members:
            _survey_open_document(members["content.xml"])
        with source.open() as file:
            data = io.BytesIO(file.read())
        with self._reading():
            book = CalamineWorkbook.from_filelike(data)
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        self._sheets = {name: sheet for name, sheet in sheets.items() if sheet.height}

    @property
    def sheet_names(self) -> list[str]:
        return list(self._sheets)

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
        if len(self._sheets) > 1 and (whole := self._log.checksums.get(self._source.name)):
            # Two runs on different sheets of one file have different inputs.
            digest = hashlib.sha256(f"{whole}:{sheet}".encode()).hexdigest()
            self._log.checksums[f"{self._source.name}:{sheet}"] = digest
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
    _check_size(sheet.name, height, width)
    return [cell.decode() for cell in errors]


def _survey_open_document(content: Source) -> None:
    """The same guard for OpenDocument, where one tag can stand for a million empty rows."""
    height = width = row = column = 0
    with content.open() as file:
        rest = b""
        while piece := file.read(BLOCK):
            text, bracket, rest = (rest + piece).rpartition(b"<")
            rest = (bracket + rest)[-BLOCK:]
            for tag, attributes in _TABLE_TAG.findall(text):
                repeated = re.search(rb"""-repeated=["'](\d{1,12})""", attributes)
                count = int(repeated[1]) if repeated else 1
                if tag == b"table":
                    height = width = row = 0
                elif tag == b"table-row":
                    row, column = row + count, 0
                else:
                    column += count
                    if b"value" in attributes:
                        height, width = row, max(width, column)
                        _check_size(content.name, height, width)


def _check_size(name: str, height: int, width: int) -> None:
    cells = height * width
    if cells > MAX_SHEET_CELLS or (cells > 1e6 and cells * _BYTES_A_CELL > machine_memory()):
        raise InputError(
            f"{name} spans {height:,} rows and {width:,} columns, more than the limit of "
            f"{MAX_SHEET_CELLS:,} cells or than memory holds. Delete any stray cell far from the "
            "table, or save it as CSV."
        )
