"""Logistic regression with Firth's penalty, which stays finite when the classes separate."""

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.lasso import logistic

MAX_STEPS, RATIO_STEPS = 100, 10
LARGEST_STEP = 3.0
"""In any individual's log-odds."""


def firth_log_odds(columns: Floats, y: Floats) -> Floats:
    """The fitted log-odds, for independent regressors in rows."""
    log_odds = np.zeros(len(y))
    for _ in range(MAX_STEPS):
        p = probability(log_odds)
        weights = p * (1 - p)
        solved = np.linalg.inv((columns * weights) @ columns.T) @ columns
        leverage = weights * np.einsum("kn,kn->n", columns, solved)
        gradient = y - p + leverage * (0.5 - p)
        # The penalty adds to each individual's weight. Without that, a rare class would oscillate.
        curvature = (columns * (weights * (1 + leverage))) @ columns.T
        step = np.linalg.solve(curvature, columns @ gradient) @ columns
        size = float(np.abs(step).max())
        log_odds += step * LARGEST_STEP / max(size, LARGEST_STEP)
        if size < 1e-6:
            break
    return log_odds


def firth_ratios(columns: Floats, y: Floats, offset: Floats) -> Floats:
    """Twice the penalised log-likelihood that each column gains, with a new intercept.

    All take a few Newton steps together. Where the classes separate, those steps pass the
    penalised maximum on their way to infinity, so the best one counts.
    """
    log_odds, best = np.tile(offset, (len(columns), 1)), np.zeros(len(columns))
    start = None
    for _ in range(RATIO_STEPS):
        p = probability(log_odds)
        weights, residuals = p * (1 - p), y - p
        totals = weights.sum(axis=1, keepdims=True)
        centred = columns - (weights * columns).sum(axis=1, keepdims=True) / totals
        information = (weights * centred**2).sum(axis=1).clip(1e-300)
        fit = 2 * np.log(np.where(y == 1, p, 1 - p)).sum(axis=1) + np.log(
            information * totals[:, 0]
        )
        start = fit if start is None else start
        best = np.maximum(best, fit - start)
        slopes = (residuals * centred).sum(axis=1) / information
        step = slopes[:, None] * centred + residuals.sum(axis=1, keepdims=True) / totals
        log_odds += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / LARGEST_STEP, 1)
    return best


def probability(log_odds: Floats) -> Floats:
    """Kept off 0 and 1, where an individual's weight would vanish."""
    return logistic.probability(log_odds.clip(-25, 25))
