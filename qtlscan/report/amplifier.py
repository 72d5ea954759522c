"""Plots of a complex baseband filter: AM/AM, AM/PM, and the spectrum of its error."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import correlate, welch

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.report.style import COLOURS, GREY, figure, save

_MAX_POINTS = 5000
_SERIES = {"Measured": GREY, "Predicted": COLOURS[1], "Error": COLOURS[0]}


def draw_amplifier(outputs: pd.DataFrame, kind: str, rate: int | None, folder: Path) -> None:
    """`outputs` has `input`, `measured` and `predicted`, and `kind` says which samples they are."""
    x, measured, predicted = (
        outputs[name].to_numpy() for name in ("input", "measured", "predicted")
    )
    _draw_distortion(x, measured, predicted, kind, folder / "am_am_pm.png")
    _draw_spectra(measured, predicted, kind, rate, folder / "spectrum.png")


def _draw_distortion(x: Inputs, measured: Inputs, predicted: Inputs, kind: str, path: Path) -> None:
    # Against an input that is not aligned with the output, both curves would be mere clouds.
    products = correlate(measured, x)
    peak = int(np.abs(products).argmax())
    x, turn = np.roll(x, peak - len(x) + 1), np.angle(products[peak])
    shown = slice(None, None, -(-len(x) // _MAX_POINTS))
    with figure(10, 4) as drawing:
        amplitude, phase = drawing.subplots(1, 2, sharex=True)
        for name, y in (("Measured", measured), ("Predicted", predicted)):
            style = {"color": _SERIES[name], "s": 9 if name == "Measured" else 2, "linewidths": 0}
            shift = np.angle(y * x.conj() * np.exp(-1j * turn), deg=True)
            amplitude.scatter(np.abs(x)[shown], np.abs(y)[shown], label=name, **style)
            phase.scatter(np.abs(x)[shown], shift[shown], **style)
            if name == "Measured":  # Near zero amplitude the phase is anything at all.
                reach = max(1.5 * np.quantile(np.abs(shift), 0.98), 1)
        amplitude.set(title="AM/AM", xlabel="Input amplitude", ylabel="Output amplitude")
        phase.set(title="AM/PM", xlabel="Input amplitude", ylim=(-min(reach, 180), min(reach, 180)))
        phase.set(ylabel=f"Phase shift from its mean of {np.degrees(turn):.1f} (degrees)")
        amplitude.legend(title=kind, markerscale=3, loc="lower right")
        save(drawing, path)


def _draw_spectra(
    measured: Inputs, predicted: Inputs, kind: str, rate: int | None, path: Path
) -> None:
    length = int(np.clip(len(measured) // 8, min(len(measured), 16), 1024))

    def density(signal: Inputs) -> Floats:
        found = welch(signal, nperseg=length, detrend=False, return_onesided=False)[1]
        return np.asarray(10 * np.log10(np.maximum(np.fft.fftshift(found), 1e-300)))

    frequencies = np.fft.fftshift(np.fft.fftfreq(length, 1 / (rate or 1)))
    top = density(measured).max()
    with figure(7, 4) as drawing:
        panel = drawing.subplots()
        for name, signal in zip(_SERIES, (measured, predicted, measured - predicted), strict=True):
            width = 1.8 if name == "Measured" else 0.8
            panel.plot(
                frequencies, density(signal) - top, _SERIES[name], linewidth=width, label=name
            )
        panel.set(title=f"Spectra: {kind.lower()}", ylabel="Power density (dB below the peak)")
        panel.set(xlabel=f"Frequency from the carrier ({'Hz' if rate else 'cycles a sample'})")
        panel.set_ylim(bottom=max(panel.get_ylim()[0], -150))
        panel.legend()
        save(drawing, path)
