"""Following the size of a stream, and telling when it has fallen silent."""

import numpy as np

from qtlscan.core.arrays import Bools, Floats, compiled
from qtlscan.core.recursive import CREST

QUIET = 0.01
"""An input is still while it stays within this many of its standard deviations of one level."""
_WEIGHT, _MEAN, _VARIANCE, _LEVEL, _STILL = range(5)


class Listener:
    """Silence teaches a filter nothing, so it should not make the filter forget either.

    It begins when the input has been still for the filter's memory plus a tenth of the
    1 / (1 - forgetting) samples that the filter remembers. Without forgetting it never does.
    """

    def __init__(self, memory: int, forgetting: float) -> None:
        self._forgetting = float(forgetting)
        self._patience = memory + (max(0.1 / (1 - forgetting), 10) if forgetting < 1 else np.inf)
        self._running = np.zeros(5)

    def listen(self, x: Floats) -> tuple[Floats, Bools]:
        """For each sample, the size of the recent input, and whether the sample is heard."""
        return _listen(x, self._running, self._forgetting, float(self._patience))


@compiled
def _listen(x: Floats, running: Floats, forgetting: float, patience: float) -> tuple[Floats, Bools]:
    scales, heard = np.empty(len(x)), np.empty(len(x), np.bool_)
    for n in range(len(x)):
        if abs(x[n] - running[_LEVEL]) > QUIET * np.sqrt(running[_VARIANCE]):
            running[_LEVEL], running[_STILL] = x[n], 0
        running[_STILL] += 1
        heard[n] = running[_STILL] <= patience
        if heard[n]:
            running[_WEIGHT] = forgetting * running[_WEIGHT] + 1
            share, step = 1 / running[_WEIGHT], x[n] - running[_MEAN]
            running[_MEAN] += share * step
            running[_VARIANCE] = (1 - share) * (running[_VARIANCE] + share * step**2)
        scales[n] = np.sqrt(running[_VARIANCE] + running[_MEAN] ** 2)
        if forgetting < 1:  # without forgetting, one spike would leave a heavy ridge for good
            scales[n] = max(scales[n], abs(x[n]) / CREST)
    return scales, heard
