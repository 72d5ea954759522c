"""The result folder of a Volterra filter, and its model.json. Every version must stay readable."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from qtlscan import __version__
from qtlscan.common.arguments import check_arguments
from qtlscan.common.options import Rule, whole
from qtlscan.common.text import counted
from qtlscan.core.terms import NONE
from qtlscan.errors import InputError
from qtlscan.io.results.model_file import read_model_record
from qtlscan.io.results.model_parts import Record
from qtlscan.io.results.output import write_csv, write_json
from qtlscan.volterra.evaluation import Identification
from qtlscan.volterra.free_run import Bounds
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.signals import check_shape
from qtlscan.volterra.structure import Factor, Family, Structure

KIND = "volterra"
FORMAT_VERSION = 2
"""Version 1 has one real input, all products, and no feedback or delay. Such a filter is still
written as version 1, which every release reads."""


def write_tables(result: Identification, run: Mapping[str, Any], folder: Path) -> None:
    """Write all but the plots. `run` says what was asked for, and of which files."""
    head = {"version": __version__, "kind": KIND, "format_version": _version(result.kernels)}
    write_json(head | dict(run) | result.figures, folder / "summary.json")
    write_kernels(result.kernels, folder / "model.json")
    write_csv(without_complex(result.kernels.table()), folder / "kernels.csv")
    if result.cv is not None:
        write_csv(result.cv, folder / "cv.csv")
    if "error" in result.outputs:
        write_csv(result.outputs, folder / "errors.csv")


def without_complex(table: pd.DataFrame) -> pd.DataFrame:
    """Each complex column as two, NAME_real and NAME_imag, which any spreadsheet can read."""
    columns: dict[str, Any] = {}
    for name, column in table.items():
        values = column.to_numpy()
        is_complex = np.iscomplexobj(values)
        columns |= (
            {f"{name}_real": values.real, f"{name}_imag": values.imag}
            if is_complex
            else {str(name): values}
        )
    return pd.DataFrame(columns)


def write_kernels(kernels: Kernels, path: Path) -> None:
    structure, version = kernels.structure, _version(kernels)
    record: dict[str, Any] = {"kind": KIND, "format_version": version}
    if version == 1:
        record |= {"memory": kernels.memory, "order": kernels.order}
        terms: list[dict[str, Any]] = [{"lags": lags} for lags in kernels.lags()]
    else:
        record |= asdict(structure) | {"input_names": kernels.input_names}
        record["bounds"] = kernels.bounds and asdict(kernels.bounds)
        terms = [
            {"factors": [structure.factors[i] for i in term if i != NONE]} for term in kernels.terms
        ]
    constant, *values = (
        [value.real, value.imag] if structure.is_complex else value
        for value in (kernels.constant, *kernels.coefficients)
    )
    terms = [term | {"coefficient": value} for term, value in zip(terms, values, strict=True)]
    write_json(record | {"constant": constant, "terms": terms}, path, indent=None)


def _version(kernels: Kernels) -> int:
    return 1 if kernels.structure.is_plain else FORMAT_VERSION


def read_kernels(path: Path | str) -> Kernels:
    """Read a stored Volterra filter, and check all of it.

    Parameters
    ----------
    path : path
        A result folder of `qtlscan volterra fit` or `track`, or its model.json.

    Returns
    -------
    Kernels
        The coefficients, which can `predict`.

    Examples
    --------
    >>> import json, pathlib, tempfile
    >>> stored = {"kind": "volterra", "format_version": 1, "memory": 2, "order": 1, "constant": 0}
    >>> stored["terms"] = [{"lags": [1], "coefficient": 3}]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "model.json").write_text(json.dumps(stored))
    ...     qtlscan.read_kernels(folder).predict([1, 2]).tolist()
    [0.0, 3.0]
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path is {path!r:.60}. Give a result folder, or its model.json.")
    path, record = read_model_record(
        Path(path),
        KIND,
        FORMAT_VERSION,
        "is not a Volterra filter. Give the model.json of `qtlscan volterra fit` or `track`; "
        "for a model of traits, use `qtlscan predict`.",
        writer="`qtlscan volterra fit` or `track`",
    )
    try:
        return _kernels(record)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Fit the filter again.") from error


def _kernels(record: Record) -> Kernels:
    check_shape(record["memory"], record["order"])
    is_first = record["format_version"] == 1
    structure = Structure(record["memory"], record["order"]) if is_first else _structure(record)
    listed = record["terms"]
    terms = np.full((len(listed), structure.order), NONE, np.int32)
    for term, each in zip(terms, listed, strict=True):
        stored = each["lags" if is_first else "factors"]
        factors = [Factor(0, part) if is_first else Factor(*part) for part in stored]
        places = [structure.place(factor) for factor in factors]
        if not 1 <= len(places) <= structure.order or NONE in places:
            raise ValueError(f"the lags {stored!r:.60} do not suit its memory and order")
        term[: len(places)] = sorted(places)
    if len(np.unique(terms, axis=0)) < len(terms):
        raise ValueError("it lists a term twice")
    values = [record["constant"], *(each["coefficient"] for each in listed)]
    numbers = np.array(
        [complex(*_numbers(v, 2)) for v in values] if structure.is_complex else _numbers(values)
    )
    bounds = _bounds(record["bounds"], structure) if structure.feedback else None
    names = () if is_first else tuple(map(str, record["input_names"]))
    kernels = Kernels._of(structure, numbers[0], terms, numbers[1:], bounds)
    return replace(kernels, input_names=names)


def _structure(record: Record) -> Structure:
    structure = Structure(**{each.name: record[each.name] for each in fields(Structure)})
    check_arguments(
        family=(structure.family, Rule(get_args(Family).__contains__, "all, powers or gmp")),
        feedback=(structure.feedback, whole(0, 0 if structure.is_complex else 2**20)),
        delay=(structure.delay, whole(-(2**31), 2**31)),
        n_inputs=(structure.n_inputs, whole(1, 2**24 // structure.memory)),
        is_complex=(structure.is_complex, Rule(lambda x: isinstance(x, bool), "true or false")),
    )
    return structure


def _bounds(record: Record, structure: Structure) -> Bounds:
    low, high = _numbers([record["low"], record["high"]])
    peaks, (at_low, at_high) = (
        _numbers(record["input_peaks"], structure.n_inputs),
        record["saturates"],
    )
    if not (low < high and min(peaks) > 0 and type(at_low) is type(at_high) is bool):
        raise ValueError("its bounds are not those of any record")
    return Bounds(low, high, tuple(peaks), (at_low, at_high))


def _numbers(values: list[Any], count: int | None = None) -> list[float]:
    if count and not (isinstance(values, list) and len(values) == count):
        raise ValueError(f"{values!r:.40} is not a list of {counted(count, 'number')}")
    for value in values:
        if type(value) not in (int, float) or not abs(value) < inf:
            raise ValueError(f"{value!r:.40} is not a number")
    return [float(value) for value in values]
