"""What a file's codes mean, where one set of codes serves all its markers."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from qtlscan.errors import InputError

NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
MISSING_WORDS = frozenset({"", "NA", "NAN", "N/A", "#N/A", "<NA>", "-", ".", "?", "NN", "--"})
PARTLY_KNOWN = {"C": "not AA", "D": "not BB"}
_NUMERIC = ("0 1", "1 2", "-1 1", "0 2", "0 1 2", "-1 0 1", "1 2 3", "0 0.5 1")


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

    def value(self, code: str) -> float | None:
        """NaN for a missing call, and None for a code that has no meaning here."""
        if code in self.codes:
            value = self.codes[code]
            return math.nan if value is None else value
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


def as_code(word: str) -> str:
    """One spelling for each call: `1.0` is `1`, and `b/a` is `AB`."""
    code = word.upper().replace("\N{MINUS SIGN}", "-")
    if NUMBER.fullmatch(number := code.replace(",", ".")):
        return repr(float(number) + 0.0).removesuffix(".0")
    if code not in MISSING_WORDS and (pair := re.fullmatch(r"([A-Z])[/|: ]?([A-Z])", code)):
        return "".join(sorted(pair.groups()))
    return code


def parse_alphabet(text: str) -> Alphabet:
    """The alphabet that `--coding` states."""
    low, dots, high = text.replace(" ", "").partition("..")
    if dots and NUMBER.fullmatch(low) and NUMBER.fullmatch(high) and float(low) < float(high):
        return Alphabet({}, (float(low), float(high)))
    codes = [as_code(word.strip()) for word in text.split("," if "," in text else "/")]
    if dots or len(codes) not in (2, 3) or len(set(codes) - {""}) < len(codes):
        raise InputError(
            f'--coding "{text}": give the codes for -1 and +1 (A,B), those for -1, 0 and +1 '
            "(A,H,B), or a range of dosages (0..2)."
        )
    return _with_partly_known(Alphabet.of(codes))


def detect_alphabet(counts: Mapping[str, int], *, cross: bool = False) -> Alphabet:
    """The smallest alphabet that explains the most calls. `cross` presumes R/qtl's letters."""
    numbers = {code: count for code, count in counts.items() if NUMBER.fullmatch(code)}
    if 2 * sum(numbers.values()) >= sum(counts.values()):
        candidates = [Alphabet.of(codes.split()) for codes in _NUMERIC]
        if any(not float(code).is_integer() for code in numbers):
            candidates += [Alphabet({}, (0, 2)), Alphabet({}, (-1, 1))]
    else:
        candidates = _letter_alphabets(counts, cross)
    return max(
        candidates,
        key=lambda alphabet: sum(n for c, n in counts.items() if alphabet.value(c) is not None),
    )


def _letter_alphabets(counts: Mapping[str, int], cross: bool) -> list[Alphabet]:
    common = sorted(counts, key=lambda code: (-counts[code], code))
    letters = [code for code in common if re.fullmatch("[A-Z]", code)]
    pairs = [code for code in common if re.fullmatch("[A-Z]{2}", code)]
    parents = sorted([letter for letter in letters if letter != "H"][:2])
    alleles = sorted(list(dict.fromkeys("".join(pairs)))[:2])
    intercross = _with_partly_known(Alphabet.of("AHB"))
    candidates = [Alphabet.of(sorted(letters[:2]))] if len(letters) > 1 else []
    if set("AHB") <= set(letters) or (cross and "A" in letters):
        candidates.append(intercross)
    elif len(parents) == 2:
        candidates.append(Alphabet.of([parents[0], "H", parents[1]]))
    if len(alleles) == 2:
        low, mixed, high = 2 * alleles[0], "".join(alleles), 2 * alleles[1]
        classes = ([low, high], [low, mixed], [mixed, high], [low, mixed, high])
        candidates += [Alphabet.of(codes) for codes in classes]
    return [*candidates, Alphabet.of("AHB")]


def _with_partly_known(alphabet: Alphabet) -> Alphabet:
    if list(alphabet.codes) != list("AHB"):
        return alphabet
    return Alphabet({**alphabet.codes, **dict.fromkeys(PARTLY_KNOWN)})


def without_stray_class(alphabet: Alphabet, counts: Mapping[str, int]) -> Alphabet:
    """Drop a homozygote that is far too rare for the heterozygotes beside it.

    One mistyped 3 must not turn a file of 1 and 2 into an intercross, which would halve the
    distance between its classes.
    """
    classes = [code for code, value in alphabet.codes.items() if value is not None]
    if len(classes) != 3:
        return alphabet
    total = sum(counts.get(code, 0) for code in classes)
    for code in (classes[0], classes[2]):
        seen = counts.get(code, 0)
        expected = (seen + counts.get(classes[1], 0) / 2) ** 2 / max(total, 1)
        if 0 < 15 * seen < expected:
            return Alphabet.of(other for other in classes if other != code)
    return alphabet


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
