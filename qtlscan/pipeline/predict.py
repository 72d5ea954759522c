"""Predicting from a model, for the command and the Python API alike."""

from dataclasses import replace

import pandas as pd

from qtlscan.common.text import clipped, listed
from qtlscan.errors import InputError
from qtlscan.io.kinship import read_relatives
from qtlscan.io.options import ReadOptions
from qtlscan.io.reader import Input, Reader
from qtlscan.io.study import read_for_model
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.encode.covariates import is_categorical
from qtlscan.qtl.encode.x_chromosome import DIRECTION, x_covariates
from qtlscan.qtl.fit.model import Model

_OR_WITHOUT = "or pass --genotypes-only to predict from the markers alone."


def predict_from(
    model: Model,
    genotypes: Input,
    covariates: Input | None,
    kinship: Input | None,
    reading: ReadOptions,
    *,
    allow_absent: bool,
    genotypes_only: bool,
) -> tuple[pd.DataFrame, Log]:
    """The predictions, and what there is to tell of them."""
    if kinship is not None and (genotypes_only or not model.relatives):
        why = "with --genotypes-only" if genotypes_only else "in a model that was given no matrix"
        raise InputError(f"--kinship has no part {why}. Leave it out.")
    if kinship is None and model.relatives and not genotypes_only:
        raise InputError(
            "The model was fitted with a kinship matrix. Give one that relates the new individuals "
            f"to those fitted with --kinship FILE, {_OR_WITHOUT}"
        )
    needed = [] if genotypes_only else model.covariates
    columns = [name for name in needed if name not in model.recipe.x_covariates]
    study = read_for_model(
        genotypes, model.coding, reading=reading, allow_absent=allow_absent,
        covariates=covariates, covariate=columns, categorical=model.categorical,
    )  # fmt: skip
    for_x = x_covariates(study).columns.intersection(list(model.recipe.x_covariates))
    known = [*study.covariates.columns, *for_x]
    if absent := [name for name in needed if name not in known]:
        names = [f"{name} (a column pgm)" if name == DIRECTION else name for name in absent]
        raise InputError(
            f"The model needs the covariates {listed(names)}. Give a table of them with "
            f"--covariates FILE, {_OR_WITHOUT}"
        )
    for name in set(columns) - model.categorical:
        if is_categorical(words := study.covariates[name].dropna()) and len(words):
            raise InputError(
                f'The covariate "{name}" was a number in the fit, and here it holds text, such as '
                f'"{clipped(words.iloc[0])}" for {words.index[0]}. Give numbers.'
            )
    log = Log(list(study.notes), list(study.warnings), checksums=dict(study.checksums))
    if covariates is not None and not needed and not model.uses_sex:
        log.warnings.append("No covariate has an effect on this prediction.")
    if kinship is not None:
        new, fitted = study.genotypes.individuals, pd.Index(model.relatives)
        study = replace(study, kinship=read_relatives(kinship, new, fitted, Reader(reading, log)))
        log.raise_problems()
    predictions = model.predict(study, log, genotypes_only=genotypes_only)
    return predictions, replace(log, warnings=list(dict.fromkeys(log.warnings)))
