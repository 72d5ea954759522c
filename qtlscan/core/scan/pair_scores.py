"""The robust score of each pair given its own two inputs, from sums over the observations.

With x what is left of a pair's product after a weighted regression on its two inputs and the
constant, r the residuals, and the weights w and the squares r^2 each scaled to sum to one:

    score = (x'r)^2 / max(sum w x^2, sum r^2 x^2)

Flipping signs of r changes only the numerator, so all the rest is shared by any number of draws.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints, compiled_in_place
from qtlscan.core.design import Design

N_SUMS = 9
"""For inputs g and h, in order: the sums of g h times w, w g, r^2, r^2 g and r, and of g h^2 times
the first four."""
PIECE = 256
"""How many of a row's pairs are scored at a time, so that their sums stay in the cache."""


class Vectors(NamedTuple):
    """What is summed over the observations, and its sums against each single input."""

    factors: Floats
    """w, r^2 and r, as rows."""
    residuals: Floats
    """r as it is flipped: of length 1, but not centred."""
    draws: Inputs
    """Residuals with flipped signs, a draw to a column, in float32."""
    margins: Floats
    """For each input g, in rows: the sums of w g, w g^2, r^2 g, r^2 g^2 and r g."""
    draw_margins: Inputs
    groups: Ints


class Best(NamedTuple):
    """The highest scores so far."""

    scores: Floats
    """For each input, that of its best pair with a later input."""
    partners: Ints
    maxima: Inputs
    """For each draw, among all pairs."""

    @staticmethod
    def none(n_inputs: int, n_draws: int) -> "Best":
        return Best(np.zeros(n_inputs), np.zeros(n_inputs, np.int32), np.zeros(n_draws, np.float32))


def lay_out(design: Design, weights: Floats, residuals: Floats, signs: Inputs) -> Vectors:
    """`signs` has a row for each observation, and a column for each draw."""
    w, r = weights / weights.sum(), residuals / np.linalg.norm(residuals)
    draws = signs * r[:, None]
    # Taking out multiples of w changes no score, and spares each pair the term of the constant.
    draws = (draws - np.outer(w, draws.sum(axis=0))).astype(np.float32)
    factors = np.array([w, r**2, r - w * r.sum()])
    margins = np.empty((5, design.n_inputs))
    draw_margins = np.empty((design.n_inputs, signs.shape[1]), np.float32)
    for start in range(0, design.n_inputs, PIECE):
        part = slice(start, start + PIECE)
        values = design.values(part)
        margins[0::2, part] = factors @ values.T
        margins[1::2, part] = factors[:2] @ (values**2).T
        draw_margins[part] = values.astype(np.float32) @ draws
    return Vectors(factors, r, draws, margins, draw_margins, design.groups)


def dense_sums(g: Inputs, factors: Floats) -> Callable[[Inputs], Inputs]:
    """What gives the `N_SUMS` of the inputs g with others, by kind, g and other, in float32."""
    w, squares, r = factors.astype(np.float32)
    left = np.concatenate([g * w, g * g * w, g * squares, g * g * squares, g * r])

    def sums(h: Inputs) -> Inputs:
        both = np.concatenate([left @ h.T, left[: 4 * len(g)] @ (h * h).T])
        return both.reshape(N_SUMS, len(g), len(h))

    return sums


@compiled_in_place
def score_piece(
    i: int,
    low: int,
    high: int,
    sums: Floats,
    products: Inputs,
    column: int,
    vectors: Vectors,
    scratch: Floats,
    best: Best,
) -> None:
    """Score the pairs of input i with inputs `low` to `high`.

    `sums` has a column for each pair. `products` has a row for each, which from `column` on holds
    its inner products with the draws. `scratch` is 4 by `PIECE`.
    """
    regress(i, low, high, sums, vectors.margins, scratch)
    for k in range(high - low):
        if vectors.groups[low + k] == vectors.groups[i]:
            scratch[2, k] = 0.0
        elif scratch[3, k] > best.scores[i]:
            best.scores[i], best.partners[i] = scratch[3, k], low + k
    maxima, own = best.maxima, vectors.draw_margins[i]
    if len(maxima) == 0:
        return
    for k in range(high - low):
        a, b, scale = np.float32(scratch[0, k]), np.float32(scratch[1, k]), scratch[2, k]
        inverse, other, raw = np.float32(scale), vectors.draw_margins[low + k], products[k, column:]
        for draw in range(len(maxima)):
            numerator = raw[draw] - a * own[draw] - b * other[draw]
            # A plain maximum would compile to masked stores, which are several times slower.
            maxima[draw] += max(numerator * numerator * inverse - maxima[draw], np.float32(0))


@compiled_in_place
def regress(i: int, low: int, high: int, sums: Floats, margins: Floats, out: Floats) -> None:
    """For each pair: the slopes on its two inputs, one over its variance, and its score."""
    g, gg, ug, ugg, rg = margins[0, i], margins[1, i], margins[2, i], margins[3, i], margins[4, i]
    h, hh, uh = margins[0, low:high], margins[1, low:high], margins[2, low:high]
    uhh, rh = margins[3, low:high], margins[4, low:high]
    for k in range(high - low):
        x, xg, ux, uxg, rx = sums[0, k], sums[1, k], sums[2, k], sums[3, k], sums[4, k]
        xh, xx, uxh, uxx = sums[5, k], sums[6, k], sums[7, k], sums[8, k]
        var_g, var_h, cov = gg - g * g, hh[k] - h[k] * h[k], x - g * h[k]
        with_g, with_h = xg - x * g, xh - x * h[k]
        determinant = var_g * var_h - cov * cov
        inverse = 1 / max(determinant, 1e-30)
        a, b = (with_g * var_h - with_h * cov) * inverse, (with_h * var_g - with_g * cov) * inverse
        c = x - a * g - b * h[k]
        pooled = xx - x * x - a * with_g - b * with_h
        sandwich = uxx - 2 * (a * uxg + b * uxh + c * ux) + a * a * ugg + b * b * uhh[k]
        sandwich += 2 * a * b * ux + 2 * c * (a * ug + b * uh[k]) + c * c
        # Two inputs that are all but equal, or a product that they explain, leave only rounding.
        is_testable = (determinant > 1e-3 * var_g * var_h) & (pooled > 1e-5)
        scale = is_testable / max(pooled, sandwich, 1e-5)
        a, b = a * is_testable, b * is_testable
        out[0, k], out[1, k], out[2, k] = a, b, scale
        out[3, k] = (rx - a * rg - b * rh[k]) ** 2 * scale
