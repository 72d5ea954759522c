"""The genome scan of main effects."""

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Ints
from qtlscan.report.chart import Chart, Mark, Numbers
from qtlscan.report.genome_axis import boundaries, shading
from qtlscan.report.loci_plot import finding_dots, intervals
from qtlscan.report.style import COLOURS
from qtlscan.report.trait import Trait
from qtlscan.report.wording import percent

_CURVES = {
    "score": ("each marker alone", "#9aa4ae"),
    "conditional_score": ("given the other findings", COLOURS[0]),
}


def scan_plot(trait: Trait, limit: int | None = None) -> Chart:
    """Each marker's score, against the threshold. A curve has about `limit` points at most."""
    scan = trait.scan.assign(row=trait.rows_of(trait.scan["marker"]))
    # A marker that is fitted with dominance has two scores, and the larger one is drawn.
    scan = scan[scan["row"] >= 0].groupby("row")[list(_CURVES)].max()
    test = trait.summary["findings"]
    threshold = test["main_threshold"]
    top = 1.12 * np.nanmax(scan.to_numpy(), initial=threshold)
    genome, floor = trait.genome(to_scale=True), -0.05 * top

    mains = trait.in_view(trait.findings[trait.findings["marker2"] == ""])
    peaks, rows = trait.rows_of(mains["marker1"]), scan.index.to_numpy()
    chromosome = np.searchsorted(boundaries(trait.markers), rows, side="right")
    marks = [shading(genome, floor, top), intervals(trait, mains, 0.8 * floor, 0.3 * floor)]
    is_smooth = _is_smooth(scan["score"].to_numpy())
    for column in _CURVES if len(trait.findings) else ["score"]:
        scores = scan[column].to_numpy()
        kept = _outline(scores, chromosome, limit) | np.isin(rows, peaks)
        label, colour = _CURVES[column] if len(trait.findings) else (_CURVES[column][0], COLOURS[0])
        gaps = np.flatnonzero(np.diff(chromosome[kept])) + 1
        marks.append(
            Mark(
                "line" if is_smooth else "dots",
                np.insert(rows[kept], gaps, rows[kept][gaps]),
                np.insert(scores[kept].round(2), gaps, np.nan),
                colour=colour,
                size=1.2 if is_smooth else 2.5,
                label=label,
                tip="{place}\nScore {y}, {label}",
            )
        )
    label = f"{percent(test['alpha'])} threshold: {threshold:.2f}"
    ends, level = (0, len(trait.markers) - 1), (threshold, threshold)
    marks.append(Mark("line", ends, level, colour=COLOURS[1], dashed=True, label=label))
    heights = scan["conditional_score"].reindex(peaks).to_numpy()
    marks.append(finding_dots(trait, mains, heights, numbered=True))
    scale = Numbers("Score (LOD scale)", floor, top)
    return Chart(f"Genome scan of {trait.name}", genome, scale, marks, width=8, height=2.6)


def _is_smooth(scores: Floats) -> bool:
    """Whether neighbours are linked, as in a cross. For a panel, a line would be a thicket."""
    return len(scores) < 500 or bool(np.nanmean(np.diff(scores) ** 2) <= np.nanvar(scores))


def _outline(scores: Floats, chromosome: Ints, limit: int | None) -> Bools:
    """The highest and the lowest of each stretch of markers, so that thinning loses no peak."""
    if limit is None or len(scores) <= limit:
        return np.ones(len(scores), bool)
    stretch = np.arange(len(scores)) * (limit // 2) // len(scores) + chromosome
    ends = np.flatnonzero(np.diff(stretch, append=-1))
    ranked = np.lexsort((scores, stretch))
    kept = np.zeros(len(scores), bool)
    kept[ranked[ends]] = kept[ranked[np.append(0, ends[:-1] + 1)]] = True
    return kept
