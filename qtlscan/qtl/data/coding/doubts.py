"""Checking a detected alphabet against how its classes are spread over the markers."""

import numpy as np

from qtlscan.core.arrays import Inputs, Ints
from qtlscan.qtl.data.coding.alphabets import Alphabet
from qtlscan.qtl.data.study import blocks


def doubt_about(alphabet: Alphabet, calls: Inputs) -> str | None:
    """What else the codes may mean, and the options that settle it."""
    if alphabet.span and (ploidy := int(alphabet.span[1])) > 2:
        return (
            f"the codes 0 to {ploidy} are read as the dosages of a polyploid. If they are, "
            f"--coding 0..{ploidy} says so. If not, pass the classes with --coding, and any code "
            "for a missing call with --na."
        )
    if list(alphabet.codes.values())[:3] != [-1, 0, 1] or calls.dtype != np.int8:
        return None
    codes = alphabet.classes
    counts = np.hstack(
        [[np.count_nonzero(calls[rows] == v, axis=1) for v in (-1, 0, 1)] for rows in blocks(calls)]
    )
    for end in (0, 2):
        rare, middle, common = counts[end], counts[1], counts[2 - end]
        swapped = ",".join([codes[2 - end], codes[end], codes[1]][:: 1 if end else -1])
        is_rare = 0 < 2 * rare.sum() < min(middle.sum(), common.sum())
        if not is_rare and _are_swapped(middle, rare, common):
            return (
                f"{codes[1]} is read as the heterozygote, though the counts are those of "
                f"{codes[end]} being it, as DArT's 2 is. If so, pass --coding {swapped}. If not, "
                f"--coding {','.join(codes)} says so."
            )
        if is_rare and (
            _is_lacking(rare, middle, common) or _is_like_a_gap(codes[end], middle, common)
        ):
            return (
                f"{codes[end]} is read as a genotype, though it is rare beside {codes[1]} and "
                f"{codes[2 - end]}. If it marks a missing call, pass --na genotypes:{codes[end]}. "
                f"If it is the heterozygote, as DArT's 2 is, pass --coding {swapped}. If it is the "
                "X of a backcross's males, give a --map. If it is a homozygote, "
                f"--coding {','.join(codes)} says so."
            )
    return None


def _are_swapped(middle: Ints, end: Ints, other: Ints) -> bool:
    """Whether the markers fit Hardy-Weinberg with `end` as the heterozygote, and not as read."""
    total = middle + end + other
    is_telling = np.minimum(middle + end, other + end) >= np.maximum(5, total / 10)
    if is_telling.sum() < 4 or 20 * min(middle.sum(), other.sum()) < total.sum():
        return False
    middle, end, other, total = (each[is_telling] for each in (middle, end, other, total))

    def misfit(het: Ints, homozygote: Ints) -> float:
        p = (homozygote + het / 2) / total
        return float(np.mean(total * (1 - het / np.maximum(2 * total * p * (1 - p), 1e-9)) ** 2))

    # Lines selfed three times have 7:2:7 at every marker, which fits a frequency of 0.34 too.
    p = (middle + end / 2) / total
    is_f2_or_panel = abs(p.mean() - 0.5) < 0.06 or p.var() > 0.008 + np.mean(0.2 / total)
    return bool(is_f2_or_panel and misfit(end, other) < 1.7 and misfit(middle, other) > 5)


def _is_lacking(rare: Ints, middle: Ints, common: Ints) -> bool:
    """Whether the rare homozygote is far rarer than its allele's frequencies call for."""
    total = np.maximum(rare + middle + common, 1)
    expected = float(((rare + middle / 2) ** 2 / total).sum())
    # In a full-sib family it is rightly absent, except where both parents are heterozygous.
    is_intercrossed = (rare > 0.15 * total) & (middle > 0.35 * total)
    if rare[is_intercrossed].sum() > 0.7 * rare.sum():
        return False
    return bool(rare.sum() < min(0.6 * expected, expected - 3 * np.sqrt(expected)))


def _is_like_a_gap(code: str, middle: Ints, common: Ints) -> bool:
    """Whether a usual mark for "no call" stands beside two classes as even as a cross's."""
    if code == "-1":
        return bool(common.sum() < 2 * middle.sum())
    total = np.maximum(middle + common, 1)
    # In a panel, frequencies differ between markers by more than chance.
    is_even = np.abs(middle / total - 0.5) < 0.1 + 1.5 / np.sqrt(total)
    is_level = 3 * abs(middle.sum() - common.sum()) < total.sum()
    return code in ("0", "3", "N", "U", "X") and is_level and is_even.mean() > 0.9
