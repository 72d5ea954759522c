"""The null distribution of the highest score among all pairs, without a pass over them.

Pairs that reach a score t under random signs come in peaks of linked pairs, and the chance of no
peak is `exp(-rate)`. A peak of S pairs is counted once if each of them counts 1 / S, so

    rate(t)  =  sum over pairs of  E[ 1(score > t) / S ]

A sample of pairs estimates that sum. For each, the signs are drawn tilted, so that it reaches the
far tail at once, and the draw is weighed by its likelihood ratio (importance sampling). S is
counted among the pairs of the inputs that are most like its two. Whatever of a peak lies beyond
those is counted again, which errs on the safe side.
"""

from hashlib import sha256

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.scan.pair_scores import Vectors, dense_sums, regress

N_PAIRS, N_DRAWS, N_LINKED = 96, 16, 64
"""So many pairs are sampled, each gets so many draws, and each input has so many like it."""
TRIED = 8
"""Each sampled pair is the pick of so many, by its chance of reaching the tail."""
LEVELS = np.arange(0.0, 120.0, 0.25)


def sampled_maxima(design: Design, vectors: Vectors, signs: Inputs) -> Floats:
    """As many maxima as `signs` has columns, at evenly spaced quantiles in a random order.

    The signs serve as a seed. Observations that share all their signs are flipped together.
    """
    distinct, units = np.unique(signs.astype(np.int8), axis=0, return_inverse=True)
    rng = np.random.default_rng(list(sha256(distinct.tobytes()).digest()))
    n_pairs = design.n_inputs * (design.n_inputs - 1) / 2
    # Tilts aim from a little below the usual maximum to beyond any threshold.
    targets = np.sqrt(2 * np.log(n_pairs) + np.linspace(-14, 4, N_DRAWS)).clip(1)
    pairs, shares = _sample_pairs(design, vectors, units, targets[N_DRAWS // 2], rng)
    linked = _linked(design, vectors, pairs.ravel()).reshape(len(pairs), 2, -1)

    def rates(task: tuple[Ints, np.random.Generator]) -> Floats:
        return _Peak(design, vectors, units, *task[0]).rates(targets, task[1])

    each = spread_locally(rates, list(zip(linked, rng.spawn(len(pairs)), strict=True)))
    rate = n_pairs * shares @ np.reshape(each, (len(pairs), len(LEVELS)))
    # Where no draw was aimed the estimate is rough, so it is held to a falling curve.
    log_rate = np.log(np.maximum.accumulate(rate[::-1]).clip(1e-300))
    quantiles = (rng.permutation(signs.shape[1]) + 0.5) / signs.shape[1]
    return np.asarray(np.interp(np.log(-np.log(quantiles)), log_rate, LEVELS[::-1]))


def _sample_pairs(
    design: Design, vectors: Vectors, units: Ints, target: float, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Pairs, and the share of all pairs that each stands for.

    Pairs of rare alleles cannot reach a high score, so few of the sample are spent on them.
    """
    first = rng.integers(design.n_inputs, size=TRIED * N_PAIRS)
    second = (first + rng.integers(1, design.n_inputs, len(first))) % design.n_inputs
    pairs, chances = np.column_stack([first, second]), np.zeros(len(first))
    for k in np.flatnonzero(vectors.groups[first] != vectors.groups[second]):
        parts = _Peak(design, vectors, units, pairs[k, :1], pairs[k, 1:]).parts
        tilt = _tilts(parts, np.array([target]))
        chances[k] = np.exp(_log_cosh(tilt * parts).sum() - tilt[0] * target)
    if not chances.any():
        return pairs[:0], chances[:0]
    chances = (chances / chances.mean() + 0.1) / 1.1
    steps = (np.arange(N_PAIRS) + rng.random()) * len(pairs) / N_PAIRS
    chosen = np.searchsorted(np.cumsum(chances), steps).clip(max=len(pairs) - 1)
    return pairs[chosen], 1 / (N_PAIRS * chances[chosen])


def _linked(design: Design, vectors: Vectors, inputs: Ints) -> Ints:
    """For each of these inputs: itself, and then those that are most correlated with it."""
    means, squares = vectors.margins[:2]
    scales = np.maximum(squares - means**2, 1e-12) ** -0.5
    left = ((design.values(inputs) - means[inputs, None]) * vectors.factors[0]).astype(np.float32)
    count, size = min(N_LINKED, design.n_inputs), max(2**22 // design.n_rows, N_LINKED)

    def best_of(start: int) -> tuple[Ints, Inputs]:
        part = slice(start, start + size)
        likeness = np.abs(left @ design.values(part, np.float32).T) * scales[part].astype("f4")
        likeness[inputs[:, None] == np.arange(design.n_inputs)[part]] = np.inf
        best = np.argpartition(-likeness, min(count, likeness.shape[1]) - 1)[:, :count]
        return start + best, np.take_along_axis(likeness, best, axis=1)

    found = spread_locally(best_of, range(0, design.n_inputs, size))
    places, likeness = map(np.hstack, zip(*found, strict=True))
    return np.take_along_axis(places, np.argsort(-likeness, kind="stable")[:, :count], axis=1)


class _Peak:
    """The pairs of some inputs with some others. The first of each make the sampled pair."""

    def __init__(
        self, design: Design, vectors: Vectors, units: Ints, firsts: Ints, seconds: Ints
    ) -> None:
        # No pair may be counted twice.
        firsts = firsts[firsts != seconds[0]]
        seconds = seconds[~np.isin(seconds, firsts)]
        self._g, self._h = design.values(firsts, np.float32), design.values(seconds, np.float32)
        self._factors, self._units = vectors.factors, units
        margins = vectors.margins.take(np.concatenate([firsts, seconds]), axis=1)
        sums = dense_sums(self._g, vectors.factors)(self._h)
        fits = np.empty((len(firsts), 4, len(seconds)))
        for i in range(len(firsts)):
            regress(i, len(firsts), margins.shape[1], sums[:, i].astype(float), margins, fits[i])
        self._a, self._b, scales, _ = fits.transpose(1, 0, 2)
        self._scales = scales * (vectors.groups[firsts, None] != vectors.groups[seconds])
        self._residuals = vectors.residuals

    @property
    def parts(self) -> Floats:
        """What each unit's sign is multiplied by, in the root of the sampled pair's score."""
        g, h = self._g[0].astype(float), self._h[0].astype(float)
        x = g * h - self._a[0, 0] * g - self._b[0, 0] * h
        x -= x @ self._factors[0]
        return np.asarray(np.bincount(self._units, x * self._residuals) * self._scales[0, 0] ** 0.5)

    def rates(self, targets: Floats, rng: np.random.Generator) -> Floats:
        """The sampled pair's `E[1(score > t) / S]`, for each of the `LEVELS`."""
        parts = self.parts
        tilts = _tilts(parts, targets)
        pulls = np.outer(tilts, parts)
        signs = np.where(rng.uniform(-1, 1, pulls.shape) < np.tanh(pulls), 1.0, -1.0)
        # The draws come from a mixture of the tilts, and stand for both tails.
        log_ratios = np.outer(signs @ parts, tilts) - _log_cosh(pulls).sum(axis=1)
        weights = 2 * (signs @ parts > 0) / np.exp(log_ratios.clip(-700, 700)).sum(axis=1)
        rates = np.zeros(len(LEVELS))
        for weight, scores in zip(weights, self._scores(signs[:, self._units]), strict=True):
            reached = LEVELS[: LEVELS.searchsorted(scores[0])]
            rates[: len(reached)] += weight / (len(scores) - np.sort(scores).searchsorted(reached))
        return rates

    def _scores(self, signs: Floats) -> Floats:
        """Of every pair, a draw to a row."""
        g, h, draws = self._g, self._h, signs * self._residuals
        draws = (draws - np.outer(draws.sum(axis=1), self._factors[0])).astype(np.float32)
        products = ((draws[:, None] * g).reshape(-1, g.shape[1]) @ h.T).reshape(
            len(draws), len(g), -1
        )
        products = products - self._a * (draws @ g.T)[..., None] - self._b * (draws @ h.T)[:, None]
        return np.asarray((products**2 * self._scales).reshape(len(draws), -1))


def _tilts(parts: Floats, targets: Floats) -> Floats:
    """Those under which the sum of the parts with their signs has about these means."""
    tilts = np.geomspace(0.5, 40, 24)
    return np.asarray(np.interp(targets, np.tanh(np.outer(tilts, parts)) @ parts, tilts))


def _log_cosh(x: Floats) -> Floats:
    return np.asarray(np.logaddexp(x, -x) - np.log(2))
