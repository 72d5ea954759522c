"""The logistic loss, minimised as a series of weighted least-squares Lasso problems.

    minimise  deviance / (2 n)  +  lambda * sum_i w_i |h_i|

Its gradient is `x'(y - p) / n`, so the same scan finds its violators.
"""

import numpy as np

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.design import Design
from qtlscan.core.lasso.descent import MAX_SWEEPS, descend
from qtlscan.core.response import Fold
from qtlscan.core.scan.query import Weights
from qtlscan.core.terms import Terms

MAX_STEPS = 100
TOLERANCE = 1e-8
LARGEST_LOG_ODDS = 11.5
"""A held-out prediction counts as no surer than 1 in 100,000, so one miss cannot decide lambda."""


class LogisticFold(Fold):
    """The logistic loss of a binary response without its held-out rows."""

    def residuals(self, fitted: Floats) -> Floats:
        return self.seen * (self.response.y - probability(self._log_odds(fitted)))

    def fixed_effects(self, fitted: Floats) -> Floats:
        return np.asarray(self._on_basis(fitted) @ self._basis_to_effects)

    def held_out_log_odds(self, fitted: Floats) -> Floats:
        return (fitted + self.on_all_rows(self._on_basis(fitted)))[..., self.held_out]

    def held_out_loss(self, fitted: Floats) -> Floats:
        """The deviance of the held-out rows."""
        log_odds = self.held_out_log_odds(fitted).clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
        return np.asarray(2 * _losses(self.response.y[self.held_out], log_odds).sum(axis=-1))

    def concordance(self, fitted: Floats) -> tuple[Floats, int]:
        """How many held-out pairs of a 1 and a 0 each fit puts in order, and out of how many."""
        ones = self.response.y[self.held_out] == 1
        wins = []
        for log_odds in self.held_out_log_odds(fitted):
            zeros = np.sort(log_odds[~ones])
            below, up_to = (zeros.searchsorted(log_odds[ones], side) for side in ("left", "right"))
            wins.append((below.sum() + up_to.sum()) / 2)
        return np.array(wins), int(ones.sum() * (~ones).sum())

    def on_all_rows(self, on_basis: Floats) -> Floats:
        """The sum of the fixed regressors, given its coordinates in the basis."""
        return np.asarray(on_basis @ self._basis_to_effects @ self.response.fixed_regressors)

    def _log_odds(self, fitted: Floats) -> Floats:
        return fitted + self._on_basis(fitted) @ self.basis

    def _on_basis(self, fitted: Floats) -> Floats:
        """The best fixed effects beside these terms: a fit with no penalised terms of its own."""
        if fitted.ndim == 2:
            return np.array([self._on_basis(row) for row in fitted])
        nothing, start = np.empty(0), np.zeros(len(self.basis))
        return _minimise(self, np.empty((0, len(fitted))), nothing, nothing, start, fitted)[1]


class LogisticWorkingSet:
    """What `WorkingSet` is for squared error. Its Gram matrix changes with every step."""

    def __init__(self, fold: LogisticFold, weights: Weights, terms: Terms) -> None:
        self._fold, self._weights = fold, weights
        self.terms = terms

    def add(self, design: Design, terms: Terms) -> None:
        self.terms = np.concatenate([self.terms, terms])

    def keep(self, places: Ints) -> None:
        self.terms = self.terms[places]

    def solve(self, design: Design, lambdas: Floats, start: Floats) -> tuple[Floats, Floats, bool]:
        """The fitted values hold the fixed regressors too, which spares fitting them again."""
        columns = design.columns(self.terms)
        with np.errstate(divide="ignore"):
            penalties = self._fold.n / design.inverse_weights(self.terms, self._weights)
        effects, fixed = start, np.zeros(len(self._fold.basis))
        path, converged = np.empty((len(lambdas), len(start))), True
        fitted = np.empty((len(lambdas), columns.shape[1]))
        for step, lam in enumerate(lambdas):
            effects, fixed, solved = _minimise(self._fold, columns, lam * penalties, effects, fixed)
            path[step], fitted[step] = effects, effects @ columns + self._fold.on_all_rows(fixed)
            converged &= solved
        return path, fitted, converged


def _minimise(
    fold: Fold,
    columns: Floats,
    thresholds: Floats,
    effects: Floats,
    fixed: Floats,
    offset: Floats | float = 0.0,
) -> tuple[Floats, Floats, bool]:
    """Newton's method, from these effects of the terms and of the fold's basis."""
    y, basis = fold.response.y, fold.basis

    def evaluate(effects: Floats, fixed: Floats) -> tuple[Floats, float]:
        log_odds = offset + effects @ columns + fixed @ basis
        penalty = thresholds[effects != 0] @ np.abs(effects[effects != 0])
        return log_odds, float(fold.seen @ _losses(y, log_odds) + penalty)

    log_odds, cost = evaluate(effects, fixed)
    for _ in range(MAX_STEPS):
        p = probability(log_odds)
        residuals = fold.seen * (y - p)
        gradient, fixed_gradient = columns @ residuals, basis @ residuals
        live = np.flatnonzero((effects != 0) | (np.abs(gradient) > thresholds * (1 + TOLERANCE)))
        signs = np.sign(np.where(effects != 0, effects, gradient))[live]
        violations = np.abs(gradient[live] - signs * thresholds[live])
        if (violations <= TOLERANCE * thresholds[live] + 1e-11).all() and (
            np.abs(fixed_gradient).max() <= 1e-11
        ):
            return effects, fixed, True
        scale = fold.seen * np.sqrt(np.maximum(p * (1 - p), 1e-14))
        step = np.zeros(len(effects))
        step[live], fixed_step = _reweighted_step(
            columns[live] * scale, basis * scale, gradient[live], fixed_gradient,
            effects[live], thresholds[live],
        )  # fmt: skip
        # Near separation a full step can overshoot.
        for length in 0.5 ** np.arange(50):
            log_odds, new_cost = evaluate(effects + length * step, fixed + length * fixed_step)
            if new_cost <= cost * (1 + 1e-12):
                break
        effects, fixed, cost = effects + length * step, fixed + length * fixed_step, new_cost
    return effects, fixed, False


def _reweighted_step(
    columns: Floats,
    basis: Floats,
    gradient: Floats,
    fixed_gradient: Floats,
    effects: Floats,
    thresholds: Floats,
) -> tuple[Floats, Floats]:
    """The step to the weighted least-squares Lasso, with the fixed effects solved out of it."""
    solved = np.linalg.solve(basis @ basis.T, np.column_stack([fixed_gradient, basis @ columns.T]))
    alone, along = solved[:, 0], solved[:, 1:]
    if not len(effects):
        return effects, alone
    columns -= along.T @ basis
    gram = columns @ columns.T
    target = gradient - fixed_gradient @ along + gram @ effects
    step = descend(gram, target, thresholds[None], effects, MAX_SWEEPS)[0][0] - effects
    return step, alone - along @ step


def probability(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds.clip(-700))))


def _losses(y: Floats, log_odds: Floats) -> Floats:
    """Minus the log-likelihood of each row."""
    against = (1 - 2 * y) * log_odds
    return np.asarray(np.maximum(against, 0) + np.log1p(np.exp(-np.abs(against))))
