"""What a scan is asked, and what it answers: the terms with the largest `|x'v| / w`."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.core.terms import Terms, inner_products, orders


@dataclass(frozen=True)
class Weights:
    """Every term's penalty weight, by rule instead of by list.

    With pair penalty c, a term of order p has the Lasso weight c^(p-1). Given the dual vector of
    a ridge fit, it has the wLasso weight: one over its ridge effect `x'dual / c^(2p-2)`.
    """

    pair_penalty: float = 1.0
    dual: Floats | None = None

    def highest_order(self, order: int) -> int:
        """The highest order, of those up to `order`, that can enter the model."""
        return 1 if self.pair_penalty == inf else order

    def discount(self, order: int) -> float:
        """The part of 1 / w that depends on the order alone."""
        return float(self.pair_penalty ** ((1 - order) * (1 if self.dual is None else 2)))

    def inverse(self, inputs: Inputs, terms: Terms) -> Floats:
        """1 / w of these terms."""
        discounts = np.array([self.discount(p + 1) for p in range(terms.shape[1])])
        inverse: Floats = discounts[orders(terms) - 1]
        if self.dual is not None:
            inverse *= np.abs(inner_products(inputs, terms, self.dual[None])[:, 0])
        return inverse


@dataclass(frozen=True)
class Query:
    """For each row v of `vectors`: the `limit` best terms whose score is above `floor`."""

    vectors: Floats
    weights: Weights
    limit: int
    floor: float = 0.0
    thin: bool = False
    """Let one term stand for its near-identical neighbours. The very best is always found."""


@dataclass(frozen=True)
class Hits:
    """Terms, each with the index of the vector that found it and its score, by that index."""

    terms: Terms
    vector: Ints
    scores: Floats

    def __getitem__(self, chosen: Ints | Bools) -> "Hits":
        at = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Hits(self.terms.take(at, axis=0), self.vector[at], self.scores[at])

    @staticmethod
    def join(parts: Sequence["Hits"]) -> "Hits":
        terms, vector, scores = zip(*((p.terms, p.vector, p.scores) for p in parts), strict=True)
        return Hits(np.concatenate(terms), np.concatenate(vector), np.concatenate(scores))

    def best(self, limit: int) -> "Hits":
        """The `limit` best of each vector, by vector and then from the best down."""
        top = self.top(limit)[0]
        return top[np.lexsort((-top.scores, top.vector))]

    def top(self, limit: int) -> tuple["Hits", dict[int, float]]:
        """The same in their present order, and the weakest score of each vector with so many."""
        kept, weakest = np.ones(len(self.scores), bool), {}
        for vector in np.flatnonzero(np.bincount(self.vector) >= limit).tolist():
            places = np.flatnonzero(self.vector == vector)
            scores = self.scores[places]
            weakest[vector] = bar = float(np.partition(scores, -limit)[-limit])
            kept[places[scores < bar]] = False
            kept[places[scores == bar][limit - np.count_nonzero(scores > bar) :]] = False
        return self[kept], weakest
