"""Reasons to withhold a track's measures. They describe the signal, and diagnose nothing."""

from collections.abc import Callable, Sequence
from statistics import mode
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ppglib.signals.gaps import Shortened
from ppglib.signals.series import inside, runs
from ppglib.tracker import neighbours, sensor, wave_shape
from ppglib.tracker.decode import Track
from ppglib.tracker.network import BPM, FRAME_S
from ppglib.tracker.wave_shape import STRETCH_S

# What a doubt can spoil. "spectrum" is LF and HF, and "hrv" the other measures of variability.
EVERYTHING = ("heart_rate", "hrv", "spectrum", "stress")
VARIABILITY = ("hrv", "spectrum")
THROUGHOUT = np.array([[0, 1e12]])

RANGE = f"{BPM[0]:.0f}–{BPM[-1]:.0f} bpm"
STRETCHES = 16  # the wave is judged on a sample first, so that a sound day costs no more
SLOW_BPM = 50  # under this, a rate may be that of breathing, or of every second beat
WEAK_BEAT = 0.06  # a late rise, against the upstroke; slow, even hearts seldom show more
RHYTHM_INTERVALS = 100  # the rhythm is judged on so many intervals at a time


class Doubt(NamedTuple):
    """A reason to withhold some groups of measures, over some spans of time."""

    spoils: tuple[str, ...]
    reason: str
    spans: np.ndarray = THROUGHOUT  # rows of start_s and end_s, in order and not overlapping

    def share(self, start_s: np.ndarray | float, end_s: np.ndarray | float) -> np.ndarray:
        """Return the share of each stretch from `start_s` to `end_s` that is in doubt."""
        total_s = np.r_[0, np.cumsum(np.diff(self.spans))].repeat(2)[1:-1]
        first, last = (np.interp(t, self.spans.ravel(), total_s) for t in (start_s, end_s))
        return (last - first) / np.subtract(end_s, start_s)


def rate_beyond_range(values: np.ndarray, fs: float) -> str | None:
    """A sentence, if the signal plainly repeats faster or slower than the tracker can follow."""
    values = Shortened.of(values, fs).values
    starts = _spread(np.arange(0, max(len(values) / fs - STRETCH_S, 1), STRETCH_S / 2))
    counted = np.array([wave_shape.counted(wave_shape.stretch(values, fs, s)) for s in starts])
    outside = (counted < BPM[0] - 0.5) | (counted > BPM[-1] + 1)
    return _beyond(np.median(counted[outside])) if _often(outside) else None


def of_rate(track: Track, rows: Sequence[np.ndarray], fs: float, walks: np.ndarray) -> Doubt | None:
    """Doubt the stretches in which the channels repeat at another rate than the one followed.

    In the spans of `walks` they repeat with the steps, which the tracker has allowed for.
    """

    def fault(start_s: float) -> str | None:
        waves = [wave_shape.stretch(values, fs, start_s) for values in rows]
        frames = slice(int(start_s // FRAME_S), int((start_s + STRETCH_S) // FRAME_S))
        wave, followed = waves[track.channel], np.median(track.bpm[frames])
        counts = np.array([wave_shape.counted(each) for each in waves])
        agreed = (np.abs(counts / followed - 1) < 0.1).any() and len(rows) > 1
        counted = followed if agreed else counts[track.channel]
        own = slice(*np.searchsorted(track.times, [start_s, start_s + STRETCH_S]))
        beats, trusted = track.times[own] - start_s, track.beats["trusted"].to_numpy()[own]
        if counted < BPM[0] - 0.5 or counted > BPM[-1] + 1:
            return _beyond(counted)
        if abs(np.log(counted / followed)) > np.log(1.7):
            return (
                f"The signal repeats about {counted:.0f} times a minute, but the beats that were "
                "found come at a multiple or a fraction of that rate."
            )
        # In a faster pulse, it is a runner's arm that makes every second beat alike.
        if followed < 100 and wave_shape.alternates(wave, beats):
            return "Only every second or third beat looks alike, so the others may be no beats."
        if followed < SLOW_BPM and wave_shape.late_wave(wave, beats[trusted]) > WEAK_BEAT:
            return "A weak, late wave follows each beat. If it is a beat too, the rate is double."
        if not BPM[0] + 1.5 < followed < BPM[-1] - 3 and track.support[frames].mean() > 0.5:
            return f"The rate lies at the edge of the range of {RANGE}, and may be outside it."
        return None

    starts = _starts(track.times)
    return _where(fault, starts[~inside(starts + STRETCH_S / 2, walks)])


def _where(fault: Callable[[float], str | None], starts: np.ndarray) -> Doubt | None:
    """If a sample of the stretches often has a fault, doubt all those near which it is common."""
    if not _often(np.array([fault(start_s) is not None for start_s in _spread(starts)])):
        return None
    reasons = [fault(start_s) for start_s in starts]
    faulty = np.array([reason is not None for reason in reasons])
    edges = runs(faulty | (ndimage.uniform_filter1d(1.0 * faulty, 7) > 0.25))
    spans = np.c_[starts[edges[:, 0]], starts[edges[:, 1] - 1] + STRETCH_S]
    return Doubt(EVERYTHING, mode(filter(None, reasons)), spans)


def of_wave(track: Track, values: np.ndarray, fs: float) -> Doubt | None:
    """Doubt a wave that is not shaped like a pulse, or too coarse in time to give its HRV."""
    shapes, slow_hz = _shapes(track, values, fs), sensor.slow_rate(values, fs, track.times)
    slow = f"The sensor gives a new value only about {slow_hz or 0:.0f} times a second"
    too_slow = Doubt(VARIABILITY, f"{slow}, and HRV needs {sensor.SLOWEST_HZ:.0f}.")
    if not len(shapes):
        return too_slow if slow_hz else None
    shape = wave_shape.Shape._make(np.median(shapes, axis=0))
    # A runner's pulse is as even-sided as the steps are, but it speeds up and slows down.
    one_pace = np.ptp(shapes[:, -1]) < 0.025 * shape.bpm
    if shape.spikes > 0.55 and shape.rarity > 7 and shape.overtones > 0.9:
        looks = "It is a train of narrow spikes, as from an ECG or from electrical interference."
    elif shape.overtones < 0.06 and track.trusted_beats["interval_s"].std() < 0.004:
        looks = "It is a pure and steady tone, as from a machine."
    elif shape.edge_s > 0.27 and (shape.overtones >= 0.06 or shape.bpm < 45):
        looks = "It rises and falls slowly, as breathing does."
    elif slow_hz:  # it leaves too little of the shape for the other tests
        return too_slow
    elif shape.overtones < 0.06:
        reason = "The wave is almost a pure tone, as after a narrow filter, which evens out HRV."
        return Doubt(VARIABILITY, f"{reason} Pass the signal unfiltered.")
    elif shape.lopsided < 1.35 and shape.overtones < 0.6 and shape.bpm > 90 and one_pace:
        looks = "It falls about as steeply as it rises, and keeps one pace, as steps do."
    else:
        return None
    return Doubt(EVERYTHING, f"This wave may not be a pulse. {looks} Check the column and sensor.")


def of_rhythm(track: Track) -> Doubt | None:
    """Doubt LF, HF and stress where the rhythm is irregular, a few premature beats apart."""
    interval_s = track.trusted_beats["interval_s"].to_numpy()
    known = np.flatnonzero(~np.isnan(interval_s))
    if len(known) < 13:
        return None
    odd, premature = neighbours.odd_intervals(interval_s)
    normal = np.log(np.where(odd, np.nan, interval_s))
    pairs = np.c_[np.r_[np.nan, normal[:-1]], normal]
    parts = np.array_split(known, max(len(known) // RHYTHM_INTERVALS, 1))
    edges = runs(np.array([premature[p].mean() > 0.15 or _is_irregular(pairs[p]) for p in parts]))
    spans = [track.times[[parts[first][0] - 1, parts[stop - 1][-1]]] for first, stop in edges]
    reason = (
        "The rhythm is too irregular for LF, HF and arousal: intervals jump from one beat to the "
        "next. Many early or missed beats, and movement, can all look like this."
    )
    return Doubt(("spectrum", "stress"), reason, np.array(spans)) if spans else None


def _is_irregular(pairs: np.ndarray) -> bool:
    """Deep breathing makes large steps too, but there each interval foretells the next."""
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 12:
        return False
    steps = np.abs(np.diff(pairs))
    large = np.median(steps) > 0.08 or np.mean(steps > 0.25) > 0.08
    return bool(large and np.mean(steps**2) > 1.5 * pairs.var())


def _shapes(track: Track, values: np.ndarray, fs: float) -> np.ndarray:
    """A `Shape` for each of a sample of the stretches that hold trusted beats."""
    beats = track.trusted_beats.dropna()
    if beats.empty and np.median(track.bpm) < SLOW_BPM:  # breathing has a rate, but no sure beat
        beats = track.beats.dropna()
    last = beats["time_s"].to_numpy()
    first, shapes = last - beats["interval_s"].to_numpy(), []
    for start in _spread(_starts(last)):
        own = (first > start) & (last < start + STRETCH_S)
        if own.sum() >= 3:
            wave = wave_shape.stretch(values, fs, start)
            shapes.append(wave_shape.shape(wave, first[own] - start, last[own] - start))
    return np.array(shapes)


def _beyond(bpm: float) -> str:
    cause = "This may be breathing, or the" if bpm < BPM[0] else "The"
    return (
        f"The signal repeats about {bpm:.0f} times a minute, outside the range of {RANGE} "
        f"that can be followed. {cause} sampling rate may be wrong."
    )


def _starts(beats: np.ndarray) -> np.ndarray:
    """Where the stretches begin that hold these beats."""
    return np.unique(beats // STRETCH_S) * STRETCH_S


def _spread(times: np.ndarray) -> np.ndarray:
    return times[np.linspace(0, len(times) - 1, min(len(times), STRETCHES)).astype(int)]


def _often(flags: np.ndarray) -> bool:
    return bool(flags.any() and flags.mean() >= 0.25)
