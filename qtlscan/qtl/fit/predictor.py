"""One trait's fitted model, in terms of the study's inputs and individuals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.core.fitted import Estimate
from qtlscan.core.ridge.solvers import DenseRidge
from qtlscan.core.terms import NONE, Terms, sum_of_terms
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode.covariates import Adjustment
from qtlscan.qtl.encode.relatedness import polygenic_slopes
from qtlscan.qtl.fit.sample import Sample


@dataclass(frozen=True)
class DualForm:
    """A ridge fit with too many terms to list, as a weight on each training individual."""

    inputs: Ints
    order: int
    pair_penalty: float
    dual: Floats
    """Zero for an individual that lacks the trait, so that all traits share the training calls."""


@dataclass(frozen=True)
class Predictor:
    """The intercept, plus either the terms or the dual form, plus whatever the design adds."""

    intercept: float
    terms: Terms
    effects: Floats
    dense: DualForm | None = None
    covariates: Adjustment = field(default_factory=Adjustment)
    background: Floats | None = None
    """Principal components, and the polygenic effect of a kinship from the markers: a slope on
    each marker's centred call."""
    relatives: Mapping[str, float] = field(default_factory=dict)
    """The polygenic effect of a given kinship: a weight on the kinship with each individual."""
    case: float | None = None
    """If the sum is a log-odds, the trait's value whose odds those are."""

    @classmethod
    def of(cls, fit: Estimate, sample: Sample, study: Study) -> "Predictor":
        predictor = cls(fit.intercept, renumber(fit.terms, sample.numbers), fit.effects)
        if fit.dense is not None:
            dual = _for_everyone(fit.dense.dual, sample, study)
            dense = DualForm(sample.numbers, fit.dense.order, fit.pair_penalty, dual)
            predictor = cls(fit.intercept, fit.terms[:0], fit.effects[:0], dense)

        components = list(study.loadings.columns)
        covariates = sample.fixed.adjustment(fit.fixed_effects, but=components)
        parts = [
            effect * study.loadings[name].to_numpy()
            for name, effect in sample.fixed.labelled(fit.fixed_effects).items()
            if name in components
        ]
        relatives = {}
        if fit.polygenic is not None and study.kinship_is_markers:
            parts.append(polygenic_slopes(study, _for_everyone(fit.polygenic, sample, study)))
        elif fit.polygenic is not None:
            ids = study.genotypes.individuals[sample.rows]
            relatives = dict(zip(ids, fit.polygenic.tolist(), strict=True))
        background = np.sum(parts, axis=0) if parts else None
        return replace(
            predictor, covariates=covariates, background=background, relatives=relatives,
            case=sample.case,
        )  # fmt: skip

    @property
    def inputs(self) -> Ints:
        return self.dense.inputs if self.dense else np.unique(self.terms[self.terms != NONE])

    def on_markers(self, kept: Bools) -> "Predictor":
        """The same predictor, for a study that has only these markers."""
        numbers = np.tile(kept, 2).cumsum() - 1
        return replace(
            self,
            terms=renumber(self.terms, numbers),
            dense=self.dense and replace(self.dense, inputs=numbers[self.dense.inputs]),
            background=None if self.background is None else self.background[kept],
        )

    def from_terms(self, inputs: Inputs, training: Inputs | None) -> Floats:
        """The intercept plus all terms."""
        total = self.intercept + sum_of_terms(inputs, self.terms, self.effects)
        if dense := self.dense:
            assert training is not None
            used = dense.inputs if len(dense.inputs) < len(inputs) else slice(None)
            ridge = DenseRidge(training[used], dense.order, False, dense.pair_penalty, dense.dual)
            total += ridge.predict(inputs[used])
        return total


def renumber(terms: Terms, numbers: Ints) -> Terms:
    """The same terms, with input i now called `numbers[i]`."""
    renumbered = terms.copy()
    renumbered[terms != NONE] = numbers[terms[terms != NONE]]
    return renumbered


def _for_everyone(weights: Floats, sample: Sample, study: Study) -> Floats:
    spread = np.zeros(len(study.genotypes.individuals))
    spread[sample.rows] = weights
    return spread
