"""The joint, unpenalised refit of the findings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.response import Fold, Response
from qtlscan.qtl.findings.loci import CLOSE, Loci
from qtlscan.qtl.findings.model import Model
from qtlscan.qtl.findings.trait import Term, Trait, as_terms, is_pair, with_main_effects


@dataclass(frozen=True)
class Refit:
    effects: Floats
    standard_errors: Floats
    lods: Floats
    shares: Floats
    """What each term explains beyond the others: of the variance, or if binary of the deviance."""
    total_share: float
    """What all explain beyond the covariates."""


def refit(trait: Trait, response: Response, loci: Loci, terms: Sequence[Term]) -> Refit:
    """Fit the terms together with their pairs' main effects, which are not reported.

    A main finding stands in for a closely linked one of those, which would only blur it.
    """
    mains, n = [term[0] for term in terms if not is_pair(term)], len(terms)
    fitted = list(terms) + [
        own
        for own in with_main_effects(terms)[n:]
        if all(loci.r2(own[0], main) < CLOSE for main in mains)
    ]
    model = Model(trait, fitted)
    errors = np.sqrt(model.noise * np.maximum(*model.variances()))
    lods, gains = np.empty(n), np.empty(n)
    for k in range(n):
        without = Model(trait, fitted[:k] + fitted[k + 1 :])
        lods[k], gains[k] = model.lod_over(without), max(without.deviance - model.deviance, 0.0)
    if trait.binary:
        total = Model(Trait(trait.design, Response(response.y, binary=True)), []).deviance
        together = Model(trait, []).deviance - model.deviance
    else:
        # With kinship the fit is on whitened columns, but a share is of the trait as measured.
        plain = Response(response.y, response.fixed)
        gains = (model.effects**2 / Model(Trait(trait.design, plain), fitted).variances()[0])[:n]
        total = float(np.var(response.y)) * model.n
        beyond = Fold(plain).whiten(model.effects @ trait.design.columns(as_terms(fitted)))
        together = float(beyond @ beyond)
    return Refit(model.effects[:n], errors[:n], lods, gains / total, min(together / total, 1.0))
