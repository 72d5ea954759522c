"""What `volterra fit` and `volterra track` do: run a filter, and judge its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.settings import Progress
from qtlscan.errors import InputError
from qtlscan.volterra import alignment
from qtlscan.volterra.batch import VolterraFilter
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.records import (
    Record,
    check_kind,
    check_records,
    joined_inputs,
    signal_warnings,
)
from qtlscan.volterra.signals import nmse_db, rms
from qtlscan.volterra.structure import Structure
from qtlscan.volterra.tracker import RecursiveVolterraFilter

_PIECE = 2000


@dataclass(frozen=True)
class Identification:
    """A filter, and how well it predicts."""

    kernels: Kernels
    outputs: pd.DataFrame
    """`sample`, `measured` and `predicted`, for the samples whose past is known."""
    figures: dict[str, Any]
    """What `summary.json` says of the filter."""
    warnings: list[str]
    sizes: Floats
    """Each term's coefficient times its factors' root mean squares, in the output's units."""
    cv: pd.DataFrame | None = None

    def largest_terms(self, count: int) -> pd.DataFrame:
        """Rows of the kernels' table, with their `size`."""
        return self.kernels.table().iloc[1:].assign(size=self.sizes).nlargest(count, "size")


def identify(
    model: VolterraFilter, records: Sequence[Record], holdout: float, progress: Progress
) -> Identification:
    """Fit all but the last `holdout` of each record, and a linear filter to compare with."""
    ends = [_fitted_length(len(record.y), holdout) for record in records]
    training = [
        Record(x[:, :n], y[:n], names) for (x, y, names), n in zip(records, ends, strict=True)
    ]
    n_samples = sum(len(record.y) for record in records)
    kernels, n_held = model._fit(training, progress).kernels_, n_samples - sum(ends)
    outputs, diverged = _predictions(kernels, records, ends)
    fitted, held = (outputs[outputs["held_out"] == is_held] for is_held in (False, True))

    linear, linear_held = None, held[:0]
    if model.order > 1 and (n_held or model.cv_ is not None):
        cap = None if model.lam else model.max_terms  # A given lambda may not meet it here.
        linear = replace(model, order=1, delay=model.delay_, max_terms=cap)._fit(training)
        linear_held = _predictions(linear.kernels_, records, ends)[0].query("held_out")
    figures = _describe(kernels, model.method, n_samples) | {
        "n_records": len(records),
        "n_held_out": n_held,
        "lambda": model.lambda_,
        "delta": model.delta_,
        "order_penalty": model.order_penalty_,
        "refined": model.refined_,
        "converged": model.converged_,
        "output_sd": fitted["measured"].to_numpy().std(),
        "training_rmse": _rmse(fitted),
        "cv_error": model.cv_error_,
        "linear_cv_error": linear and linear.cv_error_,
        "holdout_rmse": _rmse(held),
        "linear_holdout_rmse": _rmse(linear_held),
    }
    cv = model.cv_
    if kernels.structure.is_complex:
        size, held_size = (
            rms(part["measured"].to_numpy()) if len(part) else 1 for part in (fitted, held)
        )
        for name in ("training", "holdout", "linear_holdout"):
            error, unit = figures[f"{name}_rmse"], size if name == "training" else held_size
            figures[f"{name}_nmse_db"] = None if error is None else nmse_db(error, unit)
        for name in ("cv", "linear_cv"):
            error = figures[f"{name}_error"]
            figures[f"{name}_nmse_db"] = None if error is None else nmse_db(error**0.5, size)
        if cv is not None:
            cv = cv.assign(nmse_db=[nmse_db(error**0.5, size) for error in cv["error"]])
    return Identification(
        kernels, outputs, figures, model.warnings_ + diverged, _sizes(kernels, records), cv
    )


def follow(
    model: RecursiveVolterraFilter, record: Record, delay: int | Literal["auto"], progress: Progress
) -> Identification:
    """Track the record. Each sample is predicted before the filter sees its output."""
    check_kind(record.x, 1, False, "a tracker")
    structure = Structure(model.memory, model.order, delay=0 if delay == "auto" else delay)
    check_records([record], structure)
    warnings = signal_warnings([record], structure)
    if delay != "auto":
        warnings += alignment.misalignment([record], structure)
    elif (found := alignment.find_delay([record], structure)) is None:
        warnings.append(alignment.NO_DELAY)
    else:
        structure = replace(structure, delay=found)

    times = np.arange(max(structure.delay, 0), len(record.y) + min(structure.delay, 0))
    x, y = record.x[0, times - structure.delay], record.y[times]
    predicted = np.empty(len(x))
    for first in range(0, len(x), _PIECE):
        piece = slice(first, first + _PIECE)
        predicted[piece] = model._track(x[piece], y[piece])
        progress(model.n_samples_ / len(x))

    outputs = pd.DataFrame({"sample": times, "measured": y, "predicted": predicted})
    outputs = outputs.iloc[model.memory - 1 :].reset_index(drop=True)
    errors = outputs["measured"] - outputs["predicted"]
    window = int(np.clip(len(outputs) // 50, 20, 1000))
    outputs["error"] = errors
    outputs["running_rmse"] = np.sqrt((errors**2).ewm(span=window).mean())
    kernels = replace(model.kernels_, structure=structure)
    figures = _describe(kernels, model.method, len(record.y)) | {
        "n_silent": model.n_silent_,
        "forgetting": model.forgetting,
        "lambda": model.lam,
        "delta": model.delta_,
        "output_sd": y[model.memory - 1 :].std(),
        "rmse": rms(errors.to_numpy()),
        "last_quarter_rmse": rms(errors.to_numpy()[3 * len(errors) // 4 :]),
        "running_window": window,
    }
    warnings += model.warnings_
    size = structure.n_terms + 1
    if model.method == "rls" and (1 - model.forgetting) * size > 1:
        warnings.append(
            f"RLS remembers about {1 / (1 - model.forgetting):,.0f} samples, too few for "
            f"{size:,} coefficients. Raise --forgetting, or use a Lasso."
        )
    return Identification(kernels, outputs, figures, warnings, _sizes(kernels, [record]))


def _fitted_length(n_samples: int, holdout: float) -> int:
    n_held = round(holdout * n_samples) if 0 <= holdout < 1 else n_samples
    if holdout and not 0 < n_held < n_samples:
        raise InputError(
            f"--holdout {holdout:g} must leave some of the {n_samples:,} samples to fit and some "
            "to test on. Give a share such as 0.2."
        )
    return n_samples - n_held


def _predictions(
    kernels: Kernels, records: Sequence[Record], ends: Sequence[int]
) -> tuple[pd.DataFrame, list[str]]:
    """One free run through each record, from its first outputs, and its warnings."""
    tables, warnings = [], []
    for (x, y, _), end in zip(records, ends, strict=True):
        known, samples = kernels.structure.known(len(y)), np.arange(len(y))
        predicted, diverged = kernels._predict(x, initial=y[: known.start])
        columns: dict[str, Inputs] = {"sample": samples, "measured": y, "predicted": predicted}
        columns["input"] = np.roll(x[0], kernels.structure.delay)
        columns["held_out"] = samples >= kernels.structure.known(end).stop
        tables.append(pd.DataFrame(columns).iloc[known])
        warnings += diverged
    return pd.concat(tables, ignore_index=True), warnings


def _sizes(kernels: Kernels, records: Sequence[Record]) -> Floats:
    signals = [*joined_inputs(records), np.concatenate([record.y for record in records])]
    of_signal = [rms(signal) for signal in signals]
    of_factor = np.array([*(of_signal[factor.signal] for factor in kernels.structure.factors), 1])
    return np.asarray(np.abs(kernels.coefficients) * of_factor[kernels.terms].prod(axis=1))


def _rmse(outputs: pd.DataFrame) -> float | None:
    return rms((outputs["measured"] - outputs["predicted"]).to_numpy()) if len(outputs) else None


def _describe(kernels: Kernels, method: str, n_samples: int) -> dict[str, Any]:
    structure = kernels.structure
    return {
        "method": method,
        "memory": structure.memory,
        "order": structure.order,
        "terms": structure.family,
        "feedback": structure.feedback,
        "delay": structure.delay,
        "n_samples": n_samples,
        "n_coefficients": structure.n_terms + 1,
        "n_nonzero": len(kernels.terms),
    }
