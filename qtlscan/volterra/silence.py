"""Following the size and level of a stream, and telling when it has fallen silent."""

import numpy as np

from qtlscan.core.arrays import Bools, Floats, compiled
from qtlscan.core.recursive.estimators import CREST

QUIET = 0.01
"""An input is still while it stays within this many of its standard deviations of one level."""
EVIDENCE = 50
"""The output follows a term if n r^2 exceeds this: seven standard errors of their correlation."""
MAX_OFFSET = 0.5
"""In standard deviations of the input. Beyond it, one cycle of descent a sample falls behind."""
_WEIGHT, _MEAN, _VARIANCE, _LEVEL, _STILL = range(5)


class Listener:
    """Silence teaches a filter nothing, so it should not make the filter forget either.

    It begins when the input has been still for the filter's memory plus a tenth of the
    1 / (1 - forgetting) samples that the filter remembers. Without forgetting it never does.

    After a glitch or a drop in level, a live input looks still beside what came before. Only the
    output tells it from hiss, so a silence also ends when the output follows one of the terms.
    """

    def __init__(self, memory: int, n_terms: int, forgetting: float) -> None:
        self._forgetting = float(forgetting)
        self._patience = memory + (max(0.1 / (1 - forgetting), 10) if forgetting < 1 else np.inf)
        self._running = np.zeros(5)
        self._moments = np.zeros((3, n_terms + 1))

    def listen(
        self, x: Floats, rows: Floats, y: Floats, centre: float, may_move: bool
    ) -> tuple[Floats, Bools, float]:
        """For each sample, the size of the recent input and whether it is heard; and a centre.

        `rows` holds the regressors (1, x(n) - centre, ...) of the last samples: those with a full
        memory. If the centre may move, the samples end with the first that calls for a new one.
        """
        state = self._running, self._moments, self._forgetting, float(self._patience)
        return _listen(x, rows, y, centre, may_move, *state)


@compiled
def _listen(
    x: Floats,
    rows: Floats,
    y: Floats,
    centre: float,
    may_move: bool,
    running: Floats,
    moments: Floats,
    forgetting: float,
    patience: float,
) -> tuple[Floats, Bools, float]:
    scales, heard = np.empty(len(x)), np.empty(len(x), np.bool_)
    for n in range(len(x)):
        if abs(x[n] - running[_LEVEL]) > QUIET * np.sqrt(running[_VARIANCE]):
            running[_LEVEL], running[_STILL] = x[n], 0
        running[_STILL] += 1
        n_silent = np.ceil(running[_STILL] - patience)
        if n_silent > 0 and _output_follows(moments, n_silent, rows[n - len(x)], y[n]):
            # The input's size was out of date. Take the one seen during the supposed silence.
            running[_MEAN], running[_VARIANCE] = centre + moments[0, 1], moments[1, 1] / n_silent
            running[_LEVEL], running[_STILL] = x[n], 1
        heard[n] = running[_STILL] <= patience
        if heard[n]:
            running[_WEIGHT] = forgetting * running[_WEIGHT] + 1
            share, step = 1 / running[_WEIGHT], x[n] - running[_MEAN]
            running[_MEAN] += share * step
            running[_VARIANCE] = (1 - share) * (running[_VARIANCE] + share * step**2)
        scales[n] = np.sqrt(running[_VARIANCE] + (running[_MEAN] - centre) ** 2)
        if forgetting < 1:  # without forgetting, one spike would leave a heavy ridge for good
            scales[n] = max(scales[n], abs(x[n] - centre) / CREST)
        better = _best_centre(running, centre) if may_move and heard[n] else centre
        if better != centre:
            return scales[: n + 1], heard[: n + 1], better
    return scales, heard, centre


@compiled
def _best_centre(running: Floats, centre: float) -> float:
    """Zero where that will do, since kernels are sparse about it. Else the mean, once sure."""
    mean, spread, weight = running[_MEAN], np.sqrt(running[_VARIANCE]), running[_WEIGHT]
    if abs(mean) < MAX_OFFSET / 2 * spread:
        return 0.0
    is_far = abs(mean - centre) > max(MAX_OFFSET, 5 / np.sqrt(weight)) * spread
    return float(mean) if is_far and weight >= 5 else centre


@compiled
def _output_follows(moments: Floats, count: float, row: Floats, y: float) -> bool:
    """Add the `count`th sample of a silence to its moments, which have a last column for y."""
    if count == 1:
        moments[:] = 0
    means, squares, products = moments[0], moments[1], moments[2]
    share, y_step = 1 / count, y - means[-1]
    means[-1] += share * y_step
    squares[-1] += (1 - share) * y_step**2
    bound, follows = np.sqrt(EVIDENCE * share * squares[-1]), False
    for i in range(1, len(row)):
        step = row[i] - means[i]
        means[i] += share * step
        squares[i] += (1 - share) * step**2
        products[i] += (1 - share) * step * y_step
        if abs(products[i]) > bound * np.sqrt(squares[i]) > 0:
            follows = True
    return follows
