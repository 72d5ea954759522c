"""The null distribution of the highest score in the genome, by flipping the residuals' signs."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, expm1, floor, log, log1p, pi

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.design import Design
from qtlscan.core.scan.pairs import draw_cost

MOST_DRAWS, FEWEST_DRAWS = 1024, 64
WORK = 2e9
"""What the default number of draws may cost, in the unit of `draw_cost`: a second or so."""
BATCH = 256
"""Draws that go through the genome together."""
TRUSTED = 10
"""A p-value is counted while this many draws reach the score. Beyond, it is fitted."""
MANY_DRAWS = 400
"""From here the fitted tail goes on from the last counted p-value. Below, all draws place it."""


@dataclass(frozen=True)
class Null:
    """The maxima of one kind of term. With two kinds, each spends an equal part of alpha."""

    maxima: Floats
    n_kinds: int

    def p_value(self, score: float) -> float:
        """The level at which a term with this score becomes a finding."""
        n, reached = len(self.maxima), int(np.count_nonzero(self.maxima >= score))
        p = (reached + 1) / (n + 1)
        if reached < TRUSTED:
            location, scale = self._gumbel
            p = min(-expm1(-exp(min((location - score) / scale, 50))), TRUSTED / (n + 1))
        return max(-expm1(self.n_kinds * log1p(-p)), 1e-300) if p < 1 else 1.0

    def threshold(self, alpha: float) -> float:
        """Scores above it have a p-value of at most alpha."""
        descending, allowed = np.sort(self.maxima)[::-1], self._allowed(alpha)
        if allowed >= TRUSTED:
            return float(descending[allowed - 1])
        location, scale = self._gumbel
        fitted = location - scale * log(-log1p(-alpha) / self.n_kinds)
        return max(fitted, float(descending[TRUSTED - 1]))

    def is_fitted(self, alpha: float) -> bool:
        return self._allowed(alpha) < TRUSTED

    def _allowed(self, alpha: float) -> int:
        return floor(-expm1(log1p(-alpha) / self.n_kinds) * (len(self.maxima) + 1))

    @cached_property
    def _gumbel(self) -> tuple[float, float]:
        """Location and scale. A chi-squared tail has the scale 2, and none lighter is assumed."""
        scale, low = max(float(self.maxima.std(ddof=1)) * 6**0.5 / pi, 2.0), self.maxima.min()
        if (n := len(self.maxima)) >= MANY_DRAWS:
            last_counted = float(np.sort(self.maxima)[-TRUSTED])
            return last_counted + scale * log(-log1p(-TRUSTED / (n + 1))), scale
        return float(low - scale * np.log(np.mean(np.exp((low - self.maxima) / scale)))), scale


def default_draws(design: Design, with_pairs: bool) -> int:
    """As many as `WORK` allows, in the multiples of 32 that vectorise best."""
    cost = design.n_inputs * design.n_rows / 8 + (draw_cost(design) if with_pairs else 0)
    return int(np.clip(WORK / cost // 32 * 32, FEWEST_DRAWS, MOST_DRAWS))


def random_signs(ids: pd.Index, n_draws: int, seed: int) -> list[Inputs]:
    """Batches with a draw to a column. An individual's signs go by its id, not by its row."""
    rng, ranks = np.random.default_rng([seed, 1]), np.argsort(ids.argsort())
    sizes = [min(BATCH, n_draws - done) for done in range(0, n_draws, BATCH)]
    return [2 * rng.integers(0, 2, (len(ranks), size), np.int8)[ranks] - 1 for size in sizes]


def safe_threshold(n_terms: int, alpha: float) -> float:
    """One that needs no draws: by Hoeffding's and Bonferroni's bounds, the null's is below it."""
    return 2 * log(4 * max(n_terms, 1) / alpha)
