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
        if not 0 < 2 * rare.sum() < min(middle.sum(), common.sum()):
            continue
        if _is_lacking(rare, middle, common) or _is_like_a_gap(codes[end], middle, common):
            swapped = ",".join([codes[2 - end], codes[end], codes[1]][:: 1 if end else -1])
            return (
                f"{codes[end]} is read as a genotype, though it is rare beside {codes[1]} and "
                f"{codes[2 - end]}. If it marks a missing call, pass --na genotypes:{codes[end]}. "
                f"If it is the heterozygote, as DArT's 2 is, pass --coding {swapped}. If it is the "
                "X of a backcross's males, give a --map. If it is a homozygote, "
                f"--coding {','.join(codes)} says so."
            )
    return None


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
