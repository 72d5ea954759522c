"""The findings and the scan of main effects, as the tables that users see."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.qtl.encode.study import EncodedStudy
from qtlscan.qtl.findings.classes import smallest_class
from qtlscan.qtl.findings.genotype_means import genotype_means
from qtlscan.qtl.findings.loci import Loci
from qtlscan.qtl.findings.null import Null
from qtlscan.qtl.findings.refit import Refit
from qtlscan.qtl.findings.regression import PER_LOD
from qtlscan.qtl.findings.search import Search
from qtlscan.qtl.findings.signals import Signal
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair
from qtlscan.qtl.fit.sample import Sample
from qtlscan.qtl.fit.tables import in_map_order, map_order, term_names, terms_table, twin_names

COLUMNS = [
    "kind", "marker1", "marker2", "effect", "se", "lod", "p_genomewide", "variance_explained",
    "chr1", "pos1", "chr2", "pos2", "start1", "end1", "start2", "end2", "allele1", "allele2",
    "code1", "code2", "score", "smallest_class", "linked", "twins1", "twins2", "merged",
]  # fmt: skip


def findings_table(
    study: EncodedStudy,
    sample: Sample,
    loci: Loci,
    signals: Sequence[Signal],
    joint: Refit,
    nulls: Sequence[Null],
) -> pd.DataFrame:
    """A row a signal, the strongest first."""
    features, terms = sample.features, [signal.placed.term for signal in signals]
    slots, ordered = map_order(as_terms(terms), features), in_map_order(as_terms(terms), features)
    table = terms_table(features, ordered, joint.effects)
    scores = np.array([signal.placed.score for signal in signals])
    p_values = [nulls[is_pair(term)].p_value(s) for term, s in zip(terms, scores, strict=True)]

    def calls(term: Term) -> Inputs:
        own = loci.marker_of[list(term[: 1 + is_pair(term)])]
        return study.genotypes.calls.take(own, axis=0).take(sample.rows, axis=1)

    for slot in (0, 1):
        ends = [
            loci.interval(signal.support[own]) if own < len(signal.support) else (np.nan,) * 2
            for signal, own in zip(signals, slots[:, slot], strict=True)
        ]
        table[[f"start{slot + 1}", f"end{slot + 1}"]] = np.reshape(ends, (-1, 2))
        table[f"twins{slot + 1}"] = twin_names(ordered[:, slot], sample)
    merged = [term_names(as_terms(signal.merged), features) for signal in signals]
    table = table.assign(
        se=joint.standard_errors,
        lod=joint.lods,
        p_genomewide=np.array(p_values, float),
        variance_explained=joint.shares,
        score=scores / PER_LOD,
        smallest_class=np.array(
            [smallest_class(calls(term), study.encoder) for term in terms], int
        ),
        linked=np.array([is_pair(term) and loci.are_close(*term) for term in terms], bool),
        merged=pd.Series(["; ".join(each) for each in merged], dtype=str),
    )
    return table[COLUMNS].take(np.argsort(-joint.lods, kind="stable")).reset_index(drop=True)


def scan_table(sample: Sample, search: Search, signals: Sequence[Signal]) -> pd.DataFrame:
    """Each input's score alone, and given the findings other than one that it could replace."""
    alone = given = search.model([], for_pairs=False).scores(search.all_mains).robust
    if search.terms:
        given = search.model(search.terms, for_pairs=False).scores(search.all_mains).robust
    for signal in signals:
        if not is_pair(signal.placed.term):
            (profile,) = signal.placed.profiles
            given[profile.inputs] = np.maximum(given[profile.inputs], profile.scores.robust)
    return _scan(sample, alone, given)


def empty_tables(study: EncodedStudy, sample: Sample) -> dict[str, pd.DataFrame]:
    """With the columns and types of full ones."""
    none = np.empty(0)
    loci = Loci(sample.design, sample.features, sample.twins, study.genotypes.markers)
    findings = findings_table(study, sample, loci, [], Refit(none, none, none, none, 0.0), [])
    return {
        "findings": findings,
        "scan": _scan(sample, none, none),
        "genotype_means": genotype_means(study.genotypes, sample, findings),
    }


def _scan(sample: Sample, alone: Floats, given: Floats) -> pd.DataFrame:
    table = sample.features[["chr", "pos", "code"]][: len(alone)].reset_index(names="marker")
    return table.assign(
        score=(alone / PER_LOD).round(4), conditional_score=(given / PER_LOD).round(4)
    )
