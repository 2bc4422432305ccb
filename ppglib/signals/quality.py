"""Numbers that describe the quality of a window of signal."""

import numpy as np
from scipy import signal

from ppglib.signals.series import divide


def _spectrum(rows: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    # Zero-padded, so that the edges of a narrow band do not depend on the window's length.
    return signal.periodogram(rows, fs, nfft=max(rows.shape[-1], round(128 * fs)))


def psqi(rows: np.ndarray, fs: float, low_hz: float = 0.8, high_hz: float = 2.0) -> np.ndarray:
    """The share of each row's power that lies at usual heart rates (Davies 2021, eq. 4.1)."""
    hz, power = _spectrum(rows, fs)
    return divide(power[..., (hz >= low_hz) & (hz <= high_hz)].sum(axis=-1), power.sum(axis=-1))


def welch_psqi(rows: np.ndarray, fs: float) -> np.ndarray:
    """`psqi` as Davies's code computes it: by Welch's method, with SciPy's defaults.

    Its taper keeps a sine's power in the band, where `psqi` lets some 2 % of an 8 s sine leak out.
    Above 32 Hz its bins are coarser, so compare signals at one rate.
    """
    hz, power = signal.welch(rows, fs, nperseg=min(rows.shape[-1], 256))
    return divide(power[..., (hz >= 0.8) & (hz <= 2)].sum(axis=-1), power.sum(axis=-1))


def snr_db(rows: np.ndarray, fs: float, bpm: np.ndarray) -> np.ndarray:
    """Power within 5 bpm of the true heart rate over all other power (Zuo et al. 2025, eq. 6).

    The paper's band can also be read as 5 bpm in all; that is narrower than a 10 s window
    resolves. The pulse's own harmonics count as noise.
    """
    hz, power = _spectrum(rows, fs)
    pulse = (power * (np.abs(60 * hz - np.asarray(bpm)[..., None]) <= 5)).sum(axis=-1)
    return 10 * np.log10(divide(pulse, power.sum(axis=-1) - pulse) + 1e-12)
