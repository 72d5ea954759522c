"""The result folder of a Volterra filter, and its model.json. Every version must stay readable."""

from collections.abc import Mapping
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtlscan import __version__
from qtlscan.core.terms import NONE
from qtlscan.errors import InputError
from qtlscan.io.results.model_file import read_model_record
from qtlscan.io.results.model_parts import Record
from qtlscan.io.results.output import write_csv, write_json
from qtlscan.volterra.evaluation import Identification
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.signals import check_shape

KIND = "volterra"
FORMAT_VERSION = 1


def write_tables(result: Identification, run: Mapping[str, Any], folder: Path) -> None:
    """Write all but the plots. `run` says what was asked for, and of which files."""
    head = {"version": __version__, "kind": KIND, "format_version": FORMAT_VERSION}
    write_json(head | dict(run) | result.figures, folder / "summary.json")
    write_kernels(result.kernels, folder / "model.json")
    write_csv(result.kernels.table(), folder / "kernels.csv")
    if result.cv is not None:
        write_csv(result.cv, folder / "cv.csv")
    if "error" in result.outputs:
        write_csv(result.outputs, folder / "errors.csv")


def write_kernels(kernels: Kernels, path: Path) -> None:
    terms = zip(kernels.lags(), kernels.coefficients, strict=True)
    record = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "memory": kernels.memory,
        "order": kernels.order,
        "constant": kernels.constant,
        "terms": [{"lags": lags, "coefficient": value} for lags, value in terms],
    }
    write_json(record, path, indent=None)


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
    memory, order, listed = record["memory"], record["order"], record["terms"]
    check_shape(memory, order)
    terms = np.full((len(listed), order), NONE, np.int32)
    for term, lags in zip(terms, (each["lags"] for each in listed), strict=True):
        if not 1 <= len(lags) <= order or not all(type(k) is int and 0 <= k < memory for k in lags):
            raise ValueError(f"the lags {lags!r:.40} do not suit its memory and order")
        term[: len(lags)] = sorted(lags)
    if len(np.unique(terms, axis=0)) < len(terms):
        raise ValueError("it lists a term twice")
    values = [record["constant"], *(each["coefficient"] for each in listed)]
    for value in values:
        if type(value) not in (int, float) or not abs(value) < inf:
            raise ValueError(f"{value!r:.40} is not a number")
    return Kernels.of(memory, values[0], terms, np.array(values[1:], float))
