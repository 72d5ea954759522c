"""A fitted model: all that is needed to predict traits from new genotypes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Bools, Floats, Inputs
from qtlscan.core.lasso.logistic import probability
from qtlscan.qtl.data.coding.record import Coding
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode.inputs import check_classes, inputs_of
from qtlscan.qtl.encode.recipe import Recipe
from qtlscan.qtl.encode.relatedness import along_markers
from qtlscan.qtl.encode.x_chromosome import SEX, with_hemizygous_males, x_covariates
from qtlscan.qtl.fit.predictor import Predictor


@dataclass(frozen=True)
class Model:
    """Every trait's predictor, on the markers of `coding`."""

    coding: Coding
    predictors: Mapping[str, Predictor]
    training: Inputs | None = None
    """The inputs that the model was fitted on, if a predictor is in dual form."""
    recipe: Recipe = field(default_factory=Recipe)

    @classmethod
    def of(cls, study: Study, predictors: Mapping[str, Predictor]) -> "Model":
        """Keep only the markers in use, so that new individuals need be typed at no others."""
        used = _markers_in_use(study, predictors)
        names = study.genotypes.markers.index[used].tolist()
        training = None
        if any(predictor.dense for predictor in predictors.values()):
            training = inputs_of(study, np.arange(len(study.genotypes.individuals)))
            if not used.all():
                training = training[np.tile(used, study.recipe.inputs_per_marker)]
        predictors = {trait: predictor.on_markers(used) for trait, predictor in predictors.items()}
        return cls(study.coding.subset(names), predictors, training, study.recipe.subset(names))

    @property
    def covariates(self) -> list[str]:
        """Those that some trait needs."""
        return list(dict.fromkeys(n for p in self.predictors.values() for n in p.covariates.names))

    @property
    def categorical(self) -> set[str]:
        return {name for p in self.predictors.values() for name in p.covariates.levels}

    @property
    def uses_sex(self) -> bool:
        """Whether it decides how some of the markers are read."""
        recipe = self.recipe
        knew_sex = recipe.only_sex or SEX in recipe.x_covariates
        return bool(knew_sex and not recipe.markers.empty and recipe.markers["x"].any())

    @property
    def relatives(self) -> list[str]:
        """The individuals with whom a new one's kinship must be given."""
        return list(dict.fromkeys(i for p in self.predictors.values() for i in p.relatives))

    def predict(self, study: Study, log: Log, *, genotypes_only: bool = False) -> pd.DataFrame:
        """A row an individual and a column a trait, for a study read by this model's coding.

        With `genotypes_only`, covariates stand at their mean and a given kinship has no part.
        """
        study = self._laid_out(study, log)
        inputs = inputs_of(study, np.arange(len(study.genotypes.individuals)))
        values = {}
        for trait, predictor in self.predictors.items():
            total = predictor.from_terms(inputs, self.training)
            if predictor.background is not None:
                total += along_markers(study, predictor.background)
            total += predictor.covariates.mean if genotypes_only else _given(predictor, study, log)
            if predictor.case is not None:
                total = probability(total)
                log.notes.append(f"{trait} is predicted as the probability of {predictor.case:g}.")
            values[trait] = total
        return pd.DataFrame(values, index=study.genotypes.individuals.rename("id"))

    def _laid_out(self, study: Study, log: Log) -> Study:
        """The new study as `prepare` left the old one."""
        recipe, genotypes = self.recipe, study.genotypes
        if not recipe.markers.empty:
            markers = genotypes.markers.assign(x=recipe.markers["x"].to_numpy())
            genotypes = replace(genotypes, markers=markers)
        check_classes(genotypes, recipe)
        if study.sex is None and self.uses_sex:
            how = "like an autosome"
            if recipe.only_sex:
                study = replace(study, sex=pd.Series(recipe.only_sex, genotypes.individuals))
                how = f"as in the fit, where all were {recipe.only_sex}"
            log.warnings.append(f"No sex is given, so the X chromosome is read {how}.")
        for_x = x_covariates(study).reindex(columns=list(recipe.x_covariates))
        covariates = study.covariates.reindex(for_x.index).join(for_x)
        study = replace(study, genotypes=genotypes, recipe=recipe, covariates=covariates)
        return with_hemizygous_males(study, log)


def _markers_in_use(study: Study, predictors: Mapping[str, Predictor]) -> Bools:
    markers = study.genotypes.markers
    used = np.zeros(len(markers), bool)
    for predictor in predictors.values():
        used[predictor.inputs % len(markers)] = True
    if study.recipe.missing == "flanking":  # Any marker of a chromosome may be the nearest typed.
        used |= (
            markers["chr"].isin(markers["chr"][used]).to_numpy() & markers["cm"].notna().to_numpy()
        )
    for predictor in predictors.values():
        if predictor.background is not None:
            used |= predictor.background != 0
    return used


def _given(predictor: Predictor, study: Study, log: Log) -> Floats:
    """What covariates and a kinship matrix add."""
    faults: dict[tuple[str, ...], list[str]] = {}
    for name in predictor.covariates.names:
        values, levels = study.covariates[name], predictor.covariates.levels.get(name)
        if len(ids := values.index[values.isna() if levels is None else ~values.isin(levels)]):
            wanted = name if levels is None else f"{name} (one of {listed(levels)})"
            faults.setdefault(tuple(ids), []).append(wanted)
    log.warnings += [
        f"No prediction for {counted(len(ids), 'individual')} without {', '.join(names)}: "
        f"{listed(ids)}. --genotypes-only predicts without covariates."
        for ids, names in faults.items()
    ]
    total = predictor.covariates.predict(study.covariates)
    if predictor.relatives:
        assert study.kinship is not None
        weights = np.array(list(predictor.relatives.values()))
        total += study.kinship[list(predictor.relatives)].to_numpy() @ weights
    return total
