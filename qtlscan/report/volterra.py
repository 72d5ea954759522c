"""Plots of a Volterra filter: its kernels, its output, and its errors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from qtlscan.report.style import COLOURS, DIVERGING, GREY, NEGATIVE, POSITIVE, figure, literal, save
from qtlscan.volterra.evaluation import Identification
from qtlscan.volterra.kernels import Kernels

_SHOWN = 300
"""More samples than this would draw a solid band."""
_MAX_POINTS = 5000
_MAX_BARS = 30


def draw_all(
    result: Identification,
    input_names: Sequence[str],
    output_name: str,
    rate: int | None,
    folder: Path,
) -> None:
    """Draw each plot that applies."""
    sources, target = [literal(name, 24) for name in input_names], literal(output_name, 24)
    structure, (outputs, kind) = result.kernels.structure, _judged(result)
    if structure.has_all_products and not structure.feedback and len(sources) == 1:
        _draw_kernels(result.kernels, sources[0], target, folder / "kernels.png")
    else:
        _draw_terms(result, folder / "kernels.png")
    if structure.is_complex:
        from qtlscan.report.amplifier import draw_amplifier

        draw_amplifier(outputs, kind, rate, folder)
        outputs = outputs.assign(
            measured=outputs["measured"].abs(), predicted=outputs["predicted"].abs()
        )
    _draw_output(
        outputs, kind, f"|{target}|" if structure.is_complex else target, folder / "output.png"
    )
    if result.cv is not None:
        _draw_cv(result.cv, result.figures, target, folder / "cv.png")
    if "running_rmse" in result.outputs:
        _draw_error(result, target, folder / "error.png")


def _judged(result: Identification) -> tuple[pd.DataFrame, str]:
    """The samples that say most about the filter, and what they are."""
    outputs, how = result.outputs, ", free run" * bool(result.figures["feedback"])
    if "running_rmse" in outputs:
        return outputs.iloc[len(outputs) // 2 :], "Second half, each before it was learnt"
    if outputs["held_out"].any():
        return outputs.query("held_out"), f"Held-out samples{how}"
    return outputs, f"Fitted samples{how}"


def _draw_terms(result: Identification, path: Path) -> None:
    """For a filter whose terms do not make one kernel of each order."""
    kernels, top = result.kernels, result.largest_terms(_MAX_BARS)
    with figure(7, 1.5 + 0.18 * len(top)) as drawing:
        panel = drawing.subplots()
        is_real = not kernels.structure.is_complex
        colours = np.where(top["coefficient"] > 0, POSITIVE, NEGATIVE) if is_real else COLOURS[0]
        panel.barh(
            range(len(top)), top["size"], color=colours, tick_label=top["term"], log=len(top) > 0
        )
        panel.set(title=f"The largest {len(top)} of {len(kernels.terms):,} terms")
        signs = " (red is positive)" * is_real
        panel.set(xlabel=f"Size at the signals' root mean square, in the output's units{signs}")
        panel.set(ylim=(max(len(top), 1) - 0.4, -0.6))
        save(drawing, path)


def _draw_kernels(kernels: Kernels, source: str, target: str, path: Path) -> None:
    panels, delay = min(kernels.order, 2), kernels.structure.delay
    lag = f"Lag (samples after the delay of {delay:,})" if delay else "Lag (samples)"
    with figure(5 * panels, 4) as drawing:
        axes = drawing.subplots(1, panels, squeeze=False)[0]
        first = kernels.symmetric(1)
        lags = np.flatnonzero(first)
        axes[0].axhline(0, color=GREY, linewidth=0.6)
        axes[0].vlines(lags, 0, first[lags], linewidth=1)
        axes[0].plot(lags, first[lags], "o", markersize=4)
        axes[0].set(title="First-order kernel", xlabel=lag)
        axes[0].set(ylabel=f"{target} per {source}", xlim=(-0.5, kernels.memory - 0.5))
        if panels == 2:
            _second_order(axes[1], kernels, f"{target} per ({source})²")
            axes[1].set(xlabel=lag, ylabel=lag)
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
    panel.set(title=title)


def _draw_output(outputs: pd.DataFrame, kind: str, target: str, path: Path) -> None:
    with figure(11, 4) as drawing:
        course, cloud = drawing.subplots(1, 2, width_ratios=(2, 1))
        last, spread = outputs.tail(_SHOWN), _thinned(outputs)
        last = last[
            last["sample"] - last.index == last["sample"].iloc[-1] - last.index[-1]
        ]  # one record
        course.plot(last["sample"], last["measured"], color=GREY, linewidth=1.6, label="Measured")
        course.plot(last["sample"], last["predicted"], COLOURS[1], linewidth=0.9, label="Predicted")
        course.set(title=f"The last {len(last)} samples", xlabel="Sample", ylabel=target)
        drawing.legend(loc="outside lower left", ncols=2)
        cloud.plot(spread["predicted"], spread["measured"], ".", markersize=3, alpha=0.5)
        cloud.axline((float(last["measured"].mean()),) * 2, slope=1, color=GREY, linewidth=0.6)
        cloud.set(title=kind, xlabel=f"Predicted {target}", ylabel=f"Measured {target}")
        save(drawing, path)


def _draw_cv(curve: pd.DataFrame, figures: dict[str, Any], target: str, path: Path) -> None:
    tuned, is_sparse, in_db = str(curve.columns[0]), "n_nonzero" in curve, "nmse_db" in curve
    grid, error, se = curve[tuned], curve["error"], curve["se"]
    power = figures["cv_error"] / 10 ** (figures["cv_nmse_db"] / 10) if in_db else 1

    def shown(errors: Any) -> Any:
        return 10 * np.log10(np.maximum(errors / power, 1e-30)) if in_db else errors

    with figure(10 if is_sparse else 6, 4) as drawing:
        panels = drawing.subplots(1, 1 + is_sparse, sharey=True, squeeze=False)[0]
        first, marker = panels[0], "o" if len(curve) == 1 else ""
        first.plot(grid, shown(error), marker=marker, label="Volterra filter")
        band = shown(np.maximum(error - se, error / 4)), shown(error + se)
        first.fill_between(grid, *band, alpha=0.2, label="± 1 standard error")
        first.axvline(figures[tuned], color=GREY, linestyle=":", label="Chosen")
        how = ", free run" * bool(figures["feedback"])
        first.set(title=f"Cross-validation over contiguous blocks{how}", xlabel=tuned, xscale="log")
        first.set(ylabel="NMSE (dB)" if in_db else f"Mean squared error of {target}")
        first.set(yscale="linear" if in_db else "log")
        if is_sparse:
            sized = curve[curve["n_nonzero"] >= 1]
            panels[1].plot(sized["n_nonzero"], shown(sized["error"]), ".", markersize=4)
            panels[1].axvline(max(figures["n_nonzero"], 1), color=GREY, linestyle=":")
            panels[1].set(title="Error against size", xlabel="Terms (mean over the blocks)")
            panels[1].set(xscale="log")
            panels[1].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panels[1].xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        for panel in panels:
            if linear := figures["linear_cv_error"]:
                panel.axhline(shown(linear), color=COLOURS[1], linewidth=1, label="Linear filter")
            if figures["refined"]:
                label = "Refitted by free-run error"
                panel.axhline(figures["cv_error"], color=COLOURS[2], linewidth=1, label=label)
        drawing.legend(
            *first.get_legend_handles_labels(),
            loc="outside lower left",
            ncols=5 if is_sparse else 2,
        )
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
