"""Recursive estimators: RLS, and the recursive Lasso and weighted Lasso of the paper's Algorithm 2.

With b the forgetting factor, S(h) the sum of b^(N-n) (y(n) - x(n)'h)^2 and W the sum of b^(N-n):

    RLS minimises          S(h) + delta ||h||^2
    the Lassos approach    S(h) / (2W) + lambda sum_i w_i |h_i|,   w = 1 or w = 1 / |RLS estimate|

The first regressor is the constant, which is not penalised. The ridge is forgotten like the data,
but restored when half is left, so that a term that nothing excites goes to zero, not to infinity.
Observations are taken strictly one by one: how they are cut into calls changes no bit.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtlscan.core.arrays import Bools, Floats, Ints, compiled
from qtlscan.core.lasso.descent import descend, sweep
from qtlscan.core.recursive.rls import add_ridge, dot, rotate_in, solve

NOISE_WINDOW = 50
"""The noise is judged from about this many recent prediction errors."""
CREST = 3
"""An input beyond this many times the inputs' size shows that the size is out of date."""
_WEIGHT, _SQUARED_WEIGHT, _MEAN, _VARIANCE, _OWN_ERROR, _RLS_ERROR, _SCALE = range(7)


class Recursion(NamedTuple):
    """The settings of a recursive estimator, and all that it remembers."""

    degrees: Ints
    """The order of each term: inputs of size s make a regressor of size s to this power."""
    forgetting: float
    delta: float
    standardize: bool
    """Whether delta and lambda apply to signals of unit size."""
    cycles: int
    """Passes of coordinate descent for each observation. Algorithm 2 makes one."""
    factor: Floats
    """The state of RLS. It has no rows if the method needs none."""
    ridge: Floats
    rls_effects: Floats
    gram: Floats
    """The paper's R. It has no rows if the method is RLS."""
    moments: Floats
    """X'y, from which the paper's z is made afresh, so that rounding cannot build up in it."""
    effects: Floats
    running: Floats
    """Sums of the weights, moments of y, recent squared errors, and the inputs' size."""


def start(
    degrees: Ints,
    method: str,
    forgetting: float,
    delta: float,
    standardize: bool,
    cycles: int = 1,
) -> Recursion:
    """An estimator that has seen nothing, by "rls", "lasso" or "wlasso"."""
    size = len(degrees)
    return Recursion(
        degrees.astype(np.int64),
        float(forgetting),
        float(delta),
        bool(standardize),
        int(cycles),
        factor=np.zeros((0 if method == "lasso" else size, size + 1)),
        ridge=np.zeros(size),
        rls_effects=np.zeros(size),
        gram=np.zeros((0 if method == "rls" else size, size)),
        moments=np.zeros(size),
        effects=np.zeros(size),
        running=np.zeros(7),
    )


def change_basis(state: Recursion, forward: sparse.csr_array, back: sparse.csr_array) -> None:
    """Go on with the regressors `row @ forward`, which is upper triangular. `back` undoes it."""
    if len(state.factor):
        state.factor[:, :-1] = state.factor[:, :-1] @ forward
    if len(state.gram):
        state.gram[:] = forward.T @ state.gram @ forward
    state.moments[:] = state.moments @ forward
    state.effects[:], state.rls_effects[:] = back @ state.effects, back @ state.rls_effects


def catch_up(state: Recursion, lam: float | None) -> None:
    """Solve a Lasso's present problem, which one cycle an observation only approaches."""
    nothing = np.zeros_like(state.effects)
    thresholds = (
        _thresholds_by_noise(state, nothing) if lam is None else _thresholds(state, float(lam))
    )
    thresholds[0] = 0
    state.effects[:] = descend(state.gram, state.moments, thresholds[None], state.effects, 20)[0][0]


def present_lambda(state: Recursion) -> float:
    """The fixed lambda that would give the thresholds that the noise now gives."""
    unit = state.running[_VARIANCE] if state.standardize else 1.0
    per_lambda = state.running[_WEIGHT] * (unit if len(state.factor) else np.sqrt(unit))
    return float(_noise_threshold(state) / per_lambda) if per_lambda else 0.0


@compiled
def advance(
    state: Recursion, rows: Floats, y: Floats, scales: Floats, heard: Bools, lams: Floats
) -> Floats:
    """Predict each observation from those before it, and then learn from it if it is `heard`.

    `scales` is the size of the inputs so far. Where `lams` is NaN, lambda follows the noise.
    """
    predicted = np.empty(len(y))
    for n in range(len(y)):
        if heard[n] and scales[n] > 2 * state.running[_SCALE]:
            # What was fitted to far quieter inputs would be extrapolated wildly. So the penalties
            # take on the new size first, through an observation of nothing.
            _learn(state, np.zeros_like(rows[n]), 0.0, 1.0, scales[n], lams[n])
        predicted[n] = dot(rows[n], state.effects)
        if heard[n]:
            _follow_output(state, y[n], predicted[n], dot(rows[n], state.rls_effects))
            _learn(state, rows[n], y[n], state.forgetting, scales[n], lams[n])
    return predicted


@compiled
def _follow_output(state: Recursion, y: float, own: float, by_rls: float) -> None:
    running = state.running
    running[_WEIGHT] = state.forgetting * running[_WEIGHT] + 1
    running[_SQUARED_WEIGHT] = state.forgetting**2 * running[_SQUARED_WEIGHT] + 1
    share, step = 1 / running[_WEIGHT], y - running[_MEAN]
    running[_MEAN] += share * step
    running[_VARIANCE] = (1 - share) * (running[_VARIANCE] + share * step**2)
    for which, predicted in ((_OWN_ERROR, own), (_RLS_ERROR, by_rls)):
        change = max(share, 1 / NOISE_WINDOW) * ((y - predicted) ** 2 - running[which])
        running[which] = min(running[which] + change, running[_VARIANCE])


@compiled
def _learn(
    state: Recursion, row: Floats, y: float, forgetting: float, scale: float, lam: float
) -> None:
    state.running[_SCALE] = scale
    if len(state.factor):
        rotate_in(state.factor, np.append(row, y), forgetting)
        _restore_ridge(state, forgetting, scale if state.standardize else 1.0)
        solve(state.factor, state.rls_effects)
    if len(state.gram):
        gradient = _gather(state, row, y, forgetting)
        thresholds = _thresholds_by_noise(state, row) if np.isnan(lam) else _thresholds(state, lam)
        thresholds[0] = 0
        for _ in range(state.cycles):
            sweep(state.gram, gradient, state.effects, thresholds, 0.0)
    else:
        state.effects[:] = state.rls_effects


@compiled
def _restore_ridge(state: Recursion, forgetting: float, scale: float) -> None:
    sizes = _sizes(state, scale)
    for i in range(1, len(sizes)):
        state.ridge[i] *= forgetting
        wanted = state.delta * sizes[i] ** 2
        if state.ridge[i] < wanted / 2:
            add_ridge(state.factor, i, wanted - state.ridge[i])
            state.ridge[i] = wanted


@compiled
def _gather(state: Recursion, row: Floats, y: float, forgetting: float) -> Floats:
    """Update R and return z, in one pass over R: at this size, memory sets the pace."""
    gradient, effects = np.empty(len(row)), state.effects
    for i in range(len(row)):
        products, value, fitted = state.gram[i], row[i], 0.0
        for j in range(len(row)):
            product = forgetting * products[j] + value * row[j]
            products[j] = product
            fitted += product * effects[j]
        state.moments[i] = forgetting * state.moments[i] + value * y
        gradient[i] = state.moments[i] - fitted
    return gradient


@compiled
def _thresholds(state: Recursion, lam: float) -> Floats:
    """W lambda w_i for each term."""
    weight, running = state.running[_WEIGHT], state.running
    scale, variance = (running[_SCALE], running[_VARIANCE]) if state.standardize else (1.0, 1.0)
    if len(state.factor):
        return _over_rls(state, weight * lam * variance)
    return _sizes(state, scale) * float(weight * lam * np.sqrt(variance))


@compiled
def _thresholds_by_noise(state: Recursion, row: Floats) -> Floats:
    if len(state.factor):
        return _over_rls(state, _noise_threshold(state))
    scale = max(state.running[_SCALE], np.abs(row[state.degrees == 1]).max() / CREST)
    return _sizes(state, scale) * _noise_threshold(state)


@compiled
def _noise_threshold(state: Recursion) -> float:
    """The paper's rates in the noise's units: sigma^2 log W for wLasso, sigma sqrt(W) for Lasso."""
    weight, running = state.running[_WEIGHT], state.running
    discount = running[_SQUARED_WEIGHT] / max(weight, 1.0)  # of the noise in z, by forgetting
    if len(state.factor):
        # Both errors overstate the noise. Its own alone could keep an empty filter empty.
        noise = min(running[_OWN_ERROR], running[_RLS_ERROR])
        return float(discount * noise * np.log1p(weight))
    return float(np.sqrt(discount * running[_OWN_ERROR] * weight))


@compiled
def _over_rls(state: Recursion, level: float) -> Floats:
    return level / np.maximum(np.abs(state.rls_effects), 1e-300)


@compiled
def _sizes(state: Recursion, scale: float) -> Floats:
    """How large each regressor is, for inputs of this size."""
    return np.array([scale**p for p in range(state.degrees[-1] + 1)])[state.degrees]
