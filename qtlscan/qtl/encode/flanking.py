"""Expected genotypes, given the nearest typed marker on either side.

Crossovers do not interfere (Haldane) and calls have no errors, so markers further out add nothing.
rho = 1 - 2r is the correlation of two places on a gamete, and multiplies along it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.qtl.data.study import Study, is_missing
from qtlscan.qtl.encode.x_chromosome import directions, shown_fathers
from qtlscan.qtl.options import Cross

SMALLEST_STEP = 1e-6
"""In cM. Markers at one position can still disagree."""

Flank = tuple[Floats, Floats]
"""For each call: the nearest typed one on one side, and rho with it. Both are 0 without one."""


def expected_genotypes(
    study: Study,
    rows: Ints,
    markers: pd.DataFrame,
    calls: Inputs,
    cross: Cross | None,
    paternal_x: Sequence[float],
) -> tuple[Floats, Floats]:
    """The expected call and the chance of a heterozygote, on one chromosome of these rows."""
    is_x = bool(markers["x"].iloc[0])
    places = _places(markers["cm"].to_numpy(), cross, is_x)
    if cross != "f2":
        return _one_gamete(calls, places), np.zeros(calls.shape)
    additive, het = _two_gametes(calls, places)
    if is_x:
        males, females = study.males[rows], study.females[rows]
        additive[:, males], het[:, males] = _one_gamete(calls[:, males], places), 0
        usual = np.take(paternal_x, directions(study)[rows][females])
        additive[:, females], het[:, females] = _daughters(calls[:, females], places, usual)
    return additive, het


def _daughters(calls: Inputs, places: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """On X only the mother's copy recombines. The father's is as shown, or else the `usual`."""
    shown = shown_fathers(calls)
    father, (additive, het) = np.where(shown != 0, shown, usual), np.zeros((2, *calls.shape))
    for allele in (-1, 1):
        maternal = np.where(is_missing(calls), 0, 2.0 * calls - allele)
        chance, expected = (1 + allele * father) / 2, (_one_gamete(maternal, places) + allele) / 2
        additive += chance * expected
        het += chance * (1 - np.abs(expected))
    return additive, het


def _places(cm: Floats, cross: Cross | None, is_x: bool) -> Floats:
    """Positions on the scale of -log(rho). A marker with no position is linked to none."""
    known = np.flatnonzero(~np.isnan(cm))
    r = -np.expm1(-np.diff(cm[known]).clip(SMALLEST_STEP) / 50) / 2
    if cross == "ril":  # Haldane and Waddington's map expansion, by selfing and by sib mating
        r = 2 * r / (1 + 2 * r)
    elif cross == "ril-sib":
        r = 8 / 3 * r / (1 + 4 * r) if is_x else 4 * r / (1 + 6 * r)
    places = np.full(len(cm), np.nan)
    places[known] = np.append(0, -np.log1p(-2 * r.clip(max=0.5 - 1e-16))).cumsum()[: len(known)]
    return places


def _one_gamete(calls: Inputs, places: Floats) -> Floats:
    """Two classes, -1 and +1. Any other call, such as a residual heterozygote, tells nothing."""
    left, right = (call * rho for call, rho in _flanks(calls, (calls == 1) | (calls == -1), places))
    return np.asarray((left + right) / (1 + left * right))


def _two_gametes(calls: Inputs, places: Floats) -> tuple[Floats, Floats]:
    def chances(call: Floats, rho: Floats) -> Floats:
        """Of -1, 0 and +1 given one flank, each over its chance given none."""
        both = np.where(call == 0, -(rho**2), rho**2)
        return np.array([1 - 2 * call * rho + both, 1 - both, 1 + 2 * call * rho + both])

    left, right = _flanks(calls, ~is_missing(calls), places)
    low, het, high = (chances(*left) * chances(*right)).clip(1e-300)
    total = low + 2 * het + high
    return (high - low) / total, 2 * het / total


def _flanks(calls: Inputs, typed: Bools, places: Floats) -> tuple[Flank, Flank]:
    typed = typed & ~np.isnan(places)[:, None]

    def before(calls: Inputs, typed: Bools, places: Floats) -> Flank:
        nearest = np.maximum.accumulate(np.where(typed, np.arange(len(calls))[:, None], -1), axis=0)
        rho = np.nan_to_num(np.exp(-np.abs(places[:, None] - places[nearest])))
        call = np.take_along_axis(calls, nearest, axis=0)
        return np.where(nearest < 0, 0.0, call), np.where(nearest < 0, 0.0, rho)

    call, rho = before(calls[::-1], typed[::-1], places[::-1])
    return before(calls, typed, places), (call[::-1], rho[::-1])
