"""A trait's findings in words, for the terminal, the report and Python alike.

A `test` is the entry `findings` of a trait's summary. One from release 0.1.0 lacks some keys.
"""

from collections.abc import Mapping
from typing import Any

from qtlscan.common.text import counted, rounded

Test = Mapping[str, Any]


def headline(trait: str, summary: Mapping[str, Any]) -> str:
    test = summary["findings"]
    if not test:
        return f"{trait}: nothing was tested for significance."
    has_pairs = test["pair_threshold"] is not None
    if not test["n_main"] + test["n_pairs"]:
        nothing = "no QTL and no interaction" if has_pairs else "no QTL"
        return f"{trait}: {nothing} is significant {significance(test)}."
    parts = [counted(test["n_main"], "QTL main effect") if test["n_main"] else "no QTL main effect"]
    parts += [pairs(test)] * has_pairs
    whole = "deviance" if summary["family"] == "binomial" else "variance"
    share = f"explaining {test['variance_explained']:.0%} of the {whole}"
    share += " beyond the covariates" if summary["covariates"] else ""
    return f"{trait}: {' and '.join(parts)}, significant {significance(test)}, {share}."


def significance(test: Test) -> str:
    if test.get("fdr"):
        return f"at a false discovery rate of {rounded(100 * test['fdr'], 3)}%"
    return f"genome-wide at the {rounded(100 * test['alpha'], 3)}% level"


def pairs(*tests: Test) -> str:
    """Pairs of close markers are counted apart, since they need not be epistasis."""
    n_linked = sum(test.get("n_linked_pairs", 0) for test in tests)
    n_distant = sum(test["n_pairs"] for test in tests) - n_linked
    distant = counted(n_distant, "interacting pair") if n_distant else "no interacting pair"
    return (
        f"{distant} (besides {counted(n_linked, 'pair')} of close markers)" if n_linked else distant
    )


def thresholds(test: Test) -> str:
    kinds = {
        "main_threshold": "a main effect",
        "both_qtl_threshold": "a pair of two QTL",
        "one_qtl_threshold": "a pair with one QTL",
        "pair_threshold": "any pair",
    }
    return ", ".join(f"{test[key]:.2f} for {kind}" for key, kind in kinds.items() if test.get(key))
