"""Sparse recovery by convex programs, and what a matrix's Gram matrix says about it.

Unlike the rest of the core, these take an explicit matrix, with one observation a row.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import brentq, linprog

from qtlscan.common.arguments import check_arguments
from qtlscan.common.options import number, whole
from qtlscan.core.arrays import Floats
from qtlscan.core.lasso.descent import MAX_SWEEPS, descend
from qtlscan.errors import InputError

_BLOCK = 256
_SIZE = number(lambda value: 0 <= value < np.inf, "a finite number from 0")


def basis_pursuit(matrix: ArrayLike, y: ArrayLike) -> Floats:
    """The h of least ||h||_1 with Xh = y exactly: for measurements without noise.

    Parameters
    ----------
    matrix : array_like
        X, with one observation a row and one term a column.
    y : array_like
        The measurement of each row.

    Returns
    -------
    ndarray
        h, with a coefficient for each column.

    Examples
    --------
    >>> from qtlscan.recoverability import basis_pursuit
    >>> np.allclose(basis_pursuit([[1, 0, 1], [0, 1, 1]], [2, 2]), [0, 0, 2])
    True
    """
    matrix, y = _as_problem(matrix, y)
    effects = _least_l1(matrix, y, bound=None)
    if effects is None or np.linalg.norm(y - matrix @ effects) > 1e-6 * np.linalg.norm(y):
        raise InputError(
            "No coefficients fit these measurements exactly, as basis pursuit requires. "
            "If they are noisy, use the Dantzig selector or the constrained Lasso."
        )
    return effects


def constrained_lasso(matrix: ArrayLike, y: ArrayLike, *, noise_norm: float) -> Floats:
    """The h of least ||h||_1 with ||y - Xh|| within the norm of the noise.

    Parameters
    ----------
    matrix : array_like
        X, with one observation a row and one term a column.
    y : array_like
        The measurement of each row.
    noise_norm : float
        A bound on the Euclidean norm of the noise: a little over its standard deviation times
        the square root of the number of rows.

    Returns
    -------
    ndarray
        h, with a coefficient for each column.

    Examples
    --------
    >>> from qtlscan.recoverability import constrained_lasso
    >>> constrained_lasso(np.eye(2), [3, 0.6], noise_norm=1).round(6).tolist()
    [2.2, 0.0]
    """
    matrix, y = _as_problem(matrix, y)
    check_arguments(noise_norm=(noise_norm, _SIZE))
    if noise_norm == 0:
        return basis_pursuit(matrix, y)
    effects = np.zeros(matrix.shape[1])
    if np.linalg.norm(y) <= noise_norm:
        return effects
    if (least := np.linalg.norm(y - matrix @ np.linalg.lstsq(matrix, y)[0])) >= noise_norm:
        raise InputError(
            f"noise_norm is {noise_norm:g}, but even least squares leaves {least:g}. Raise it."
        )

    # It is the Lasso at the lambda whose residual has that norm. The norm rises with lambda.
    gram, target = matrix.T @ matrix, matrix.T @ y

    def excess(lam: float) -> float:
        path, converged = descend(gram, target, np.full((1, len(target)), lam), effects, MAX_SWEEPS)
        if not converged or lam < 1e-12 * np.abs(target).max():
            raise InputError("noise_norm is too small to compute with. Raise it, or give 0.")
        effects[:] = path[0]
        return float(np.linalg.norm(y - matrix @ effects) - noise_norm)

    lam = float(np.abs(target).max())
    while excess(lam / 2) > 0:
        lam /= 2
    excess(brentq(excess, lam / 2, lam, xtol=1e-12 * lam))
    return effects


def dantzig_selector(
    matrix: ArrayLike, y: ArrayLike, *, noise_sd: float | None = None, bound: float | None = None
) -> Floats:
    """The h of least ||h||_1 with no entry of X'(y - Xh) beyond a bound.

    Parameters
    ----------
    matrix : array_like
        X, with one observation a row and one term a column.
    y : array_like
        The measurement of each row.
    noise_sd : float, optional
        Sets the bound to noise_sd * sqrt(2 log M) times the largest norm of a column. That suits
        columns of like norm, such as those of a `Basis`.
    bound : float, optional
        The bound itself. Give either this or `noise_sd`.

    Returns
    -------
    ndarray
        h, with a coefficient for each column.

    Examples
    --------
    >>> from qtlscan.recoverability import dantzig_selector
    >>> dantzig_selector(np.eye(2), [3, 0.5], bound=1).round(6).tolist()
    [2.0, 0.0]
    """
    matrix, y = _as_problem(matrix, y)
    if (noise_sd is None) == (bound is None):
        raise InputError("Give the Dantzig selector either noise_sd or bound.")
    if noise_sd is not None:
        check_arguments(noise_sd=(noise_sd, _SIZE))
        longest = np.linalg.norm(matrix, axis=0).max()
        bound = noise_sd * np.sqrt(2 * np.log(matrix.shape[1])) * longest
    check_arguments(bound=(bound, _SIZE))
    effects = _least_l1(matrix, y, bound)
    if effects is None:  # least squares meets any bound, so only rounding can lead here
        raise InputError("The columns are too nearly collinear for this bound. Raise it.")
    return effects


def coherence(matrix: ArrayLike) -> float:
    """The largest absolute cosine between two columns.

    Parameters
    ----------
    matrix : array_like
        X, with one observation a row and one term a column.

    Returns
    -------
    float
        0 if all columns are orthogonal, and 1 if two are the same but for their size.

    Examples
    --------
    >>> from qtlscan.recoverability import coherence
    >>> round(coherence([[1, 3], [0, 4]]), 6)
    0.6
    """
    return isometry_bound(unit_columns(_as_matrix(matrix)), 2)


def isometry_bound(matrix: ArrayLike, sparsity: int) -> float:
    """Gershgorin's upper bound on the isometry constant of the columns, as they are scaled.

    The true constant may be far smaller, so a large bound does not show that recovery fails.

    Parameters
    ----------
    matrix : array_like
        X, with one observation a row and one term a column.
    sparsity : int
        s, the number of columns that are taken together.

    Returns
    -------
    float
        A bound on delta_s.

    Examples
    --------
    >>> from qtlscan.recoverability import isometry_bound
    >>> round(isometry_bound([[1, 0.6], [0, 0.8]], sparsity=2), 6)
    0.6
    """
    columns = _as_matrix(matrix).T
    check_arguments(sparsity=(sparsity, whole(1, len(columns))))
    bound = 0.0
    for first in range(0, len(columns), _BLOCK):
        products = np.abs(columns[first : first + _BLOCK] @ columns.T)
        centres = np.abs(products.diagonal(first) - 1)
        np.fill_diagonal(products[:, first:], 0)
        radii = np.sort(products)[:, len(columns) - sparsity + 1 :].sum(axis=1)
        bound = max(bound, float((centres + radii).max()))
    return bound


def unit_columns(matrix: Floats) -> Floats:
    """The columns, each divided by its norm."""
    norms = np.linalg.norm(matrix, axis=0)
    if not norms.all():
        raise InputError(f"Column {norms.argmin()} is all zero. Leave it out.")
    return np.asarray(matrix / norms)


def _least_l1(matrix: Floats, y: Floats, bound: float | None) -> Floats | None:
    """Solve for h = u - v and r = y - Xh, with r = 0 or with |X'r| within the bound."""
    size = matrix.shape[1]
    # HiGHS has absolute tolerances, so it gets a problem of unit size.
    x_unit, y_unit = np.abs(matrix).max(), np.abs(y).max()
    if y_unit == 0 or x_unit == 0:
        return np.zeros(size)
    matrix, y = matrix / x_unit, y / y_unit
    if len(y) > size:
        rotation, matrix = np.linalg.qr(matrix)
        y = rotation.T @ y

    x, rows = sparse.csr_array(matrix), len(y)
    equations: Any  # the stubs of linprog omit sparse arrays
    if bound is None:
        equations, targets = sparse.hstack([x, -x]), y
        limits = [(0.0, np.inf)] * (2 * size)
    else:
        blocks: Any = [
            [x, -x, sparse.eye_array(rows), None],
            [None, None, x.T, -sparse.eye_array(size)],
        ]
        equations, targets = sparse.block_array(blocks), np.append(y, np.zeros(size))
        bound /= x_unit * y_unit
        limits = (
            [(0.0, np.inf)] * (2 * size) + [(-np.inf, np.inf)] * rows + [(-bound, bound)] * size
        )
    cost = np.arange(len(limits)) < 2 * size
    solved = linprog(cost.astype(float), A_eq=equations, b_eq=targets, bounds=limits)
    if not solved.success or solved.x is None:
        return None
    return np.asarray((solved.x[:size] - solved.x[size : 2 * size]) * y_unit / x_unit)


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A caller's array of real numbers, or an error that names its keyword."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex numbers")
        return np.asarray(values, np.float64)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None


def _as_matrix(values: ArrayLike) -> Floats:
    matrix = as_floats(values, "matrix")
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise InputError("The matrix must hold finite numbers, with one observation a row.")
    return matrix


def _as_problem(values: ArrayLike, measured: ArrayLike) -> tuple[Floats, Floats]:
    matrix, y = _as_matrix(values), as_floats(measured, "y")
    if y.shape != (len(matrix),) or not np.isfinite(y).all():
        raise InputError(f"y must hold one finite number for each of the {len(matrix):,} rows.")
    return matrix, y
