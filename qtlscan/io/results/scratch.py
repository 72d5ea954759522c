"""Hidden folders to write in, and clearing away those that a killed run left.

A run holds a lock on its folder, which the system releases however the run ends. So a folder that
can be locked is abandoned, and one that another run is writing in is left alone.
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = ".qtlscan-writing-"
_LONGEST_WRITE = 24 * 3600
"""In seconds. Where there are no locks, as on Windows, an older folder counts as abandoned."""


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    for other in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _lock(other, wait=False) as is_locked:
            if is_locked or time.time() - other.stat().st_mtime > _LONGEST_WRITE:
                shutil.rmtree(other)
    while True:
        scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        with _lock(scratch, wait=True):
            if not scratch.is_dir():  # Another run cleared it away just before it was locked.
                continue
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
            return


@contextmanager
def _lock(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Yield whether the lock is held."""
    handle, is_locked = None, False
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_locked = True
    try:
        yield is_locked
    finally:
        if handle is not None:
            os.close(handle)
