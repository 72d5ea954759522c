"""Whether a pair is there on one scale only. Loci that multiply interact, and their logs do not."""

from collections.abc import Sequence

from qtlscan.core.arrays import Floats
from qtlscan.qtl.encode.transform import applies_to, transformed
from qtlscan.qtl.findings.search import Peak, Search
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair

ORIGINAL = "original"


def other_scales(values: Floats, fitted_on: str | None) -> dict[str, Floats]:
    """A trait's original values on each usual scale, but for the one that it was fitted on."""
    scales = {ORIGINAL: values} if fitted_on else {}
    kinds = [kind for kind in ("log", "rank") if kind != fitted_on and applies_to(kind, values)]
    return scales | {kind: transformed(values, kind) for kind in kinds}


def absent_on(
    search: Search, peak: Peak, others: Sequence[Term], scales: dict[str, Floats]
) -> list[str]:
    """The scales on which a pair is not significant, and has lost over half of its score.

    A pair near its threshold would fall below it on some scale by chance alone.
    """
    absent = []
    for name, values in scales.items() if is_pair(peak.term) else ():
        trait, one = search.whitenings.whole.with_values(values), as_terms([peak.term])
        score = search.model(peak.term, others, trait).scores(one).robust
        if score[0] < peak.score / 2 and search.margins(one, score, others)[0] <= 0:
            absent.append(name)
    return absent
