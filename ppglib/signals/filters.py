"""Each paper's fixed filter. The cut-offs are in Hz, so they work at any sampling rate."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import signal

from ppglib.signals.series import across_gaps, moving_average, zero_phase


@lru_cache
def butterworth_sections(
    fs: float, low_hz: float, high_hz: float | None = None, order: int = 2
) -> np.ndarray:
    """Remembered, since designing a filter takes longer than running it over minutes of signal."""
    if high_hz is None or high_hz >= 0.49 * fs:
        return signal.butter(order, low_hz, "highpass", fs=fs, output="sos")
    return signal.butter(order, [low_hz, high_hz], "bandpass", fs=fs, output="sos")


def butterworth(
    values: np.ndarray, fs: float, low_hz: float, high_hz: float | None = None, order: int = 2
) -> np.ndarray:
    """A zero-phase band-pass; a high-pass if `high_hz` is None or beyond what `fs` can hold."""
    sos = butterworth_sections(fs, low_hz, high_hz, order)
    return across_gaps(lambda x: zero_phase(sos, x - x[0], pad=round(3 * fs)), values)


def for_rate(values: np.ndarray, fs: float, new_fs: float) -> np.ndarray:
    """No drift below 0.5 Hz, and nothing that a network working at `new_fs` cannot hold."""
    return butterworth(values, fs, 0.5, 0.45 * new_fs, order=4)


def davies(values: np.ndarray, fs: float) -> np.ndarray:
    """Davies 2021, 3.3.2: an elliptic band-pass at 0.7–4 Hz, then a 0.2 s moving average.

    As in the thesis's code it has order 3, 3 dB of ripple and a 6 dB stop band, and runs forwards
    only, so it shifts the pulse. We remove the first sample's level to avoid a start-up step.
    """
    sos = signal.ellip(3, 3, 6, [0.7, 4], "bandpass", fs=fs, output="sos")
    return across_gaps(lambda x: moving_average(signal.sosfilt(sos, x - x[0]), 0.2 * fs), values)


def wang(values: np.ndarray, fs: float) -> np.ndarray:
    """Wang 2022, 5.2.2: a fourth-order Butterworth high-pass at 0.5 Hz."""
    return butterworth(values, fs, 0.5, order=4)


def zuo(values: np.ndarray, fs: float) -> np.ndarray:
    """Zuo, Zhao and Ye 2025: a fourth-order Butterworth band-pass at 0.6–8 Hz."""
    return butterworth(values, fs, 0.6, 8, order=4)


def rulpi(values: np.ndarray, fs: float) -> np.ndarray:
    """Rulpi et al. 2022, 3.2, with the settings of Heo, Kwon and Lee 2021.

    A second-order Butterworth band-pass at 0.5–10 Hz, then an average over 3 samples at 64 Hz.
    """
    return across_gaps(lambda x: moving_average(butterworth(x, fs, 0.5, 10), 3 * fs / 64), values)


def kannan(values: np.ndarray, fs: float) -> np.ndarray:
    """Kannan et al.: a fourth-order Butterworth band-pass at 0.7–3.5 Hz."""
    return butterworth(values, fs, 0.7, 3.5, order=4)


def elgendi(values: np.ndarray, fs: float) -> np.ndarray:
    """Elgendi et al. 2013: a second-order Butterworth band-pass at 0.5–8 Hz."""
    return butterworth(values, fs, 0.5, 8)


def gain(
    method: Callable[[np.ndarray, float], np.ndarray], fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz and a filter's gain at each, measured by filtering one impulse."""
    impulse = signal.unit_impulse(round(1200 * fs), "mid")
    return np.fft.rfftfreq(len(impulse), 1 / fs), np.abs(np.fft.rfft(method(impulse, fs)))
