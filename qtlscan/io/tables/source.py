"""A file's bytes: unpacked in memory, transcoded, and held to limits."""

import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from qtlscan.errors import InputError

MAX_LINE = 64 << 20
MAX_UNPACKED = 16 << 30
MAX_RATIO = 900
"""Of unpacked to packed size, past MAX_LINE bytes. Dense markers in a cross reach about 200."""
BLOCK = 1 << 18

ZIP = b"PK\x03\x04"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class Source:
    """A file, or a member of a zip archive."""

    name: str
    opener: Callable[[], IO[bytes]]
    packed_size: int
    encoding: str | None = None
    path: Path | None = None
    sheet: str | None = None
    comment: str = ""
    """What starts a comment line, besides #."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, with any gzip layer removed."""
        try:
            with self.opener() as file:
                is_gzip = file.read(2) == b"\x1f\x8b"
                file.seek(0)
                yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_gzip else file
        except InputError:
            raise
        except (*_DAMAGE, ValueError) as error:
            raise InputError(
                f"{self.name} is damaged or cut short ({error}). Copy or export it again."
            ) from error

    @cached_property
    def magic(self) -> bytes:
        with self.open() as file:
            return file.read(256)

    @property
    def is_wide_text(self) -> bool:
        """Whether it is UTF-16 or the like, whose letters have zero bytes."""
        return bool(_wide_encoding(self.magic) or self.encoding)

    @cached_property
    def head(self) -> bytes:
        """The first lines of text."""
        head = b""
        for block in self.blocks():
            head += block
            if max(head.count(b"\n"), head.count(b"\r")) > 20 or len(head) > 32 * BLOCK:
                break
        return head

    def blocks(self) -> Iterator[bytes]:
        """The text in runs of whole lines."""
        rest = bytearray()
        for piece in self._text():
            if b"\0" in piece:
                raise InputError(
                    f"{self.name} is not text, nor a format that qtlscan reads. "
                    "Export it as CSV, plain or packed by gzip."
                )
            rest += piece
            if len(rest) > MAX_LINE:
                raise InputError(f"{self.name} has a line longer than the limit of 64 MiB.")
            if (b"\n" in piece or b"\r" in piece) and (cut := _last_break(rest)):
                yield bytes(rest[:cut])
                del rest[:cut]
        if rest:
            yield bytes(rest)

    def _text(self) -> Iterator[bytes]:
        encoding = _wide_encoding(self.magic) or self.encoding
        size = 0
        with self.open() as file:
            try:
                decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
                while piece := file.read(BLOCK):
                    text = decoder.decode(piece).encode() if decoder else piece
                    yield text if size else text.removeprefix(codecs.BOM_UTF8)
                    size += len(piece)
                    used = getattr(file, "fileobj", file).tell()  # of the packed bytes
                    check_unpacked(self.name, size, min(used, self.packed_size))
                if decoder:
                    decoder.decode(b"", final=True)
            except UnicodeError as error:
                raise InputError(
                    f"{self.name} is not {encoding} text ({error}). Pass its --encoding."
                ) from error

    def members(self) -> dict[str, "Source"]:
        """The files of this zip archive, by their path in it."""
        with self.open() as file, zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        check_unpacked(self.name, sum(entry.file_size for entry in entries), self.packed_size)
        return {
            entry.filename: self._member(entry)
            for entry in entries
            if not entry.filename.startswith("__MACOSX/")
        }

    def _member(self, entry: zipfile.ZipInfo) -> "Source":
        def opener() -> IO[bytes]:
            return zipfile.ZipFile(self.path or self.opener()).open(entry)

        return Source(f"{self.name}/{entry.filename}", opener, entry.compress_size, self.encoding)


def open_source(path: Path, encoding: str | None = None) -> Source:
    """`book.xlsx:Sheet` names one sheet of a workbook."""
    book, _, sheet = str(path).rpartition(":")
    try:
        "a".encode(encoding or "utf-8")
        if book and not path.exists() and Path(book).is_file():
            path = Path(book)
        else:
            sheet = ""
        with path.open("rb") as file:
            if path.is_file():
                size = path.stat().st_size
                return Source(str(path), lambda: path.open("rb"), size, encoding, path, sheet)
            data = file.read() if path.is_fifo() else b""  # a pipe can be read only once
        return Source(str(path), lambda: io.BytesIO(data), len(data), encoding)
    except LookupError as error:
        raise InputError(f'--encoding "{encoding}" is unknown. One such is cp1250.') from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}.") from error


def check_unpacked(name: str, size: int, packed_size: int) -> None:
    if size > packed_size and size > min(MAX_UNPACKED, max(MAX_LINE, MAX_RATIO * packed_size)):
        raise InputError(
            f"{name} unpacks to more than the limit (16 GiB, or {MAX_RATIO} times its size). "
            "If you trust it, unpack it first."
        )


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if min(even, odd) == 0 and 4 * max(even, odd) > len(start):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _last_break(text: bytearray) -> int:
    """The end of the last whole line, if possible not inside a quoted cell."""

    def before(end: int) -> int:
        return max(text.rfind(b"\n", 0, end), text.rfind(b"\r", 0, end)) + 1

    cut = before(len(text) - text.endswith(b"\r"))  # a \n may follow in the next piece
    if text.count(b'"', 0, cut) % 2:
        return before(text.rfind(b'"', 0, cut)) or cut
    return cut
