"""The options that settle what a file leaves open."""

from dataclasses import dataclass
from typing import Literal

from qtlscan.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """Each is detected, or off, unless given. They mirror the command line's options."""

    coding: str | None = None
    """The codes for -1 and +1, or -1, 0 and +1 ("A,H,B"), or a range of dosages ("0..2")."""
    na: tuple[str, ...] = ()
    """More words for a missing value. "genotypes:0" or "traits:-9" holds for that input alone."""
    markers_in: Literal["rows", "columns"] | None = None
    id_column: str | None = None
    separator: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    dosage: bool = False
    """Read a VCF's DS field even where it has GT."""
    loose_ids: bool = False
    """Join ids that differ only in case, punctuation or leading zeros."""
    keep_zeros: bool = False
    """Read a PLINK column of 0, 1 and 2 as a score, not as missing, control and case."""

    def __post_init__(self) -> None:
        for name, choices in (("markers_in", ("rows", "columns")), ("decimal", ("point", "comma"))):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f'{name}={value!r}: give "{choices[0]}" or "{choices[1]}".')
        if not isinstance(self.coding, str | None):
            raise InputError(f'coding={self.coding!r}: give one string, such as "A,H,B".')

    def missing_in(self, scope: Literal["genotypes", "traits"]) -> tuple[str, ...]:
        """The words that `na` declares for one kind of input."""
        words = [self.na] if isinstance(self.na, str) else [str(word) for word in self.na]
        words = [word.removeprefix(f"{scope}:") for word in words]
        return tuple(word for word in words if not word.startswith(("genotypes:", "traits:")))


DETECT = ReadOptions()
