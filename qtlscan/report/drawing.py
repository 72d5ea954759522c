"""Charts as Matplotlib figures, for PNG, PDF and SVG.

Margins are fixed in inches: a layout engine would take longer than the drawing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator

from qtlscan.report.chart import Axis, Chart, Classes, Genome, Numbers
from qtlscan.report.drawing_marks import draw_mark
from qtlscan.report.genome_axis import extent, genome_ticks
from qtlscan.report.style import GREY, figure, literal

LETTER = 0.08
"""A letter's width in inches, roughly."""
MAX_COLUMNS = 3
_Ticks = tuple[Sequence[float], list[str], str]


def draw(charts: Sequence[Chart]) -> Figure:
    """One chart, or several of one size in rows."""
    left, bottom, right, top = np.max([_margins(chart) for chart in charts], axis=0)
    cell = np.array([left + charts[0].width + right, bottom + charts[0].height + top])
    columns = min(len(charts), MAX_COLUMNS)
    rows = -(-len(charts) // columns)
    size = cell * (columns, rows)
    with figure(size[0], size[1], layout=None) as drawing:
        for i, chart in enumerate(charts):
            x, y = (cell * (i % columns, rows - 1 - i // columns) + (left, bottom)) / size
            _draw_chart(drawing.add_axes((x, y, *((chart.width, chart.height) / size))), chart)
    return drawing


def _margins(chart: Chart) -> tuple[float, float, float, float]:
    """Left, bottom, right and top."""
    columns, rows = _ticks(chart.x, chart.width), _ticks(chart.y, chart.height)
    legend = [literal(name, 24) for name in (chart.legend_title, *(m.label for m in chart.marks))]
    return (
        0.45 + (_longest(rows[1]) if rows else 0.5),
        0.45 + (_longest(columns[1]) if columns and _is_crowded(columns, chart) else 0.15),
        1.2 if chart.colours else 0.2 + (0.6 + _longest(legend)) * any(legend),
        0.65 if chart.subtitle else 0.45,
    )


def _draw_chart(axes: Axes, chart: Chart) -> None:
    _set_up(axes, "x", chart.x, chart.width)
    _set_up(axes, "y", chart.y, chart.height)
    if not isinstance(chart.y, Numbers):
        axes.invert_yaxis()
    if (columns := _ticks(chart.x, chart.width)) and _is_crowded(columns, chart):
        axes.tick_params(axis="x", labelrotation=90)
    keys = [(draw_mark(axes, mark, chart), mark.label) for mark in chart.marks if np.size(mark.x)]
    if legend := [(key, literal(label, 24)) for key, label in keys if label]:
        axes.legend(
            *zip(*legend, strict=True),
            title=literal(chart.legend_title, 24),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            alignment="left",
        )
    room = int((chart.width + _margins(chart)[2] + 0.3) / LETTER)
    title, pad = literal(chart.title, int(0.8 * room)), 22 if chart.subtitle else 8
    axes.set_title(title, loc="left", fontweight="bold", pad=pad, y=1)
    if chart.subtitle:
        below = literal(chart.subtitle, int(1.2 * room))
        axes.text(0, 1 + 0.09 / chart.height, below, transform=axes.transAxes, color=GREY)
    _draw_corner(axes, chart.corner)


def _set_up(axes: Axes, name: str, axis: Axis, inches: float) -> None:
    side = axes.xaxis if name == "x" else axes.yaxis
    if isinstance(axis, Numbers):
        limits = axis.low, axis.high
        side.set_label_text(literal(axis.label, int(inches / LETTER) + 16))
        if axis.scale == "root":
            root = (lambda v: np.sign(v) * np.abs(v) ** 0.5, lambda v: v * np.abs(v))
            (axes.set_xscale if name == "x" else axes.set_yscale)("function", functions=root)
            steps = np.outer(10.0 ** np.arange(-1, 6), [1, 2, 5]).ravel()
            side.set_ticks([0, *steps[(steps >= axis.high / 50) & (steps <= axis.high)]])
        elif axis.scale == "log":
            axes.set(**{f"{name}scale": "log"})
            # Plain numbers: laying out powers of ten takes longer than all the rest of a plot.
            side.set_major_formatter(_PlainLog())
            side.set_minor_formatter(_PlainLog(minor_thresholds=(1, 0.4)))
            if axis.high > 100 * axis.low:
                side.set_minor_locator(NullLocator())
    else:
        limits = extent(axis) if isinstance(axis, Genome) else (-0.5, len(axis.names) - 0.5)
    if ticks := _ticks(axis, inches):
        side.set_ticks(ticks[0], ticks[1])
        side.set_label_text(ticks[2])
        side.set_tick_params(length=0 if ticks[2].startswith("Chromosome") else 3.5)
    axes.set(**{f"{name}lim": limits})


def _ticks(axis: Axis, inches: float) -> _Ticks | None:
    """Places, labels and the axis's title. Matplotlib chooses those of numbers."""
    if isinstance(axis, Classes):
        names = [literal(name, 28) for name in axis.names]
        return range(len(names)), names, literal(axis.label, int(inches / LETTER) + 8)
    return genome_ticks(axis) if isinstance(axis, Genome) else None


def _longest(labels: Sequence[str]) -> float:
    return LETTER * max(map(len, labels), default=0)


def _is_crowded(columns: _Ticks, chart: Chart) -> bool:
    """Whether the labels would touch if they lay side by side."""
    places, labels, _ = columns
    span = np.ptp(extent(chart.x)) if isinstance(chart.x, Genome) else len(labels)
    widths = LETTER * np.array([len(label) for label in labels])
    return bool(((widths[1:] + widths[:-1]) / 2 > np.diff(places) * chart.width / span).any())


def _draw_corner(axes: Axes, rows: Sequence[tuple[str, str]]) -> None:
    style: dict[str, Any] = {"transform": axes.transAxes, "ha": "right"}
    for line, (name, value) in enumerate(rows):
        y = 0.97 - 0.03 * line
        if line == 0:
            axes.text(0.98, y, name, fontweight="bold", **style)
        else:
            axes.text(0.85, y - 0.005, literal(name, 52), fontsize=8, **style)
            axes.text(0.98, y - 0.005, value, fontsize=8, **style)


class _PlainLog(LogFormatter):
    """Labels the ticks that Matplotlib would, as 0.01 and 100."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
