"""Signals: checking them, and turning their past samples into inputs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from qtlscan.common.arguments import check_arguments
from qtlscan.common.text import counted
from qtlscan.core.arrays import Floats, Inputs
from qtlscan.errors import InputError
from qtlscan.volterra.options import MEMORY, ORDER

_MAX_DIGITS = 140
"""The square of ten to this power, summed over any record, is still a float."""


def as_signal(values: ArrayLike, name: str, or_complex: bool = False) -> Inputs:
    """One finite number a sample, or an error that names the first sample that is not."""
    try:
        if values is None:
            raise TypeError("it is None")
        if (is_complex := np.iscomplexobj(values)) and not or_complex:
            raise TypeError("it holds complex numbers")
        signal = np.atleast_1d(np.asarray(values, np.complex128 if is_complex else np.float64))
    except (OverflowError, TypeError, ValueError) as error:
        kind = "numbers" if or_complex else "real numbers"
        raise InputError(f"The {name} must be a sequence of {kind}: {error}.") from None
    if signal.ndim == 2 and signal.shape[1] == 1:
        signal = signal[:, 0]
    if signal.ndim != 1:
        raise InputError(f"The {name} has shape {signal.shape}. Give one number a sample.")
    if len(gaps := np.flatnonzero(~np.isfinite(signal))):
        raise InputError(
            f"The {name} has {counted(len(gaps), 'gap')}, the first at index {gaps[0]} "
            f"({signal[gaps[0]]}). Fill them, or use a stretch that has none."
        )
    return np.ascontiguousarray(signal)


def as_pair(x: ArrayLike, y: ArrayLike, order: int) -> tuple[Floats, Floats]:
    """An input and an output of one length, small enough to be multiplied out."""
    x, y = as_signal(x, "input"), as_signal(y, "output")
    check_same_length(x, y)
    check_magnitude(x, "input", order)
    check_magnitude(y, "output", 1)
    return x, y


def check_same_length(x: Inputs, y: Inputs) -> None:
    if len(x) != len(y):
        raise InputError(
            f"The input has {counted(len(x), 'sample')} and the output {len(y):,}. "
            "Cut them to the same stretch of time."
        )


def check_magnitude(signal: Inputs, name: str, power: int) -> None:
    """Refuse a signal that would overflow at this power."""
    if (peak := np.abs(signal).max(initial=0)) > 10 ** (_MAX_DIGITS / power):
        raise InputError(
            f"The {name} reaches {peak:g}, too large to compute with. If that marks a missing "
            "sample, fill it; otherwise use a larger unit."
        )


def check_shape(memory: int, order: int) -> None:
    """Refuse a memory or an order that no filter has."""
    check_arguments(memory=(memory, MEMORY), order=(order, ORDER))


def check_length(n_samples: int, memory: int, subject: str = "The signal") -> None:
    """Refuse a signal that never fills the filter's memory."""
    if n_samples < memory:
        raise InputError(
            f"{subject} has {counted(n_samples, 'sample')}, fewer than the memory of {memory:,}. "
            "Use a longer record or a shorter memory."
        )


def check_varies(signal: Inputs, name: str, power: int) -> None:
    """Refuse a signal from which nothing can be learnt."""
    if (signal == signal[0]).all():
        raise InputError(f"The {name} stays at {signal[0]:g}. Choose a signal that varies.")
    if np.abs(signal).max() < 10 ** (-_MAX_DIGITS / power):
        raise InputError(f"The {name} is too small to compute with. Use a smaller unit.")


def cautions(x: Inputs, name: str, memory: int, order: int) -> list[str]:
    """What about this input makes the coefficients hard to tell apart."""
    found = []
    if (levels := len(np.unique(x))) <= order:
        found.append(
            f"The {name} takes only {levels} values, and order {order} needs {order + 1}. Some "
            "terms cannot be told apart, so the kernels hold only for inputs of these values."
        )
    if order > 1 and abs(x.mean()) > 10 * x.std():
        found.append(
            f"The {name} varies by only {x.std():.3g} around {x.mean():.6g}, and the kernels are "
            "those about zero, far from the data. Subtract that level for kernels that can be read."
        )
    if _is_narrowband(x, memory):
        found.append(
            f"The {name} is so smooth or so regular that its lags are nearly collinear. The filter "
            "may predict inputs like it, but its single coefficients mean little."
        )
    return found


def glitches(signal: Inputs, name: str) -> list[str]:
    """Name a sample that lies so far out that it outweighs the rest of its signal."""
    distances = np.abs(signal - np.median(signal))
    worst = distances.argmax()
    if not distances[worst] > 50 * np.quantile(distances, 0.99, method="lower") > 0:
        return []
    return [
        f"The {name} is {signal[worst]:g} at sample {worst:,} (from 0), far beyond the "
        "rest. If that is a glitch or marks a missing sample, fill it: it spoils the fit."
    ]


def _is_narrowband(x: Inputs, memory: int) -> bool:
    recent = lagged(x - x.mean(), min(memory, 50, len(x) // 4 + 1))
    spread = recent[:, :: recent.shape[1] // 5000 + 1]
    sizes = np.linalg.svd(spread, compute_uv=False)
    return bool(sizes[-1] < 1e-4 * sizes[0])


def lagged(x: Floats, memory: int) -> Floats:
    """A view whose row k is x(n - k), with a column for each n that has a full memory."""
    return sliding_window_view(x, memory).T[::-1]


def lag_matrix(x: ArrayLike, memory: int) -> Floats:
    """A signal as the inputs of a regression: its present and past samples.

    Parameters
    ----------
    x : array_like
        The input, one number a sample.
    memory : int
        The number of lags.

    Returns
    -------
    ndarray
        The rows x(n), x(n - 1), ..., x(n - memory + 1), for n from `memory - 1` on.

    Examples
    --------
    >>> from qtlscan.recoverability import lag_matrix
    >>> lag_matrix([1, 2, 3], memory=2).tolist()
    [[2.0, 1.0], [3.0, 2.0]]
    """
    x = as_signal(x, "input")
    check_shape(memory, 1)
    check_length(len(x), memory)
    return lagged(x, memory).T.copy()


def rms(values: Inputs) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(np.abs(values)))))


def nmse_db(error: float, size: float) -> float:
    """The normalised mean squared error in decibels, from two root mean squares."""
    return float(20 * np.log10(max(error / size, 1e-20))) if size else np.inf
