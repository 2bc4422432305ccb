"""The denoisers that need no training, by name, each from the raw signal to its result."""

from dataclasses import dataclass

import numpy as np

from ppglib.papers.rulpi import cycles, transforms
from ppglib.signals import filters
from ppglib.signals.series import CELL_S, cut

NAMES = ("raw", "bandpass", "two-step", "fourier-cycles", "fourier", "wavelet-shrink", "wavelet")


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


def allowed_ranges(
    filtered: np.ndarray, fs: float, noise: np.ndarray, settings: Settings
) -> dict[str, tuple[float, float]]:
    """The two-step method's thresholds, from the stretch with the lowest `noise` score."""
    reference = cut(filtered, fs, *cycles.cleanest_stretch(noise, CELL_S, settings.reference_s))
    margins = cycles.Margins(settings.alpha, settings.beta, settings.gamma, settings.delta)
    return cycles.thresholds(reference, margins)


def denoise(
    name: str, values: np.ndarray, fs: float, noise: np.ndarray, settings: Settings
) -> np.ndarray:
    """One of `NAMES`. All but "raw" start with the band-pass; only "two-step" reads `noise`."""
    if name == "raw":
        return values
    filtered = filters.rulpi(values, fs)
    wavelet = (filtered, fs, settings.wavelet_family, settings.wavelet_level)
    methods = {
        "bandpass": lambda: filtered,
        "two-step": lambda: cycles.eliminate(
            filtered, fs, allowed_ranges(filtered, fs, noise, settings)
        ),
        "fourier-cycles": lambda: transforms.fourier_cycles(filtered, settings.coefficients),
        "fourier": lambda: transforms.fourier_harmonics(
            filtered, fs, settings.harmonics, settings.width_hz
        ),
        "wavelet-shrink": lambda: transforms.wavelet(*wavelet, settings.wavelet_shrink, "shrink"),
        "wavelet": lambda: transforms.wavelet(*wavelet, settings.wavelet_cap, "cap"),
    }
    return methods[name]()
