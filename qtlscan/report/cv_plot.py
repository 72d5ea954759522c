"""The cross-validation curves of one trait."""

from itertools import cycle
from math import inf

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator

from qtlscan.report.style import COLOURS, GREY, figure, literal
from qtlscan.text import rounded


def cv_plot(trait: str, cv: pd.DataFrame) -> Figure:
    """A curve for each pair penalty, the chosen one with a band of one standard error."""
    penalty = "lambda" if cv["lambda"].notna().any() else "delta"
    best = cv.loc[cv["chosen"]].iloc[0]
    colours = cycle(COLOURS)
    with figure(8.4, 4.4, layout=None) as drawing:
        axes = drawing.add_axes((0.1, 0.13, 0.64, 0.77))
        for c in cv["pair_penalty"].unique():
            curve, is_chosen = cv[cv["pair_penalty"] == c], c == best["pair_penalty"]
            grid, error, se = curve[penalty], curve["error"], curve["se"]
            colour = GREY if c == inf else next(colours)
            axes.plot(
                grid,
                error,
                color=colour,
                linestyle="--" if c == inf else "-",
                linewidth=2.2 if is_chosen else 1.1,
                marker="o" if len(curve) == 1 else "",
                label="main effects alone" if c == inf else f"pair penalty {c:g}",
            )
            if is_chosen:
                axes.fill_between(grid, error - se, error + se, color=colour, alpha=0.15, lw=0)
        label = f"chosen: {rounded(best['error'], 4)} ± {rounded(best['se'], 2)}"
        axes.errorbar(best[penalty], best["error"], best["se"], fmt="ko", capsize=3, label=label)
        axes.set(
            xscale="log",
            xlabel=f"{penalty} (a stronger penalty to the right)",
            ylabel="Mean squared error (in the trait's units, squared)",
        )
        # Plain numbers: laying out powers of ten takes longer than all the rest of the plot.
        axes.xaxis.set_major_formatter(_PlainLog())
        low, high = axes.get_xlim()
        if high > 100 * low:
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            axes.xaxis.set_minor_formatter(_PlainLog(minor_thresholds=(1, 0.4)))
        # An overfitted end must not flatten the part that matters.
        ceiling = 1.5 * max(cv["error"].iloc[0], best["error"] + best["se"])
        if axes.get_ylim()[1] > ceiling:
            floor = cv["error"].min() - best["se"]
            axes.set_ylim(floor - 0.05 * (ceiling - floor), ceiling)
        axes.set_title(f"Cross-validation of {literal(trait)}", loc="left", fontweight="bold", y=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return drawing


class _PlainLog(LogFormatter):
    """Labels the ticks that Matplotlib would, as 0.01 and 100."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
