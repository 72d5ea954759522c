"""Finding a file's alphabet from how often each of its codes occurs."""

import re
from collections.abc import Mapping

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.qtl.data.coding.alleles import bases
from qtlscan.qtl.data.coding.alphabets import NUMBER, Alphabet, with_partly_known

_NUMERIC = ("0 1", "1 2", "-1 1", "0 2", "0 1 2", "-1 0 1", "1 2 3", "0 0.5 1")
_WORDED = ("A H B", "0/0 0/1 1/1", "FALSE TRUE")


def detect_alphabet(
    counts: Mapping[str, int], source: str, *, cross: bool = False
) -> Alphabet | None:
    """The smallest alphabet that explains the most calls, or None if they are nucleotides.

    `cross` presumes R/qtl's letters.
    """
    total = sum(counts.values())
    if not total:
        raise InputError(f"{source} holds no calls: every one is missing.")

    def explained(alphabet: Alphabet) -> int:
        return sum(count for code, count in counts.items() if alphabet.value(code) is not None)

    numbers = {code: count for code, count in counts.items() if NUMBER.fullmatch(code)}
    if 2 * sum(numbers.values()) >= total:
        candidates = [Alphabet.of(codes.split()) for codes in _NUMERIC]
        if any(not float(code).is_integer() for code in numbers):
            candidates += [Alphabet({}, (0, 2)), Alphabet({}, (-1, 1))]
    else:
        candidates = _letter_alphabets(counts, cross)
    best = max(candidates, key=explained)
    if _are_nucleotides(counts, explained(best)):
        return None
    if 2 * explained(best) <= total:
        raise InputError(
            f"{source}: the calls ({listed(sorted(counts, key=lambda code: -counts[code]))}) fit "
            "no known coding. If these are genotypes, pass their codes from -1 to +1, "
            "as in --coding A,H,B."
        )
    if best.span:
        _check_scale([float(code) for code in numbers if best.value(code) is not None], source)
    return best


def _are_nucleotides(counts: Mapping[str, int], explained_otherwise: int) -> bool:
    """Most letters are IUPAC codes, so it takes real bases. AA and GG are bases, A and G codes."""
    calls = {code: count for code, count in counts.items() if bases(code)}
    n_paired = sum(count for code, count in calls.items() if len(code) == 2)
    n_plain = n_paired + sum(calls.get(base, 0) for base in "ACGT")
    total = sum(calls.values())
    return 2 * n_plain > total and total + (n_paired > 0) > explained_otherwise


def _check_scale(dosages: list[float], source: str) -> None:
    for low in (0, 1):
        if low <= min(dosages) and max(dosages) <= low + 1:
            raise InputError(
                f"{source}: the dosages all lie between {low} and {low + 1}, so their scale is "
                f"unclear. Pass --coding {low}..{low + 1} or --coding 0..2."
            )


def _letter_alphabets(counts: Mapping[str, int], cross: bool) -> list[Alphabet]:
    common = sorted(counts, key=lambda code: (-counts[code], code))
    letters = [code for code in common if re.fullmatch("[A-Z]", code)]
    pairs = [code for code in common if re.fullmatch("[A-Z]{2}", code)]
    parents = sorted([letter for letter in letters if letter != "H"][:2])
    alleles = sorted(list(dict.fromkeys("".join(pairs)))[:2])
    intercross = with_partly_known(Alphabet.of("AHB"))
    candidates = [Alphabet.of(sorted(letters[:2]))] if len(letters) > 1 else []
    if set("AHB") <= set(letters) or (cross and "A" in letters):
        candidates.append(intercross)
    elif len(parents) == 2:
        candidates.append(Alphabet.of([parents[0], "H", parents[1]]))
    if len(alleles) == 2:
        low, mixed, high = 2 * alleles[0], "".join(alleles), 2 * alleles[1]
        classes = ([low, high], [low, mixed], [mixed, high], [low, mixed, high])
        candidates += [Alphabet.of(codes) for codes in classes]
    return [*candidates, *(Alphabet.of(codes.split()) for codes in _WORDED)]


def without_stray_class(alphabet: Alphabet, counts: Mapping[str, int]) -> Alphabet:
    """Drop a homozygote that is far too rare for the heterozygotes beside it.

    One mistyped 3 must not turn a file of 1 and 2 into an intercross, which would halve the
    distance between its classes.
    """
    classes = alphabet.classes
    if len(classes) != 3:
        return alphabet
    total = sum(counts.get(code, 0) for code in classes)
    for code in (classes[0], classes[2]):
        seen = counts.get(code, 0)
        expected = (seen + counts.get(classes[1], 0) / 2) ** 2 / max(total, 1)
        if 0 < 15 * seen < expected:
            return Alphabet.of(other for other in classes if other != code)
    return alphabet


def minus_one_may_be_missing(alphabet: Alphabet, counts: Mapping[str, int]) -> bool:
    """Some programs write 0 and 1 for two classes, and -1 for no call. Counts alone cannot tell."""
    if list(alphabet.classes) != ["-1", "0", "1"]:
        return False
    low, middle, high = (counts.get(code, 0) for code in alphabet.classes)
    return 0 < 2 * low < min(middle, high) and high < 2 * middle
