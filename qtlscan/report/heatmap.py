"""The heatmap of effects: main effects on the diagonal, and pairs in the triangle below it.

Each effect is a square of its own, never a pixel of an L x L image. Where a marker's cell would be
too small to see, the square is drawn larger.
"""

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, signed
from qtlscan.report.chart import CROWDED, Chart, Mark, Numbers
from qtlscan.report.genome_axis import boundaries
from qtlscan.report.trait import Trait, codes, term_name

SMALLEST, LARGEST = 2.5, 9.0
"""The least side of a tiny effect's square, and of the largest one's, in points."""
N_NAMED = 5


def heatmap(trait: Trait, threshold: float = 0, limit: int | None = None) -> Chart:
    """The effects that are at least `threshold` in size: of those, the `limit` largest."""
    effects = trait.in_view(trait.effects)
    effects = effects[effects["effect"].abs() >= threshold]
    effects = effects.sort_values("effect", key=lambda e: e.abs(), ascending=False, kind="stable")
    shown = effects[:limit]
    order = (shown.filter(regex=r"^marker\d+$") != "").sum(axis=1)

    counts = f"{counted((order == 1).sum(), 'main effect')} on the diagonal"
    counts += f", {counted(n, 'pair')} below it" if (n := (order == 2).sum()) else ""
    n_hidden = shown[order <= 2].duplicated(["marker1", "marker2"]).sum()
    counts += f"; {n_hidden:,} hidden by a larger term of the same markers" if n_hidden else ""
    counts += f"; size at least {threshold:g}" if threshold else ""
    for n, kind in ((order > 2).sum(), "higher-order"), (len(effects) - len(shown), "smaller"):
        counts += f"; {counted(n, f'{kind} term')} not drawn" if n else ""

    largest = np.abs(shown["effect"][order <= 2].to_numpy()).max(initial=0) or 1.0
    genome = trait.genome(to_scale=False)
    return Chart(
        f"Effects on {trait.name}",
        genome,
        genome,
        [*_frame(trait.markers), _squares(trait, shown[order <= 2], largest)],
        width=6,
        height=6,
        subtitle=counts,
        colours=Numbers(f"Effect (in {trait.effect_unit})", -largest, largest),
        corner=_named(shown.head(N_NAMED)),
    )


def _frame(markers: pd.DataFrame) -> list[Mark]:
    """The triangle, its diagonal, and the lines between chromosomes."""
    low, high = ends = -0.5, len(markers) - 0.5
    edges = boundaries(markers) - 0.5
    thickness = min(0.6, 30 / max(len(edges), 1))
    left, bottom = np.full(len(edges), low), np.full(len(edges), high)
    return [
        Mark("band", ends, ends, y2=(high, high), colour="#eeeeee"),
        Mark("line", ends, ends, colour="#999999", size=0.6),
        Mark("segments", edges, edges, edges, bottom, colour="#bbbbbb", size=thickness),
        Mark("segments", left, edges, edges, edges, colour="#bbbbbb", size=thickness),
    ]


def _squares(trait: Trait, effects: pd.DataFrame, largest: float) -> Mark:
    effects = effects[::-1]  # The largest is drawn last, on top.
    first, second = trait.rows_of(effects["marker1"]), trait.rows_of(effects["marker2"])
    other = np.where(second < 0, first, second)
    values = effects["effect"].to_numpy(float)
    growth = 0 if len(values) > CROWDED else LARGEST - SMALLEST
    terms = effects.filter(regex=r"^(marker|code)\d").to_dict("records")
    for term, is_swapped in zip(terms, first > other, strict=True):
        if is_swapped:  # so that the codes come in the order of the axes
            term["code1"], term["code2"] = term.get("code2"), term.get("code1")
    return Mark(
        "squares",
        np.minimum(first, other),
        np.maximum(first, other),
        size=SMALLEST + growth * np.abs(values) / largest,
        values=values,
        tip="{place}\nEffect {value}\n{note}",
        notes=notes if any(notes := [codes(term) for term in terms]) else (),
    )


def _named(effects: pd.DataFrame) -> list[tuple[str, str]]:
    names = [term_name(term) for term in effects.to_dict("records")]
    heading = "Largest effects" if names else "No effect to show"
    return [(heading, ""), *zip(names, signed(effects["effect"].tolist()), strict=True)]
