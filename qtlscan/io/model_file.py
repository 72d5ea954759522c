"""model.json. Every version of the format that was ever written must stay readable."""

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.core.terms import NONE
from qtlscan.errors import InputError
from qtlscan.io.output import write_json
from qtlscan.qtl.coding import Coding
from qtlscan.qtl.model import DualForm, Model, Predictor
from qtlscan.qtl.options import MAX_ORDER

KIND = "qtl"
FORMAT_VERSION = 1
_TYPES = {"int8": "i1", "float32": "<f4"}

Record = Mapping[str, Any]


def write_model(model: Model, path: Path) -> None:
    names = model.coding.markers
    record = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "traits": {trait: predictor_to_json(p, names) for trait, p in model.predictors.items()},
        "coding": model.coding.to_json(),
        "training": None if model.training is None else _pack(model.training),
    }
    write_json(record, path, indent=None)


def read_model(path: Path) -> Model:
    """Read a model.json, or the one in a result folder, and check all of it."""
    path = path / "model.json" if path.is_dir() else path
    record = read_json(path)
    if record.get("kind") != KIND:
        raise InputError(
            f"{path} is not a model from `qtlscan fit`. Give the model.json of its result folder; "
            "for a Volterra filter, use `qtlscan volterra predict`."
        )
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {record.get('format_version')}, and this qtlscan reads "
            f"{FORMAT_VERSION}. Upgrade qtlscan."
        )
    try:
        return _model(record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError, zlib.error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {cause}. Fit the model again.") from error


def read_json(path: Path) -> Record:
    """The object in a JSON file that `qtlscan fit` wrote."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `qtlscan fit` writes this file.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not the JSON that `qtlscan fit` writes: {error}.") from error
    if not isinstance(record, dict):
        raise InputError(f"{path} is not the JSON that `qtlscan fit` writes.")
    return record


def predictor_to_json(predictor: Predictor, names: Sequence[str]) -> Record:
    """With its markers by name."""
    terms = [
        {"markers": [names[marker] for marker in term if marker != NONE], "effect": effect}
        for term, effect in zip(predictor.terms.tolist(), predictor.effects.tolist(), strict=True)
    ]
    dense = predictor.dense and {
        "markers": [names[marker] for marker in predictor.dense.markers],
        "order": predictor.dense.order,
        "pair_penalty": None
        if predictor.dense.pair_penalty == inf
        else predictor.dense.pair_penalty,
        "dual": predictor.dense.dual.tolist(),
    }
    return {"intercept": predictor.intercept, "terms": terms, "dense": dense}


def predictor_from_json(record: Record, names: Sequence[str]) -> Predictor:
    numbers = {name: number for number, name in enumerate(names)}

    def numbered(markers: Sequence[str]) -> Ints:
        if not markers or len(set(markers)) < len(markers):
            raise ValueError("a list of markers is empty or names one twice")
        return np.sort([numbers[name] for name in markers])

    factors = [numbered(term["markers"]) for term in record["terms"]]
    terms = np.full((len(factors), max(map(len, factors), default=1)), NONE, np.int32)
    for term, markers in zip(terms, factors, strict=True):
        term[: len(markers)] = markers
    effects = _finite([term["effect"] for term in record["terms"]])
    dense = None
    if form := record["dense"]:
        order, c = form["order"], inf if form["pair_penalty"] is None else form["pair_penalty"]
        if type(order) is not int or not 1 <= order <= MAX_ORDER or not c >= 1e-3:
            raise ValueError("the order or the pair penalty is out of range")
        dense = DualForm(numbered(form["markers"]), order, float(c), _finite(form["dual"]))
    return Predictor(float(_finite([record["intercept"]])[0]), terms, effects, dense)


def _model(record: Record) -> Model:
    coding = Coding.from_json(record["coding"])
    names = coding.markers
    predictors = {name: predictor_from_json(p, names) for name, p in record["traits"].items()}
    if not predictors:
        raise ValueError("it has no traits")
    sizes = {len(p.dense.dual) for p in predictors.values() if p.dense}
    if not sizes:
        return Model(coding, predictors)
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError("its traits disagree on the number of individuals")
    return Model(coding, predictors, _unpack(record["training"], len(names), sizes.pop()))


def _finite(values: Sequence[Any]) -> Floats:
    for value in values:
        if type(value) not in (int, float) or not abs(value) < inf:
            raise ValueError(f"{value!r:.40} is not a number")
    return np.array(values, np.float64)


def _pack(calls: Inputs) -> Record:
    kind = "int8" if calls.dtype == np.int8 else "float32"
    packed = zlib.compress(np.ascontiguousarray(calls, _TYPES[kind]).data, level=3)
    return {"type": kind, "zlib_base64": base64.b64encode(packed).decode("ascii")}


def _unpack(record: Record, n_markers: int, n_individuals: int) -> Inputs:
    dtype = np.dtype(_TYPES[record["type"]])
    size = n_markers * n_individuals * dtype.itemsize
    stream = zlib.decompressobj()
    data = stream.decompress(base64.b64decode(record["zlib_base64"], validate=True), size + 1)
    if len(data) != size or not stream.eof:
        raise ValueError("the training genotypes have the wrong size")
    calls = np.frombuffer(data, dtype).reshape(n_markers, n_individuals)
    if not (calls.min() >= -1 and calls.max() <= 1):
        raise ValueError("a training genotype is outside -1 to 1")
    return calls
