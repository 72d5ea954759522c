"""The terms that are tested, main effects and pairs, one at a time or as the core's arrays."""

from collections.abc import Sequence

import numpy as np

from qtlscan.core.arrays import Ints
from qtlscan.core.terms import NONE, Terms

Term = tuple[int, int]
"""Two inputs in order, or an input and `NONE`."""


def as_terms(terms: Sequence[Term]) -> Terms:
    return np.array(terms, np.int32).reshape(-1, 2)


def main_effects(inputs: Ints) -> Terms:
    return np.column_stack([inputs, np.full(len(inputs), NONE)]).astype(np.int32)


def is_pair(term: Term) -> bool:
    return term[1] != NONE


def with_main_effects(terms: Sequence[Term]) -> list[Term]:
    """The terms, and then those main effects of their pairs that are not among them."""
    own = [(locus, NONE) for term in terms if is_pair(term) for locus in term]
    return list(dict.fromkeys([*terms, *own]))
