"""One trait's fitted model, with its features, covariates and relatives by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.fitted import Estimate
from qtlscan.core.ridge.solvers import DenseRidge
from qtlscan.core.terms import NONE, Terms, sum_of_terms
from qtlscan.qtl.encode.covariates import CovariateEffects
from qtlscan.qtl.encode.features import FeatureKey, Features, keys_of, rows_of
from qtlscan.qtl.encode.study import EncodedStudy
from qtlscan.qtl.encode.transform import Scale
from qtlscan.qtl.fit.sample import Sample


@dataclass(frozen=True)
class DualForm:
    """A ridge fit with too many terms to list, as a weight on each training individual."""

    order: int
    pair_penalty: float
    dual: Floats
    """Zero for an individual that lacks the trait, so that all traits share the training calls."""


@dataclass(frozen=True)
class Predictor:
    """The intercept, plus either the terms or the dual form, plus covariates and relatives."""

    intercept: float
    features: Sequence[FeatureKey]
    """Those that the terms number, or whose products the dual form sums."""
    terms: Terms
    effects: Floats
    dense: DualForm | None = None
    covariates: CovariateEffects = field(default_factory=CovariateEffects)
    background: "pd.Series[float] | None" = None
    """Principal components, and the polygenic effect of a kinship from the markers: a slope on
    each marker's centred call."""
    relatives: Mapping[str, float] = field(default_factory=dict)
    """The polygenic effect of a given kinship: a weight on the kinship with each individual."""
    case: float | None = None
    """If the sum is a log-odds, the trait's value whose odds those are."""
    scale: Scale | None = None
    """That of the sum, if the trait was transformed."""

    @classmethod
    def of(cls, fit: Estimate, sample: Sample, study: EncodedStudy) -> "Predictor":
        dense, terms, effects = None, fit.terms, fit.effects
        used: Ints = np.unique(terms[terms != NONE])
        if fit.dense is not None:
            dual = _for_everyone(fit.dense.dual, sample, study)
            dense = DualForm(sample.design.order, fit.pair_penalty, dual)
            terms, effects, used = terms[:0], effects[:0], np.arange(len(sample.features))

        components = list(study.loadings.columns)
        parts = [
            effect * study.loadings[name].to_numpy()
            for name, effect in sample.fixed.labelled(fit.fixed_effects).items()
            if name in components
        ]
        relatives = {}
        if fit.polygenic is not None and study.kinship_is_markers:
            weights = _for_everyone(fit.polygenic, sample, study)
            parts.append(study.encoder.centred(study).polygenic_slopes(weights))
        elif fit.polygenic is not None:
            ids = study.genotypes.individuals[sample.rows]
            relatives = dict(zip(ids, fit.polygenic.tolist(), strict=True))
        return cls(
            intercept=fit.intercept,
            features=keys_of(sample.features.take(used)),
            terms=np.where(terms == NONE, NONE, used.searchsorted(terms)).astype(np.int32),
            effects=effects,
            dense=dense,
            covariates=sample.fixed.covariate_effects(fit.fixed_effects, but=components),
            background=pd.Series(sum(parts), study.genotypes.markers.index) if parts else None,
            relatives=relatives,
            case=sample.case,
            scale=study.scales.get(sample.trait),
        )

    def from_terms(self, features: Features, training: Inputs | None) -> Floats:
        """The intercept plus all terms. `training` has the rows of `features`."""
        rows = rows_of(features.table, self.features)
        used = slice(None) if np.array_equal(rows, np.arange(len(features.table))) else rows
        total = self.intercept + sum_of_terms(features.values[used], self.terms, self.effects)
        if dense := self.dense:
            assert training is not None
            groups = features.table["group"].to_numpy()[used]
            design = Design(training[used], dense.order, groups=groups)
            total += DenseRidge(design, dense.pair_penalty, dense.dual).predict(
                features.values[used]
            )
        return total


def _for_everyone(weights: Floats, sample: Sample, study: EncodedStudy) -> Floats:
    spread = np.zeros(len(study.genotypes.individuals))
    spread[sample.rows] = weights
    return spread
