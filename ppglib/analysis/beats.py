"""The beats that an analysis measures: the tracker's, a chain's or the user's, with corrections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib.annotations import AnyCorrection, Correction, correct_beats
from ppglib.errors import PPGError
from ppglib.signals import hrv
from ppglib.signals.gaps import Shortened
from ppglib.signals.series import inside, moving_average, runs
from ppglib.tracker import decode, neighbours, readout
from ppglib.tracker.decode import Track
from ppglib.tracker.network import BPM, FRAME_S

SHORT_HOLE_S = 0.2  # an interval may span a shorter gap, unless a beat was lost in it
FILLED = 0.8  # trusted beats that fill this share of 8 s give the rate, whatever the network says


@dataclass(frozen=True, eq=False, kw_only=True)
class Beats(Track):
    """A track in which trust is given for each beat, so that it can be changed."""

    trusted: np.ndarray
    rejected: np.ndarray  # for each beat, whether the interval before it is left out
    breaks: np.ndarray  # rows of start_s and end_s, across which no interval is known

    @cached_property
    def beats(self) -> pd.DataFrame:
        """`time_s`, `confidence`, `trusted`, and `interval_s`, which is NaN across a break."""
        beats = hrv.beat_table(self.times, self.breaks)
        interval_s = beats["interval_s"].where(beats["interval_s"] < 10)
        if self.timings is None:  # only the tracker fills in the beats that it could not see
            doubled = interval_s > 1.7 * interval_s.rolling(15, 1, center=True).median()
            odd = neighbours.odd_intervals(interval_s.to_numpy())[0]
            interval_s = interval_s.mask((odd & doubled) | (interval_s > 3))
        return beats.assign(interval_s=interval_s, confidence=self.confidence, trusted=self.trusted)

    @cached_property
    def trusted_beats(self) -> pd.DataFrame:
        """`beats` with NaN for every interval but the accepted ones between trusted neighbours."""
        kept = self.trusted & np.roll(self.trusted, 1) & ~self.rejected
        return self.beats.assign(interval_s=self.beats["interval_s"].where(kept))

    def coverage(self, start_s: ArrayLike, end_s: ArrayLike) -> np.ndarray:
        """Return the share of each span that lies within the intervals of `trusted_beats`."""
        times = np.r_[0, self.times]
        total_s = np.r_[0, np.nancumsum(self.trusted_beats["interval_s"])]
        first, last = (np.interp(np.asarray(t, float), times, total_s) for t in (start_s, end_s))
        return (last - first) / np.subtract(end_s, start_s)

    def without(self, spans: np.ndarray) -> "Beats":
        """Return these beats less the intervals that touch the spans."""
        touched = hrv.overlaps(np.r_[0, self.times][:-1], self.times, spans)
        return replace(self, rejected=self.rejected | touched)

    def unsupported(self, spans: np.ndarray) -> "Beats":
        """Return these beats with the rate in the spans marked as a guess."""
        return replace(self, support=self.support * ~inside(frame_middles(self), spans))

    def corrected(self, corrections: Sequence[AnyCorrection]) -> "Beats":
        """Return the beats after a person's corrections."""
        table = correct_beats(self.beats, corrections)
        edited = self._from(*(table[name].to_numpy() for name in ("source", "time_s", "trusted")))
        marked = [(c.start_s, c.end_s) for c in corrections if isinstance(c, Correction)]
        # Where a person marked a span, only the beats that are then trusted speak for its rate.
        return edited.unsupported(np.array(marked)).paced()

    def paced(self) -> "Beats":
        """Return these beats with their own rate wherever they are sure and the network is not."""
        bpm, filled = _own_rate(self)
        unsure = (self.support < 0.5) | (np.abs(bpm / self.bpm - 1) > 0.2)
        own = unsure & (filled >= FILLED) & ~np.isnan(bpm)
        return replace(
            self, bpm=np.where(own, bpm, self.bpm), support=np.where(own, filled, self.support)
        )

    def _from(self, source: np.ndarray, times: np.ndarray, trusted: np.ndarray) -> "Beats":
        """Each new beat takes after the old one in the row `source`, or is sure if that is -1."""
        timings = self.timings
        return replace(
            self,
            times=times,
            trusted=trusted,
            confidence=np.r_[self.confidence, 1][source],
            rejected=np.r_[self.rejected, False][source] & (np.diff(source, prepend=-1) == 1),
            timings=None if timings is None else np.pad(timings, ((0, 1), (0, 0)))[source],
        )


def of_tracker(track: Track, values: np.ndarray, fs: float, breaks_s: Sequence[float]) -> Beats:
    """Return the tracker's beats, less the dicrotic waves among them, and with those it missed."""
    real = ~neighbours.dicrotic_waves(track.beats, values, fs)
    fields = {name: getattr(track, name) for name in Track.__dataclass_fields__}
    fields |= {name: fields[name][real] for name in ("times", "confidence", "timings")}
    if not real.all():  # among many waves the network's rate is double, and only beats give it
        share = np.interp(frame_middles(track), track.times, moving_average(1.0 * ~real, 61))
        fields["support"] = track.support * (share < 0.1)
    beats = Beats(
        **fields,
        trusted=Track(**fields).beats["trusted"].to_numpy(),
        rejected=np.zeros(real.sum(), bool),
        breaks=_breaks(fields["times"], track.gaps, breaks_s),
    )
    at = np.flatnonzero(neighbours.missed_beats(beats.trusted_beats["interval_s"].to_numpy()))
    source = np.insert(np.arange(real.sum()), at, -1)
    times = np.insert(beats.times, at, (beats.times[at - 1] + beats.times[at]) / 2)
    filled = beats._from(source, times, np.insert(beats.trusted, at, False))
    return replace(filled, confidence=filled.confidence * (source >= 0)).paced()


def of_user(times: ArrayLike, values: np.ndarray, fs: float, breaks_s: Sequence[float]) -> Beats:
    """Return the user's own beats. All are trusted, since they may come from a better signal."""
    duration_s, short = len(values) / fs, Shortened.of(values, fs)
    times = _checked_times(times, duration_s)
    gaps = short.times(runs(np.isnan(short.values)) / fs)
    frames = int(np.ceil(duration_s / FRAME_S))
    beats = Beats(
        *(times, np.ones(len(times)), gaps, np.empty((0, len(BPM)))),
        *(np.zeros(frames), np.zeros(frames), decode.DEFAULTS),
        trusted=np.ones(len(times), bool),
        rejected=np.zeros(len(times), bool),
        breaks=_breaks(times, gaps, breaks_s),
    )
    bpm, filled = _own_rate(beats)
    usual = 60 / np.median(np.diff(times))
    return replace(beats, bpm=np.nan_to_num(bpm, nan=usual), support=filled * ~np.isnan(bpm))


def frame_middles(track: Track) -> np.ndarray:
    """Return the time of the middle of each of the track's frames."""
    return FRAME_S * (np.arange(len(track.bpm)) + 0.5)


def _own_rate(beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """For the 8 s around each frame, the beats' rate and the share that trusted ones fill."""
    last_s = max(FRAME_S * len(beats.bpm) - readout.RATE_WINDOW_S, 0)
    start_s = (frame_middles(beats) - readout.RATE_WINDOW_S / 2).clip(0, last_s)
    end_s = start_s + readout.RATE_WINDOW_S
    return hrv.heart_rate(beats.beats, start_s, end_s), beats.coverage(start_s, end_s)


def _moments(times: ArrayLike) -> np.ndarray:
    return np.reshape(times, (-1, 1)) + np.array([-1e-6, 1e-6])


def _breaks(times: np.ndarray, gaps: np.ndarray, breaks_s: Sequence[float]) -> np.ndarray:
    interval_s = pd.Series(np.diff(times))
    long = interval_s > 1.5 * interval_s.rolling(15, 1, center=True).quantile(0.3)
    hides_beat = hrv.overlaps(gaps[:, 0], gaps[:, 1], np.c_[times[:-1], times[1:]][long])
    return np.r_[gaps[hides_beat | (gaps[:, 1] - gaps[:, 0] > SHORT_HOLE_S)], _moments(breaks_s)]


def _checked_times(beats: ArrayLike, duration_s: float) -> np.ndarray:
    form = "Pass each beat's time, in seconds from the first sample."
    try:
        times = np.squeeze(np.asarray(beats))
        if times.ndim != 1 or times.dtype.kind not in "iufO":
            raise TypeError
        times = times.astype(float)
    except (TypeError, ValueError):
        raise PPGError(f"beats is not a list of numbers. {form}") from None
    times = times[~np.isnan(times)]
    if np.sum(np.diff(times) < 0) > 0.1 * len(times):
        raise PPGError(f"beats is not in order, and may hold intervals. {form}")
    times = np.unique(times)
    if len(times) < 3:
        raise PPGError(f"beats holds {len(times)} different times, and needs 3. {form}")
    if times[0] < 0 or times[-1] > duration_s + 1:
        raise PPGError(
            f"beats runs from {times[0]:g} to {times[-1]:g}, and the recording lasts "
            f"{duration_s:g} s. {form} Divide sample numbers by fs, and milliseconds by 1000."
        )
    if not 0.15 < (usual_s := np.median(np.diff(times))) < 3:
        raise PPGError(f"beats are {usual_s:.3g} s apart, as no heart's are. {form}")
    return times[times < duration_s]
