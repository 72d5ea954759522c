"""An axis of markers in map order, labelled in the user's terms."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from qtlscan.core.arrays import Floats, Ints
from qtlscan.errors import InputError
from qtlscan.qtl.filters import on_chromosomes
from qtlscan.report.style import literal

MAX_NAMED_MARKERS = 40
_RANGE = re.compile(r"(.+):(\d+\.?\d*)-(\d+\.?\d*)")


def in_regions(markers: pd.DataFrame, regions: Sequence[str]) -> pd.DataFrame:
    """The markers in any of these regions, each "CHR" or "CHR:START-END". No region is all."""
    chosen = np.full(len(markers), not regions)
    for region in regions:
        span = _RANGE.fullmatch(region.replace(",", ""))
        inside = on_chromosomes(markers, [span[1] if span else region])
        if span:
            positions = markers["pos"][inside]
            inside &= markers["pos"].between(float(span[2]), float(span[3])).to_numpy()
            if not inside.any():
                raise InputError(
                    f'No marker lies in "{region}". That chromosome has markers from '
                    f"{positions.min():,.10g} to {positions.max():,.10g}."
                )
        chosen |= inside
    return markers[chosen]


def boundaries(markers: pd.DataFrame) -> Ints:
    """The index at which each chromosome after the first starts."""
    chromosome = markers["chr"].to_numpy()
    return np.flatnonzero(chromosome[1:] != chromosome[:-1]) + 1


def label_axis(axis: Axis, markers: pd.DataFrame, unit: str | None) -> None:
    """Marker i stands at i. Ticks name markers, chromosomes or positions: whichever fit."""
    n, edges = len(markers), np.array([0, *boundaries(markers), len(markers)])
    chromosomes = markers["chr"].to_numpy()[edges[:-1]]
    positions = markers["pos"].dropna()
    if n <= MAX_NAMED_MARKERS:
        places = np.arange(n, dtype=float)
        labels, title = [literal(name, 16) for name in markers.index], "Marker"
    elif len(chromosomes) > 1:
        middles = (edges[:-1] + edges[1:] - 1) / 2
        named = _with_room(middles, np.argsort(-np.diff(edges), kind="stable"), n / 50)
        places, labels = middles[named], [literal(c or "unmapped", 9) for c in chromosomes[named]]
        title = "Chromosome (markers in map order)"
        axis.set_tick_params(length=0)
    elif len(positions) == n and positions.nunique() > 1:
        scale, unit = (1e3, "kb") if unit == "bp" else (1.0, unit)
        places, labels = _position_ticks(positions.to_numpy(float) / scale)
        title = f"Position on chromosome {literal(chromosomes[0], 20)}"
        title += f" ({unit})" if unit else ""
    else:
        places, labels = _position_ticks(np.arange(1.0, n + 1))
        title = "Marker (number in the file's order)"
    axis.set_ticks(places, labels)
    axis.set_label_text(title)


def _position_ticks(positions: Floats) -> tuple[Floats, list[str]]:
    """Round positions, each where it falls among the evenly drawn markers."""
    values = np.asarray(MaxNLocator(8).tick_values(positions[0], positions[-1]))
    values = values[(values >= positions[0]) & (values <= positions[-1])]
    places = np.interp(values, positions, np.arange(len(positions)))
    named = _with_room(places, np.arange(len(places)), len(positions) / 30)
    return places[named], [f"{value:,.10g}" for value in values[named]]


def _with_room(places: Floats, preferred: Ints, gap: float) -> list[int]:
    """The places that get a label: taken in order of preference, and at least `gap` apart."""
    chosen: list[int] = []
    for index in preferred.tolist():
        if (np.abs(places[chosen] - places[index]) >= gap).all():
            chosen.append(index)
    return sorted(chosen)
