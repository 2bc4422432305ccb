"""Pieces of signal with model-made labels, for the tracker to learn from.

A piece has four channels at `FS`: `ppg`; `count`, which rises by 1 from beat to beat; `timed`, 1
where the beats are known; and `rated`, 1 where at least the heart rate is. A beat is marked
at its steepest rise: a wrist's pulse has a broad top, and often two.
"""

import numpy as np
from scipy import ndimage

from ppglib.datasets import reference
from ppglib.signals import filters, peak_finding
from ppglib.signals.series import CELL_S, fill_gaps, inside, refine_peaks, runs

FS = 64
BRIDGE_S = 14  # the heart rate is taken as known across noise up to this long
Piece = dict[str, np.ndarray]


def prefilter(values: np.ndarray, fs: float) -> np.ndarray:
    """A wider band than the network's, because training plays the signal at other speeds."""
    return filters.butterworth(fill_gaps(values), fs, 0.3, 10)


def from_beats(values: np.ndarray, beats: np.ndarray, sure: np.ndarray) -> list[Piece]:
    """Pieces from beat times, and whether each interval between them is `sure`."""
    if sure.sum() < 10:
        return []
    middles, intervals = (beats[1:] + beats[:-1]) / 2, np.diff(beats)
    usual = np.interp(middles, middles[sure], ndimage.uniform_filter1d(intervals[sure], 7))
    count = np.r_[0, np.cumsum(np.where(sure, 1, intervals / usual))]
    rated = sure.copy()
    for first, stop in runs(~sure):
        # A whole number of beats passes in each unsure stretch, so that the phase stays 0 at beats.
        count[stop:] += round(count[stop]) - count[stop]
        rated[first:stop] = first > 0 and stop < len(sure) and beats[stop] - beats[first] < BRIDGE_S
    clock = np.arange(len(values)) / FS
    spans = np.c_[beats[:-1], beats[1:]]
    piece: Piece = {
        "ppg": prefilter(values, FS).astype(np.float32),
        "count": np.interp(clock, beats, count),
        "timed": inside(clock, spans[sure]).astype(np.float32),
        "rated": inside(clock, spans[rated]).astype(np.float32),
    }
    return [
        {name: channel[first:stop] for name, channel in piece.items()}
        for first, stop in runs(piece["rated"] > 0)
        if stop - first >= 20 * FS
    ]


def from_reference(values: np.ndarray, peaks: np.ndarray, unscored: np.ndarray) -> list[Piece]:
    """Pieces from another sensor's beats, which hold through the pulse's own noise."""
    rises = reference.on_pulse(peaks, np.gradient(prefilter(values, FS)), FS, -0.3, -0.02)
    return from_beats(values, rises, ~inside((peaks[1:] + peaks[:-1]) / 2, unscored))


def from_irregular(values: np.ndarray, peaks: np.ndarray, unscored: np.ndarray) -> list[Piece]:
    """Like `from_reference`, but unsure around each beat that came too early to give a pulse.

    Taught to find those, the network would invent a beat in every pause.
    """
    slope = np.gradient(prefilter(values, FS))
    rises = reference.on_pulse(peaks, slope, FS, -0.3, -0.02)
    steepest = np.interp(rises * FS, np.arange(len(slope)), ndimage.maximum_filter1d(slope, 9))
    felt = steepest > 0.05 * np.median(steepest)
    scored = ~inside((peaks[1:] + peaks[:-1]) / 2, unscored)
    return from_beats(values, rises, scored & felt[1:] & felt[:-1])


def from_clean_parts(values: np.ndarray, noisy: np.ndarray) -> list[Piece]:
    """Pieces from a recording with no reference, labelled in half seconds that are not `noisy`."""
    peaks = peak_finding.elgendi(values, FS)
    if len(peaks) < 20:
        return []
    slope = np.gradient(filters.butterworth(fill_gaps(values), FS, 0.5, 4))
    before = (np.round(peaks * FS).astype(int)[:, None] - np.arange(round(0.32 * FS))).clip(min=0)
    rises = refine_peaks(slope, before[np.arange(len(peaks)), slope[before].argmax(axis=1)]) / FS
    beats = np.unique(rises)
    clean = ~noisy[np.minimum(beats / CELL_S, len(noisy) - 1).astype(int)]
    intervals = np.diff(beats)
    steady = np.abs(np.log(intervals / ndimage.median_filter(intervals, 11))) < 0.25
    sure = ndimage.binary_opening(clean[1:] & clean[:-1] & steady, [1] * 4)
    return from_beats(values, beats, sure)


def synchronised(beats: np.ndarray, values: np.ndarray, farthest_s: float = 15) -> np.ndarray:
    """Beats from a separate recorder, moved to where the mean pulse at them is tallest."""
    pulse, clock = reference.level_pulse(values, FS), np.arange(len(values)) / FS
    lags_s = np.arange(-farthest_s, farthest_s, 0.02)
    candidates = beats + np.linspace(-0.002, 0.002, 21)[:, None] * (beats - beats.mean())
    fits = np.array(
        [
            np.interp(row[::3] + lags_s[:, None], clock, pulse, 0, 0).mean(axis=1)
            for row in candidates
        ]
    )
    drift, lag = np.unravel_index(fits.argmax(), fits.shape)
    return reference.on_pulse(candidates[drift] + lags_s[lag], values, FS, -0.15, 0.15)


def simulated(rng: np.random.Generator, irregular: bool, duration_s: float = 60) -> list[Piece]:
    """A made-up pulse, for shapes and rhythms that the recordings lack."""
    bpm = np.exp(rng.uniform(np.log(45), np.log(150))) if irregular else rng.uniform(34, 205)
    number = round(duration_s * bpm / 60)
    intervals = 60 / bpm * (_irregular(number, rng) if irregular else _sinus(number, bpm, rng))
    intervals = intervals.clip(min=0.27)
    beats = np.cumsum(intervals)
    clock = np.arange(round(beats[-1] * FS)) / FS
    if not irregular and rng.random() < 0.25:  # a narrow filter leaves little more than a sine
        turn = 2 * np.pi * np.interp(clock, beats, np.arange(number))
        values = np.sin(turn) + max(rng.uniform(-0.2, 0.3), 0) * np.sin(
            2 * turn + rng.uniform(-0.7, 0.7)
        )
        return from_beats(values, beats, np.ones(number - 1, bool))
    stretch = min(60 / bpm / 0.85, 1.25) ** rng.uniform(0.5, 1)
    rise, fall = rng.uniform(0.035, 0.09), rng.uniform(0.04, 0.15)
    delay, height, width = rng.uniform(0.22, 0.42), rng.uniform(0, 0.8), rng.uniform(0.05, 0.11)
    t = np.arange(-0.5, 1.5, 0.002)
    shape = np.exp(-0.5 * (t / np.where(t < 0, rise, min(fall, delay / 2.2))) ** 2)
    widths = width * np.where(t < delay, 1, rng.uniform(1, 2.5))
    shape += height * np.exp(-0.5 * ((t - delay) / widths) ** 2)
    t = stretch * (t - t[np.gradient(shape).argmax()])
    # After a short interval the heart has filled less, and its pulse is weaker.
    sizes = (intervals * bpm / 60).clip(max=1.3) ** max(rng.uniform(-0.4, 1.3), 0)
    values = np.zeros(len(clock))
    for beat, size in zip(beats, sizes, strict=True):
        near = slice(max(round((beat + t[0]) * FS), 0), round((beat + t[-1]) * FS))
        values[near] += size * np.interp(clock[near] - beat, t, shape)
    return from_beats(values, beats, np.ones(number - 1, bool))


def _sinus(number: int, bpm: float, rng: np.random.Generator) -> np.ndarray:
    breathing_hz = rng.uniform(0.08, 0.33) * rng.lognormal(0, 0.2, number)
    breaths = np.sin(2 * np.pi * np.cumsum(breathing_hz) * 60 / bpm)
    depth = rng.uniform(0, 0.4) ** 2 * min(65 / bpm, 1) ** 2
    return np.exp(depth * (breaths + rng.uniform(0, 0.7) * rng.normal(size=number)))


def _irregular(number: int, rng: np.random.Generator) -> np.ndarray:
    kind = rng.random()
    if kind < 0.6:  # atrial fibrillation: no interval tells of the next
        spread = rng.uniform(-1, 1, number) if kind < 0.35 else rng.gamma(3, 0.3, number) - 0.9
        return 1 + rng.uniform(0.15, 0.58) * spread
    intervals = rng.lognormal(0, 0.025, number)
    if kind < 0.67:  # dropped beats
        return intervals * np.where(rng.random(number) < 0.08, rng.uniform(1.6, 2.1), 1)
    early = np.flatnonzero(rng.random(number // 2) < rng.choice([0.15, 0.4, 1.0])) * 2
    lead = rng.uniform(0.2, 0.45)  # premature beats, each followed by a pause
    intervals[early] -= lead
    intervals[early + 1] += lead * rng.uniform(0.3, 1)
    return intervals
