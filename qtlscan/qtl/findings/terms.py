"""The terms that are tested, main effects and pairs, one at a time or as the core's arrays."""

from collections.abc import Sequence

import numpy as np

from qtlscan.core.arrays import Ints
from qtlscan.core.terms import NONE, Terms

Term = tuple[int, int]
"""Two inputs in order, or a locus's first input and `NONE`. A main effect has all of its codes."""


def as_terms(terms: Sequence[Term]) -> Terms:
    return np.array(terms, np.int32).reshape(-1, 2)


def as_term(row: Terms) -> Term:
    return int(row[0]), int(row[1])


def main_effects(inputs: Ints) -> Terms:
    return np.column_stack([inputs, np.full(len(inputs), NONE)]).astype(np.int32)


def pairs_of(some: Ints, others: Ints) -> Terms:
    """Each of some inputs with each other one. An input is not paired with itself."""
    pairs = np.column_stack([np.repeat(some, len(others)), np.tile(others, len(some))])
    return np.sort(pairs[pairs[:, 0] != pairs[:, 1]]).astype(np.int32)


def is_pair(term: Term) -> bool:
    return term[1] != NONE


def are_pairs(terms: Terms) -> bool:
    """Terms that are scored together are all main effects, or all pairs."""
    return bool(len(terms) and terms[0, 1] != NONE)
