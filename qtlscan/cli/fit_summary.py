"""What `qtlscan fit` prints at its end: how well each trait is predicted, and its top effects."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from qtlscan.api.result import Result
from qtlscan.cli import terminal
from qtlscan.cli.fit_findings import show_findings
from qtlscan.common.text import counted, listed, rounded, signed
from qtlscan.qtl.fit.tables import markers_of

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
    show_findings(result.findings, result.summary)
    terminal.say(f"\nResults are in {out}")


def _figures(trait: str, summary: Mapping[str, Any]) -> list[str]:
    sizes = f"{counted(summary['n_individuals'], 'individual')}, "
    sizes += counted(summary["n_markers"], "marker")
    if constant := summary["n_constant_markers"]:
        sizes += f", {constant:,} constant dropped"
    if identical := summary["n_identical_markers"]:
        sizes += f", {identical:,} identical fitted with their twins"
    tuning = [
        f"{name.replace('_', ' ')} {rounded(summary[name], 3)}"
        for name in ("lambda", "delta", "pair_penalty")
        if summary[name] is not None
    ] + ["main effects alone"] * summary["main_effects_only"]
    lines = [
        f"{trait}: {sizes}",
        f"  {METHODS[summary['method']]} keeps {summary['n_nonzero']:,} of "
        f"{counted(summary['n_terms'], 'term')} ({', '.join(tuning)}).",
    ]
    if summary["cv_error"] is not None:
        loss = "deviance" if summary["family"] == "binomial" else "error"
        auc = "" if summary["cv_auc"] is None else f", AUC {summary['cv_auc']:.2f}"
        beside = ["covariates"] * bool(summary["covariates"])
        beside += ["kinship"] * (summary["heritability"] is not None)
        included = f" with {' and '.join(beside)}" if beside else ""
        error = f"  Cross-validated {loss} {rounded(summary['cv_error'], 4)} "
        error += f"(SE {rounded(summary['cv_se'], 2)}, R2 {summary['cv_r2']:.2f}{auc}{included})"
        has_pairs = summary["n_terms"] > summary["n_markers"] + summary["n_dominance"]
        if has_pairs and not summary["main_effects_only"]:
            error += f"; with main effects alone {rounded(summary['additive_cv_error'], 4)}"
        lines.append(f"{error}.")
    if summary["covariates"]:
        lines.append(f"  Adjusted for {listed(summary['covariates'])}.")
    if summary["heritability"] is not None:
        lines.append(f"  Heritability {summary['heritability']:.2f}, from the kinship by REML.")
    if summary["case"] is not None:
        lines.append(f"  Effects are log-odds of the value {summary['case']:g}.")
    return lines


def _show_effects(effects: pd.DataFrame, unit: str | None) -> None:
    terms = [markers_of(row) for _, row in effects.iterrows()]
    columns = {
        "effect": signed(effects["effect"].tolist()),
        "kind": effects["kind"].tolist(),
        "markers": [" x ".join(name for name, _, _ in term) for term in terms],
    }
    if any(chromosome for term in terms for _, chromosome, _ in term):
        places = [" x ".join(_place(name, at) for _, name, at in term) for term in terms]
        columns[f"chr:{unit or 'position'}"] = places
    columns[""] = ["has twins" * any(row) for row in effects.filter(like="twin").to_numpy()]
    terminal.table(list(columns), zip(*columns.values(), strict=True), right=["effect"])


def _place(chromosome: str, position: float) -> str:
    if isnan(position):
        return chromosome or "unmapped"
    return f"{chromosome}:{round(position, 2):,.12g}"
