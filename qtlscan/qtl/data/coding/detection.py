"""Finding a file's alphabet from how often each of its codes occurs."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from qtlscan.common.text import listed
from qtlscan.errors import InputError
from qtlscan.qtl.data.coding.alleles import bases
from qtlscan.qtl.data.coding.alphabets import (
    NUMBER,
    SPELLED_OUT,
    Alphabet,
    as_code,
    with_partly_known,
)

_NUMERIC = ("0 1", "1 2", "-1 1", "0 2", "0 1 2", "-1 0 1", "1 2 3", "0 0.5 1")
_WORDED = ("A H B", "0/0 0/1 1/1", "FALSE TRUE")
PLOIDIES = (4, 6, 8)


@dataclass(frozen=True)
class WordCounts:
    """How often each word stands among the calls, on each chromosome. Dosages go by hundredths."""

    by_chromosome: Mapping[str, Counter[str]]
    """Markers that are on no map have the empty name."""
    x_names: Collection[str] = ()

    def __add__(self, other: "WordCounts") -> "WordCounts":
        ours, theirs, none = self.by_chromosome, other.by_chromosome, Counter[str]()
        summed = {
            name: ours.get(name, none) + theirs.get(name, none) for name in {**ours, **theirs}
        }
        return WordCounts(summed, {*self.x_names, *other.x_names})

    @property
    def words(self) -> Counter[str]:
        return sum(self.by_chromosome.values(), Counter())

    def codes(self, absent: Collection[str], chromosome: str | None = None) -> Counter[str]:
        """The calls that tell of the alphabet: not the missing ones, nor those like `not BB`."""
        counts: Counter[str] = Counter()
        words = self.words if chromosome is None else self.by_chromosome[chromosome]
        for word, count in words.items():
            if (code := as_code(word)) not in absent and not code.startswith(SPELLED_OUT):
                counts[code] += count
        return counts


def words_that_are_calls(counts: WordCounts, absent: Collection[str], source: str) -> set[str]:
    """Those of the usual words for a missing call that the other calls show to be genotypes.

    Beside BB or BN alone, NN is the second homozygote. Nucleotides have more letters than that.
    """
    called = counts.codes(absent)
    letters = set("".join(called)) - {"N"}
    if len(letters) != 1 or not all(re.fullmatch("[A-Z]{2}", code) for code in called):
        return set()
    present = set(map(as_code, counts.words))
    if letters == {"A"} and "NA" in present and "AN" not in present:
        classes = "AA,NA,NN" if "NN" in present else "AA,NA"
        raise InputError(
            f"{source}: beside AA, NA may be the heterozygote of the alleles N and A. If so, pass "
            f"--coding {classes}. If it marks a missing call, pass --na NA."
        )
    return {"NN"}


def refuse_alleles_by_case(counts: WordCounts, absent: Collection[str], source: str) -> None:
    """Codes match in any case, which would make one class of AA, Aa and aa, or of A and a."""
    words = {w: n for w, n in counts.words.items() if w.isalpha() and as_code(w) not in absent}
    parents = {word.upper() for word in words} - {"H"}
    n_homozygous = sum(count for word, count in words.items() if word.upper() != "H")
    are_doubled = all(len(word) == 2 and len(set(word.upper())) == 1 for word in words)
    for code in sorted(parents):
        alike = sorted(word for word in words if word.upper() == code)
        has_mixed = are_doubled and any(word not in (code, code.lower()) for word in alike)
        # A few slips of the shift key are not a class.
        counts_alike = [words[word] for word in alike]
        is_only_parent = sum(counts_alike) > 0.75 * n_homozygous
        is_split = is_only_parent and 9 * sum(counts_alike) > 10 * max(counts_alike)
        if len(alike) > 1 and (has_mixed or is_split):
            middle = [word for word in words if word.upper() == "H"][:1] or alike[1:-1][:1]
            raise InputError(
                f"{source}: the calls {listed(alike)} differ only in letter case. If they are "
                f"different genotypes, pass --coding {','.join([alike[0], *middle, alike[-1]])}. "
                "If not, write them alike."
            )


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
        candidates = [*_backcrosses(numbers), *(Alphabet.of(codes.split()) for codes in _NUMERIC)]
        if any(not float(code).is_integer() for code in numbers):
            candidates += [Alphabet({}, (0, 2)), Alphabet({}, (-1, 1))]
        candidates += [Alphabet({}, (0, ploidy)) for ploidy in _ploidy(numbers)]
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


def _backcrosses(counts: Mapping[str, int]) -> list[Alphabet]:
    """Two of an intercross's three numbers make a backcross, if both are about as common."""
    sizes = {pair: [counts.get(code, 0) for code in pair] for pair in (("-1", "0"), ("2", "3"))}
    return [Alphabet.of(pair) for pair, n in sizes.items() if min(n) > max(40, max(n) / 2)]


def _ploidy(counts: Mapping[str, int]) -> list[int]:
    """A polyploid shows every dosage from none to all. One stray 3 or 9 does not make one."""
    rounded = Counter[float]()
    for code, count in counts.items():
        rounded[round(float(code), 0)] += count
    is_common = 20 * sum(n for dose, n in rounded.items() if 2 < dose <= 8) > rounded.total()
    return [k for k in PLOIDIES if is_common and rounded.keys() >= set(range(k + 1))]


def _are_nucleotides(counts: Mapping[str, int], explained_otherwise: int) -> bool:
    """Most letters are IUPAC codes, so it takes real bases. AA and GG are bases, A and G codes."""
    calls = {code: count for code, count in counts.items() if bases(code)}
    n_paired = sum(count for code, count in calls.items() if len(code) > 1)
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


def two_alleles(counts: Mapping[str, int]) -> Alphabet | None:
    """The alphabet of calls such as CC, CT and TT, if there are no others."""
    are_pairs = all(re.fullmatch("[A-Z]{2}", code) for code in counts)
    if not are_pairs or len(set("".join(counts))) != 2 or len(counts) < 2:
        return None
    return Alphabet.of(sorted(counts))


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


def by_parent(alphabet: Alphabet, words: Collection[str]) -> Alphabet:
    """R/qtl's order: the heterozygote is spelled with the first parent's allele first.

    In a backcross the heterozygote counts +1.
    """
    classes = alphabet.classes
    hets = [code for code in classes if code == "H" or re.fullmatch(r"([A-Z])(?!\1)[A-Z]", code)]
    if len(hets) != 1:
        return alphabet
    if len(classes) == 2:
        return Alphabet.of(sorted(classes, key=lambda code: code in hets))
    initials = {word[0].upper() for word in words if as_code(word) == hets[0]}
    return Alphabet.of(classes[::-1]) if initials == {classes[2][0]} else alphabet


def hemizygous_class(
    alphabet: Alphabet, counts: WordCounts, absent: Collection[str], *, cross: bool
) -> tuple[str, list[str]] | None:
    """The homozygote that only the males of a backcross show, and the chromosomes that have it.

    All other chromosomes have two classes in like numbers, where an intercross would have three.
    """
    if len(alphabet.classes) != 3:
        return None
    low, middle, high = alphabet.classes
    called = {name: counts.codes(absent, name) for name in counts.by_chromosome}
    for code, other in ((high, low), (low, high)):
        having = [name for name in called if called[name][code]]
        is_on_x = set(having) <= set(counts.x_names)
        if not having or not (is_on_x or (len(having) == 1 and having != [""])):
            continue
        rest = sum((called[name] for name in called if name not in having), Counter[str]())
        total = rest[middle] + rest[other]
        expected = (rest[middle] / 2) ** 2 / max(total, 1)  # of the absent class, by Hardy-Weinberg
        if 0 < total < 5 * rest[middle] and expected >= ((0 if cross else 2) if is_on_x else 20):
            return code, having
    return None
