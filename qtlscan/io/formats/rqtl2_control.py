"""The YAML or JSON control file of R/qtl2, which names the other files, perhaps all in one zip."""

import json
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.io.reader import Reader
from qtlscan.io.tables.source import Source
from qtlscan.io.tables.table import Table

MAX_CONTROL = 1 << 20


@dataclass(frozen=True)
class Control:
    """The entries, each as text, so that a code such as N or 01 stays what it is."""

    name: str
    entries: dict[str, Any]
    open: Callable[[str], Source]
    reader: Reader

    def words(self, key: str) -> list[str]:
        """An entry that is one word or a list of them."""
        entry = self.entries.get(key) or []
        entry = entry if isinstance(entry, list) else [entry]
        if any(isinstance(word, list | dict) for word in entry):
            raise InputError(f'{self.name}: "{key}" should be a word or a list of words.')
        return [str(word) for word in entry]

    def word(self, key: str, default: str = "") -> str:
        return next(iter(self.words(key)), default)

    def mapping(self, key: str) -> dict[str, str]:
        entry = self.entries.get(key) or {}
        if not isinstance(entry, dict) or any(isinstance(v, dict) for v in entry.values()):
            raise InputError(f'{self.name}: "{key}" should hold pairs such as "A: 1".')
        return {str(k): "" if isinstance(v, list) else str(v) for k, v in entry.items()}

    def tables(self, key: str) -> list[Table]:
        """The files of an entry, each turned back if its flag says that it is transposed."""
        tables = [self.table(name) for name in dict.fromkeys(self.words(key))]
        is_transposed = self.word(f"{key}_transposed").casefold() in ("true", "yes", "on", "1")
        return [table.transposed() if is_transposed else table for table in tables]

    def table(self, name: str) -> Table:
        source = replace(self.open(name), comment=self.word("comment.char"))
        return self.reader.table(source, "genotypes", separator=self.word("sep"))


def is_control(source: Source) -> bool:
    return bool(
        re.search(rb"""(?:^|[\r\n{,])[ \t]*["']?(?:crosstype|geno)["']?[ \t]*:""", source.head)
    )


def read_control(source: Source, archive: dict[str, Source], reader: Reader) -> Control:
    """`archive` holds the zip's files, if the control file came from one."""
    import yaml

    data = b""
    for block in source.blocks():
        if len(data := data + block) > MAX_CONTROL:
            raise InputError(f"{source.name} is larger than a control file's limit of 1 MiB.")
    text = data.decode(errors="replace")
    try:
        try:
            entries = json.loads(text)
        except ValueError:
            entries = yaml.load(text, yaml.BaseLoader)  # builds only strings, lists and dicts
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).split()).replace('in "<unicode string>", ', "")
        raise InputError(f"{source.name} is not valid YAML or JSON: {cause}") from error
    if not isinstance(entries, dict) or not entries.get("geno"):
        raise InputError(f'{source.name} names no genotypes. Add a line such as "geno: geno.csv".')

    def open_beside(name: str) -> Source:
        name = name.replace("\\", "/")
        if not archive:
            if source.path is None:
                raise InputError(f"{source.name} must be a file beside those that it names.")
            return reader.open(source.path.parent / name)
        inside = next(path for path, member in archive.items() if member is source)
        path = posixpath.normpath(posixpath.join(posixpath.dirname(inside), name))
        if path not in archive:
            raise InputError(f'{source.name} names "{name}", but the zip has {listed(archive)}.')
        return archive[path]

    return Control(source.name, entries, open_beside, reader)
