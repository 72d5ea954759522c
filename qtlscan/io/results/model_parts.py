"""The parts of model.json: a trait's predictor, and the recipe for the inputs.

A part that a model does not use is left out, and reads back as its default.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from math import inf
from typing import Any, get_args

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.terms import NONE
from qtlscan.qtl.encode.covariates import Adjustment
from qtlscan.qtl.encode.recipe import Recipe
from qtlscan.qtl.encode.x_chromosome import DIRECTION, SEX
from qtlscan.qtl.fit.predictor import DualForm, Predictor
from qtlscan.qtl.options import MAX_ORDER, Cross, GenotypeModel, Missing

Record = Mapping[str, Any]


def predictor_to_json(predictor: Predictor, names: Sequence[str]) -> Record:
    """With its markers by name. A term multiplies its `markers` and the `dominance` of others."""

    def named(inputs: Iterable[int]) -> dict[str, Any]:
        markers = [names[i] for i in inputs if NONE < i < len(names)]
        dominance = [names[i - len(names)] for i in inputs if i >= len(names)]
        return {"markers": markers} | ({"dominance": dominance} if dominance else {})

    terms = [
        named(term) | {"effect": effect}
        for term, effect in zip(predictor.terms.tolist(), predictor.effects.tolist(), strict=True)
    ]
    dense = predictor.dense and {
        **named(predictor.dense.inputs),
        "order": predictor.dense.order,
        "pair_penalty": None if (c := predictor.dense.pair_penalty) == inf else c,
        "dual": predictor.dense.dual.tolist(),
    }
    design = {
        "covariates": asdict(predictor.covariates) if predictor.covariates.names else None,
        "background": None if predictor.background is None else predictor.background.tolist(),
        "relatives": predictor.relatives or None,
        "case": predictor.case,
    }
    used = {key: part for key, part in design.items() if part is not None}
    return {"intercept": predictor.intercept, "terms": terms, "dense": dense, **used}


def predictor_from_json(record: Record, names: Sequence[str]) -> Predictor:
    numbers = {name: number for number, name in enumerate(names)}

    def numbered(part: Record) -> Ints:
        inputs = [numbers[name] for name in part["markers"]]
        inputs += [numbers[name] + len(names) for name in part.get("dominance", ())]
        if not inputs or len(set(inputs)) < len(inputs):
            raise ValueError("a list of markers is empty or names one twice")
        return np.sort(inputs)

    factors = [numbered(term) for term in record["terms"]]
    terms = np.full((len(factors), max(map(len, factors), default=1)), NONE, np.int32)
    for term, inputs in zip(terms, factors, strict=True):
        term[: len(inputs)] = inputs
    effects = _finite([term["effect"] for term in record["terms"]])
    dense = None
    if form := record["dense"]:
        order, c = form["order"], inf if form["pair_penalty"] is None else form["pair_penalty"]
        if type(order) is not int or not 1 <= order <= MAX_ORDER or not c >= 1e-3:
            raise ValueError("the order or the pair penalty is out of range")
        dense = DualForm(numbered(form), order, float(c), _finite(form["dual"]))
    covariates = Adjustment()
    if part := record.get("covariates"):
        levels = {name: _by_name(effects) for name, effects in part["levels"].items()}
        covariates = Adjustment(_by_name(part["slopes"]), levels, _number(part["mean"]))
    background = _finite(record["background"]) if "background" in record else None
    if background is not None and len(background) != len(names):
        raise ValueError("its background does not have a slope for each marker")
    intercept, relatives = _number(record["intercept"]), _by_name(record.get("relatives", {}))
    case = _number(record["case"]) if "case" in record else None
    return Predictor(intercept, terms, effects, dense, covariates, background, relatives, case)


def recipe_to_json(recipe: Recipe) -> Record:
    """Its `markers` are columns, in the order of the coding's."""
    return vars(recipe) | {"markers": {key: col.tolist() for key, col in recipe.markers.items()}}


def recipe_from_json(record: Record, names: Sequence[str]) -> Recipe:
    allowed = {
        "model": get_args(GenotypeModel),
        "dominance": (False, True),
        "missing": get_args(Missing),
        "cross": get_args(Cross) if record["missing"] == "flanking" else (None,),
        "male_zero": (None, -1, 1),
        "only_sex": (None, "female", "male"),
    }
    for key, values in allowed.items():
        if record[key] not in values:
            raise ValueError(f"its {key} is {record[key]!r:.40}")
    if not set(record["x_covariates"]) <= {SEX, DIRECTION}:
        raise ValueError("it names an unknown covariate for the X chromosome")
    fathers = tuple(map(_number, record["paternal_x"]))
    if len(fathers) != 3 or max(map(abs, fathers)) > 1:
        raise ValueError("its paternal_x is not three numbers from -1 to 1")
    markers = pd.DataFrame()
    if columns := record["markers"]:
        facts = {key: _finite(columns[key]) for key in ("mean", "het")}
        places = {"chr": list(map(str, columns["chr"])), "cm": np.array(columns["cm"], float)}
        markers = pd.DataFrame({**places, "x": np.array(columns["x"], bool), **facts}, list(names))
    choices = {key: record[key] for key in allowed}
    for_x = tuple(record["x_covariates"])
    return Recipe(**choices, paternal_x=fathers, x_covariates=for_x, markers=markers)


def _finite(values: Iterable[Any]) -> Floats:
    return np.array([_number(value) for value in values], np.float64)


def _by_name(values: Record) -> dict[str, float]:
    return {name: _number(value) for name, value in values.items()}


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < inf:
        raise ValueError(f"{value!r:.40} is not a number")
    return float(value)
