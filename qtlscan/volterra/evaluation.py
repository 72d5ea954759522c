"""What `volterra fit` and `volterra track` do: run a filter, and judge its predictions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats
from qtlscan.errors import InputError
from qtlscan.volterra.batch import VolterraFilter
from qtlscan.volterra.kernels import Kernels, count_coefficients
from qtlscan.volterra.signals import cautions, check_record, glitches, rms
from qtlscan.volterra.tracker import RecursiveVolterraFilter

_PIECE = 2000


@dataclass(frozen=True)
class Identification:
    """A filter, and how well it predicts."""

    kernels: Kernels
    outputs: pd.DataFrame
    """`sample`, `measured` and `predicted`, from the first sample with a full memory."""
    figures: dict[str, Any]
    """What `summary.json` says of the filter."""
    warnings: list[str]
    cv: pd.DataFrame | None = None


def identify(
    model: VolterraFilter, x: Floats, y: Floats, holdout: float, progress: Callable[[float], None]
) -> Identification:
    """Fit all but the last `holdout` of the record, and a linear filter to compare with."""
    n_held = round(holdout * len(x)) if 0 <= holdout < 1 else len(x)
    if holdout and not 0 < n_held < len(x):
        raise InputError(
            f"--holdout {holdout:g} must leave some of the {len(x):,} samples to fit and some to "
            "test on. Give a share such as 0.2."
        )
    n_used = len(x) - n_held
    model._fit(x[:n_used], y[:n_used], progress)
    predicted = model.predict(x)
    linear = None
    if model.order > 1 and (n_held or model.cv_ is not None):
        linear = replace(model, order=1)._fit(x[:n_used], y[:n_used])

    def held_out(prediction: Floats) -> float | None:
        return rms((y - prediction)[n_used:]) if n_held else None

    fitted = slice(model.memory - 1, n_used)
    figures = _describe(model.kernels_, model.method, len(x)) | {
        "n_held_out": n_held,
        "lambda": model.lambda_,
        "delta": model.delta_,
        "order_penalty": model.order_penalty_,
        "converged": model.converged_,
        "output_sd": y[fitted].std(),
        "training_rmse": rms((y - predicted)[fitted]),
        "cv_error": model.cv_error_,
        "linear_cv_error": linear and linear.cv_error_,
        "holdout_rmse": held_out(predicted),
        "linear_holdout_rmse": linear and held_out(linear.predict(x)),
    }
    outputs = _outputs(y, predicted, model.memory)
    return Identification(model.kernels_, outputs, figures, model.warnings_, model.cv_)


def follow(
    model: RecursiveVolterraFilter, x: Floats, y: Floats, progress: Callable[[float], None]
) -> Identification:
    """Track the record. Each sample is predicted before the filter sees its output."""
    check_record(x, y, model.memory, model.order)
    predicted = np.empty(len(x))
    for first in range(0, len(x), _PIECE):
        piece = slice(first, first + _PIECE)
        predicted[piece] = model._track(x[piece], y[piece])
        progress(model.n_samples_ / len(x))

    outputs = _outputs(y, predicted, model.memory)
    errors = outputs["measured"] - outputs["predicted"]
    window = int(np.clip(len(outputs) // 50, 20, 1000))
    outputs["error"] = errors
    outputs["running_rmse"] = np.sqrt((errors**2).ewm(span=window).mean())
    figures = _describe(model.kernels_, model.method, len(x)) | {
        "n_silent": model.n_silent_,
        "forgetting": model.forgetting,
        "lambda": model.lam,
        "delta": model.delta_,
        "output_sd": y[model.memory - 1 :].std(),
        "rmse": rms(errors.to_numpy()),
        "last_quarter_rmse": rms(errors.to_numpy()[3 * len(errors) // 4 :]),
        "running_window": window,
    }
    warnings = glitches(x, y) + cautions(x, model.memory, model.order) + model.warnings_
    size = count_coefficients(model.memory, model.order)
    if model.method == "rls" and (1 - model.forgetting) * size > 1:
        warnings.append(
            f"RLS remembers about {1 / (1 - model.forgetting):,.0f} samples, too few for "
            f"{size:,} coefficients. Raise --forgetting, or use a Lasso."
        )
    return Identification(model.kernels_, outputs, figures, warnings)


def _describe(kernels: Kernels, method: str, n_samples: int) -> dict[str, Any]:
    return {
        "method": method,
        "memory": kernels.memory,
        "order": kernels.order,
        "n_samples": n_samples,
        "n_coefficients": count_coefficients(kernels.memory, kernels.order),
        "n_nonzero": len(kernels.terms),
    }


def _outputs(y: Floats, predicted: Floats, memory: int) -> pd.DataFrame:
    table = pd.DataFrame({"sample": np.arange(len(y)), "measured": y, "predicted": predicted})
    return table.iloc[memory - 1 :].reset_index(drop=True)
