"""Delimited text, with its separator found from the first lines."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from qtlscan.common.text import clipped
from qtlscan.errors import InputError
from qtlscan.io.tables import headings
from qtlscan.io.tables.shape import as_table
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.split import split
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.log import Log

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
"""In order of preference: a comma may be a decimal mark, and a space may stand anywhere."""


def read_text(
    source: Source,
    log: Log,
    separator: str | None = None,
    expected: Collection[str] | None = headings.KNOWN,
    blocks: Iterable[bytes] | None = None,
) -> Table:
    """`blocks` stands in for the file's text where a format has to trim it first."""
    separator = _stated(separator) if separator else _detect_separator(_hashed(source.head, source))
    blocks = source.blocks() if blocks is None else blocks
    if source.comment:
        blocks = (_hashed(block, source) for block in blocks)
    rows = split(blocks, separator, source.name)
    if rows.legacy_word:
        log.warnings.append(
            f"{source.name} is not UTF-8 and was read as Windows-1252. "
            f'If "{clipped(rows.legacy_word)}" looks wrong, pass its --encoding.'
        )
    return as_table(rows, source.name, separator, expected, log)


def _hashed(text: bytes, source: Source) -> bytes:
    """With ## in place of the file's own mark for a comment."""
    mark = re.escape(source.comment.encode(errors="replace"))
    return re.sub(rb'(?<![^\r\n])"?' + mark, b"## ", text) if mark else text


def read_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, for a format that is no table."""
    lines = (line for block in source.blocks() for line in block.splitlines())
    for number, line in enumerate(lines, 1):
        try:
            yield number, line.decode().strip(" \t\x1a")
        except UnicodeDecodeError:
            yield number, line.decode("cp1252", "replace").strip(" \t\x1a")


def _stated(separator: str) -> str:
    separator = ({"\\t": "\t"} | {v: k for k, v in SEPARATORS.items()}).get(separator, separator)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f'--separator "{separator}": give one character, tab or space.')
    return separator


def _detect_separator(head: bytes) -> str:
    """The separator that cuts the most lines into the same number of cells."""
    text = re.sub(r'"[^"]*"', "_", head.decode("latin-1"))
    if declared := re.match(r"sep=([\t;,|])\s", text, re.IGNORECASE):
        return declared[1]
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip(" \t;,")]
    lines = [line for line in lines if not line.startswith("#")][:60] or lines[:1]

    def agreement(separator: str) -> int:
        widths = [len(line.split(separator.strip(" ") or None)) for line in lines]
        usual = Counter(reversed(widths)).most_common(1)[0][0]
        if usual == 1:
            return 0
        first = widths.index(usual)
        if separator != " " and usual > 2:  # a ragged row is a fault, not a vote against
            return sum(width > 1 for width in widths[first:]) + (usual - 1 in widths[:first])
        return widths.count(usual)

    if not lines:
        return ","
    best = max(SEPARATORS, key=agreement)
    if best == "\t" and _is_aligned(lines):
        return " "
    return best if agreement(best) else ","


def _is_aligned(lines: list[str]) -> bool:
    """Whether runs of tabs, or tabs mixed with spaces, only line up the columns."""
    if re.match(r"\s*FID +IID\s", lines[0]):
        return True
    by_tabs = {line.rstrip().count("\t") for line in lines[1:]}
    return len(by_tabs) > 1 and len({len(line.split()) for line in lines}) == 1
