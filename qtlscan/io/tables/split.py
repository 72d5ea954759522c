"""Splitting text into cells. Each distinct word is kept once, and a cell is its number."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qtlscan.core.arrays import Ints, compiled
from qtlscan.errors import InputError

MAX_LINES = 20_000_000
MAX_CELLS = 2_000_000_000
Bytes = NDArray[np.uint8]
_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE = b'\t\n\r "'
_BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Rows:
    """Rows of any lengths, one after another in `cells`. Word 0 is the empty one."""

    words: NDArray[Any]
    cells: Ints
    widths: Ints
    lines: Ints
    legacy_word: str | None = None
    """The first word that was not UTF-8, read as Windows-1252."""


def clean(word: str) -> str:
    """A cell's text, without its quotes and stray spaces."""
    word = word.strip(_BLANKS)
    if word.endswith('"') and word.startswith(('"', '="')) and len(word) > 1:
        word = word[word.index('"') + 1 : -1].replace('""', '"').strip(_BLANKS)
    elif word.endswith("'") and word.startswith("'") and len(word) > 1:
        word = word[1:-1].strip(_BLANKS)
    if "\n" in word or "\r" in word:
        word = " ".join(word.split())
    return word if word.isascii() else unicodedata.normalize("NFC", word.replace("\xa0", " "))


def split(blocks: Iterable[bytes], separator: str, name: str) -> Rows:
    """A space as `separator` stands for any run of spaces and tabs."""
    numbers = {"": 0}
    legacy_word = None
    cells = bytearray()  # grows in place, where joining a list of arrays would hold all twice
    dtype: type[np.integer[Any]] = np.uint16
    widths, lines = [np.empty(0, np.int32)], [np.empty(0, np.int64)]
    first_line = 1
    for block in blocks:
        slots = np.zeros(1 << (len(block) + 2).bit_length(), np.int32)  # at most half fill
        text = np.frombuffer(block + b"\n", np.uint8)
        local, spans, rows, n_lines = _split_block(text, ord(separator), slots)
        found = []
        for start, end in spans.tolist():
            try:
                word = block[start:end].decode()
            except UnicodeDecodeError:
                word = block[start:end].decode("cp1252", "replace")
                legacy_word = legacy_word or clean(word)
            found.append(numbers.setdefault(clean(word), len(numbers)))
        if len(numbers) > np.iinfo(dtype).max:
            cells, dtype = bytearray(np.frombuffer(cells, dtype).astype(np.int32).data), np.int32
        cells += np.array(found, dtype).take(local).data
        if len(cells) > MAX_CELLS * np.dtype(dtype).itemsize:
            raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells.")
        widths.append(rows[:, 0].copy())
        lines.append(rows[:, 1].astype(np.int64) + first_line)
        first_line += n_lines - 1
        if first_line > MAX_LINES:
            raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines.")
    words = np.array(list(numbers), object)
    flat = np.frombuffer(cells, dtype)
    return Rows(words, flat, np.concatenate(widths), np.concatenate(lines), legacy_word)


@compiled
def _split_block(text: Bytes, separator: int, slots: Ints) -> tuple[Ints, Ints, Any, int]:
    """Each cell's word, each word's span, each row's width and line, and the count of lines.

    `text` ends with a newline. `slots` is an empty hash table that holds word numbers plus one.
    """
    cells = np.empty(len(text), np.int32)
    spans = np.empty((len(text), 2), np.int32)
    rows = np.empty((len(text), 2), np.int32)
    n_cells = n_words = n_rows = line = row_line = width = at = 0
    tab = _TAB if separator == _SPACE else separator
    while at < len(text):
        while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
            at += 1
        start = at
        if text[at] == _QUOTE:
            at, breaks = _past_quotes(text, at, separator, tab)
            line += breaks
        while not _ends_cell(text[at], separator, tab):
            at += 1
        ends_row = text[at] == _NEWLINE or text[at] == _RETURN
        if at > start or not ends_row or (width > 0 and separator != _SPACE):
            code = 0
            for i in range(start, at):
                code = (code * 1_000_003 + int(text[i])) & 0xFFFFFFFF
            slot = (code * 0x61C88647 >> 20) & (len(slots) - 1)
            while slots[slot]:
                other, end = spans[slots[slot] - 1, 0], spans[slots[slot] - 1, 1]
                i = start
                while i < at and other < end and text[i] == text[other]:
                    i, other = i + 1, other + 1
                if i == at and other == end:
                    break
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                spans[n_words, 0], spans[n_words, 1] = start, at
                n_words += 1
                slots[slot] = n_words
            cells[n_cells] = slots[slot] - 1
            n_cells, width = n_cells + 1, width + 1
        if ends_row:
            if width:
                rows[n_rows, 0], rows[n_rows, 1] = width, row_line
                n_rows += 1
            if text[at] == _RETURN and at + 2 < len(text) and text[at + 1] == _NEWLINE:
                at += 1
            line, row_line, width = line + 1, line + 1, 0
        at += 1
    return cells[:n_cells], spans[:n_words], rows[:n_rows], line


@compiled
def _ends_cell(byte: int, separator: int, tab: int) -> bool:
    return (byte == separator) | (byte == tab) | (byte == _NEWLINE) | (byte == _RETURN)


@compiled
def _past_quotes(text: Bytes, start: int, separator: int, tab: int) -> tuple[int, int]:
    """The end of a quoted cell and the line breaks in it. A quote that wraps no cell is text."""
    at, breaks = start + 1, 0
    while at < len(text) - 1 and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
        breaks += text[at] == _NEWLINE
        at += 2 if text[at] == _QUOTE else 1
    if at >= len(text) - 1:
        return start, 0
    after = at + 1
    while text[after] == _SPACE and separator != _SPACE:
        after += 1
    return (at + 1, breaks) if _ends_cell(text[after], separator, tab) else (start, 0)
