"""The findings and the scan of main effects, as the tables that users see."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.findings.classes import smallest_class
from qtlscan.qtl.findings.loci import Loci
from qtlscan.qtl.findings.null import Null
from qtlscan.qtl.findings.refit import Refit
from qtlscan.qtl.findings.regression import PER_LOD
from qtlscan.qtl.findings.search import Search
from qtlscan.qtl.findings.signals import Signal
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair
from qtlscan.qtl.fit.predictor import renumber
from qtlscan.qtl.fit.sample import Sample
from qtlscan.qtl.fit.tables import (
    in_map_order,
    input_names,
    label_codes,
    map_order,
    term_names,
    terms_table,
)

COLUMNS = [
    "kind", "marker1", "marker2", "effect", "se", "lod", "p_genomewide", "variance_explained",
    "chr1", "pos1", "chr2", "pos2", "start1", "end1", "start2", "end2", "allele1", "allele2",
    "code1", "code2", "score", "smallest_class", "linked", "twins1", "twins2", "merged",
]  # fmt: skip


def findings_table(
    study: Study,
    sample: Sample,
    loci: Loci,
    signals: Sequence[Signal],
    joint: Refit,
    nulls: Sequence[Null],
) -> pd.DataFrame:
    """A row a signal, the strongest first."""
    markers, terms = study.genotypes.markers, [signal.placed.term for signal in signals]
    names, numbered = input_names(markers), renumber(as_terms(terms), sample.numbers)
    slots, numbered = map_order(numbered, len(markers)), in_map_order(numbered, len(markers))
    table = terms_table(markers, numbered, joint.effects)
    label_codes(table, numbered, study)
    scores = np.array([signal.placed.score for signal in signals])
    p_values = [nulls[is_pair(term)].p_value(s) for term, s in zip(terms, scores, strict=True)]

    def calls(term: Term) -> Inputs:
        own = sample.markers[list(term[: 1 + is_pair(term)])]
        return study.genotypes.calls.take(own, axis=0).take(sample.rows, axis=1)

    for slot in (0, 1):
        ends = [
            loci.interval(signal.support[own]) if own < len(signal.support) else (np.nan,) * 2
            for signal, own in zip(signals, slots[:, slot], strict=True)
        ]
        table[[f"start{slot + 1}", f"end{slot + 1}"]] = np.reshape(ends, (-1, 2))
        twins = ["; ".join(names[sample.twins.get(number, [])]) for number in numbered[:, slot]]
        table[f"twins{slot + 1}"] = pd.Series(twins, dtype=str)
    merged = [term_names(as_terms(signal.merged), sample, names) for signal in signals]
    table = table.assign(
        se=joint.standard_errors,
        lod=joint.lods,
        p_genomewide=np.array(p_values, float),
        variance_explained=joint.shares,
        score=scores / PER_LOD,
        smallest_class=np.array([smallest_class(calls(term), study.recipe) for term in terms], int),
        linked=np.array([is_pair(term) and loci.are_close(*term) for term in terms], bool),
        merged=pd.Series(["; ".join(each) for each in merged], dtype=str),
    )
    return table[COLUMNS].take(np.argsort(-joint.lods, kind="stable")).reset_index(drop=True)


def scan_table(
    study: Study, sample: Sample, search: Search, signals: Sequence[Signal]
) -> pd.DataFrame:
    """Each input's score alone, and given the findings other than one that it could replace."""
    alone = given = search.model([], for_pairs=False).scores(search.all_mains).robust
    if search.terms:
        given = search.model(search.terms, for_pairs=False).scores(search.all_mains).robust
    for signal in signals:
        if not is_pair(signal.placed.term):
            (profile,) = signal.placed.profiles
            given[profile.inputs] = np.maximum(given[profile.inputs], profile.scores.robust)
    return _scan(study, sample, alone, given)


def empty_tables(study: Study, sample: Sample) -> dict[str, pd.DataFrame]:
    """With the columns and types of full ones."""
    none = np.empty(0)
    loci = Loci(sample.inputs[:0], study.genotypes.markers, sample.numbers[:0], {})
    findings = findings_table(study, sample, loci, [], Refit(none, none, none, none, 0.0), [])
    return {"findings": findings, "scan": _scan(study, sample, none, none)}


def _scan(study: Study, sample: Sample, alone: Floats, given: Floats) -> pd.DataFrame:
    inputs = slice(len(alone))
    table = study.genotypes.markers[["chr", "pos"]].take(sample.markers[inputs])
    codes = np.where(sample.dominance[inputs], "dominance", study.recipe.model)
    return table.reset_index(names="marker").assign(
        code=pd.Series(codes, dtype=str),
        score=(alone / PER_LOD).round(4),
        conditional_score=(given / PER_LOD).round(4),
    )
