"""One trait's findings, from its penalised fit to its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import NONE, Terms, union
from qtlscan.qtl.encode.study import EncodedStudy
from qtlscan.qtl.findings.gaps import Gaps
from qtlscan.qtl.findings.genotype_means import genotype_means
from qtlscan.qtl.findings.loci import CLOSE, Loci
from qtlscan.qtl.findings.null import Null, default_draws, random_signs, safe_threshold
from qtlscan.qtl.findings.refit import refit
from qtlscan.qtl.findings.regression import PER_LOD
from qtlscan.qtl.findings.search import SHORTLIST, Search
from qtlscan.qtl.findings.signals import LOD_DROP, gather_signals
from qtlscan.qtl.findings.tables import empty_tables, findings_table, scan_table
from qtlscan.qtl.findings.terms import Term, is_pair
from qtlscan.qtl.findings.trait import WhitenedTrait
from qtlscan.qtl.fit.sample import Sample
from qtlscan.qtl.fit.tables import terms_of
from qtlscan.qtl.options import Options

MOST_COUPLES = 20
HEAVY_TAILS = 20
"""The kurtosis of the residuals from which the user is warned. A normal trait has 3."""


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Any] | None
    """None if they were skipped."""
    cautions: tuple[str, ...] = ()


def find(study: EncodedStudy, sample: Sample, effects: pd.DataFrame, options: Options) -> Findings:
    """The main effects and pairs that are significant genome-wide, each given the others."""
    design = sample.design
    if options.permutations == 0:
        return Findings(empty_tables(study, sample), None)
    with_pairs = design.order > 1 and options.has_pairs
    n_draws = options.permutations or default_draws(design, with_pairs)
    ids = study.genotypes.individuals[sample.rows]
    signs = random_signs(ids, n_draws, options.seed)
    loci = Loci(design, sample.features, sample.twins, study.genotypes.markers)
    gaps = Gaps.of(study.genotypes.calls, sample)
    search = Search(WhitenedTrait(design, sample.response, gaps), loci)

    start = [terms_of(effects, sample.features, order) for order in (1, 2)]
    nulls = search_genome(search, start, signs, options.alpha, with_pairs)
    signals = gather_signals(search)
    terms = [signal.placed.term for signal in signals]
    joint = refit(search.trait, sample.response, loci, terms)

    n_pairs = sum(map(is_pair, terms))
    summary = {
        "n_main": len(terms) - n_pairs,
        "n_pairs": n_pairs,
        "alpha": options.alpha,
        "draws": n_draws,
        "fitted_tail": nulls[0].is_fitted(options.alpha),
        "main_threshold": search.thresholds[0] / PER_LOD,
        "pair_threshold": search.thresholds[1] / PER_LOD if with_pairs else None,
        "lod_drop": LOD_DROP,
        "variance_explained": joint.total_share,
    }
    tables = {
        "findings": findings_table(study, sample, loci, signals, joint, nulls),
        "scan": scan_table(sample, search, signals),
    }
    names = sample.features.index
    tables["genotype_means"] = genotype_means(study.genotypes, sample, tables["findings"])
    return Findings(tables, summary, _of_extremes(search, ids) + _of_gaps(gaps, names))


def search_genome(
    search: Search,
    start: Sequence[tuple[Terms, Floats]],
    signs: Sequence[Inputs],
    alpha: float,
    with_pairs: bool,
) -> list[Null]:
    """Search from the fit's terms until a scan of everything adds nothing."""
    # The null is drawn from residuals, so the effects that are beyond doubt go in first.
    counts = len(search.all_mains), search.trait.design.count_up_to(2)
    search.thresholds = [safe_threshold(count, alpha) for count in counts]
    search.grow(pairs := start[1][0][:SHORTLIST])
    if search.add_together(_in_repulsion(search.loci, start[0][0][:SHORTLIST], start[0][1])):
        search.grow(pairs)
    scanned = {frozenset(search.terms)}
    nulls, more = draw_nulls(search, signs, with_pairs)
    search.thresholds = [null.threshold(alpha) for null in nulls]
    search.grow(pairs := union(pairs, more))
    while with_pairs and frozenset(search.terms) not in scanned:
        scanned.add(frozenset(search.terms))
        if search.add(pairs := search.scan_pairs()[0]):
            search.grow(pairs)
    return nulls


def draw_nulls(
    search: Search, signs: Sequence[Inputs], with_pairs: bool
) -> tuple[list[Null], Terms]:
    """Those of main effects and of pairs, and the promising pairs that were seen on the way."""
    model = search.model(search.terms, for_pairs=False)
    maxima = [np.concatenate([model.null_maxima(search.all_mains, batch) for batch in signs])]
    pairs = search.all_mains[:0]
    if with_pairs:
        scans = [search.scan_pairs(batch) for batch in signs]
        pairs = scans[0][0]
        maxima.append(np.concatenate([highest for _, highest in scans]))
    return [Null(each, len(maxima)) for each in maxima], pairs


def _of_extremes(search: Search, ids: pd.Index) -> tuple[str, ...]:
    squares = search.model(search.terms, for_pairs=False).errors ** 2
    shares = squares / squares.sum()
    if search.trait.binary or len(shares) * shares @ shares < HEAVY_TAILS:
        return ()
    return (
        f'a few extreme values hide other effects: individual "{ids[shares.argmax()]}" alone has '
        f"{shares.max():.0%} of the unexplained variance. The findings hold, but more may show "
        "once that value is checked, or the trait transformed by logs or ranks.",
    )


def _of_gaps(gaps: Gaps, names: pd.Index) -> tuple[str, ...]:
    worst = int(gaps.scores.argmax())
    if gaps.scores[worst] < safe_threshold(len(names), 0.05):
        return ()
    return (
        f'individuals with missing calls differ in the trait, most of all at "{names[worst]}". '
        "The findings allow for that. The penalised fit does not, so its effects and its "
        "cross-validated error partly reflect who was typed.",
    )


def _in_repulsion(loci: Loci, mains: Terms, effects: Floats) -> list[tuple[Term, Term]]:
    """Closely linked main effects that cancel. A search that adds one at a time sees neither."""
    inputs, couples = mains[:, 0], []
    for k, locus in enumerate(inputs.tolist()):
        r = loci.correlations(locus, inputs[:k]) * np.sign(effects[:k] * effects[k])
        couples += [((int(other), NONE), (locus, NONE)) for other in inputs[:k][r < -(CLOSE**0.5)]]
    return couples[:MOST_COUPLES]
