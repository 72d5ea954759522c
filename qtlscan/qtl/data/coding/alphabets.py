"""What a file's codes mean, where one set of codes serves all its markers."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from qtlscan.errors import InputError

NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
MISSING_WORDS = frozenset({"", "NA", "NAN", "N/A", "#N/A", "<NA>", "-", ".", "?", "NN", "--"})
PARTLY_KNOWN = {"C": "not AA", "D": "not BB"}
_ASCII = {0x2212: "-"} | {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
SPELLED_OUT = "NOT "
"""How R/qtl starts a partly known call when it writes alleles, as in `not BB`."""


@dataclass(frozen=True)
class Alphabet:
    """Codes and their values (None for missing), or a span of dosages that maps to [-1, 1]."""

    codes: Mapping[str, int | None]
    span: tuple[float, float] | None = None

    @classmethod
    def of(cls, codes: Iterable[str]) -> "Alphabet":
        """Two codes are -1 and +1; three are -1, 0 and +1."""
        low, *middle, high = codes
        return cls({low: -1} | dict.fromkeys(middle, 0) | {high: 1})

    @classmethod
    def declared(cls, values: Mapping[str, int | None]) -> "Alphabet":
        """Words that a user or a file gives meanings. They stay as spelled if `A` is not `a`."""
        codes = {as_code(word): value for word, value in values.items()}
        are_distinct = all(codes[as_code(word)] == value for word, value in values.items())
        return cls(codes if are_distinct else dict(values))

    @cached_property
    def _is_literal(self) -> bool:
        return any(code != as_code(code) for code in self.codes)

    def code(self, word: str) -> str:
        """The code that a cell's word stands for."""
        if not self._is_literal or as_code(word) in MISSING_WORDS - self.codes.keys():
            return as_code(word)
        return word[::-1] if word not in self.codes and word[::-1] in self.codes else word

    @property
    def classes(self) -> list[str]:
        return [code for code, value in self.codes.items() if value is not None]

    def value(self, code: str) -> float | None:
        """NaN for a missing call, and None for a code that has no meaning here."""
        if code in self.codes:
            value = self.codes[code]
            return math.nan if value is None else value
        if code.upper().startswith(SPELLED_OUT):
            return math.nan
        if self.span and NUMBER.fullmatch(code) and self.span[0] <= float(code) <= self.span[1]:
            return (2 * float(code) - sum(self.span)) / (self.span[1] - self.span[0])
        return None

    def ends(self) -> tuple[str, str]:
        """The codes for -1 and +1."""
        if self.span:
            return f"{self.span[0]:g}", f"{self.span[1]:g}"
        first = {value: code for code, value in reversed(list(self.codes.items()))}
        return first.get(-1, ""), first.get(1, "")

    def __str__(self) -> str:
        return " to ".join(self.ends()) if self.span else ", ".join(self.codes)


def in_ascii(word: str) -> str:
    """With plain characters for a typeset minus, and for full-width letters and digits."""
    return word if word.isascii() else word.translate(_ASCII)


def as_code(word: str) -> str:
    """One spelling for each call: `1.0` is `1`, and `b/a` is `AB`."""
    code = in_ascii(word).upper()
    if NUMBER.fullmatch(number := code.replace(",", ".")):
        return repr(float(number) + 0.0).removesuffix(".0")
    if code not in MISSING_WORDS and (pair := re.fullmatch(r"([A-Z])[/|: ]?([A-Z])", code)):
        return "".join(sorted(pair.groups()))
    if pair := re.fullmatch(r"([\d.])[/|]([\d.])", code):
        return "/".join(sorted(pair.groups()))
    return code


def parse_alphabet(text: str) -> Alphabet:
    """The alphabet that `--coding` states."""
    low, dots, high = text.replace(" ", "").partition("..")
    if dots and NUMBER.fullmatch(low) and NUMBER.fullmatch(high) and float(low) < float(high):
        return Alphabet({}, (float(low), float(high)))
    codes = [word.strip() for word in text.split("," if "," in text else "/")]
    if dots or len(codes) not in (2, 3) or len(set(codes) - {""}) < len(codes):
        raise InputError(
            f'--coding "{text}": give the codes for -1 and +1 (A,B), those for -1, 0 and +1 '
            "(A,H,B), or a range of dosages (0..2)."
        )
    return with_partly_known(Alphabet.declared(Alphabet.of(codes).codes))


def with_partly_known(alphabet: Alphabet) -> Alphabet:
    if list(alphabet.codes) != list("AHB"):
        return alphabet
    return Alphabet({**alphabet.codes, **dict.fromkeys(PARTLY_KNOWN)})


def widened(alphabet: Alphabet) -> Alphabet:
    """A model's alphabet with the heterozygotes and dosages that its own data did not show."""
    low, high = alphabet.ends()
    if (low, high) in (("0", "2"), ("-1", "1")):
        return Alphabet(alphabet.codes, (float(low), float(high)))
    if re.fullmatch(r"([A-Z])\1 ([A-Z])\2", f"{low} {high}"):
        return Alphabet({as_code(low[0] + high[0]): 0, **alphabet.codes})
    if re.fullmatch("[A-GI-Z] [A-GI-Z]", f"{low} {high}"):
        return Alphabet({"H": 0, **alphabet.codes})
    return alphabet
