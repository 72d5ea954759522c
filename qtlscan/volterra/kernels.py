"""The coefficients of a Volterra filter."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlscan.core.arrays import Floats
from qtlscan.core.compress import chunks
from qtlscan.core.terms import NONE, Terms, all_terms, count_terms, orders, ranking, regressors
from qtlscan.errors import InputError
from qtlscan.volterra.signals import as_signal, check_magnitude, lagged


def count_coefficients(memory: int, order: int) -> int:
    """The paper's M, which counts the constant."""
    return count_terms(memory, order, repeats=True) + 1


@dataclass(frozen=True, eq=False)
class Kernels:
    """y(n) = constant + the sum of each coefficient times the product of x(n - k) over its lags."""

    memory: int
    constant: float
    terms: Terms
    """The lags of each non-zero coefficient, ascending and padded with -1; lowest order first."""
    coefficients: Floats

    @classmethod
    def of(cls, memory: int, constant: float, terms: Terms, coefficients: Floats) -> Self:
        """From distinct terms in any order, with or without zeros among their coefficients."""
        kept = ranking(terms)
        kept = kept[coefficients[kept] != 0]
        return cls(memory, float(constant), terms[kept], coefficients[kept])

    @property
    def order(self) -> int:
        return int(self.terms.shape[1])

    def lags(self) -> list[list[int]]:
        """The lags of each term, without the padding."""
        return [[lag for lag in term if lag != NONE] for term in self.terms.tolist()]

    def table(self) -> pd.DataFrame:
        """`order`, `lags` and `coefficient`: the constant, and then each non-zero term."""
        return pd.DataFrame(
            {
                "order": [0, *orders(self.terms)],
                "lags": ["", *(" ".join(map(str, lags)) for lags in self.lags())],
                "coefficient": [self.constant, *self.coefficients],
            }
        )

    def vector(self) -> Floats:
        """The paper's h: all M coefficients, by order and then in dictionary order of the lags."""
        known = dict(zip(map(bytes, self.terms), self.coefficients, strict=True))
        terms = all_terms(self.memory, self.order, repeats=True)
        return np.array([self.constant, *(known.get(bytes(term), 0.0) for term in terms)])

    def symmetric(self, order: int) -> Floats:
        """The kernel h_p(k1, ..., kp): each coefficient shared among the orderings of its lags."""
        if not 1 <= order <= self.order:
            raise InputError(f"The filter has kernels of order 1 to {self.order}, not {order}.")
        kernel = np.zeros((self.memory,) * order)
        for lags, coefficient in zip(self.lags(), self.coefficients, strict=True):
            if len(lags) == order:
                places = set(permutations(lags))
                kernel[tuple(zip(*places, strict=True))] = coefficient / len(places)
        return kernel

    def predict(self, x: ArrayLike) -> Floats:
        """The output at each sample. The input before the first is taken as zero."""
        x = as_signal(x, "input")
        check_magnitude(x, "input", self.order)
        y = np.full(len(x), self.constant)
        if len(x):
            past = lagged(np.concatenate([np.zeros(self.memory - 1), x]), self.memory)
            for part in chunks(len(x), len(self.terms) + self.memory):
                y[part] += self.coefficients @ regressors(past[:, part], self.terms)
        return y
