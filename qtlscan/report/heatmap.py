"""The heatmap of effects: main effects on the diagonal, and pairs in the triangle below it.

Each effect is a square of its own, never a pixel of an L x L image. Where a marker's cell would be
too small to see, the square is drawn larger.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from qtlscan.qtl.tables import markers_of
from qtlscan.report.genome_axis import MAX_NAMED_MARKERS, boundaries, label_axis
from qtlscan.report.style import DIVERGING, GREY, figure, literal
from qtlscan.text import counted, signed

SIDE = 6.0
"""Of the square, in inches."""
SMALLEST, LARGEST = 2.5, 9.0
"""The least side of a tiny effect's square, and of the largest one's, in points."""
N_NAMED = 5
CROWDED = 1000
"""Above this many squares, outlines and growth would hide their neighbours."""


def heatmap(
    trait: str, effects: pd.DataFrame, markers: pd.DataFrame, unit: str | None, threshold: float = 0
) -> Figure:
    """Draw those of a trait's effects that are among `markers` and at least `threshold` in size."""
    factors = effects.filter(regex=r"^marker\d+$")
    inside = (factors.isin(set(markers.index)) | (factors == "")).all(axis=1)
    shown = effects[inside & (effects["effect"].abs() >= threshold)]
    shown = shown.sort_values("effect", key=lambda e: e.abs(), ascending=False, kind="stable")
    order = (factors.loc[shown.index] != "").sum(axis=1)

    margin = 1.5 if len(markers) <= MAX_NAMED_MARKERS else 1.0  # Names need more room.
    width, height = margin + SIDE + 1.2, margin + SIDE + 0.7
    with figure(width, height, layout=None) as drawing:
        axes = drawing.add_axes((margin / width, margin / height, SIDE / width, SIDE / height))
        bar = drawing.add_axes(((margin + SIDE + 0.15) / width, 0.3, 0.15 / width, 0.45))
        _draw_frame(axes, markers, unit)
        _draw_effects(axes, bar, shown[order <= 2], markers.index)
        _name_largest(axes, shown)
        counts = f"{counted((order == 1).sum(), 'main effect')} on the diagonal, "
        counts += f"{counted((order == 2).sum(), 'pair')} below it"
        counts += f"; size at least {threshold:g}" if threshold else ""
        if higher := (order > 2).sum():
            counts += f"; {counted(higher, 'term')} of higher order not drawn"
        axes.set_title(f"Effects on {literal(trait)}", loc="left", fontweight="bold", pad=22, y=1)
        axes.text(0, 1.015, counts, transform=axes.transAxes, color=GREY)
    return drawing


def _draw_frame(axes: Axes, markers: pd.DataFrame, unit: str | None) -> None:
    low, high = -0.5, len(markers) - 0.5
    axes.set(xlim=(low, high), ylim=(high, low))
    axes.fill([low, low, high], [low, high, high], color="#eeeeee", linewidth=0, zorder=0)
    axes.plot([low, high], [low, high], color="#999999", linewidth=0.6, zorder=1)
    edges = boundaries(markers) - 0.5
    thickness = min(0.6, 30 / max(len(edges), 1))
    axes.vlines(edges, edges, high, colors="#bbbbbb", linewidth=thickness, zorder=1)
    axes.hlines(edges, low, edges, colors="#bbbbbb", linewidth=thickness, zorder=1)
    label_axis(axes.xaxis, markers, unit)
    label_axis(axes.yaxis, markers, unit)
    labels = [label.get_text() for label in axes.get_xticklabels()]
    widths = 0.085 * np.array([len(label) for label in labels])  # in inches, roughly
    gaps = np.diff(axes.get_xticks()) * SIDE / len(markers)
    if ((widths[1:] + widths[:-1]) / 2 > gaps).any():
        axes.tick_params(axis="x", labelrotation=90)
    if max(map(len, labels), default=0) > 8:
        axes.tick_params(labelsize=7)


def _draw_effects(axes: Axes, bar: Axes, effects: pd.DataFrame, names: pd.Index) -> None:
    effects = effects[::-1]  # The largest is drawn last, on top.
    first = names.get_indexer(pd.Index(effects["marker1"]))
    second = names.get_indexer(pd.Index(effects["marker2"]))
    values = effects["effect"].to_numpy(float)
    largest = np.abs(values).max(initial=0) or 1.0
    is_crowded = len(values) > CROWDED
    least = SMALLEST if is_crowded else SMALLEST + (LARGEST - SMALLEST) * np.abs(values) / largest
    squares = axes.scatter(
        first,
        np.where(second < 0, first, second),
        c=values,
        s=np.maximum(72 * SIDE / len(names), least) ** 2,
        marker="s",
        cmap=DIVERGING,
        norm=Normalize(-largest, largest),
        edgecolors="#444444",
        linewidths=0 if is_crowded else 0.3,
        rasterized=is_crowded,
        clip_on=False,
        zorder=3,
    )
    axes.figure.colorbar(squares, cax=bar, label="Effect (in the trait's units)")


def _name_largest(axes: Axes, effects: pd.DataFrame) -> None:
    """List them in the empty triangle."""
    largest = effects.head(N_NAMED)
    names = ([name for name, _, _ in markers_of(row)] for _, row in largest.iterrows())
    terms = [" \N{MULTIPLICATION SIGN} ".join(factors) for factors in names]
    rows = list(zip(terms, signed(largest["effect"].tolist()), strict=True))
    heading = "Largest effects" if rows else "No effect to show"
    axes.text(0.98, 0.97, heading, transform=axes.transAxes, ha="right", fontweight="bold")
    for line, (term, effect) in enumerate(rows, start=1):
        y = 0.965 - 0.03 * line
        axes.text(0.85, y, literal(term, 52), transform=axes.transAxes, ha="right", fontsize=8)
        axes.text(0.98, y, effect, transform=axes.transAxes, ha="right", fontsize=8)
