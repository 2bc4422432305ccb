"""Reasons to doubt a track, as sentences. They describe the signal, and diagnose nothing."""

import numpy as np

from ppglib.signals.gaps import Shortened
from ppglib.tracker import wave_shape
from ppglib.tracker.decode import Track
from ppglib.tracker.network import BPM, FRAME_S
from ppglib.tracker.wave_shape import STRETCH_S

KINDS = ("rate", "wave", "rhythm")
RANGE = f"{BPM[0]:.0f}–{BPM[-1]:.0f} bpm"
STRETCHES = 16  # the wave is judged on a sample, so that a day costs no more
RHYTHM_PAIRS = 100  # the rhythm is judged on so many pairs of intervals at a time


def warnings(track: Track, values: np.ndarray, fs: float) -> list[str]:
    """What a reader should know before believing `track`, which was made from `values`."""
    return list(by_kind(track, values, fs).values())


def by_kind(track: Track, values: np.ndarray, fs: float) -> dict[str, str]:
    """`warnings`, each under its one of `KINDS`."""
    found = _rate(track, values, fs), _wave(track, values, fs), _rhythm(track)
    return {kind: sentence for kind, sentence in zip(KINDS, found, strict=True) if sentence}


def rate_beyond_range(values: np.ndarray, fs: float) -> str | None:
    """A sentence, if the signal plainly repeats faster or slower than the tracker can follow."""
    values = Shortened.of(values, fs).values
    starts = _spread(np.arange(0, max(len(values) / fs - STRETCH_S, 1), STRETCH_S / 2))
    waves = (wave_shape.stretch(values, fs, start) for start in starts)
    return _beyond(np.array([wave_shape.counted(wave) for wave in waves]))


def _spread(times: np.ndarray) -> np.ndarray:
    return times[np.linspace(0, len(times) - 1, min(len(times), STRETCHES)).astype(int)]


def _starts(beats: np.ndarray) -> np.ndarray:
    """Where stretches begin that together stand for these beats."""
    return _spread(np.unique(beats // STRETCH_S)) * STRETCH_S


def _often(flags: np.ndarray) -> bool:
    return bool(flags.any() and flags.mean() >= 0.25)


def _beyond(counted: np.ndarray) -> str | None:
    for outside in (counted < BPM[0] - 0.5, counted > BPM[-1] + 1):
        if _often(outside):
            bpm = np.median(counted[outside])
            cause = "This may be breathing, or the" if bpm < BPM[0] else "The"
            return (
                f"The signal repeats about {bpm:.0f} times a minute, outside the range of {RANGE} "
                f"that can be followed. {cause} sampling rate may be wrong."
            )
    return None


def _rate(track: Track, values: np.ndarray, fs: float) -> str | None:
    starts = _starts(track.times)
    waves = [wave_shape.stretch(values, fs, start) for start in starts]
    counted = np.array([wave_shape.counted(wave) for wave in waves])
    if sentence := _beyond(counted):
        return f"{sentence} Where it repeats so, the rate given is not the true one."
    frames = (starts // FRAME_S).astype(int)
    followed = np.array([np.median(track.bpm[at : at + STRETCH_S // FRAME_S]) for at in frames])
    if _often(apart := np.abs(np.log(counted / followed)) > np.log(1.7)):
        return (
            f"The signal repeats about {np.median(counted[apart]):.0f} times a minute where the "
            f"rate given is {np.median(followed[apart]):.0f} bpm. That may be a harmonic: a "
            "multiple or a fraction of the true rate."
        )
    beats = (track.times[(track.times > s) & (track.times < s + STRETCH_S)] - s for s in starts)
    if _often(np.array([wave_shape.alternates(*pair) for pair in zip(waves, beats, strict=True)])):
        return (
            "Only every second or third beat looks alike. The rate may be locked on a harmonic, "
            f"and the true one be a half or a third of it, perhaps outside {RANGE}."
        )
    sure = track.bpm[track.support > 0.5]
    if _often((sure < BPM[0] + 1.5) | (sure > BPM[-1] - 3)):
        return f"The rate lies at the edge of the range of {RANGE}, and may be outside it."
    return None


def _usual_shape(track: Track, values: np.ndarray, fs: float) -> wave_shape.Shape | None:
    beats = track.trusted_beats.dropna()
    last = beats["time_s"].to_numpy()
    first, shapes = last - beats["interval_s"].to_numpy(), []
    for start in _starts(last):
        own = (first > start) & (last < start + STRETCH_S)
        if own.sum() >= 3:
            wave = wave_shape.stretch(values, fs, start)
            shapes.append(wave_shape.shape(wave, first[own] - start, last[own] - start))
    return wave_shape.Shape._make(np.median(shapes, axis=0)) if shapes else None


def _wave(track: Track, values: np.ndarray, fs: float) -> str | None:
    if (shape := _usual_shape(track, values, fs)) is None:
        return None
    if shape.spikes > 0.55 and shape.rarity > 7 and shape.overtones > 0.9:
        looks = "It is a train of narrow spikes, as an ECG is."
    elif shape.overtones < 0.06:
        looks = "It is almost a pure tone, as from a machine, breathing or a very narrow filter."
    elif shape.edge_s > 0.27:
        looks = "It rises and falls slowly, as breathing does."
    elif shape.lopsided < 1.35 and shape.overtones < 0.6 and shape.bpm > 90:
        looks = "It falls about as steeply as it rises, at a pace that steps could have."
    else:
        return None
    return (
        f"This wave may not be a pulse. {looks} Check the column and the sensor before you use "
        "its heart rate, HRV or stress."
    )


def _rhythm(track: Track) -> str | None:
    intervals = np.log(track.trusted_beats["interval_s"].to_numpy())
    pairs = np.c_[intervals[:-1], intervals[1:]]
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 12:
        return None
    parts = np.array_split(pairs, max(len(pairs) // RHYTHM_PAIRS, 1))
    irregular = np.array([_is_irregular(part) for part in parts])
    if not _often(irregular):
        return None
    where = "" if irregular.mean() > 0.9 else f" in about {irregular.mean():.0%} of the beats"
    return (
        f"The rhythm is very irregular{where.replace('%', ' %')}: intervals jump from one beat to "
        "the next. HRV and stress then lose their usual meaning. Early or missed beats, and "
        "movement, can all look like this."
    )


def _is_irregular(pairs: np.ndarray) -> bool:
    """Deep breathing makes large steps too, but there each interval foretells the next."""
    steps = np.abs(np.diff(pairs))
    large = np.median(steps) > 0.08 or np.mean(steps > 0.25) > 0.08
    return bool(large and np.mean(steps**2) > 1.5 * pairs.var())
