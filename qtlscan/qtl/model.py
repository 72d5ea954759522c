"""A fitted model: all that is needed to predict traits from new genotypes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.estimate import Estimate
from qtlscan.core.ridge import DenseRidge
from qtlscan.core.terms import NONE, Terms, sum_of_terms
from qtlscan.qtl.coding import Coding
from qtlscan.qtl.sample import Sample
from qtlscan.qtl.study import Genotypes, Study


@dataclass(frozen=True)
class DualForm:
    """A ridge fit with too many terms to list, as a weight on each training individual."""

    markers: Ints
    order: int
    pair_penalty: float
    dual: Floats
    """Zero for an individual that lacks the trait, so that all traits share the training calls."""


@dataclass(frozen=True)
class Predictor:
    """One trait's model: the intercept, plus either the terms or the dual form."""

    intercept: float
    terms: Terms
    effects: Floats
    dense: DualForm | None = None

    @classmethod
    def of(cls, fit: Estimate, sample: Sample, n_individuals: int) -> "Predictor":
        """The estimate in terms of the study's markers and individuals."""
        if fit.dense is None:
            return cls(fit.intercept, renumber(fit.terms, sample.markers), fit.effects)
        dual = np.zeros(n_individuals)
        dual[sample.rows] = fit.dense.dual
        dense = DualForm(sample.markers, fit.dense.order, fit.pair_penalty, dual)
        return cls(fit.intercept, fit.terms[:0], fit.effects[:0], dense)

    @property
    def markers(self) -> Ints:
        return self.dense.markers if self.dense else np.unique(self.terms[self.terms != NONE])

    def renumbered(self, numbers: Ints) -> "Predictor":
        dense = self.dense and replace(self.dense, markers=numbers[self.dense.markers])
        return replace(self, terms=renumber(self.terms, numbers), dense=dense)

    def predict(self, inputs: Inputs, training: Inputs | None) -> Floats:
        total = self.intercept + sum_of_terms(inputs, self.terms, self.effects)
        if dense := self.dense:
            assert training is not None
            used = dense.markers if len(dense.markers) < len(inputs) else slice(None)
            ridge = DenseRidge(training[used], dense.order, False, dense.pair_penalty, dense.dual)
            total += ridge.predict(inputs[used])
        return total


@dataclass(frozen=True)
class Model:
    """Every trait's predictor, on the markers of `coding`."""

    coding: Coding
    predictors: Mapping[str, Predictor]
    training: Inputs | None = None
    """The calls that the model was fitted on, if a predictor is in dual form."""

    @classmethod
    def of(cls, study: Study, predictors: Mapping[str, Predictor]) -> "Model":
        """Keep only the markers in use, so that new individuals need be typed at no others."""
        genotypes = study.genotypes
        used = np.zeros(len(genotypes.markers), bool)
        for predictor in predictors.values():
            used[predictor.markers] = True
        training = None
        if any(predictor.dense for predictor in predictors.values()):
            training = genotypes.missing_as_zero()[slice(None) if used.all() else used]
        numbers = np.cumsum(used) - 1
        return cls(
            study.coding.subset(genotypes.markers.index[used]),
            {trait: predictor.renumbered(numbers) for trait, predictor in predictors.items()},
            training,
        )

    def predict(self, genotypes: Genotypes) -> pd.DataFrame:
        """A row an individual and a column a trait, from genotypes read by this model's coding."""
        inputs = genotypes.missing_as_zero()
        values = {name: p.predict(inputs, self.training) for name, p in self.predictors.items()}
        return pd.DataFrame(values, index=genotypes.individuals.rename("id"))


def renumber(terms: Terms, numbers: Ints) -> Terms:
    """The same terms, with input i now called `numbers[i]`."""
    renumbered = terms.copy()
    renumbered[terms != NONE] = numbers[terms[terms != NONE]]
    return renumbered
