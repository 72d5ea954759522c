"""A trait's findings in a sentence, for the terminal and for Python alike."""

from collections.abc import Mapping
from typing import Any

from qtlscan.common.text import counted, rounded


def headline(trait: str, summary: Mapping[str, Any]) -> str:
    found = summary["findings"]
    if not found:
        return f"{trait}: nothing was tested for significance."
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
