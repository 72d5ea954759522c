"""Logistic regression with Firth's penalty, which stays finite when the classes separate."""

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.lasso import logistic

MAX_STEPS = 100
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


def probability(log_odds: Floats) -> Floats:
    """Kept off 0 and 1, where an individual's weight would vanish."""
    return logistic.probability(log_odds.clip(-25, 25))
