"""Refitting a filter with feedback by its free-run error.

A regression on measured past outputs minimises the error one step ahead. That is biased when those
outputs are noisy, and small errors of one sign add up in a free run. Levenberg-Marquardt steps on
the free-run error itself mend both, from a start that the regression gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Ints, compiled
from qtlscan.core.compress import chunks, gram_matrix
from qtlscan.core.terms import NONE, Terms, regressors, sum_of_terms
from qtlscan.volterra.free_run import run_freely
from qtlscan.volterra.records import Segment
from qtlscan.volterra.scaling import Scaling, WayBack

DAMPINGS = 10.0 ** np.arange(-13, 2, 2)
"""Each step tries them all in one run, and takes the best."""
MIN_GAIN = 0.01
"""A step that lowers the squared error by less than this share is the last."""
MAX_STEPS = 30


@dataclass(frozen=True)
class FreeRun:
    """The free-run error of models in scaled units. Each segment starts from measured outputs."""

    scaling: Scaling
    terms: Terms
    """The constant is the first."""
    way_back: WayBack
    limits: tuple[float, float]

    def squared_errors(
        self, segments: Sequence[Segment], models: Floats, scored: Bools | None = None
    ) -> Floats:
        """Their sum for each row of `models`: over all samples, or those that are `scored`."""
        sums, done = np.zeros(len(models)), 0
        for segment in segments:
            for part, outputs in self._run(segment, models):
                squares = np.square(outputs - segment.record.y[part, None])
                sums += (squares if scored is None else squares[scored[done:][: len(squares)]]).sum(
                    0
                )
                done += len(squares)
        return sums / self.scaling.y_unit**2

    def refit(self, segments: Sequence[Segment], model: Floats, scored: Bools) -> Floats:
        """The model with the same terms that has the least error, as far as descent finds it."""
        kept = np.append(0, 1 + np.flatnonzero(model[1:]))
        error = self.squared_errors(segments, model[None], scored)[0]
        masks = np.split(scored, np.cumsum([len(segment.y) for segment in segments])[:-1])
        for _ in range(MAX_STEPS):
            pieces = (
                self._linearised(*pair, model, kept) for pair in zip(segments, masks, strict=True)
            )
            with np.errstate(all="ignore"):
                gram = gram_matrix(chain.from_iterable(pieces))
            if not np.isfinite(gram).all():  # The run is chaotic, so its slopes are of no use.
                break
            norms = np.sqrt(gram.diagonal()[:-1])
            norms[norms == 0] = 1
            values, vectors = np.linalg.eigh(gram[:-1, :-1] / norms / norms[:, None])
            steps = (gram[-1, :-1] / norms) @ vectors / (np.abs(values) + DAMPINGS[:, None])
            tried = np.tile(model, (len(DAMPINGS), 1))
            tried[:, kept] += steps @ vectors.T / norms
            errors = self.squared_errors(segments, tried, scored)
            if errors.min() < error:
                model = tried[errors.argmin()]
            if errors.min() >= (1 - MIN_GAIN) * error:
                break
            error = errors.min()
        return model

    def _run(self, segment: Segment, models: Floats) -> Iterator[tuple[slice, Floats]]:
        (x, y, _), times = segment
        structure, own = self.scaling.structure, self.way_back(models)
        past = y[times.start - structure.feedback : times.start]
        return run_freely(structure, self.way_back.terms[1:], own, x, times, past, self.limits)

    def _linearised(
        self, segment: Segment, scored: Bools, model: Floats, kept: Ints
    ) -> Iterator[Floats]:
        """In pieces: the output's derivative by each kept coefficient, and last its error."""
        scaling, record, n_lags = self.scaling, segment.record, self.scaling.structure.feedback
        y, terms = record.y.copy(), self.terms[kept]
        for part, outputs in self._run(segment, model[None]):
            y[part] = outputs[:, 0]
        reduced, weights = _derivatives(terms, model[kept], len(scaling.units) - n_lags, n_lags)
        weights *= scaling.y_unit / scaling.units[-1]

        before, start = np.zeros((n_lags, len(kept) + 1)), segment.times.start
        for part in chunks(segment.times.stop - start, len(kept)):
            times = slice(start + part.start, start + part.stop)
            factors = scaling.factors(Segment(record, times), y)
            rows = np.empty((n_lags + factors.shape[1], len(kept) + 1))
            rows[:n_lags], rows[n_lags:, :-1] = before, regressors(factors, terms).T
            is_held = (y[times] == self.limits[0]) | (y[times] == self.limits[1])
            _feed_back(rows, sum_of_terms(factors, reduced, weights), is_held)
            rows[n_lags:, -1] = (record.y[times] - y[times]) / scaling.y_unit
            before = rows[-n_lags:]
            yield (rows[n_lags:] * scored[part, None]).T


def _derivatives(terms: Terms, effects: Floats, first: int, n_lags: int) -> tuple[Terms, Floats]:
    """A model's derivative by each past output, whose factors start at `first`, as models."""
    which, place = np.nonzero(terms >= first)
    reduced, weights = terms[which], np.zeros((n_lags, len(which)))
    weights[terms[which, place] - first, np.arange(len(which))] = effects[which]
    reduced[np.arange(len(which)), place] = NONE
    return reduced, weights


@compiled
def _feed_back(rows: Floats, slopes: Floats, is_held: Bools) -> None:
    """The chain rule: add to each row what a coefficient does through the outputs before."""
    n_lags = len(slopes)
    for n in range(len(is_held)):
        row = rows[n_lags + n]
        for k in range(n_lags):
            earlier, slope = rows[n_lags + n - 1 - k], slopes[k, n]
            for j in range(len(row) - 1):
                row[j] += slope * earlier[j]
        if is_held[n]:
            row[:] = 0.0
