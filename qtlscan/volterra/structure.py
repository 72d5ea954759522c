"""What a filter's terms are made of, and which of their products it has."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb
from typing import Literal, NamedTuple

import numpy as np

from qtlscan.core.arrays import Inputs, Ints
from qtlscan.core.terms import (
    NONE,
    Terms,
    all_terms,
    count_terms,
    ranking,
    regressors,
    terms_of_order,
    widen,
)

Family = Literal["all", "powers", "gmp"]
OUTPUT = -1
ENVELOPE_SPREAD = 2
"""In the generalised memory polynomial, an envelope is at most this far from its sample."""


class Factor(NamedTuple):
    """One sample of one signal, as it enters a term."""

    signal: int
    """The number of an input, or `OUTPUT`."""
    lag: int
    """An input's counts from the delay."""
    form: Literal["plain", "conjugate", "envelope"] = "plain"


@dataclass(frozen=True)
class Structure:
    """A filter without its coefficients. A term is a row of places in `factors`."""

    memory: int
    order: int
    family: Family = "all"
    feedback: int = 0
    delay: int = 0
    n_inputs: int = 1
    is_complex: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's filter, in which a factor's place is its lag."""
        return self == Structure(self.memory, self.order)

    @property
    def has_all_products(self) -> bool:
        return self.family == "all" and not self.is_complex

    @property
    def dtype(self) -> type:
        return np.complex128 if self.is_complex else np.float64

    @cached_property
    def factors(self) -> list[Factor]:
        """The inputs' samples, their conjugates or envelopes if need be, and the past outputs."""
        found = [Factor(*tap) for tap in product(range(self.n_inputs), range(self.memory))]
        if self._has_envelopes:
            found += [factor._replace(form="envelope") for factor in found]
        elif self.is_complex:
            found += [factor._replace(form="conjugate") for factor in found]
        return found + [Factor(OUTPUT, lag) for lag in range(1, self.feedback + 1)]

    def place(self, factor: Factor) -> int:
        """Where it is among `factors`, or `NONE` if the filter has no such factor."""
        return self._places.get(factor, NONE)

    @cached_property
    def _places(self) -> dict[Factor, int]:
        return {factor: place for place, factor in enumerate(self.factors)}

    @property
    def n_terms(self) -> int:
        """Counted without listing them, since they may be billions. The constant is not one."""
        taps = self._n_taps
        if self._has_envelopes:
            offsets = range(-self._spread, self._spread + 1)
            pairs = self.n_inputs * sum(max(self.memory - abs(offset), 0) for offset in offsets)
            return taps + pairs * (self.order - 1)
        if self.is_complex:
            halves = range((self.order + 1) // 2)
            return sum(comb(taps + k, k + 1) * comb(taps + k - 1, k) for k in halves)
        if self.family == "powers":
            return (taps + self.feedback) * self.order
        return count_terms(taps + self.feedback, self.order, repeats=True)

    def terms(self) -> Terms:
        """Every term, by order and then in dictionary order."""
        if self.has_all_products:
            return all_terms(len(self.factors), self.order, repeats=True)
        by_order = (self._terms_of_order(p) for p in range(1, self.order + 1))
        terms = np.concatenate([widen(each, self.order) for each in by_order])
        return terms[ranking(terms)]

    def known(self, n_samples: int) -> slice:
        """The samples of a record whose factors all lie within it."""
        first = max(self.memory - 1 + self.delay, self.feedback, 0)
        return slice(first, max(n_samples + min(self.delay, 0), first))

    def values(self, x: Inputs, y: Inputs | None, times: slice) -> Inputs:
        """Each factor at these times, one a row. Signals are zero outside their record.

        `x` has one input a row. Without `y`, the past outputs are left out.
        """
        factors = self.factors[: len(self.factors) - (self.feedback if y is None else 0)]
        values = np.zeros((len(factors), times.stop - times.start), self.dtype)
        for row, (signal, lag, form) in zip(values, factors, strict=True):
            source = y if signal == OUTPUT and y is not None else x[signal]
            first = times.start - lag - (0 if signal == OUTPUT else self.delay)
            piece = source[max(first, 0) : max(first + len(row), 0)]
            if form != "plain":
                piece = np.abs(piece) if form == "envelope" else piece.conj()
            row[max(-first, 0) :][: len(piece)] = piece
        return values

    def regressors(self, values: Inputs, terms: Terms) -> Inputs:
        """The product of each term's factors, one term a row."""
        if not self.is_complex:
            return regressors(values, terms)
        products: Inputs = np.ones((len(terms), values.shape[1]), self.dtype)
        for row, term in zip(products, terms.tolist(), strict=True):
            for place in term:
                if place != NONE:
                    row *= values[place]
        return products

    def name(self, term: Ints) -> str:
        """Such as `x[n-2] y[n-1]^2`, with the delay counted in."""
        words = []
        for place, power in zip(*np.unique(term[term != NONE], return_counts=True), strict=True):
            signal, lag, form = self.factors[place]
            letter = "y" if signal == OUTPUT else f"x{signal + 1}" if self.n_inputs > 1 else "x"
            lag += 0 if signal == OUTPUT else self.delay
            word = f"{letter}[n{-lag:+d}]" if lag else f"{letter}[n]"
            word = {"plain": word, "conjugate": f"conj({word})", "envelope": f"|{word}|"}[form]
            words.append(f"{word}^{power}" if power > 1 else word)
        return " ".join(words)

    @property
    def _n_taps(self) -> int:
        return self.n_inputs * self.memory

    @property
    def _has_envelopes(self) -> bool:
        return self.family == "gmp" or (self.family == "powers" and self.is_complex)

    @property
    def _spread(self) -> int:
        return ENVELOPE_SPREAD if self.family == "gmp" else 0

    def _terms_of_order(self, order: int) -> Ints:
        taps = self._n_taps
        if order == 1:
            return np.arange(taps + self.feedback)[:, None]
        if self._has_envelopes:
            offsets = range(-self._spread, self._spread + 1)
            return np.array(
                [
                    [tap, *[taps + tap + offset] * (order - 1)]
                    for tap, offset in product(range(taps), offsets)
                    if 0 <= tap % self.memory + offset < self.memory
                ]
            )
        if not self.is_complex:
            return np.repeat(np.arange(taps + self.feedback)[:, None], order, axis=1)
        if order % 2 == 0:  # Only odd orders fall into the band around the carrier.
            return np.empty((0, order), int)
        plain, conjugate = (terms_of_order(taps, order // 2 + k, repeats=True) for k in (1, 0))
        left, right = np.divmod(np.arange(len(plain) * len(conjugate)), len(conjugate))
        return np.hstack([plain[left], taps + conjugate[right]])
