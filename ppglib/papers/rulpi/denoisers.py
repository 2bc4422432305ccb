"""The denoisers that need no training: the thesis's two steps, Fourier and wavelet."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
import pywt
from scipy import ndimage, signal

from ppglib.signals import filters
from ppglib.signals.series import (
    CELL_S,
    across_gaps,
    cut,
    divide,
    fill_gaps,
    moving_average,
    overlap_add,
    runs,
)


def valleys(filtered: np.ndarray, shortest: float = 0) -> np.ndarray:
    """The lowest sample of each excursion below the mean, over `shortest` samples from the last."""
    filtered = fill_gaps(filtered)
    found: list[int] = []
    for start, stop in runs(filtered < filtered.mean()).tolist():
        lowest = start + int(filtered[start:stop].argmin())
        if not found or lowest - found[-1] > shortest:
            found.append(lowest)
    return np.array(found, int)


def cycle_statistics(filtered: np.ndarray, shortest: float = 0) -> pd.DataFrame:
    """For each cycle, valley to valley: its start and stop sample, sd, kurtosis and skewness."""
    edges = valleys(filtered, shortest)
    if len(edges) < 2:
        return pd.DataFrame(columns=["start", "stop", "sd", "kurtosis", "skewness"], dtype=int)
    lengths = np.diff(edges)

    def mean(samples: np.ndarray) -> np.ndarray:
        return np.add.reduceat(samples, edges[:-1] - edges[0]) / lengths

    samples = fill_gaps(filtered)[edges[0] : edges[-1]]
    centred = samples - np.repeat(mean(samples), lengths)
    sd = np.sqrt(mean(centred**2))
    standard = divide(centred, np.repeat(sd, lengths))
    moments = {"sd": sd, "kurtosis": mean(standard**4), "skewness": mean(standard**3)}
    return pd.DataFrame({"start": edges[:-1], "stop": edges[1:], **moments})


def block_statistics(filtered: np.ndarray, block: int, shortest: float = 0) -> pd.DataFrame:
    """`cycle_statistics` averaged over each `block` cycles in a row. The last may have fewer."""
    cycles = cycle_statistics(filtered, shortest)
    if cycles.empty:
        return cycles
    first = np.arange(0, len(cycles), block)
    counts = np.diff(first, append=len(cycles))
    start, stop, *moments = cycles.to_numpy().T
    edges = [start[first].astype(int), stop[first + counts - 1].astype(int)]
    means = [np.add.reduceat(moment, first) / counts for moment in moments]
    return pd.DataFrame(dict(zip(cycles.columns, [*edges, *means], strict=True)))


def cleanest_stretch(noise: np.ndarray, cell_s: float, duration_s: float) -> tuple[float, float]:
    """Start and end time of the stretch with the lowest mean noise score."""
    cells = min(round(duration_s / cell_s), len(noise))
    first = int(np.convolve(noise, np.ones(cells), "valid").argmin())
    return first * cell_s, (first + cells) * cell_s


def eliminate(
    filtered: np.ndarray,
    fs: float,
    allowed: dict[str, tuple[float, float]],
    block: int = 1,
    shortest: float = 0,
) -> np.ndarray:
    """The signal smoothed once more, with NaN over each `block` cycles outside `allowed`.

    The thesis joins the remaining cycles up. We leave gaps, so that no false interval is made.
    """
    blocks = block_statistics(filtered, block, shortest)
    kept = np.all([blocks[name].between(*limits) for name, limits in allowed.items()], axis=0)
    result = across_gaps(lambda x: moving_average(x, 3 * fs / 64), filtered)
    for start, stop in zip(blocks["start"][~kept], blocks["stop"][~kept], strict=True):
        result[start:stop] = np.nan
    return result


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


NAMES = ("raw", "bandpass", "two-step", "fourier-cycles", "fourier", "wavelet-shrink", "wavelet")
STRICT = "two-step-strict"  # our variant: a tighter limit on size, and each cycle judged alone
SHORTEST_CYCLE_S = 0.36  # as in the code of Heo, Kwon and Lee 2021


@dataclass(frozen=True)
class Settings:
    """params.yaml explains each one under `peaks`, and starts from these values."""

    alpha: float = 1.0
    beta: float = 2.0
    gamma: float = 1.8
    delta: float = 1.5
    reference_s: float = 30.0
    coefficients: int = 7
    harmonics: int = 3
    width_hz: float = 0.4
    wavelet_family: str = "sym4"
    wavelet_level: int = 6
    wavelet_cap: float = 2.0
    wavelet_shrink: float = 0.1
    block_cycles: int = 15


def band_pass(values: np.ndarray, fs: float, forwards: bool = False) -> np.ndarray:
    """`filters.rulpi`, or the same filter run only `forwards`, as Heo, Kwon and Lee 2021 run it.

    That shifts the pulse and changes its shape, so it suits intervals and not the beats' times.
    """
    if not forwards:
        return filters.rulpi(values, fs)
    sos = filters.butterworth_sections(fs, 0.5, 10)
    return across_gaps(lambda x: moving_average(signal.sosfilt(sos, x - x[0]), 3 * fs / 64), values)


def two_step(
    filtered: np.ndarray, fs: float, noise: np.ndarray, settings: Settings, strict: bool = False
) -> np.ndarray:
    """The signal less the cycles that are unlike those of the stretch with the lowest `noise`.

    The code of Heo, Kwon and Lee 2021 adds alpha to a z-scored recording, so its unit is the whole
    recording's standard deviation. In our `strict` variant it is that stretch's.
    """
    block, shortest = (1, 0.0) if strict else (settings.block_cycles, SHORTEST_CYCLE_S * fs)
    reference = cut(filtered, fs, *cleanest_stretch(noise, CELL_S, settings.reference_s))
    usual = cycle_statistics(reference, shortest).mean()
    unit = usual["sd"] if strict else np.nanstd(filtered)
    allowed = {
        "sd": (0.0, usual["sd"] + settings.alpha * unit),
        "kurtosis": (0.0, usual["kurtosis"] + settings.beta),
        "skewness": (usual["skewness"] - settings.gamma, usual["skewness"] + settings.delta),
    }
    return eliminate(filtered, fs, allowed, block, shortest)


def denoise(
    name: str,
    values: np.ndarray,
    fs: float,
    noise: np.ndarray,
    settings: Settings,
    forwards: bool = False,
) -> np.ndarray:
    """One of `NAMES`, or `STRICT`. All but "raw" start with `band_pass`.

    Only the two that eliminate cycles read `noise`.
    """
    filtered = band_pass(values, fs, forwards)
    transform = (filtered, fs, settings.wavelet_family, settings.wavelet_level)
    return {
        "raw": lambda: values,
        "bandpass": lambda: filtered,
        "two-step": lambda: two_step(filtered, fs, noise, settings),
        STRICT: lambda: two_step(filtered, fs, noise, settings, strict=True),
        "fourier-cycles": lambda: fourier_cycles(filtered, settings.coefficients),
        "fourier": lambda: fourier_harmonics(filtered, fs, settings.harmonics, settings.width_hz),
        "wavelet-shrink": lambda: wavelet(*transform, settings.wavelet_shrink, "shrink"),
        "wavelet": lambda: wavelet(*transform, settings.wavelet_cap, "cap"),
    }[name]()
