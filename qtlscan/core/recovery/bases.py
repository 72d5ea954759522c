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

from qtlscan.common.arguments import check_arguments
from qtlscan.common.options import Rule, whole
from qtlscan.core.arrays import Floats
from qtlscan.core.recovery.programs import as_floats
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

    Parameters
    ----------
    n_inputs : int
        The number of independent inputs: for a filter, its memory.
    order : int
        The highest order of a term.
    distribution : str, default "uniform"
        That of each input: "uniform" on [-1, 1] or standard "gaussian", for terms with repeats;
        "ternary" (-1, 0, 1) or "binary" (-1, 1), with equal chances, for terms without.

    Examples
    --------
    >>> from qtlscan.recoverability import Basis
    >>> len(Basis(n_inputs=3, order=2).terms)
    10
    """

    n_inputs: int
    order: int
    distribution: str = "uniform"

    def __post_init__(self) -> None:
        known = ("uniform", "gaussian", *_MULTILINEAR)
        is_known = Rule(lambda word: isinstance(word, str) and word in known, " or ".join(known))
        check_arguments(
            n_inputs=(self.n_inputs, whole(1)),
            order=(self.order, whole(1)),
            distribution=(self.distribution, is_known),
        )

    @cached_property
    def terms(self) -> Terms:
        """The inputs of each column's leading monomial.

        Returns
        -------
        ndarray
            One term a row, padded with -1. The constant is first.

        Examples
        --------
        >>> from qtlscan.recoverability import Basis
        >>> Basis(1, 2).terms.tolist()
        [[-1, -1], [0, -1], [0, 0]]
        """
        return monomials(self.n_inputs, self.order, repeats=self.distribution not in _MULTILINEAR)

    def matrix(self, inputs: ArrayLike) -> Floats:
        """The paper's modified matrix: each polynomial at each observation, over sqrt(N).

        Parameters
        ----------
        inputs : array_like
            One observation a row, and one input a column.

        Returns
        -------
        ndarray
            N x M.

        Examples
        --------
        >>> from qtlscan.recoverability import Basis
        >>> Basis(1, 2, "gaussian").matrix([[1]]).round(6).tolist()
        [[1.0, 1.0, 0.0]]
        """
        values = as_floats(inputs, "inputs")
        if values.ndim != 2 or values.shape[1] != self.n_inputs:
            raise InputError(f"The inputs have shape {values.shape}, not (N, {self.n_inputs}).")
        return np.asarray(regressors(values.T, self.terms).T @ self.expansion / sqrt(len(values)))

    def to_monomials(self, coefficients: ArrayLike, n_rows: int) -> Floats:
        """Map coefficients of the basis back to plain products of the inputs.

        Parameters
        ----------
        coefficients : array_like
            One for each column of `matrix`.
        n_rows : int
            The number of rows that the matrix had.

        Returns
        -------
        ndarray
            The coefficient of each of `terms`.

        Examples
        --------
        >>> from qtlscan.recoverability import Basis
        >>> Basis(1, 2, "gaussian").to_monomials([0, 0, 2**0.5], n_rows=1).round(6).tolist()
        [-1.0, 0.0, 1.0]
        """
        check_arguments(n_rows=(n_rows, whole(1)))
        values = as_floats(coefficients, "coefficients")
        if values.shape != (len(self.terms),):
            raise InputError(f"The basis has {len(self.terms):,} coefficients, not {values.shape}.")
        return np.asarray(self.expansion @ values / sqrt(n_rows))

    @cached_property
    def expansion(self) -> sparse.csr_array:
        """The polynomials, written out in monomials.

        Returns
        -------
        scipy.sparse.csr_array
            Column j holds the monomial coefficients of polynomial j.

        Examples
        --------
        >>> from qtlscan.recoverability import Basis
        >>> Basis(2, 2).expansion.shape
        (6, 6)
        """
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
