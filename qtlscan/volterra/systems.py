"""Cascades of linear filters and a polynomial, and their exact Volterra kernels."""

from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from qtlscan.core.arrays import Floats
from qtlscan.core.terms import Terms, regressors, terms_of_order, widen
from qtlscan.errors import InputError
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.signals import as_signal, check_shape
from qtlscan.volterra.structure import Structure


def lnl_kernels(*, before: ArrayLike = 1, polynomial: ArrayLike, after: ArrayLike = 1) -> Kernels:
    """The kernels of a linear filter, then a polynomial, then another linear filter.

    Without `after` this is a Wiener system, and without `before` a Hammerstein system.

    Parameters
    ----------
    before : array_like, default 1
        The impulse response of the first filter.
    polynomial : array_like
        c0, c1, ... of c0 + c1 u + c2 u^2 + ...
    after : array_like, default 1
        The impulse response of the second filter.

    Returns
    -------
    Kernels
        The exact coefficients, which can also `predict` the system's output.

    Examples
    --------
    >>> system = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
    >>> system.lags()
    [[0], [1], [0, 0], [0, 1], [1, 1]]
    >>> system.predict([1, 0]).tolist()
    [3.0, 1.0]
    """
    before, after = as_signal(before, "first filter"), as_signal(after, "second filter")
    polynomial = as_signal(polynomial, "polynomial")
    if not (before.any() and after.any() and len(polynomial) > 1):
        raise InputError("Each filter needs a non-zero tap, and the polynomial at least c0 and c1.")
    memory, order = len(before) + len(after) - 1, len(polynomial) - 1
    check_shape(memory, order)

    # Only the non-zero taps are multiplied out, so a long and sparse filter costs little.
    taps, delays = np.flatnonzero(before), np.flatnonzero(after)
    terms, coefficients = [], []
    for p in range(1, order + 1):
        lags = taps[terms_of_order(len(taps), p, repeats=True)].astype(np.int32)
        wiener = polynomial[p] * _orderings(lags) * regressors(before[:, None], lags)[:, 0]
        terms += [widen(lags + delay, order) for delay in delays]
        coefficients += [after[delay] * wiener for delay in delays]
    distinct, which = np.unique(np.concatenate(terms), axis=0, return_inverse=True)
    summed = np.bincount(which.ravel(), np.concatenate(coefficients)).astype(np.float64)
    return Kernels._of(Structure(memory, order), polynomial[0] * after.sum(), distinct, summed)


def _orderings(lags: Terms) -> Floats:
    """In how many distinct orders each term's lags can stand."""
    count = np.full(len(lags), float(factorial(lags.shape[1])))
    for place in range(lags.shape[1]):
        count /= (lags[:, : place + 1] == lags[:, [place]]).sum(axis=1)
    return count
