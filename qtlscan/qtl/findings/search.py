"""The search, by adding, dropping and swapping, for terms that are significant given the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.scan.pairs import scan_pairs
from qtlscan.core.terms import NONE, Terms
from qtlscan.qtl.findings.loci import Loci
from qtlscan.qtl.findings.regression import Regression, Scores
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair, main_effects, with_main_effects
from qtlscan.qtl.findings.trait import WhitenedTrait

STRETCHES, SHORTLIST = 512, 128
"""A scan names the best term in each stretch of the genome, and the best of those are tested."""
MAX_SWEEPS = 8


@dataclass(frozen=True)
class Profile:
    """The scores of a term, with one of its loci moved to each linked input. It comes first."""

    inputs: Ints
    terms: Terms
    scores: Scores


@dataclass(frozen=True)
class Placed:
    """A term at its best place given some others, with a profile for each of its loci."""

    term: Term
    profiles: tuple[Profile, ...]

    @property
    def score(self) -> float:
        return float(self.profiles[0].scores.robust[0])


class Search:
    """Holds the terms found so far."""

    def __init__(self, trait: WhitenedTrait, loci: Loci) -> None:
        self.trait, self.loci = trait, loci
        self.thresholds = [np.inf, np.inf]
        """The scores to exceed: for a main effect, and for a pair."""
        self.terms: list[Term] = []
        self.all_mains = main_effects(np.arange(trait.design.n_inputs))
        self._profiles: dict[tuple[Term, frozenset[Term]], tuple[Profile, ...]] = {}

    def model(self, terms: Sequence[Term], *, for_pairs: bool) -> Regression:
        """Pairs bring their main effects only to the test of a pair: they would hide a real one."""
        return Regression(self.trait, with_main_effects(terms) if for_pairs else terms)

    def scan_mains(self) -> Terms:
        """The most promising main effects, of all."""
        scores = self.model(self.terms, for_pairs=False).scores(self.all_mains).robust
        return self.all_mains[_peaks(scores)]

    def scan_pairs(self, signs: Inputs | None = None) -> tuple[Terms, Floats]:
        """The most promising pairs, of all, and the highest score under each column of signs."""
        model = self.model(self.terms, for_pairs=True)
        signs = np.empty((model.n, 0), np.int8) if signs is None else signs
        # The scan knows nothing of gaps, and the pairs that stand for them would hide the rest.
        residuals = gaps.without(model.residuals) if (gaps := self.trait.gaps) else model.residuals
        best = scan_pairs(self.trait.design, model.weights, residuals, signs)
        first = _peaks(best.scores)
        pairs = np.column_stack([first, best.partners[first]]).astype(np.int32)
        return pairs, best.maxima.astype(float)

    def grow(self, pairs: Terms) -> None:
        """Go on until no main effect, and none of these pairs, can be added."""
        seen: set[frozenset[Term]] = set()
        while frozenset(self.terms) not in seen:
            seen.add(frozenset(self.terms))
            self.add(self.scan_mains())
            self.add(pairs)
            self.settle()

    def add(self, candidates: Terms) -> bool:
        """Add the best of these main effects, or pairs, while it is significant. Say if any was."""
        candidates, before = candidates[self.trait.design.admits(candidates)], len(self.terms)
        while len(candidates):
            pairs = bool(candidates[0, 1] != NONE)
            model = self.model(self.terms, for_pairs=pairs)
            best = _best(model.scores(candidates), self.thresholds[pairs])
            if best is None:
                break
            self.terms.append(self.place(_term(candidates[best]), self.terms, model).term)
            candidates = np.delete(candidates, best, axis=0)
        return len(self.terms) > before

    def add_together(self, couples: Sequence[tuple[Term, Term]]) -> bool:
        """Add two main effects at once, where each is significant given the other."""

        def holds(term: Term, given: Term) -> bool:
            model = self.model([*self.terms, given], for_pairs=False)
            return bool(model.scores(as_terms([term])).robust[0] > self.thresholds[0])

        before = len(self.terms)
        for one, other in couples:
            if holds(one, other) and holds(other, one):
                self.terms += [one, other]
        return len(self.terms) > before

    def settle(self) -> None:
        """Move each term to its best place, and drop the weakest, until all are significant."""
        sweeps = 0
        while self.terms:
            sweeps, before, margins = sweeps + 1, list(self.terms), []
            for k, term in enumerate(before):
                others = self.terms[:k] + self.terms[k + 1 :]
                # Main effects and pairs are judged in different models, so moves could go round.
                placed = self.place(term, others, may_move=sweeps <= MAX_SWEEPS)
                self.terms[k] = placed.term
                margins.append(placed.score - self.thresholds[is_pair(term)])
            if self.terms == before:
                if min(margins) > 0:
                    return
                del self.terms[int(np.argmin(margins))]
                sweeps = 0

    def place(
        self,
        term: Term,
        others: Sequence[Term],
        model: Regression | None = None,
        may_move: bool = True,
    ) -> Placed:
        """Swap a locus at a time for a linked one, while the fit improves and stays significant."""
        visited = set()  # In a near-perfect fit, rounding can favour each of two equal places.
        while True:
            visited.add(term)
            key = term, frozenset(others)
            if key not in self._profiles:
                model = model or self.model(others, for_pairs=is_pair(term))
                slots = range(1 + is_pair(term))
                self._profiles[key] = tuple(self._profile(model, term, slot) for slot in slots)
            placed = Placed(term, self._profiles[key])
            better = _better_place(placed, self.thresholds[is_pair(term)]) if may_move else None
            if better is None or better in visited:
                return placed
            term = better

    def _profile(self, model: Regression, term: Term, slot: int) -> Profile:
        inputs, marker_of = self.loci.linked(term[slot]), self.loci.marker_of
        if not is_pair(term):
            return Profile(inputs, main_effects(inputs), model.scores(main_effects(inputs)))
        other = term[1 - slot]
        inputs = inputs[marker_of[inputs] != marker_of[other]]
        terms = np.sort(np.column_stack([inputs, np.full(len(inputs), other)])).astype(np.int32)
        return Profile(inputs, terms, model.scores(terms))


def _better_place(placed: Placed, threshold: float) -> Term | None:
    here = placed.profiles[0].scores.lod[0] * 1.0001 if placed.score > threshold else 0.0
    found = None
    for profile in placed.profiles:
        best = _best(profile.scores, threshold)
        if best and profile.scores.lod[best] > here:
            here, found = profile.scores.lod[best], _term(profile.terms[best])
    return found


def _best(scores: Scores, threshold: float) -> int | None:
    """Of the significant terms, the one that fits best."""
    significant = np.flatnonzero(scores.robust > threshold)
    return int(significant[np.argmax(scores.lod[significant])]) if len(significant) else None


def _peaks(scores: Floats) -> Ints:
    stretches = np.array_split(np.arange(len(scores)), min(STRETCHES, len(scores)))
    peaks = np.array([stretch[np.argmax(scores[stretch])] for stretch in stretches])
    peaks = peaks[np.argsort(-scores[peaks], kind="stable")[:SHORTLIST]]
    return np.asarray(peaks[scores[peaks] > 0])


def _term(row: Terms) -> Term:
    return int(row[0]), int(row[1])
