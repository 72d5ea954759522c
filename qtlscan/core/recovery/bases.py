"""Polynomials that are orthonormal for independent inputs, and the way back to monomials."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import factorial, prod, sqrt

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import ArrayLike
from scipy import sparse

from qtlscan.core.arrays import Floats
from qtlscan.core.terms import NONE, Terms, all_terms, regressors
from qtlscan.errors import InputError

_MULTILINEAR = {"ternary": 2 / 3, "binary": 1.0}
"""The variance of inputs whose terms have no repeats."""


def monomials(n_inputs: int, order: int, *, repeats: bool = True) -> Terms:
    """The constant, as the product of no inputs, and then every other term."""
    constant = np.full((1, order), NONE, np.int32)
    return np.concatenate([constant, all_terms(n_inputs, order, repeats=repeats)])


@dataclass(frozen=True)
class Basis:
    """One polynomial for each term, such that the expected Gram matrix is the identity.

    `distribution` is that of each input: "uniform" on [-1, 1] or standard "gaussian", for terms
    with repeats; "ternary" (-1, 0, 1) or "binary" (-1, 1), with equal chances, for terms without.
    """

    n_inputs: int
    order: int
    distribution: str = "uniform"

    def __post_init__(self) -> None:
        if self.distribution not in (known := ("uniform", "gaussian", *_MULTILINEAR)):
            raise InputError(f"The distribution {self.distribution!r} is not one of {known}.")
        if self.n_inputs < 1 or self.order < 1:
            raise InputError("A basis needs at least one input, and an order of at least 1.")

    @cached_property
    def terms(self) -> Terms:
        """The inputs of each column's leading monomial, padded with -1. The constant is first."""
        return monomials(self.n_inputs, self.order, repeats=self.distribution not in _MULTILINEAR)

    def matrix(self, inputs: ArrayLike) -> Floats:
        """The paper's modified matrix, N x M, for inputs with one observation a row."""
        values = np.asarray(inputs, np.float64)
        if values.ndim != 2 or values.shape[1] != self.n_inputs:
            raise InputError(f"The inputs have shape {values.shape}, not (N, {self.n_inputs}).")
        return np.asarray(regressors(values.T, self.terms).T @ self.expansion / sqrt(len(values)))

    def to_monomials(self, coefficients: ArrayLike, n_rows: int) -> Floats:
        """The coefficients of `terms` that equal these of a `matrix` with `n_rows` rows."""
        values = np.asarray(coefficients, np.float64)
        if values.shape != (len(self.terms),):
            raise InputError(f"The basis has {len(self.terms):,} coefficients, not {values.shape}.")
        return np.asarray(self.expansion @ values / sqrt(n_rows))

    @cached_property
    def expansion(self) -> sparse.csr_array:
        """Column j holds the monomial coefficients of polynomial j."""
        terms = [tuple(i for i in term if i != NONE) for term in self.terms.tolist()]
        place = {term: row for row, term in enumerate(terms)}
        degrees = range(2 if self.distribution in _MULTILINEAR else self.order + 1)
        single = [[(p, c) for p, c in enumerate(self._polynomial(d)) if c] for d in degrees]
        rows, columns, values = [], [], []
        for column, term in enumerate(terms):
            powers = Counter(term)
            for parts in product(*(single[degree] for degree in powers.values())):
                monomial = (i for i, (p, _) in zip(powers, parts, strict=True) for _ in range(p))
                rows.append(place[tuple(monomial)])
                columns.append(column)
                values.append(prod(c for _, c in parts))
        return sparse.csr_array((np.array(values, float), (rows, columns)))

    def _polynomial(self, degree: int) -> Floats:
        """The coefficients of 1, x, x^2, ... in one input's polynomial of this degree."""
        only = np.eye(degree + 1)[degree]
        if self.distribution == "uniform":
            return np.asarray(legendre.leg2poly(only) * sqrt(2 * degree + 1))
        if self.distribution == "gaussian":
            return np.asarray(hermite_e.herme2poly(only) / sqrt(factorial(degree)))
        return np.asarray(only / sqrt(_MULTILINEAR[self.distribution]) ** degree)
