"""Plots of a Volterra filter: its kernels, its output, and its errors."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qtlscan.report.style import COLOURS, DIVERGING, GREY, figure, literal, save
from qtlscan.volterra.evaluation import Identification
from qtlscan.volterra.kernels import Kernels

_SHOWN = 300
"""More samples than this would draw a solid band."""
_MAX_POINTS = 5000


def draw_all(result: Identification, input_name: str, output_name: str, folder: Path) -> None:
    """Draw each plot that applies."""
    source, target = literal(input_name, 24), literal(output_name, 24)
    _draw_kernels(result.kernels, source, target, folder / "kernels.png")
    _draw_output(result, target, folder / "output.png")
    if result.cv is not None:
        _draw_cv(result.cv, result.figures, target, folder / "cv.png")
    if "running_rmse" in result.outputs:
        _draw_error(result, target, folder / "error.png")


def _draw_kernels(kernels: Kernels, source: str, target: str, path: Path) -> None:
    panels = min(kernels.order, 2)
    with figure(5 * panels, 4) as drawing:
        axes = drawing.subplots(1, panels, squeeze=False)[0]
        first = kernels.symmetric(1)
        lags = np.flatnonzero(first)
        axes[0].axhline(0, color=GREY, linewidth=0.6)
        axes[0].vlines(lags, 0, first[lags], linewidth=1)
        axes[0].plot(lags, first[lags], "o", markersize=4)
        axes[0].set(title="First-order kernel", xlabel="Lag (samples)")
        axes[0].set(ylabel=f"{target} per {source}", xlim=(-0.5, kernels.memory - 0.5))
        if panels == 2:
            _second_order(axes[1], kernels, f"{target} per ({source})²")
        for panel in axes:
            panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        save(drawing, path)


def _second_order(panel: Axes, kernels: Kernels, unit: str) -> None:
    second = kernels.symmetric(2)
    limit = np.abs(second).max() or 1
    colours: dict[str, Any] = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
    image = panel.imshow(second, origin="lower", interpolation="nearest", **colours)
    if kernels.memory > 100:  # a cell would be too small to see, so the largest get a marker
        rows, columns = np.nonzero(second)
        top = np.argsort(np.abs(second[rows, columns]))[-400:]
        panel.scatter(
            columns[top], rows[top], 12, second[rows, columns][top], marker="s", **colours
        )
    panel.figure.colorbar(image, label=unit)
    panel.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = "Second-order kernel, " + ("symmetric" if second.any() else "all zero")
    panel.set(title=title, xlabel="Lag (samples)", ylabel="Lag (samples)")


def _draw_output(result: Identification, target: str, path: Path) -> None:
    outputs, kind = result.outputs, "Fitted samples"
    if n_held := result.figures.get("n_held_out"):
        outputs, kind = outputs.tail(n_held), "Held-out samples"
    elif "running_rmse" in outputs:
        outputs, kind = outputs.iloc[len(outputs) // 2 :], "Second half, each before it was learnt"
    with figure(11, 4) as drawing:
        course, cloud = drawing.subplots(1, 2, width_ratios=(2, 1))
        last, spread = outputs.tail(_SHOWN), _thinned(outputs)
        course.plot(last["sample"], last["measured"], color=GREY, linewidth=1.6, label="Measured")
        course.plot(last["sample"], last["predicted"], COLOURS[1], linewidth=0.9, label="Predicted")
        course.set(title=f"The last {len(last)} samples", xlabel="Sample", ylabel=target)
        drawing.legend(loc="outside lower left", ncols=2)
        cloud.plot(spread["predicted"], spread["measured"], ".", markersize=3, alpha=0.5)
        cloud.axline((float(last["measured"].mean()),) * 2, slope=1, color=GREY, linewidth=0.6)
        cloud.set(title=kind, xlabel=f"Predicted {target}", ylabel=f"Measured {target}")
        save(drawing, path)


def _draw_cv(curve: pd.DataFrame, figures: dict[str, float], target: str, path: Path) -> None:
    tuned = str(curve.columns[0])
    grid, error, se = curve[tuned], curve["error"], curve["se"]
    with figure(6, 4) as drawing:
        panel = drawing.subplots()
        panel.plot(grid, error, marker="o" if len(curve) == 1 else "", label="Volterra filter")
        panel.fill_between(grid, error - se, error + se, alpha=0.2, label="± 1 standard error")
        if linear := figures["linear_cv_error"]:
            panel.axhline(linear, color=COLOURS[1], linewidth=1, label="Linear filter")
        panel.axvline(figures[tuned], color=GREY, linestyle=":", label="Chosen")
        panel.set(title="Cross-validation over contiguous blocks", xscale="log", yscale="log")
        panel.set(xlabel=tuned, ylabel=f"Mean squared error of {target}")
        panel.legend()
        save(drawing, path)


def _draw_error(result: Identification, target: str, path: Path) -> None:
    outputs = _thinned(result.outputs)
    with figure(8, 4) as drawing:
        panel = drawing.subplots()
        label = f"Prediction error over about {result.figures['running_window']} samples"
        panel.plot(outputs["sample"], outputs["running_rmse"], linewidth=1, label=label)
        spread = result.figures["output_sd"]
        panel.axhline(spread, color=GREY, linestyle=":", label="Standard deviation of the output")
        panel.set(title="Running prediction error", yscale="log")
        panel.set(xlabel="Sample", ylabel=f"Root mean square, in {target}")
        if outputs["running_rmse"].min() < 1e-9 * spread:  # digital silence has no error at all
            panel.set_ylim(1e-9 * spread, 3 * max(spread, outputs["running_rmse"].max()))
        drawing.legend(loc="outside lower left", ncols=2)
        save(drawing, path)


def _thinned(outputs: pd.DataFrame) -> pd.DataFrame:
    return outputs.iloc[:: -(-len(outputs) // _MAX_POINTS)]
