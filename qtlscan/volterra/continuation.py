"""Continuing an oversampled signal beyond its record.

A filter fitted to such a signal is free to have a huge gain outside its band. The jump from
zero at the start of a record lies there, and its error can outweigh that of all other samples.
"""

import numpy as np
from scipy.signal import lfilter, lfiltic

from qtlscan.core.arrays import Inputs

ORDER = 64
"""Of the autoregression. It is fitted to the nearest `SAMPLES`."""
SAMPLES = 4096
PREDICTABLE = 0.01
"""A signal is oversampled if its past leaves less than this share of its power unexplained."""


def continued(x: Inputs, before: int, after: int) -> Inputs:
    """With so many more samples at each end: predicted if it is oversampled, and else zero."""
    return np.concatenate([_forecast(x[::-1], before)[::-1], x, _forecast(x, after)])


def _forecast(x: Inputs, count: int) -> Inputs:
    zeros, recent = np.zeros(count, x.dtype), x[-SAMPLES:]
    if not count or not recent.any():
        return zeros
    polynomial, unexplained = _burg(recent, min(ORDER, len(recent) // 8))
    if unexplained > PREDICTABLE:
        return zeros
    state = lfiltic([1], polynomial, recent[::-1][: len(polynomial) - 1])
    return np.asarray(lfilter([1], polynomial, zeros, zi=state)[0])


def _burg(x: Inputs, order: int) -> tuple[Inputs, float]:
    """An autoregression that is sure to be stable, and the share of the power that it leaves."""
    polynomial, forward, backward, unexplained = np.ones(1, x.dtype), x, x, 1.0
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        power = np.vdot(forward, forward) + np.vdot(backward, backward)
        reflection = -2 * np.vdot(backward, forward) / power
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + reflection * polynomial[::-1].conj()
        unexplained *= 1 - abs(reflection) ** 2
        if unexplained < 1e-10:  # The rest is rounding.
            break
    return polynomial, unexplained
