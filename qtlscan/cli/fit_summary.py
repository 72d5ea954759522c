"""What `qtlscan fit` prints at its end: how well each trait is predicted, and its top effects."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from qtlscan.cli import terminal
from qtlscan.qtl.tables import markers_of
from qtlscan.result import Result
from qtlscan.text import counted

METHODS = {"wlasso": "wLasso", "lasso": "Lasso", "ridge": "Ridge"}
TOP_OF_ONE, TOP_OF_SEVERAL = 10, 5


def show_result(result: Result, out: Path) -> None:
    n_shown = TOP_OF_ONE if len(result.traits) == 1 else TOP_OF_SEVERAL
    for trait, summary in result.summary["traits"].items():
        terminal.say()
        for line in _figures(trait, summary):
            terminal.say(line)
        effects = result.effects[result.effects["trait"] == trait]
        if len(effects):
            terminal.say()
            _show_effects(effects.head(n_shown), result.summary["position_unit"])
        if len(effects) > n_shown:
            terminal.say(f"  and {len(effects) - n_shown:,} more in effects.csv")
    terminal.say(f"\nResults are in {out}")


def _figures(trait: str, summary: Mapping[str, Any]) -> list[str]:
    sizes = f"{counted(summary['n_individuals'], 'individual')}, "
    sizes += counted(summary["n_markers"], "marker")
    if constant := summary["n_constant_markers"]:
        sizes += f", {constant:,} constant dropped"
    if identical := summary["n_identical_markers"]:
        sizes += f", {identical:,} identical fitted with their twins"
    tuning = [
        f"{name.replace('_', ' ')} {summary[name]:.3g}"
        for name in ("lambda", "delta", "pair_penalty")
        if summary[name] is not None
    ] + ["main effects alone"] * summary["main_effects_only"]
    lines = [
        f"{trait}: {sizes}",
        f"  {METHODS[summary['method']]} keeps {summary['n_nonzero']:,} of "
        f"{counted(summary['n_terms'], 'term')} ({', '.join(tuning)}).",
    ]
    if summary["cv_error"] is not None:
        lines.append(
            f"  Cross-validated error {summary['cv_error']:.4g} (SE {summary['cv_se']:.2g}, "
            f"R2 {summary['cv_r2']:.2f}); with main effects alone "
            f"{summary['additive_cv_error']:.4g}."
        )
    return lines


def _show_effects(effects: pd.DataFrame, unit: str | None) -> None:
    rows = []
    for _, row in effects.iterrows():
        markers = markers_of(row)
        rows.append(
            [
                f"{row['effect']:+#.3g}",
                row["kind"],
                " x ".join(name for name, _, _ in markers),
                " x ".join(_place(chromosome, position) for _, chromosome, position in markers),
                "has twins" if any(row.filter(like="twin")) else "",
            ]
        )
    is_mapped = any(effects["chr1"])
    header = ["effect", "kind", "markers", f"chr:{unit or 'position'}", ""]
    columns = [0, 1, 2, 3, 4] if is_mapped else [0, 1, 2, 4]
    header, *rows = ([row[column] for column in columns] for row in (header, *rows))
    terminal.table(header, rows, right=["effect"])


def _place(chromosome: str, position: float) -> str:
    if isnan(position):
        return chromosome or "unmapped"
    return f"{chromosome}:{round(position, 2):,.12g}"
