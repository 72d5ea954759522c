"""Writing a file or a folder whole or not at all.

Files are made out of sight and moved into place only when all of them are complete. A hidden list
in the folder says which files are qtlscan's, so that a later run removes those and no others.
"""

import hashlib
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qtlscan.errors import InputError
from qtlscan.io.results.scratch import scratch_folder


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block ends well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout
        yield path
        return
    path = path.resolve()
    with _scratch(path.parent) as scratch:
        yield scratch / path.name
        (scratch / path.name).replace(path)


@contextmanager
def whole_folder(folder: Path, kind: str = "results", *, add: bool = False) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` if the block ends well.

    They replace all earlier files of this `kind`, or join them if `add` is set. Anything else that
    stands in the way is renamed to NAME.before-qtlscan.
    """
    with _scratch(folder) as scratch:
        yield scratch
        earlier = written_files(folder, kind)
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        new = {path.relative_to(scratch).as_posix(): checksum(path) for path in files}
        listing = scratch / _listing(kind)
        listing.write_text(json.dumps(earlier | new if add else new, indent=1), encoding="utf-8")
        for name in new:
            _make_way(folder, name, earlier.get(name))
        if not add:
            for name in earlier.keys() - new.keys():
                _remove_stale(folder, name, earlier[name])
        for name in [*new, listing.name]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).replace(folder / name)


def check_writable(folder: Path) -> None:
    """Refuse now, not after long work, a folder that cannot be made or written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: no permission to write here. Choose another --out.")


def written_files(folder: Path, kind: str) -> dict[str, str]:
    """The checksum of each file that the last run of this kind left in the folder."""
    try:
        listed = json.loads((folder / _listing(kind)).read_bytes())
    except (OSError, ValueError):
        return {}
    return listed if isinstance(listed, dict) else {}


def checksum(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listing(kind: str) -> str:
    return f".qtlscan-{kind}.json"


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`: on the same file system, a move is one step."""
    check_writable(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with scratch_folder(folder) as scratch:
            yield scratch
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _make_way(folder: Path, name: str, as_written: str | None) -> None:
    """Set aside what is not an earlier run's file, or is one that the user has since changed."""
    path = folder / name
    in_the_way = [folder / part for part in Path(name).parents if not (folder / part).is_dir()]
    if not (path.is_file() and checksum(path) == as_written):
        in_the_way.append(path)
    for obstacle in filter(os.path.lexists, in_the_way):
        aside = obstacle
        while os.path.lexists(aside):
            aside = aside.with_name(f"{aside.name}.before-qtlscan")
        obstacle.rename(aside)
        warnings.warn(f"{obstacle} was in the way, and is now {aside.name}.", stacklevel=1)


def _remove_stale(folder: Path, name: str, as_written: str) -> None:
    """Remove an earlier run's file, unless the user has made it theirs by changing it."""
    path = (folder / name).resolve()
    if path.is_relative_to(folder.resolve()) and path.is_file() and checksum(path) == as_written:
        path.unlink()
        with suppress(OSError):  # a trait's folder goes with its last file
            path.parent.rmdir()
