"""The coefficients of a Volterra filter."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlscan.common.arguments import check_arguments
from qtlscan.common.options import whole
from qtlscan.core.arrays import Floats
from qtlscan.core.compress import chunks
from qtlscan.core.terms import NONE, Terms, all_terms, count_terms, orders, ranking, regressors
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
        """The lags of each term's factors.

        Returns
        -------
        list of list of int
            In the order of `coefficients`.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.lags()
        [[0], [1], [0, 0], [0, 1], [1, 1]]
        """
        return [[lag for lag in term if lag != NONE] for term in self.terms.tolist()]

    def table(self) -> pd.DataFrame:
        """The constant, and then each non-zero term.

        Returns
        -------
        DataFrame
            `order`, `lags` and `coefficient`.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.table()["lags"].tolist()
        ['', '0', '1', '0 0', '0 1', '1 1']
        """
        return pd.DataFrame(
            {
                "order": [0, *orders(self.terms)],
                "lags": ["", *(" ".join(map(str, lags)) for lags in self.lags())],
                "coefficient": [self.constant, *self.coefficients],
            }
        )

    def vector(self) -> Floats:
        """The paper's h: all M coefficients, zeros included.

        Returns
        -------
        ndarray
            By order, and then in dictionary order of the lags.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.vector().tolist()
        [0.0, 1.0, 0.5, 2.0, 2.0, 0.5]
        """
        known = dict(zip(map(bytes, self.terms), self.coefficients, strict=True))
        terms = all_terms(self.memory, self.order, repeats=True)
        return np.array([self.constant, *(known.get(bytes(term), 0.0) for term in terms)])

    def symmetric(self, order: int) -> Floats:
        """The kernel h_p(k1, ..., kp): each coefficient shared among the orderings of its lags.

        Parameters
        ----------
        order : int
            p, from 1 to the filter's order.

        Returns
        -------
        ndarray
            With p axes, each as long as the memory.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.symmetric(2).tolist()
        [[2.0, 1.0], [1.0, 0.5]]
        """
        check_arguments(order=(order, whole(1, self.order)))
        kernel = np.zeros((self.memory,) * order)
        for lags, coefficient in zip(self.lags(), self.coefficients, strict=True):
            if len(lags) == order:
                places = set(permutations(lags))
                kernel[tuple(zip(*places, strict=True))] = coefficient / len(places)
        return kernel

    def predict(self, x: ArrayLike) -> Floats:
        """The output for an input, which is taken as zero before its first sample.

        Parameters
        ----------
        x : array_like
            The input, one number a sample.

        Returns
        -------
        ndarray
            One value for each sample.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.predict([1, 0]).tolist()
        [3.0, 1.0]
        """
        x = as_signal(x, "input")
        check_magnitude(x, "input", self.order)
        y = np.full(len(x), self.constant)
        if len(x):
            past = lagged(np.concatenate([np.zeros(self.memory - 1), x]), self.memory)
            for part in chunks(len(x), len(self.terms) + self.memory):
                y[part] += self.coefficients @ regressors(past[:, part], self.terms)
        return y
