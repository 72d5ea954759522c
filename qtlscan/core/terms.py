"""Terms: tuples of inputs, whose product is a regressor.

A set of terms is an integer array with one term a row. Inputs ascend along the row, and a term of
lower order than the array is wide ends in `NONE`: at order 2, `[3, NONE]` is a main effect.
"""

from math import comb

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints, compiled, compiled_in_place

Terms = NDArray[np.int32]
NONE = -1


def count_terms(n_inputs: int, order: int, *, repeats: bool = False) -> int:
    """How many terms there are up to an order, the constant aside."""
    if repeats:
        return comb(n_inputs + order, order) - 1
    return sum(comb(n_inputs, p) for p in range(1, order + 1))


def count_grouped_terms(sizes: Ints, order: int) -> int:
    """The same, where a term takes at most one input from each group of these sizes."""
    by_order = [1] + [0] * order
    for size, n_groups in enumerate(np.bincount(sizes).tolist()):
        ways = [comb(n_groups, p) * size**p for p in range(order + 1)]
        by_order = [sum(by_order[p - k] * ways[k] for k in range(p + 1)) for p in range(order + 1)]
    return sum(by_order[1:])


def are_admissible(terms: Terms, groups: Ints | None) -> Bools:
    """Which terms take no two inputs from one group. None is no groups."""
    if groups is None:
        return np.ones(len(terms), bool)
    used = np.sort(np.where(terms == NONE, NONE, groups[terms]), axis=1)
    return np.asarray(((np.diff(used, axis=1) > 0) | (used[:, 1:] == NONE)).all(axis=1))


def terms_of_order(n_inputs: int, order: int, *, repeats: bool = False) -> Terms:
    """Every term of exactly this order, in dictionary order."""
    terms = np.empty((1, 0), np.int32)
    for _ in range(order):
        first = terms[:, -1] + (not repeats) if terms.shape[1] else np.zeros(1, np.int32)
        choices = n_inputs - first
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - n_inputs, choices)
        terms = np.column_stack([np.repeat(terms, choices, axis=0), last]).astype(np.int32)
    return terms


def all_terms(n_inputs: int, order: int, *, repeats: bool = False) -> Terms:
    """Every term up to an order, lowest order first."""
    by_order = (terms_of_order(n_inputs, p, repeats=repeats) for p in range(1, order + 1))
    return np.concatenate([widen(terms, order) for terms in by_order])


def widen(terms: Ints, order: int) -> Terms:
    """The same terms in an array wide enough for `order`."""
    wide = np.full((len(terms), order), NONE, np.int32)
    wide[:, : terms.shape[1]] = terms
    return wide


def orders(terms: Terms) -> Ints:
    """The number of inputs in each term."""
    return np.asarray((terms != NONE) @ np.ones(terms.shape[1], int))  # Summing short rows is slow.


def ranking(terms: Terms) -> Ints:
    """The indices that put terms in the order of `all_terms`."""
    return np.lexsort((*terms.T[::-1], orders(terms)))


def unseen(terms: Terms, known: Terms) -> Ints:
    """The indices of the terms that are not among `known`, each distinct term once."""
    both = np.concatenate([known, terms])
    width = both.itemsize * both.shape[1]
    rows = both.view(f"i{width}" if width <= 8 else f"V{width}").ravel()  # one number sorts faster
    first = np.unique(rows, return_index=True)[1]
    return np.sort(first[first >= len(known)]) - len(known)


def union(terms: Terms, more: Terms) -> Terms:
    """`terms`, followed by those of `more` that are new."""
    return np.concatenate([terms, more.take(unseen(more, terms), axis=0)])


def regressors(inputs: Inputs, terms: Terms, dtype: DTypeLike = np.float64) -> Inputs:
    """The product of each term's inputs: one term a row, one observation a column."""
    out = np.empty((len(terms), inputs.shape[1]), dtype)
    _fill(*_laid_out(inputs, terms), out)
    return out


def inner_products(inputs: Inputs, terms: Terms, vectors: Floats) -> Floats:
    """`regressors(inputs, terms) @ vectors.T`, without the regressors in memory."""
    out = np.empty((len(terms), len(vectors)))
    _inner_products(*_laid_out(inputs, terms), np.ascontiguousarray(vectors, float), out)
    return out


def sum_of_terms(inputs: Inputs, terms: Terms, effects: Floats) -> Floats:
    """`effects @ regressors(inputs, terms)`, for one vector of effects or for rows of them."""
    rows = np.ascontiguousarray(np.atleast_2d(effects), float)
    out = np.zeros((len(rows), inputs.shape[1]))
    _sum_of_terms(*_laid_out(inputs, terms), rows, out)
    return out if effects.ndim == 2 else out[0]


def _laid_out(inputs: Inputs, terms: Terms) -> tuple[Inputs, Terms]:
    return np.ascontiguousarray(inputs), np.ascontiguousarray(terms, np.int32)


@compiled_in_place
def _multiply(inputs: Inputs, term: Terms, product: Inputs) -> None:
    for n in range(len(product)):
        product[n] = 1
    for factor in term:
        if factor != NONE:
            values = inputs[factor]
            for n in range(len(product)):
                product[n] *= values[n]


@compiled_in_place
def _fill(inputs: Inputs, terms: Terms, out: Inputs) -> None:
    for t in range(len(terms)):
        _multiply(inputs, terms[t], out[t])


@compiled
def _inner_products(inputs: Inputs, terms: Terms, vectors: Floats, out: Floats) -> None:
    product = np.empty(inputs.shape[1])
    for t in range(len(terms)):
        _multiply(inputs, terms[t], product)
        for v in range(len(vectors)):
            total = 0.0
            for n in range(len(product)):
                total += product[n] * vectors[v, n]
            out[t, v] = total


@compiled
def _sum_of_terms(inputs: Inputs, terms: Terms, effects: Floats, out: Floats) -> None:
    product = np.empty(inputs.shape[1])
    for t in range(len(terms)):
        is_made = False
        for row in range(len(effects)):
            effect, total = effects[row, t], out[row]
            if effect == 0.0:
                continue
            if not is_made:
                _multiply(inputs, terms[t], product)
                is_made = True
            for n in range(len(product)):
                total[n] += effect * product[n]
