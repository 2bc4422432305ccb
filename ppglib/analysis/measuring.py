"""Heart rate and HRV of any span, and the one place where a doubt withholds them.

A doubt takes its spans out of what the measures that it spoils are computed from. A measure of a
span is NaN if doubts cover most of the span, or if what is left can't stand for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ppglib.analysis.beats import Beats
from ppglib.methods import Estimator
from ppglib.signals import hrv, lf_hf
from ppglib.signals.series import inside, window_starts
from ppglib.tracker import doubts, neighbours, readout, rmssd
from ppglib.tracker.doubts import Doubt
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.readout import FOLLOWED, RATE_WINDOW_S
from ppglib.tracker.timing import WAYS

HRV = (
    *("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "rmssd_low_ms", "rmssd_high_ms"),
    *("pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf", "coverage"),
)
# A span gets a median if this share of its windows has an answer: only from a half on must the
# true median lie among the answers. A whole recording may also hold hours with the sensor off.
STANDS_FOR, STANDS_FOR_WHOLE = 1 / 2, 1 / 3
SPECTRUM_S, SPECTRUM_COVERAGE = 120, 0.8  # of a stretch that is valid for LF and HF
JUMP_S = 0.25  # a jump of the signal's level shifts any beat this near to it
# If two timings of the beats differ by this share of HF, it is mostly off by a quarter or more.
NOISY_HF = 0.3


class Measures:
    """Measures a recording's beats. Each measure comes with the note on why it is NaN, or ""."""

    def __init__(
        self,
        beats: Beats,
        duration_s: float,
        found: Sequence[Doubt],
        jumps: np.ndarray,
        rate: Estimator | None,
    ) -> None:
        self.duration_s, self.doubts, self._rate = duration_s, list(found), rate
        spoiled = self.spans("heart_rate")
        trusted = beats.trusted & ~inside(beats.times, spoiled)
        self.beats = replace(beats, trusted=trusted).unsupported(spoiled)
        # The rhythm is judged before a chain's gate has taken its odd intervals out.
        ungated = replace(self.beats, rejected=np.zeros(len(trusted), bool))
        timed = ungated.without(np.r_[self.spans("hrv"), np.c_[jumps - JUMP_S, jumps + JUMP_S]])
        self.doubts += filter(None, [doubts.of_rhythm(timed)])
        odd, self.premature = neighbours.odd_intervals(timed.trusted_beats["interval_s"].to_numpy())
        self.normal = replace(timed, rejected=timed.rejected | beats.rejected | odd)
        self._explained = self.normal.rejected | beats.beats["interval_s"].isna().to_numpy()
        self._regular = self.normal.without(self.spans("spectrum"))

    def spans(self, group: str) -> np.ndarray:
        """Return the `start_s` and `end_s` of each span in which a doubt spoils the group."""
        return np.concatenate([np.empty((0, 2)), *(d.spans for d in self._about(group))])

    def withheld(self, group: str, start_s: float, end_s: float, share: float = 0.5) -> str:
        """Return the reasons of the doubts that spoil the group for over `share` of the span."""
        return " ".join(d.reason for d in self._about(group) if d.share(start_s, end_s) > share)

    def recorded(self, start_s: np.ndarray, window_s: float) -> np.ndarray:
        """Return which windows hold any samples."""
        gaps = self.beats.gaps[np.diff(self.beats.gaps)[:, 0] > window_s]
        return ~inside(start_s, gaps - [0, window_s])

    def stand_for(self, answers: pd.Series, start_s: float, end_s: float) -> bool:
        """Return whether enough of a span's windows have an answer to stand for all of it."""
        whole = end_s - start_s >= self.duration_s
        return bool(answers.notna().mean() >= (STANDS_FOR_WHOLE if whole else STANDS_FOR))

    def heart_rate(self, start_s: np.ndarray, window_s: float) -> pd.DataFrame:
        """Return each window's `start_s`, `bpm`, `guess_bpm` and `confidence`."""
        end_s = start_s + window_s
        table = readout.heart_rate(self.beats, start_s, end_s)
        guess = table["bpm"].to_numpy() if self._rate is None else self._rate(start_s, end_s)
        given = table["confidence"].to_numpy() >= FOLLOWED
        for doubt in self._about("heart_rate"):
            given &= doubt.share(start_s, end_s) <= 0.5
        table = table.assign(bpm=np.where(given, guess, np.nan), guess_bpm=guess)
        return table[["start_s", "bpm", "confidence", "guess_bpm"]]

    def median_rate(self, start_s: float, end_s: float) -> tuple[float, str]:
        """Return the median rate of the span's 8 s windows."""
        bpm = self._rates.loc[start_s : end_s - RATE_WINDOW_S]
        if reason := self.withheld("heart_rate", start_s, end_s):
            return np.nan, reason
        if bpm.empty:
            return np.nan, f"A heart rate needs {RATE_WINDOW_S} s of signal."
        if self.stand_for(bpm, start_s, end_s):
            return float(bpm.median()), ""
        few = (
            f"The heart rate could be followed in only {bpm.count()} of {len(bpm)} windows, "
            "which can't stand for the others."
        )
        return np.nan, joined(few, self.withheld("heart_rate", start_s, end_s, 0))

    def variability(self, start_s: float, end_s: float) -> tuple[dict[str, float], str]:
        """Return each of `HRV` for the span."""
        found = dict.fromkeys(HRV, np.nan)
        found["coverage"] = self.beats.coverage(start_s, end_s).item()
        _, rate_note = self.median_rate(start_s, end_s)
        if not rate_note:
            found["mean_hr_bpm"] = self._mean_rate(start_s, end_s)
        if reason := self.withheld("hrv", start_s, end_s):
            return found, joined(rate_note, reason)
        nn = hrv.window_intervals(self.normal.trusted_beats, start_s, end_s)[1]
        plain = hrv.time_domain(nn, rmssd.FEWEST_PAIRS)
        value, low, high, note = rmssd.estimate(self.normal, start_s, end_s, None, self._explained)
        if np.isnan(plain["RMSSD"]):
            return found, joined(rate_note, note, self.withheld("spectrum", start_s, end_s, 0))
        if self.beats.timings is None:
            value, low, high = plain["RMSSD"], np.nan, np.nan
            note = "Only the tracker's own beats give RMSSD an interval."
        found.update(sdnn_ms=plain["SDNN"], rmssd_ms=value, rmssd_low_ms=low, rmssd_high_ms=high)
        lf, hf, spectrum_note = self._spectrum(start_s, end_s)
        if np.isnan(value):  # the noise that hides RMSSD hides all that rests on single beats
            hf = np.nan
        else:
            found["pnn50_percent"] = plain["pNN50"]
        found.update(lf_ms2=lf, hf_ms2=hf, lf_hf=lf / hf if hf > 0 else np.nan)
        return {k: float(v) for k, v in found.items()}, joined(rate_note, note, spectrum_note)

    def _about(self, group: str) -> list[Doubt]:
        return [doubt for doubt in self.doubts if group in doubt.spoils]

    @cached_property
    def _rates(self) -> pd.Series:
        start_s = window_starts(0, self.duration_s + 0.1, RATE_WINDOW_S, 2)
        start_s = start_s[self.recorded(start_s, RATE_WINDOW_S)]
        return self.heart_rate(start_s, RATE_WINDOW_S).set_index("start_s")["bpm"]

    def _mean_rate(self, start_s: float, end_s: float) -> float:
        if self._rate is not None:
            return float(self._rates.loc[start_s : end_s - RATE_WINDOW_S].mean())
        # The heart is faster while the wrist moves, so trusted beats alone would read low.
        times, every = hrv.window_intervals(self.beats.beats, start_s, end_s)
        trusted = ~np.isnan(hrv.window_intervals(self.beats.trusted_beats, start_s, end_s)[1])
        followed = self.beats.support[(times // FRAME_S).astype(int)] >= FOLLOWED
        return float(60_000 / pd.Series(every[trusted | followed]).mean())

    def _spectrum(self, start_s: float, end_s: float) -> tuple[float, float, str]:
        """LF and HF from the span's valid stretches."""
        if reason := self.withheld("spectrum", start_s, end_s):
            return np.nan, np.nan, reason
        firsts = window_starts(start_s, end_s + 0.1, SPECTRUM_S, 10)
        firsts = firsts[self._regular.coverage(firsts, firsts + SPECTRUM_S) >= SPECTRUM_COVERAGE]
        times, nn = hrv.window_intervals(self._regular.trusted_beats, start_s, end_s)
        valid = ~np.isnan(nn) & inside(times, np.c_[firsts, firsts + SPECTRUM_S + 10])
        lf, hf = lf_hf.powers(times[valid], nn[valid])
        if np.isnan(lf):
            fill = f"normal intervals fill to {100 * SPECTRUM_COVERAGE:.0f} %"
            return lf, hf, f"LF and HF power need a stretch of {SPECTRUM_S} s that {fill}."
        if self.beats.timings is not None:
            first, stop = np.searchsorted(self.beats.times, [start_s, end_s])
            ways = self.beats.timings[first:stop, [WAYS.index("upstroke"), WAYS.index("whole")]]
            apart_ms = 1000 * np.diff(ways[:, 0] - ways[:, 1])[valid]
            if lf_hf.powers(times[valid], nn[valid].mean() + apart_ms)[1] > NOISY_HF * hf:
                return lf, np.nan, "The beats are timed too roughly for HF and LF/HF."
        return lf, hf, ""


def joined(*notes: str | None) -> str:
    """Return the notes as one, without those that an earlier one already holds."""
    kept: list[str] = []
    for note in filter(None, notes):
        if not any(note in earlier for earlier in kept):
            kept.append(note)
    return " ".join(kept)
