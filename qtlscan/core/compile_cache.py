"""Numba's cache of compiled code, which saves time and must never cost a result.

With `cache=True`, Numba fails where it cannot write, and at every run once a file is damaged.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        try:
            super().save_overload(*args)
        except Exception:
            _warn_once()


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    try:
        dispatcher._cache = _ForgivingCache(function)
    except (RuntimeError, OSError):  # No folder that Numba tries can be written to.
        _warn_once()


@cache
def _warn_once() -> None:
    warnings.warn(
        "Compiled code cannot be saved, so each run compiles it again. To start faster, set "
        "NUMBA_CACHE_DIR to a folder that you can write to.",
        stacklevel=1,
    )
