"""A caller's signals as records: checked, of one kind, and long enough for a filter."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlscan.common.text import counted
from qtlscan.core.arrays import Inputs
from qtlscan.errors import InputError
from qtlscan.volterra.signals import (
    as_signal,
    cautions,
    check_length,
    check_magnitude,
    check_same_length,
    check_varies,
    glitches,
)
from qtlscan.volterra.structure import Structure

Signals = ArrayLike | Sequence[ArrayLike]


class Record(NamedTuple):
    """One unbroken stretch of time."""

    x: Inputs
    """One input a row."""
    y: Inputs
    names: tuple[str, ...] = ()
    """Of the inputs, if they are several and came with names."""


class Segment(NamedTuple):
    """Some consecutive samples of a record."""

    record: Record
    times: slice

    @property
    def y(self) -> Inputs:
        return self.record.y[self.times]


def as_records(x: Signals, y: Signals, order: int) -> list[Record]:
    """Lists of signals are several records of one system."""
    if not (isinstance(y, list | tuple) and y and all(map(_is_signal, y))):
        return [_as_record(x, y, order, ())]
    if not isinstance(x, list | tuple) or len(x) != len(y):
        raise InputError(
            f"The output is a list of {counted(len(y), 'record')}. "
            "Give the input as a list of as many."
        )
    records: list[Record] = []
    for number, pair in enumerate(zip(x, y, strict=True), start=1):
        try:
            records.append(_as_record(*pair, order, records[0].names if records else ()))
            check_kind(records[-1].x, len(records[0].x), np.iscomplexobj(records[0].x), "record 1")
        except InputError as error:
            raise InputError(f"Record {number}: {error}" if len(y) > 1 else str(error)) from None
    return records


def as_inputs(x: Any, order: int, names: Sequence[str] = ()) -> Inputs:
    """One input a row, from one a column. Columns that have these names are put in their order."""
    if isinstance(x, pd.DataFrame):
        columns = [x.iloc[:, place] for place in places_of(names, _names(x)) or range(x.shape[1])]
    elif _shape(x)[1:] > (1,) and len(_shape(x)) == 2:
        columns = list(np.asarray(x).T)
    else:
        columns = [x]
    if len(columns) != 1 and not 0 < len(columns) <= len(x):
        raise InputError(
            f"The input has shape {_shape(x)}. Give one sample a row, and one input a column."
        )
    labels = input_labels(len(columns))
    inputs = np.array(
        [as_signal(*pair, or_complex=True) for pair in zip(columns, labels, strict=True)]
    )
    check_magnitude(inputs, "input", order)
    return inputs


def input_labels(n_inputs: int) -> list[str]:
    return [f"input x{place + 1}" for place in range(n_inputs)] if n_inputs > 1 else ["input"]


def places_of(names: Sequence[str], given: Sequence[str]) -> list[int]:
    """Where each name is among those given, if both are the same names in some order."""
    is_permutation = len(set(names)) == len(names) and sorted(names) == sorted(given)
    return [given.index(name) for name in names] if is_permutation else []


def check_kind(x: Inputs, n_inputs: int, is_complex: bool, other: str) -> None:
    """Refuse inputs that are not as many, or as complex, as those of the `other`."""
    kinds = [
        counted(n, "complex input" if imaginary else "real input")
        for n, imaginary in ((len(x), np.iscomplexobj(x)), (n_inputs, is_complex))
    ]
    if kinds[0] != kinds[1]:
        raise InputError(f"The signal has {kinds[0]}, and {other} has {kinds[1]}.")


def check_length_for(
    structure: Structure, n_samples: int, subject: str = "The signal", n_known: int = 1
) -> None:
    """Refuse a record in which fewer than `n_known` samples have a known past."""
    check_length(n_samples, structure.memory, subject)
    needed = structure.known(0).start + n_known - min(structure.delay, 0)
    if n_samples < needed:
        more = (
            " with its delay"
            if structure.delay
            else " with its feedback" * bool(structure.feedback)
        )
        raise InputError(
            f"{subject} has {counted(n_samples, 'sample')}, and a memory of {structure.memory:,}"
            f"{more} needs {needed:,}. Use a longer record or a shorter memory."
        )


def check_records(records: Sequence[Record], structure: Structure) -> None:
    """Refuse records from which nothing can be learnt."""
    for number, record in enumerate(records, start=1):
        subject = f"Record {number}" if len(records) > 1 else "The signal"
        check_length_for(structure, len(record.y), subject, n_known=3)
    for label, signal in zip(input_labels(structure.n_inputs), joined_inputs(records), strict=True):
        check_varies(signal, label, structure.order)
    outputs = joined_outputs(known_segments(records, structure))
    check_varies(outputs, "output", structure.order if structure.feedback else 1)
    check_magnitude(outputs, "output", structure.order if structure.feedback else 1)


def signal_warnings(records: Sequence[Record], structure: Structure) -> list[str]:
    """What about the signals themselves makes a fit doubtful."""
    found, labels = [], input_labels(structure.n_inputs)
    for number, (x, y, _) in enumerate(records, start=1):
        where = f" of record {number}" if len(records) > 1 else ""
        for signal, label in zip([*x, y], [*labels, "output"], strict=True):
            found += glitches(signal, label + where)
    for signal, label in zip(joined_inputs(records), labels, strict=True):
        found += cautions(signal, label, structure.memory, structure.order)
    return found


def known_segments(records: Iterable[Record], structure: Structure) -> list[Segment]:
    """The samples that can be fitted and scored: those whose past is known."""
    return [Segment(record, structure.known(len(record.y))) for record in records]


def cut(segments: Sequence[Segment], first: int, stop: int) -> list[Segment]:
    """The samples from `first` to before `stop`, counted through all the segments."""
    pieces = []
    for record, times in segments:
        start, end = max(times.start + first, times.start), min(times.start + stop, times.stop)
        pieces += [Segment(record, slice(start, end))] if start < end else []
        first, stop = first - (times.stop - times.start), stop - (times.stop - times.start)
    return pieces


def joined_inputs(records: Iterable[Record]) -> Inputs:
    return np.hstack([record.x for record in records])


def joined_outputs(segments: Iterable[Segment]) -> Inputs:
    return np.concatenate([segment.y for segment in segments])


def _as_record(x: Any, y: Any, order: int, names: tuple[str, ...]) -> Record:
    inputs, output = as_inputs(x, order, names), as_signal(y, "output", or_complex=True)
    check_same_length(inputs[0], output)
    check_magnitude(output, "output", 1)
    if np.iscomplexobj(inputs) != np.iscomplexobj(output):
        raise InputError(
            "One of the input and the output is complex, and one is real. "
            "Give both as complex signals, or neither."
        )
    return Record(inputs, output, names or (_names(x) if len(inputs) > 1 else ()))


def _names(x: Any) -> tuple[str, ...]:
    return tuple(map(str, x.columns)) if isinstance(x, pd.DataFrame) else ()


def _is_signal(item: object) -> bool:
    return _shape(item)[:1] > (1,)


def _shape(values: Any) -> tuple[int, ...]:
    try:
        return tuple(np.shape(values))
    except ValueError:  # It is ragged, which `as_signal` will say.
        return ()
