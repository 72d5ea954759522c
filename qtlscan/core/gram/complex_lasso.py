"""The weighted Lasso for complex effects, on a Gram matrix.

    minimise  h* gram h / 2  -  Re(target* h)  +  sum_i thresholds_i |h_i|

Coordinate descent crawls here, since the terms of an oversampled signal are nearly collinear. But
`t |h|` is the least of `(t^2 s + |h|^2 / s) / 2` over s >= 0, so the solution is a ridge fit with a
variance s_i for each term. With that fit put in, the cost is smooth and convex in the real vector
s, also where a term enters or leaves, and Newton's method finds its minimum in a few steps.

`gradient` is always `target - gram h`. At the minimum, its modulus equals the threshold for a term
with an effect, and is no larger for any other.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.lasso.descent import MAX_SWEEPS, descend

TOLERANCE = 1e-7
"""How far the optimality conditions may be off, as a share of a term's threshold."""
ROUNDING = 1e-14
MAX_STEPS = 200
MAX_ENTERING = 10
"""Neighbours break their conditions together, and one of them is usually enough."""


class _Ridge(NamedTuple):
    """The ridge fit for some variances."""

    variances: Floats
    members: Ints
    factor: Inputs
    effects: Inputs
    gradient: Inputs


def complex_lasso(
    gram: Inputs, target: Inputs, thresholds: Floats, start: Inputs
) -> tuple[Inputs, bool]:
    """The solution for each row of `thresholds` in turn, and whether all of them converged."""
    path, effects, converged = np.empty(thresholds.shape, complex), start, True
    for step, limits in enumerate(thresholds):
        effects, is_optimal = _solve(gram, target, limits, effects)
        path[step], converged = effects, converged and is_optimal
    return path, converged


def _solve(gram: Inputs, target: Inputs, limits: Floats, start: Inputs) -> tuple[Inputs, bool]:
    fit = _ridge(gram, target, np.abs(start) / limits)
    if fit is None:
        return start, False
    norms = np.sqrt(gram.diagonal().real)
    for _ in range(MAX_STEPS):
        scores = np.abs(fit.gradient) / limits
        slack = TOLERANCE + ROUNDING * norms * (norms @ np.abs(fit.effects)) / limits
        outside = np.flatnonzero((scores > 1 + slack) & (fit.variances == 0))
        if not len(outside) and (np.abs(scores - 1) <= slack)[fit.members].all():
            return fit.effects, True
        entering = outside[np.argsort(-scores[outside])[:MAX_ENTERING]]
        step = _newton_step(gram, fit, limits, np.concatenate([fit.members, entering]))
        if (better := _line_search(gram, target, fit, limits, step)) is None:
            break
        fit = better
    return fit.effects, False


def _ridge(gram: Inputs, target: Inputs, variances: Floats) -> _Ridge | None:
    """None if the variances are so large that rounding leaves no ridge."""
    members = np.flatnonzero(variances)
    rows = gram[members]
    try:
        penalised = rows[:, members] + np.diag(1 / variances[members])
        factor = cholesky(penalised, lower=True, check_finite=False)
    except LinAlgError:
        return None
    effects = np.zeros(len(target), complex)
    effects[members] = cho_solve((factor, True), target[members], check_finite=False)
    gradient = target - (effects[members].conj() @ rows).conj()
    gradient[members] = effects[members] / variances[members]  # the same, without cancellation
    return _Ridge(variances, members, factor, effects, gradient)


def _newton_step(gram: Inputs, fit: _Ridge, limits: Floats, terms: Ints) -> Floats:
    """The change of these terms' variances that minimises the cost's quadratic model."""
    products = gram[np.ix_(terms, terms)]
    half = solve_triangular(
        fit.factor, products[: len(fit.members)], lower=True, check_finite=False
    )
    # The unknowns are s t^2, in which the slope of the cost is (1 - score^2) / 2.
    units = limits[terms] ** 2
    pulls = fit.gradient[terms] / units
    curvature = (pulls.conj()[:, None] * (products - half.conj().T @ half) * pulls).real.copy()
    now = fit.variances[terms] * units
    linear = curvature @ now + (np.abs(fit.gradient[terms]) ** 2 / units - 1) / 2
    # A real Lasso keeps them from going negative, if its penalty is cancelled on the positive side.
    wall = 1 + np.abs(linear)
    wanted = descend(curvature, linear + wall, wall[None], now, MAX_SWEEPS)[0][0]
    step = np.zeros(len(limits))
    step[terms] = np.maximum(wanted, 0) / units - fit.variances[terms]
    return step


def _line_search(
    gram: Inputs, target: Inputs, fit: _Ridge, limits: Floats, step: Floats
) -> _Ridge | None:
    moved = np.flatnonzero(step)
    for length in 0.5 ** np.arange(20):
        if (new := _ridge(gram, target, fit.variances + length * step)) is None:
            continue
        # This is the exact change of the cost, which a difference of two costs would round away.
        slopes = limits[moved] ** 2 - (fit.gradient[moved].conj() * new.gradient[moved]).real
        if step[moved] @ slopes < 0:
            return new
    return None
