"""The signals in a WAV, MAT, NPY or NPZ file, each under a name."""

import io
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtlscan.core.arrays import Inputs
from qtlscan.errors import InputError
from qtlscan.io.tables.source import ZIP, Source

_HDF5 = b"\x89HDF"


@dataclass(frozen=True)
class Arrays:
    signals: dict[str, Inputs]
    rate: int | None = None
    """In samples a second, if the file says."""


def read_arrays(source: Source) -> Arrays | None:
    """None if the file is of none of these formats. They are known by their first bytes."""
    magic = source.magic
    if magic.startswith((b"MATLAB 7.3", _HDF5)):
        raise InputError(
            f"{source.name} is an HDF5 file, as MATLAB's version 7.3 is. qtlscan does not read "
            "those: save it again with `save -v7`."
        )
    if magic[:4] in (b"RIFF", b"RIFX", b"RF64") and magic[8:12] == b"WAVE":
        kind, read = "WAV", _read_wav
    elif magic.startswith(b"\x93NUMPY") or (magic.startswith(ZIP) and _holds_arrays(source)):
        kind, read = "NumPy", _read_numpy
    elif (magic[126:128] in (b"IM", b"MI") and b"\0" in magic[124:126]) or (
        source.name.lower().endswith(".mat") and b"\0" in magic[:4]
    ):
        kind, read = "MAT", _read_mat
    else:
        return None
    with source.open() as file:
        content = io.BytesIO(file.read())
    try:
        found = read(content)
    except Exception as error:  # These parsers meet damage with errors of many kinds.
        raise InputError(
            f"{source.name} cannot be read as a {kind} file ({str(error).rstrip('.')}). "
            "Export it again, as plain numbers."
        ) from error
    if not found.signals:
        raise InputError(f"{source.name} holds no vector or matrix of numbers.")
    return found


def _holds_arrays(source: Source) -> bool:
    return {name.rpartition(".")[2] for name in source.members()} == {"npy"}


def _read_wav(file: io.BytesIO) -> Arrays:
    from scipy.io import wavfile

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=wavfile.WavFileWarning)  # of tags and cues
        warnings.filterwarnings("error", "Reached EOF")
        rate, stored = wavfile.read(file)
    samples = stored.astype(np.float64)
    if stored.dtype.kind in "iu":  # Full scale is 1, so that files of any depth agree.
        half = 2.0 ** (8 * stored.dtype.itemsize - 1)
        samples = samples / half - (stored.dtype.kind == "u")
    channels = samples.T if samples.ndim == 2 else [samples]
    return Arrays({str(number): each for number, each in enumerate(channels, start=1)}, int(rate))


def _read_numpy(file: io.BytesIO) -> Arrays:
    loaded = np.load(file, allow_pickle=False)
    return Arrays(dict(_signals("", loaded if isinstance(loaded, np.ndarray) else dict(loaded))))


def _read_mat(file: Any) -> Arrays:
    from scipy.io import loadmat

    variables = loadmat(file, simplify_cells=True)
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    return Arrays(dict(_signals("", own)))


def _signals(name: str, value: Any) -> Iterator[tuple[str, Inputs]]:
    """A field is `name.field`, and a matrix's column is `name:1`. Time is its longer side."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for field, inner in value.items():
            yield from _signals(f"{name}.{field}" if name else field, inner)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        values = value.squeeze().astype(np.complex128 if value.dtype.kind == "c" else np.float64)
        if values.ndim == 1:
            yield name or "1", values
        elif values.ndim == 2:
            channels = values.T if len(values) >= values.shape[1] else values
            for number, channel in enumerate(channels, start=1):
                yield f"{name}:{number}" if name else str(number), channel
