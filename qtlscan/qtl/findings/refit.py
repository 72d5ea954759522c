"""The joint, unpenalised refit of the findings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.response import Fold, Response
from qtlscan.qtl.findings.loci import CLOSE, Loci
from qtlscan.qtl.findings.regression import Regression
from qtlscan.qtl.findings.terms import Term, as_terms, is_pair, with_main_effects
from qtlscan.qtl.findings.trait import WhitenedTrait


@dataclass(frozen=True)
class Refit:
    effects: Floats
    standard_errors: Floats
    lods: Floats
    shares: Floats
    """What each term explains beyond the others: of the variance, or if binary of the deviance."""
    total_share: float
    """What all explain beyond the covariates."""


def refit(trait: WhitenedTrait, response: Response, loci: Loci, terms: Sequence[Term]) -> Refit:
    """Fit the terms together with their pairs' main effects, which are not reported.

    A pair needs its very own. They would only blur a main finding that is closely linked to one,
    so main findings come from a fit in which they stand in for those.
    """
    mains = [term[0] for term in terms if not is_pair(term)]
    own = with_main_effects(terms)[len(terms) :]
    apart = [term for term in own if all(loci.r2(term[0], main) < CLOSE for main in mains)]
    whole = _joint(trait, response, terms, own)
    if len(apart) == len(own):
        return whole
    lean, are_pairs = _joint(trait, response, terms, apart), [is_pair(term) for term in terms]
    return Refit(
        effects=np.where(are_pairs, whole.effects, lean.effects),
        standard_errors=np.where(are_pairs, whole.standard_errors, lean.standard_errors),
        lods=np.where(are_pairs, whole.lods, lean.lods),
        shares=np.where(are_pairs, whole.shares, lean.shares),
        total_share=whole.total_share,
    )


def _joint(
    trait: WhitenedTrait, response: Response, terms: Sequence[Term], beside: Sequence[Term]
) -> Refit:
    fitted, n = [*terms, *beside], len(terms)
    model = Regression(trait, fitted)
    errors = np.sqrt(model.noise * np.maximum(*model.variances()))
    lods, gains = np.empty(n), np.empty(n)
    for k in range(n):
        without = Regression(trait, fitted[:k] + fitted[k + 1 :])
        lods[k], gains[k] = model.lod_over(without), max(without.deviance - model.deviance, 0.0)
    if trait.binary:
        bare = WhitenedTrait(trait.design, Response(response.y, binary=True))
        total = Regression(bare, []).deviance
        together = Regression(trait, []).deviance - model.deviance
    else:
        # With kinship the fit is on whitened columns, but a share is of the trait as measured.
        plain = Response(response.y, response.fixed)
        variances, _ = Regression(WhitenedTrait(trait.design, plain), fitted).variances()
        gains = (model.effects**2 / variances)[:n]
        total = float(np.var(response.y)) * model.n
        beyond = Fold(plain).whiten(model.effects @ trait.design.columns(as_terms(fitted)))
        together = float(beyond @ beyond)
    return Refit(model.effects[:n], errors[:n], lods, gains / total, min(together / total, 1.0))
