"""One signal for the terms that tag the same effect, with the inputs that support each locus."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isnan

import numpy as np

from qtlscan.core.arrays import Ints
from qtlscan.qtl.findings.loci import LINKED, Loci
from qtlscan.qtl.findings.search import Placed, Search
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair

LOD_DROP = 1.5
SAME_IF_UNMAPPED = 0.5
"""Without positions, the squared correlation from which two markers are one locus."""


@dataclass(frozen=True)
class Signal:
    placed: Placed
    merged: tuple[Term, ...]
    """Further terms that tag it, such as the marker on the other side of an untyped locus."""
    support: tuple[Ints, ...]
    """For each locus, the inputs that fit nearly as well as its own, which comes first."""


def gather_signals(search: Search) -> list[Signal]:
    """The search's terms as signals, each tested given all terms of the other signals."""
    loci, model = search.loci, search.model(search.terms, for_pairs=False)
    effects = dict(zip(search.terms, model.effects, strict=True))
    # Where the noise is larger than the pooled estimate has it, LOD differences are inflated.
    pooled, sandwich = model.variances()
    drops = dict(zip(search.terms, LOD_DROP * np.maximum(sandwich / pooled, 1), strict=True))
    alone = {term: _signal(search, [term], drops[term]) for term in search.terms}
    group_of = {term: [term] for term in search.terms}
    for one, other in combinations(search.terms, 2):
        if group_of[one] is group_of[other] or not _same_loci(loci, alone[one], alone[other]):
            continue
        x, z = search.trait.design.columns(as_terms([one, other]))
        in_repulsion = (x - x.mean()) @ z * effects[one] * effects[other] <= 0
        if not in_repulsion:
            both = sorted(group_of[one] + group_of[other], key=lambda t: -alone[t].placed.score)
            group_of.update(dict.fromkeys(both, both))
    signals = [
        _signal(search, group, drops[term]) for term, group in group_of.items() if term == group[0]
    ]
    return [s for s in signals if s.placed.score > search.thresholds[is_pair(s.placed.term)]]


def _signal(search: Search, group: Sequence[Term], drop: float) -> Signal:
    others = [term for term in search.terms if term not in group]
    placed, support = search.place(group[0], others, may_move=len(group) > 1), []
    merged = tuple(term for term in group if term != placed.term)
    for slot, profile in enumerate(placed.profiles):
        lod = profile.scores.lod
        tags = [_facing(search.loci, placed.term, term)[slot] for term in merged]
        support.append(np.array([*profile.inputs[lod >= lod[0] - drop], *tags]))
    return Signal(placed, merged, tuple(support))


def _facing(loci: Loci, term: Term, other: Term) -> Term:
    """`other`, with its loci in the order that matches those of `term`."""
    if not is_pair(term):
        return other
    return max(other, other[::-1], key=lambda loci_: sum(map(loci.r2, term, loci_)))


def _same_loci(loci: Loci, one: Signal, other: Signal) -> bool:
    def same(first: Ints, second: Ints) -> bool:
        if loci.chromosome(first[0]) != loci.chromosome(second[0]):
            return False
        # A marker's two codes are correlated at uneven frequencies, but are two effects.
        if loci.codes[first[0]] != loci.codes[second[0]]:
            return False
        r2 = loci.r2(first[0], second[0])
        if r2 < LINKED:
            return False
        (start, end), (other_start, other_end) = loci.interval(first), loci.interval(second)
        if isnan(start) or isnan(other_start):
            return r2 >= SAME_IF_UNMAPPED
        return start < other_end and other_start < end

    return len(one.support) == len(other.support) and any(
        all(map(same, one.support, turned)) for turned in (other.support, other.support[::-1])
    )
