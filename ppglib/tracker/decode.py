"""From a recording to beats: run the network, follow its rate, and read beats off its phase."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.signals import hrv
from ppglib.signals.gaps import Shortened
from ppglib.signals.series import inside, moving_average, runs
from ppglib.tracker import following, fusion, timing
from ppglib.tracker.inference import FINE_FS, Output
from ppglib.tracker.network import FRAME, FRAME_S, FS, Tracker

CARRY_S = 300  # no beat is placed further than this from one that the network saw
SEEN = 0.55  # the length of the phase vector from which its own beats are used
AGREEING = 0.5  # and the part of that length which must turn at the followed rate
CLEAN = 0.92  # where the beats around are this confident, they may break step with that rate


@dataclass(frozen=True)
class Settings:
    trusted: float = 0.6  # a beat is trusted from this confidence on
    drift_bpm: float = 2.0  # how far the heart rate is expected to move from frame to frame


DEFAULTS = Settings()


@dataclass(frozen=True, eq=False)
class Track:
    """What the tracker makes of a recording."""

    times: np.ndarray  # of the systolic peaks, in seconds
    confidence: np.ndarray  # for each; 0 if it was carried and not seen
    gaps: np.ndarray  # rows of start_s, end_s
    rates: np.ndarray  # frames by BPM: the network's probabilities; 0 deep in a gap
    bpm: np.ndarray  # for each frame, the rate that was followed through them
    support: np.ndarray  # for each frame, the probability within 5 bpm of that
    settings: Settings
    timings: np.ndarray | None = None  # for each beat, the row that `timing.timed` gives
    channel: int = 0  # of several, the one that shows the beats best

    @cached_property
    def beats(self) -> pd.DataFrame:
        """`time_s`, `confidence`, `trusted`, and `interval_s`, which is NaN across a gap."""
        beats = hrv.beat_table(self.times, self.gaps).assign(confidence=self.confidence)
        beats["interval_s"] = beats["interval_s"].where(beats["interval_s"] < 10)
        whole = ~hrv.overlaps(self.times - 0.3, self.times + 0.05, self.gaps)
        sure = np.r_[False, (self.confidence >= self.settings.trusted) & whole]
        # A confident beat or two can be a bump that looks right. Three in a row rarely are.
        return beats.assign(trusted=ndimage.binary_opening(sure, [1] * 3)[1:])

    @property
    def has_pulse(self) -> bool:
        """Whether the signal shows more of a pulse than noise would by luck."""
        steady = self.support[(self.times // FRAME_S).astype(int)] > 0.5
        sure = self.beats["trusted"] & (self.confidence > np.where(steady, 0.8, CLEAN))
        # On a runner the rate can be plain although no single beat is.
        support = self.support[self.support > 0]  # gaps have none
        plain_rate = FRAME_S * len(support) >= 60 and support.mean() > 0.65
        return bool(sure.sum() >= 4 + min(0.01 * len(sure), 100) or plain_rate)

    @cached_property
    def trusted_beats(self) -> pd.DataFrame:
        """`beats` with NaN for every interval but those between two trusted neighbours."""
        both = self.beats["trusted"] & self.beats["trusted"].shift(fill_value=False)
        return self.beats.assign(interval_s=self.beats["interval_s"].where(both))


def track(
    model: Tracker,
    values: np.ndarray,
    fs: float,
    settings: Settings = DEFAULTS,
    acc: np.ndarray | None = None,
    acc_fs: float | None = None,
) -> Track:
    """Track a signal of any rate, scale and polarity, with NaN in its gaps.

    `values` is one channel, or a row for each of several. `acc` is an accelerometer's samples by
    axes, in any unit, from the same first moment.
    """
    rows = np.atleast_2d(values)
    short = Shortened.of(rows[0] if len(rows) == 1 else np.fmax.reduce(rows), fs)
    kept = np.hstack([rows[:, a:b] for a, b in short.parts]) if len(short.parts) > 1 else rows
    motion = None if acc is None else fusion.acceleration(acc, acc_fs or fs, short)
    pulse, missing, output, channel = fusion.fused(model, kept, fs, motion, settings.drift_bpm)
    found = replace(decode(pulse, missing, output, settings), channel=channel)
    return found if kept is rows else _with_whole_gaps(found, short)


def _with_whole_gaps(found: Track, short: Shortened) -> Track:
    middles = short.times(FRAME_S * (np.arange(len(found.bpm)) + 0.5))
    frames = (middles // FRAME_S).astype(int)
    every = np.arange(frames[-1] + 1)
    # The system gives zeros no memory until they are written to.
    rates = np.zeros((len(every), found.rates.shape[1]), np.float32)
    rates[frames] = found.rates
    return replace(
        found,
        times=short.times(found.times),
        gaps=short.times(found.gaps),
        rates=rates,
        bpm=np.interp(every, frames, found.bpm),
        support=np.interp(every, frames, found.support),
    )


def decode(
    pulse: np.ndarray, missing: np.ndarray, output: Output, settings: Settings = DEFAULTS
) -> Track:
    """Beats from a pulse at `FINE_FS`, its gaps, and the network's output for it."""
    phase, confidence, rates = output.phase, output.confidence, output.rates
    samples = np.pad(missing, (0, len(rates) * 2 * FRAME - len(missing)), "edge")
    blind = samples.reshape(len(rates), -1).all(axis=1, keepdims=True)
    bpm = following.follow(rates, settings.drift_bpm)
    support = following.support(rates * ~blind, bpm)

    clock = np.arange(len(phase)) / FS
    carried = np.cumsum(np.interp(clock, FRAME_S * (np.arange(len(bpm)) + 0.5), bpm)) / 60 / FS
    times, seen = _place_beats(phase, confidence, carried, np.gradient(pulse[::2]))
    gaps = runs(missing) / FINE_FS
    kept = ~inside(times, gaps)
    times, seen = times[kept], seen[kept]
    sure = np.interp(times, clock, confidence) * seen
    jitter_s = np.where(seen, np.interp(times, clock, output.jitter_s), np.inf)
    times, timings = timing.timed(times, sure, jitter_s, pulse, FINE_FS)
    kept = ~inside(times, gaps) & (times >= 0) & (times < (len(pulse) - 1) / FINE_FS)
    kept &= np.diff(np.maximum.accumulate(times), prepend=-1) > 0.2
    return Track(times[kept], sure[kept], gaps, rates, bpm, support, settings, timings[kept])


def _place_beats(
    phase: np.ndarray, confidence: np.ndarray, carried: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Beat times, and whether the network saw each. `carried` counts beats at the followed rate.

    Between two beats that it saw go as many more as that rate calls for.
    """
    angle, length = np.angle(phase), np.abs(phase)
    at = np.flatnonzero((angle[:-1] < 0) & (angle[1:] >= 0) & (np.diff(angle) < np.pi))
    # A phase that turns at another rate, such as the runner's steps, averages out here.
    agreement = np.abs(moving_average(phase * np.exp(-2j * np.pi * carried), 3 * FS))
    at = at[length[at] > SEEN]
    around = ndimage.median_filter(confidence[at], 11)
    certain = np.zeros(len(phase), bool)
    certain[at] = around > CLEAN
    # Among clear, steep upstrokes, one that does not rise is the far corner of a clipped top.
    rise = ndimage.percentile_filter(slope[at], 75, 15)
    steep = rise > np.sqrt(moving_average(slope**2, 8 * FS)[at].clip(min=0))
    corner = (around > 0.8) & steep & (slope[at] < 0.1 * rise)
    at = at[((agreement[at] > AGREEING) | certain[at]) & ~corner]
    at = at[np.diff(at, prepend=-FS) > 0.22 * FS]
    samples = np.arange(len(phase))
    if not len(at):
        times = np.interp(np.arange(1, carried[-1]), carried, samples) / FS
        return times, np.zeros(len(times), bool)
    places = at - angle[at] / (angle[at + 1] - angle[at])
    counts = np.interp(places, samples, carried)
    # One certain turn of the phase is one beat, however early or late.
    lost = np.diff(np.cumsum(length < 0.3)[at]) > 0
    turns = np.round(np.diff(np.cumsum(np.angle(phase[1:] * phase[:-1].conj()))[at]) / 2 / np.pi)
    doubtful = lost | (turns != 1) | ~(certain[at[1:]] & certain[at[:-1]])
    steps = np.where(doubtful, np.round(np.diff(counts)), 1)
    distinct = np.r_[True, steps > 0]
    counts, numbers = counts[distinct], np.r_[0, np.cumsum(steps)][distinct]
    ends = (carried[0] - counts[0], carried[-1] - counts[-1])
    every = np.arange(np.ceil(ends[0]), numbers[-1] + ends[1])
    knots = np.r_[ends[0], numbers, numbers[-1] + ends[1]], np.r_[carried[0], counts, carried[-1]]
    times = np.interp(np.interp(every, *knots), carried, samples) / FS
    near = inside(times, places[:, None] / FS + np.array([-CARRY_S, CARRY_S]))
    return times[near], np.isin(every, numbers)[near]
