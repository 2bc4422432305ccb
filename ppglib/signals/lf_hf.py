"""The power of the beat intervals in the low and high bands, over a span of any length."""

import numpy as np
from scipy import fft

from ppglib.signals.hrv import BANDS_HZ

SEGMENT_S = 300
SHORTEST_S = 50  # two waves of the slowest frequency
LONGEST_HOLE_S = 30  # a longer one ends a segment
_FS = 16  # intervals are placed on a grid this fine


def powers(
    times: np.ndarray, nn: np.ndarray, bands: tuple[str, ...] = ("LF", "HF")
) -> tuple[float, ...]:
    """The power in ms² in each of the bands, from the known intervals' end times and lengths in ms.

    They are the mean over segments of about five minutes. No window tapers a segment, so every
    known second counts alike, wherever it lies. All are NaN if no stretch is long enough.
    """
    found, seconds = [], []
    for stretch in np.split(
        np.arange(len(nn)), np.flatnonzero(np.diff(times) > LONGEST_HOLE_S) + 1
    ):
        if nn[stretch].sum() < 1000 * SHORTEST_S:
            continue
        count = max(round(np.ptp(times[stretch]) / SEGMENT_S), 1)
        for segment in np.array_split(stretch, count):
            found.append(_segment(times[segment], nn[segment], bands))
            seconds.append(nn[segment].sum())
    means = np.average(found, axis=0, weights=seconds) if found else [np.nan] * len(bands)
    return tuple(map(float, means))


def _segment(times: np.ndarray, nn: np.ndarray, bands: tuple[str, ...]) -> list[float]:
    # Each interval is one spike at its middle. A curve drawn through them would lose fast waves.
    widths = nn / 1000
    ends = times - times[0] + widths[0]
    middles = ends - widths / 2
    swings = nn - np.polyval(np.polyfit(middles, nn, 1, w=np.sqrt(widths)), middles)
    length = int(ends[-1] * _FS) + 1
    size = fft.next_fast_len(2 * length, real=True)
    spikes = np.bincount(np.round(middles * _FS).astype(int), swings * widths, size)
    hz = fft.rfftfreq(size, 1 / _FS)
    # Above half the heart rate the spectrum only mirrors itself.
    power = np.abs(fft.rfft(spikes)) ** 2 * (hz < 0.5 / widths.mean())

    # Holes leave fewer pairs of moments at each lag, which smears power out of its band.
    edges = np.round(np.array([ends - widths, ends]).clip(min=0) * _FS).astype(int)
    known = np.cumsum(np.bincount(edges[0], None, size) - np.bincount(edges[1], None, size))
    pairs = fft.irfft(np.abs(fft.rfft(known)) ** 2, size)
    lags = np.minimum(np.arange(size), size - np.arange(size))
    unbroken = (pairs[0] * (1 - lags / length)).clip(min=0)
    mended = fft.irfft(power, size) * unbroken / np.maximum(pairs, 0.5 * unbroken + 1e-6)
    density = 2 * fft.rfft(mended).real / widths.sum()
    masks = ((hz >= BANDS_HZ[name][0]) & (hz < BANDS_HZ[name][1]) for name in bands)
    return [max(density[mask].sum() * hz[1], 0) for mask in masks]
