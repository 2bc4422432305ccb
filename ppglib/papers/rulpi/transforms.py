"""Fourier and wavelet denoising of a band-passed signal."""

from itertools import pairwise
from typing import Literal

import numpy as np
import pywt
from scipy import ndimage, signal

from ppglib.papers.rulpi.cycles import valleys
from ppglib.signals.series import across_gaps, overlap_add

HEART_BAND_HZ = (0.6, 3.4)


def fourier_cycles(filtered: np.ndarray, coefficients: int = 7) -> np.ndarray:
    """Each cycle rebuilt from its first Fourier terms (Reddy, George and Kumar 2009).

    `coefficients` counts the cycle's mean. The line between its two valleys is set aside and put
    back, so that neighbouring cycles still meet.
    """

    def rebuild(values: np.ndarray) -> np.ndarray:
        result = values.copy()
        for start, stop in pairwise(valleys(values)):
            line = np.linspace(values[start], values[stop], stop - start, endpoint=False)
            terms = np.fft.rfft(values[start:stop] - line)[:coefficients]
            result[start:stop] = line + np.fft.irfft(terms, stop - start)
        return result

    return across_gaps(rebuild, filtered)


def fourier_harmonics(
    filtered: np.ndarray, fs: float, harmonics: int, width_hz: float, window_s: float = 8
) -> np.ndarray:
    """Keep only `width_hz` on either side of the pulse rate's first harmonics (Yang and Tang 2014).

    The rate is found anew in each window, as the frequency with the most power; half of the
    power at its double counts too, so that a strong dicrotic wave is not taken for the pulse.
    """
    size = min(round(window_s * fs), len(filtered))
    taper = signal.windows.hann(size + 2)[1:-1]
    hz = np.fft.rfftfreq(4 * size, 1 / fs)
    candidates = np.flatnonzero((hz >= HEART_BAND_HZ[0]) & (hz <= HEART_BAND_HZ[1]))

    def keep_harmonics(rows: np.ndarray) -> np.ndarray:
        power = np.abs(np.fft.rfft(rows * taper, 4 * size)) ** 2
        strength = power[:, candidates] + 0.5 * power[:, 2 * candidates]
        rate = hz[candidates[strength.argmax(axis=1)], None]
        nearest = np.clip(np.round(hz / rate), 1, harmonics) * rate
        spectrum = np.fft.rfft(rows, 4 * size) * (np.abs(hz - nearest) <= width_hz)
        return np.fft.irfft(spectrum)[:, :size]

    return across_gaps(lambda x: overlap_add(keep_harmonics, x, size // 4, taper), filtered)


def wavelet_bands(values: np.ndarray, family: str, level: int) -> list[np.ndarray]:
    """The stationary wavelet transform: the slow remainder first, then each octave upwards.

    Unlike the decimated transform, it treats a beat the same wherever the beat falls. The signal
    is mirrored at both ends by `wavelet_margin` samples.
    """
    margin = wavelet_margin(level)
    padded = np.pad(values, (margin, margin + -len(values) % 2**level), mode="reflect")
    return pywt.swt(padded, family, level, trim_approx=True, norm=True)


def wavelet_margin(level: int) -> int:
    return 4 * 2**level


def usual_size(octave: np.ndarray, fs: float) -> np.ndarray:
    """A standard deviation over the 30 s around, from the median so that bursts do not raise it."""
    return ndimage.median_filter(np.abs(octave), round(30 * fs), mode="reflect") / 0.6745


def wavelet(
    filtered: np.ndarray,
    fs: float,
    family: str = "sym4",
    level: int = 6,
    threshold: float = 1.0,
    rule: Literal["shrink", "cap"] = "cap",
) -> np.ndarray:
    """Drop what is slower than fs / 2**(level + 1) Hz, and threshold every faster octave.

    `threshold` is in units of the octave's `usual_size`. "shrink" is the textbook soft threshold,
    which removes small coefficients. "cap" clips large ones, since motion is larger than the pulse.
    """

    def denoise(values: np.ndarray) -> np.ndarray:
        slow, *octaves = wavelet_bands(values, family, level)
        kept = [np.zeros_like(slow)]
        for octave in octaves:
            limit = threshold * usual_size(octave, fs)
            capped = np.clip(octave, -limit, limit)
            kept.append(capped if rule == "cap" else octave - capped)
        return pywt.iswt(kept, family, norm=True)[wavelet_margin(level) :][: len(values)]

    return across_gaps(denoise, filtered)
