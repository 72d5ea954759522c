"""The one error that users are meant to see, and warnings for those who call from Python."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or options. The message names the place, the cause and the way out."""


def issue_warnings(texts: Iterable[str]) -> None:
    """Python's counterpart of the warnings that the commands print."""
    for text in texts:
        warnings.warn(text, stacklevel=3)
