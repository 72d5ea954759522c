"""The names of chromosomes, and their order."""

import re
from collections.abc import Collection

_ROMAN = {
    "X" * tens + units: 10 * tens + value
    for tens in range(4)
    for value, units in enumerate(["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"])
}


def chromosome_order(names: Collection[str]) -> list[str]:
    """2 before 10, V before IX, and numbers before X."""
    roman = _is_roman(names)

    def key(name: str) -> tuple[list[str], str]:
        bare = bare_name(name)
        bare = str(_ROMAN[bare]) if roman and bare in _ROMAN else bare
        bare = "~" if bare in ("M", "MT") else bare
        return [
            part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", bare)
        ], name

    return sorted(names, key=key)


def _is_roman(names: Collection[str]) -> bool:
    return any(bare_name(name) in _ROMAN.keys() - {"", "X"} for name in names)


def plain_name(name: str) -> str:
    """One spelling for `chr1`, `01` and `1`."""
    return bare_name(name).lstrip("0")


def bare_name(name: str) -> str:
    return re.sub(r"^CHR(?:OM(?:OSOME)?)?[_ ]?", "", name.upper())
