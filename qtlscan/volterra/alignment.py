"""Which lags of the input the output depends on: its delay, and what a filter's memory misses.

Cross-correlation finds the place roughly. Least squares on windows of lags then decides, since it
allows for an input that is correlated with its own past.
"""

from collections.abc import Iterable, Sequence
from math import log, sqrt

import numpy as np
from scipy import fft

from qtlscan.common.text import counted
from qtlscan.core.arrays import Inputs
from qtlscan.core.compress import gram_matrix
from qtlscan.volterra.records import Record
from qtlscan.volterra.structure import Structure

MAX_WIDTH = 48
"""Of a window, in lags. The start of a longer response is enough to place it."""
SEARCHED = 32
"""How far a window may be from the peak of the cross-correlation, in lags."""
MAX_ROWS = 8192
WHITENING = 0.7
"""The power of its own size by which the cross-spectrum is divided, to sharpen the peak."""
MATERIAL = 0.05
"""Lags that explain less than this share of a filter's error are not worth a warning. It is low
because their products with the other lags, which are not tried, may explain much more."""
NO_DELAY = (
    "No delay could be found: the output does not evidently follow the input. It is taken as 0."
)


class _Regression:
    """Of a target on past outputs, and on any of some lags of the inputs and their squares."""

    def __init__(
        self,
        records: Sequence[Record],
        targets: Sequence[Inputs],
        structure: Structure,
        lags: Iterable[int],
    ) -> None:
        self._lags = np.unique(list(lags))
        past = np.arange(1, min(structure.feedback, MAX_WIDTH) + 1)
        first, early = (
            max(self._lags[-1], structure.known(0).start),
            min(self._lags[0], structure.delay, 0),
        )
        step = sum(map(len, targets)) // MAX_ROWS + 1
        pieces, self._n_fixed = [], 1 + len(past)
        for record, target in zip(records, targets, strict=True):
            times = np.arange(first, len(target) + early, step)
            channels = _channels(record, structure)
            delayed = (channel[times - self._lags[:, None]] for channel in channels)
            outputs = record.y[times - past[:, None]]
            pieces.append(np.vstack([np.ones(len(times)), outputs, *delayed, target[times]]))
        self._n_channels, columns = len(channels), np.hstack(pieces)
        self.n_rows = columns.shape[1]
        if self.n_rows:
            columns[1:] -= columns[1:].mean(axis=1, keepdims=True)
            columns /= np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300)
            self._gram = gram_matrix([columns])

    def can_fit(self, width: int) -> bool:
        return bool(self.n_rows >= 2 * (self._n_fixed + self._n_channels * width) + 10)

    def error(self, lags: Iterable[int]) -> float:
        """The variance that these lags leave, as a share of the target's."""
        places = np.searchsorted(self._lags, list(lags))
        starts = self._n_fixed + len(self._lags) * np.arange(self._n_channels)
        kept = np.append(np.arange(self._n_fixed), starts[:, None] + places)
        gram, target = self._gram[np.ix_(kept, kept)], self._gram[kept, -1]
        explained = np.vdot(target, np.linalg.solve(gram + 1e-11 * np.eye(len(kept)), target)).real
        return float((max(1 - explained, 0) + 1e-9) * self.n_rows / (self.n_rows - len(kept)))

    def is_evident(self, worse: float, better: float, n_lags: int, chance: float = 40) -> bool:
        """Whether an error is lower than this many other lags would make it by luck.

        `chance` is the chi-squared that a search can find in noise: the default is for all delays.
        """
        return bool(
            self.n_rows * log(worse / better) > chance + 6 * sqrt(self._n_channels * n_lags)
        )

    def onset(self, lags: range, others: Sequence[int] = ()) -> int:
        """The first of these lags that is needed, beside the others."""
        whole = self.error([*lags, *others])
        for n_dropped, lag in enumerate(lags, start=1):
            without = self.error([*lags[n_dropped:], *others])
            if without > 1.01 * whole and self.is_evident(without, whole, n_dropped, chance=10):
                return lag
        return lags[0]


def find_delay(records: Sequence[Record], structure: Structure) -> int | None:
    """The lag at which the output starts to follow the input. None if it follows at no lag."""
    width = min(structure.memory, MAX_WIDTH)
    if not (found := _best_window(records, structure, _peak(records, structure))):
        return None
    regression, best = found
    if not regression.is_evident(regression.error([]), regression.error(best), width):
        return None
    return regression.onset(best)


def misalignment(records: Sequence[Record], structure: Structure) -> list[str]:
    """A warning, if lags far from the filter's would explain the output much better."""
    peak, own = _peak(records, structure), _window(structure)
    if 0 <= peak - structure.delay < structure.memory:
        return []
    if not (found := _best_window(records, structure, peak)):
        return []
    regression, best = found
    empty, now, least = map(regression.error, (range(0), own, best))
    is_large = least < now / 2 or empty - now < (empty - least) / 2
    if not (is_large and regression.is_evident(now, least, len(own))):
        return []
    delay = regression.onset(best)
    finding = (
        f"follows the input by about {counted(delay, 'sample')}"
        if delay >= 0
        else f"comes about {counted(-delay, 'sample')} before the input, as if the two were swapped"
    )
    return [
        f"The signals look misaligned: the output {finding}, and the filter has lags {own[0]:,} "
        f"to {structure.delay + structure.memory - 1:,}. Pass --delay auto, or --delay {delay}."
    ]


def missed_onset(
    records: Sequence[Record], errors: Sequence[Inputs], structure: Structure, least: float
) -> int | None:
    """An earlier delay, if the lags before a filter's explain this `least` share of its errors."""
    window = _window(structure)
    before = range(window[0] - min(len(window), SEARCHED), window[0])
    # For a smooth input, earlier lags could stand in for later ones, so those are given first.
    own = range(window[0], window[-1] + min(max(len(window), 8), SEARCHED) + 1)
    regression = _Regression(records, errors, structure, [*before, *own])
    return regression.onset(before, own) if _share(regression, before, own) > least else None


def late_start(
    records: Sequence[Record], errors: Sequence[Inputs], structure: Structure
) -> list[str]:
    """A warning, if the lags before a filter's explain much of its one-step errors."""
    if (delay := missed_onset(records, errors, structure, MATERIAL)) is None:
        return []
    return [
        f"The signals look misaligned: the output already follows the input at lag {delay:,}, "
        f"before the filter's first. Pass --delay {delay}."
    ]


def short_memory(
    records: Sequence[Record], errors: Sequence[Inputs], structure: Structure
) -> list[str]:
    """A warning, if the lags after a filter's explain much of its one-step errors."""
    end, width = structure.delay + structure.memory, len(_window(structure))
    last, after = range(end - width, end), range(end, end + min(max(width, 8), SEARCHED))
    share = _share(_Regression(records, errors, structure, [*last, *after]), after, last)
    if share <= MATERIAL:
        return []
    feedback = "" if structure.is_complex else ", or --feedback for a system that rings or drifts"
    return [
        f"The kernel has not died out within the memory: lags {after[0]:,} to {after[-1]:,} "
        f"alone would explain {share:.0%} of the error. Raise --memory{feedback}."
    ]


def _share(regression: _Regression, extra: range, own: range) -> float:
    """Of the error that a filter's own lags leave, how much the extra ones evidently explain."""
    if not regression.can_fit(len(extra) + len(own)):
        return 0.0
    now, least = regression.error(own), regression.error([*own, *extra])
    return 1 - least / now if regression.is_evident(now, least, len(extra), chance=20) else 0.0


def _window(structure: Structure) -> range:
    return range(structure.delay, structure.delay + min(structure.memory, MAX_WIDTH))


def _best_window(
    records: Sequence[Record], structure: Structure, peak: int
) -> tuple[_Regression, range] | None:
    own = _window(structure)
    reach = min(SEARCHED, max(len(record.y) for record in records) // 16)
    lags = range(peak - len(own) - reach + 1, peak + len(own) + reach // 4)
    regression = _Regression(records, [r.y for r in records], structure, [*lags, *own])
    if not regression.can_fit(len(own)):
        return None
    windows = (lags[first : first + len(own)] for first in range(len(lags) - len(own) + 1))
    return regression, min(windows, key=regression.error)


def _peak(records: Sequence[Record], structure: Structure) -> int:
    """The lag of the largest cross-correlation, within a third of the longest record."""
    longest = max(len(record.y) for record in records)
    size, reach = fft.next_fast_len(longest + longest // 3), longest // 3
    spectra: Inputs = np.zeros(size, complex)
    for record in records:
        output = fft.fft(record.y - record.y.mean(), size)
        spectra = spectra + fft.fft(_channels(record, structure), size).conj() * output
    spectra /= np.maximum(np.abs(spectra), 1e-300) ** WHITENING
    strengths = np.abs(fft.ifft(spectra)) ** 2
    strengths /= np.maximum(strengths.sum(axis=1, keepdims=True), 1e-300)
    lags = np.arange(-reach, reach + 1)
    return int(lags[strengths.sum(axis=0)[lags].argmax()])


def _channels(record: Record, structure: Structure) -> Inputs:
    """The centred inputs, and their squares: the output of an even system ignores their sign."""
    channels = record.x - record.x.mean(axis=1, keepdims=True)
    if structure.order > 1 and not structure.is_complex:
        channels = np.vstack([channels, channels**2 - channels.var(axis=1, keepdims=True)])
    return np.asarray(channels)
