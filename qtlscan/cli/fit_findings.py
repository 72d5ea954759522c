"""The last thing that `qtlscan fit` prints: the findings, or that there are none."""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any

import pandas as pd

from qtlscan.cli import terminal
from qtlscan.common.text import counted, rounded, signed
from qtlscan.qtl.fit.tables import markers_of

MOST_OF_ONE, MOST_OF_SEVERAL = 40, 10
RARE = 5
"""A finding with fewer individuals than this in one of its classes gets a remark."""


def show_findings(findings: pd.DataFrame, run: Mapping[str, Any]) -> None:
    most = MOST_OF_ONE if len(run["traits"]) == 1 else MOST_OF_SEVERAL
    tested = {trait: s for trait, s in run["traits"].items() if s["findings"]}
    if not tested:
        terminal.say("\nNothing was tested for significance (--permutations 0).")
    for trait, summary in tested.items():
        rows = findings[findings["trait"] == trait]
        terminal.say()
        terminal.say(_headline(trait, summary))
        terminal.say(f"  {_thresholds(summary['findings'])}")
        if len(rows):
            terminal.say()
            _show_rows(rows.head(most), run["position_unit"])
        if len(rows) > most:
            terminal.say(f"  and {len(rows) - most:,} more in findings.csv")
        for remark in _remarks(rows):
            terminal.say(f"  {remark}")
    if tested and run["options"]["order"] > 2:
        terminal.say("\nOnly main effects and pairs were tested, not the terms of higher order.")


def _headline(trait: str, summary: Mapping[str, Any]) -> str:
    found = summary["findings"]
    level = f"significant genome-wide at the {rounded(100 * found['alpha'], 3)}% level"
    has_pairs = found["pair_threshold"] is not None
    if not found["n_main"] + found["n_pairs"]:
        return f"{trait}: no QTL {'and no interaction ' * has_pairs}is {level}."
    counts = [(found["n_main"], "QTL main effect"), (found["n_pairs"], "interacting pair")]
    parts = [counted(n, noun) if n else f"no {noun}" for n, noun in counts[: 1 + has_pairs]]
    whole = "deviance" if summary["family"] == "binomial" else "variance"
    share = f"explaining {found['variance_explained']:.0%} of the {whole}"
    share += " beyond the covariates" if summary["covariates"] else ""
    return f"{trait}: {' and '.join(parts)}, {level}, {share}."


def _thresholds(found: Mapping[str, Any]) -> str:
    text = f"Score threshold (LOD scale): {found['main_threshold']:.2f} for a main effect"
    if found["pair_threshold"] is not None:
        text += f", {found['pair_threshold']:.2f} for a pair"
    return (
        f"{text}, from {found['draws']:,} null draws{' and a fitted tail' * found['fitted_tail']}."
    )


def _show_rows(rows: pd.DataFrame, unit: str | None) -> None:
    records = [row for _, row in rows.iterrows()]
    numbers = signed([*rows["effect"], *rows["se"]])
    columns = {
        "markers": [_markers(row) for row in records],
        f"chr:{unit or 'position'} (support interval)": [_places(row) for row in records],
        "effect": numbers[: len(rows)],
        "SE": [number.removeprefix("+") for number in numbers[len(rows) :]],
        "LOD": [f"{lod:.1f}" for lod in rows["lod"]],
        "explains": [f"{share:.1%}" for share in rows["variance_explained"]],
        "p": [f"{p:.2g}" if p >= 1e-4 else "<0.0001" for p in rows["p_genomewide"]],
    }
    shown = {name: cells for name, cells in columns.items() if any(cells)}
    terminal.table(list(shown), zip(*shown.values(), strict=True), right=list(columns)[2:])


def _remarks(rows: pd.DataFrame) -> Iterator[str]:
    for _, row in rows.iterrows():
        if row["linked"]:
            yield (
                f"{_markers(row)}: these markers are closely linked, so one untyped QTL near them "
                "(or its dominance, in an F2) could look like this interaction."
            )
        if row["smallest_class"] < RARE:
            size = counted(int(row["smallest_class"]), "typed individual")
            yield f"{_markers(row)}: its rarest genotype class has {size}."


def _markers(row: "pd.Series[Any]") -> str:
    return " x ".join(name for name, _, _ in markers_of(row))


def _places(row: "pd.Series[Any]") -> str:
    def place(n: int) -> str:
        if isnan(row[f"pos{n}"]):
            return str(row[f"chr{n}"]) or "unmapped"
        at, start, end = (f"{round(row[f'{key}{n}'], 1):,.12g}" for key in ("pos", "start", "end"))
        return f"{row[f'chr{n}']}:{at} ({start}-{end})"

    if not row["chr1"] and not row["chr2"]:
        return ""
    return " x ".join(place(n) for n in (1, 2) if row[f"marker{n}"])
