"""The denoisers that need no training, by name, each from the raw signal to its result."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ppglib.papers.rulpi import cycles, transforms
from ppglib.signals import filters
from ppglib.signals.series import CELL_S, across_gaps, cut, moving_average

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
    width_hz: float = 0.1
    wavelet_family: str = "sym4"
    wavelet_level: int = 6
    wavelet_cap: float = 1.0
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
    reference = cut(filtered, fs, *cycles.cleanest_stretch(noise, CELL_S, settings.reference_s))
    usual = cycles.cycle_statistics(reference, shortest).mean()
    unit = usual["sd"] if strict else np.nanstd(filtered)
    allowed = {
        "sd": (0.0, usual["sd"] + settings.alpha * unit),
        "kurtosis": (0.0, usual["kurtosis"] + settings.beta),
        "skewness": (usual["skewness"] - settings.gamma, usual["skewness"] + settings.delta),
    }
    return cycles.eliminate(filtered, fs, allowed, block, shortest)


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
    wavelet = (filtered, fs, settings.wavelet_family, settings.wavelet_level)
    return {
        "raw": lambda: values,
        "bandpass": lambda: filtered,
        "two-step": lambda: two_step(filtered, fs, noise, settings),
        STRICT: lambda: two_step(filtered, fs, noise, settings, strict=True),
        "fourier-cycles": lambda: transforms.fourier_cycles(filtered, settings.coefficients),
        "fourier": lambda: transforms.fourier_harmonics(
            filtered, fs, settings.harmonics, settings.width_hz
        ),
        "wavelet-shrink": lambda: transforms.wavelet(*wavelet, settings.wavelet_shrink, "shrink"),
        "wavelet": lambda: transforms.wavelet(*wavelet, settings.wavelet_cap, "cap"),
    }[name]()
