"""What `ppglib.analyze` returns."""

import warnings
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ppglib.analysis.events import MARK_NOTE, as_spans
from ppglib.errors import PPGError
from ppglib.readers.recording import event_table
from ppglib.signals.series import inside, runs, window_starts
from ppglib.stress import judge
from ppglib.stress.shipped_model import StressModel
from ppglib.tracker import doubts, readout
from ppglib.tracker.decode import Track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORTEST_STRESS_S = judge.SHORTEST_S
SHORTEST_HRV_S = 10
_RATE_WINDOW_S = 8
_HRV = [*readout.MEASURES, "coverage"]
_EDGE_S = 2.5  # this much may lie outside the first and last trusted beat without being an artifact


class Analysis:
    """Beats, heart rate, variability and stress of one recording. Times are seconds from its start.

    Each table is a fresh copy, so changing one changes no later answer.
    """

    def __init__(
        self,
        values: np.ndarray,
        fs: float,
        track: Track,
        stress: StressModel,
        start: datetime | None = None,
        events: pd.DataFrame | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.start = start  # the clock time of the first sample
        self._events = event_table() if events is None else events.copy()
        self._read_warnings = tuple(warnings)
        self.values = values
        self.values.flags.writeable = False
        self.fs = float(fs)
        self.duration_s = len(values) / self.fs
        self.coverage = float(track.trusted_beats["interval_s"].sum() / self.duration_s)
        self._track, self._stress = track, judge.Judge(stress, track, values, self.fs)

    @property
    def events(self) -> pd.DataFrame:
        """The `start_s`, `end_s` and `label` of each event that the recording's file marks."""
        return self._events.copy()

    @property
    def warnings(self) -> list[str]:
        """Sentences on why the answers may be wrong, or lack their usual meaning."""
        return [*self._read_warnings, *self._doubts]

    @property
    def beats(self) -> pd.DataFrame:
        """Each systolic peak's `time_s`, its `confidence` from 0 to 1, and whether it is `trusted`.

        A beat with confidence 0 was not seen: it carries the rate on through noise.
        """
        return self._track.beats[["time_s", "confidence", "trusted"]].copy()

    @property
    def artifacts(self) -> pd.DataFrame:
        """The `start_s` and `end_s` of each span that is not between two trusted neighbours."""
        beats = self._track.trusted_beats
        edges = np.r_[0, beats["time_s"], self.duration_s]
        spans = edges[runs(np.r_[beats["interval_s"].isna(), True])]
        outermost = (spans[:, 0] == 0) | (spans[:, 1] == self.duration_s)
        spans = spans[~outermost | (spans[:, 1] - spans[:, 0] > _EDGE_S)]
        return pd.DataFrame(spans, columns=["start_s", "end_s"])

    @property
    def gaps(self) -> pd.DataFrame:
        """The `start_s` and `end_s` of each span in which samples are missing or flat."""
        return pd.DataFrame(self._track.gaps, columns=["start_s", "end_s"], copy=True)

    def heart_rate(self, window_s: float = 8, step_s: float = 2) -> pd.DataFrame:
        """Each whole window's `start_s`, `bpm` and `confidence` (0 to 1).

        In noise the rate is carried on, with a low confidence. In a gap it is NaN.
        """
        start_s = self._windows(window_s, step_s, 2)
        return readout.heart_rate(self._track, start_s, start_s + window_s)

    def hrv(self, start_s: float | None = None, end_s: float | None = None) -> dict[str, float]:
        """`mean_hr_bpm`, `sdnn_ms`, `rmssd_ms`, `pnn50_percent`, `lf_ms2`, `hf_ms2` and `lf_hf`.

        Variability comes from trusted neighbouring beats, and `coverage` is the share of the span
        that they fill. `rmssd_low_ms` to `rmssd_high_ms` is a 90 % interval. A measure that the
        beats can't support is NaN, and `hrv_note` says why.
        """
        return readout.variability(self._track, *self._span(start_s, end_s))

    def hrv_note(self, start_s: float | None = None, end_s: float | None = None) -> str | None:
        """Why a measure of `hrv` is NaN for this span, or None if none is."""
        span = self._span(start_s, end_s)
        return self._hrv_note(readout.variability(self._track, *span), *span)

    def hrv_windows(self, window_s: float = 300, step_s: float = 60) -> pd.DataFrame:
        """Each whole window's `start_s`, and what `hrv` gives for it."""
        start_s = self._windows(window_s, step_s, SHORTEST_HRV_S)
        recorded = self._recorded(start_s, window_s)
        rows = [self.hrv(start, start + window_s) for start in start_s[recorded]]
        return _with_gaps(pd.DataFrame(rows, columns=_HRV, dtype=float), start_s, recorded)

    def by_event(self, events: pd.DataFrame | None = None, rest: judge.Rest = None) -> pd.DataFrame:
        """Each row of `events`, with `median_hr_bpm`, what `hrv` gives, and `stress_probability`.

        `events` has `start_s`, `end_s` and `label`, and is the recording's own by default. A mark
        without a length lasts until the next event starts, or the recording ends. `start_time` is
        on the recording's clock, if it has one. `note` says what was cut, and why a value is NaN.
        `rest` is as in `stress`.
        """
        spans, marks = as_spans(self._events if events is None else events, self.duration_s)
        edges = spans[["start_s", "end_s"]].to_numpy()
        stress = self._stress_in(spans, rest)["probability"].to_numpy()
        rows = [self._event(*row) for row in zip(*edges.T, marks, stress, strict=True)]
        names = ["median_hr_bpm", *_HRV, "stress_probability"]
        found = pd.DataFrame(rows, spans.index, [*names, "note"])
        found = found.astype({**dict.fromkeys(names, float), "note": str})
        if self.start:
            near = np.where(np.abs(edges[:, 0]) < 1e9, edges[:, 0], np.nan)  # or it is no date
            found.insert(
                0, "start_time", pd.Timestamp(self.start) + pd.to_timedelta(near, "s").round("ms")
            )
        table = spans.drop(columns=found.columns, errors="ignore")
        return self._warned(table.assign(**{name: found[name].array for name in found}), rest)

    def stress(
        self, rest: judge.Rest = None, window_s: float = 120, step_s: float = 30
    ) -> pd.DataFrame:
        """Each whole window's `start_s`, `probability` of stress and `coverage`.

        `rest` is the start and end of a time at which the person sat calmly, or "session" for the
        recording's own median; the answer is much better with either. The median misleads in a
        short recording, or one that is mostly stress: each of `stress_warnings` is issued as a
        warning, and kept in the table's `attrs["warnings"]`.

        The probability is NaN where too little pulse shows. It rises with any arousal or
        exercise, and is for research, not diagnosis.
        """
        start_s = self._windows(window_s, step_s, SHORTEST_STRESS_S)
        recorded = self._recorded(start_s, window_s)
        recorded[0] = True  # so that there is always something to judge
        table = self._stress.windows(start_s[recorded], window_s, self._rest(rest))
        return self._warned(_with_gaps(table, start_s, recorded), rest, window_s)

    def stress_warnings(self, rest: judge.Rest = None, window_s: float = 120) -> list[str]:
        """Sentences on why `stress(rest)` may mislead in this recording; often there are none."""
        _check_seconds("window_s", window_s, SHORTEST_STRESS_S)
        return self._stress.warnings(self._rest(rest), window_s)

    def summary(self) -> dict[str, float]:
        """`fs_hz`, `duration_s`, `median_hr_bpm`, `rmssd_ms`, `sdnn_ms` and `coverage`."""
        whole = self.hrv()
        return {
            "fs_hz": self.fs,
            "duration_s": self.duration_s,
            "median_hr_bpm": float(self._followed.median()),
            **{name: whole[name] for name in ("rmssd_ms", "sdnn_ms", "coverage")},
        }

    def plot(
        self,
        start_s: float | None = None,
        end_s: float | None = None,
        events: pd.DataFrame | None = None,
    ) -> "Figure":
        """The signal with beats and artifacts, the heart rate, and its confidence.

        `events` is as in `by_event`. They are numbered from 1, in the order of their rows.
        """
        from ppglib.analysis.plot import draw  # matplotlib is slow to import

        spans, _ = as_spans(self._events if events is None else events, self.duration_s)
        return draw(self, *self._span(start_s, end_s), spans)

    def __repr__(self) -> str:
        found, beats = self.summary(), self._track.beats

        def measure(name: str, unit: str) -> str:
            return "unknown" if np.isnan(found[name]) else f"{found[name]:.0f} {unit}"

        return (
            f"Analysis of {self.duration_s:,.0f} s at {self.fs:.5g} Hz\n"
            f"  {len(beats):,} beats, {beats['trusted'].sum():,} of them trusted, "
            f"which cover {100 * self.coverage:.0f} % of the time\n"
            f"  median heart rate {measure('median_hr_bpm', 'bpm')}, "
            f"RMSSD {measure('rmssd_ms', 'ms')}, SDNN {measure('sdnn_ms', 'ms')}"
        ) + "".join(f"\n  Warning: {sentence}" for sentence in self.warnings)

    @cached_property
    def _doubts(self) -> list[str]:
        return doubts.warnings(self._track, self.values, self.fs)

    @cached_property
    def _followed(self) -> pd.Series:
        """The heart rate by window's start, where it is no guess."""
        start_s = self._windows(_RATE_WINDOW_S, 2, 2)
        start_s = start_s[self._recorded(start_s, _RATE_WINDOW_S)]
        rates = readout.heart_rate(self._track, start_s, start_s + _RATE_WINDOW_S)
        return rates[rates["confidence"] >= readout.FOLLOWED].set_index("start_s")["bpm"]

    def _event(self, start_s: float, end_s: float, mark: bool, stress: float) -> dict[str, Any]:
        first, last = max(start_s, 0), min(end_s, self.duration_s)
        if first >= last:
            note = f"It lies outside the recording, which lasts {self.duration_s:.0f} s."
            return {"coverage": 0.0, "note": note}
        found = readout.variability(self._track, first, last)
        coverage = found["coverage"] * (last - first) / (end_s - start_s)  # of the whole event
        bpm = self._followed.loc[first : last - _RATE_WINDOW_S].median()
        short = last - first + 1 / self.fs < SHORTEST_STRESS_S
        recorded_s = last - first - np.diff(self._track.gaps.clip(first, last)).sum()
        notes = [
            mark and MARK_NOTE,
            end_s - start_s > recorded_s + 1 and f"Only {recorded_s:.0f} s were recorded.",
            np.isnan(bpm) and f"The heart rate was followed in no window of {_RATE_WINDOW_S} s.",
            self._hrv_note(found, first, last),
            np.isnan(stress)
            and (f"Stress needs {SHORTEST_STRESS_S} s." if short else "Stress needs more pulse."),
        ]
        note = " ".join(note for note in notes if isinstance(note, str))
        found |= {"median_hr_bpm": bpm, "coverage": coverage, "stress_probability": stress}
        return {**found, "note": note}

    def _hrv_note(self, found: dict[str, float], start_s: float, end_s: float) -> str | None:
        notes = []
        if np.isnan(found["rmssd_ms"]):
            notes.append(readout.rmssd_note(self._track, start_s, end_s))
        if np.isnan(found["lf_ms2"]) and not np.isnan(found["sdnn_ms"]):
            notes.append(
                f"LF and HF power need {readout.SPECTRUM_S} s, with "
                f"{100 * readout.SPECTRUM_COVERAGE:.0f} % trusted and few gaps."
            )
        return " ".join(filter(None, notes)) or None

    def _recorded(self, start_s: np.ndarray, window_s: float) -> np.ndarray:
        """Which windows hold any samples."""
        gaps = self._track.gaps[np.diff(self._track.gaps)[:, 0] > window_s]
        return ~inside(start_s, gaps - [0, window_s])

    def _warned(
        self, table: pd.DataFrame, rest: judge.Rest, window_s: float = judge.WINDOW_S
    ) -> pd.DataFrame:
        table.attrs["warnings"] = self.stress_warnings(rest, window_s)
        for sentence in table.attrs["warnings"]:
            warnings.warn(sentence, stacklevel=3)
        return table

    def _windows(self, window_s: float, step_s: float, shortest_s: float) -> np.ndarray:
        _check_seconds("window_s", window_s, shortest_s)
        _check_seconds("step_s", step_s, 0.05)
        # A recording of "two minutes" is often a sample short.
        start_s = window_starts(0.0, self.duration_s + 1 / self.fs, window_s, step_s)
        if not len(start_s):
            raise PPGError(
                f"The recording lasts {self.duration_s:.1f} s, and a window needs {window_s:g} s. "
                f"Record for longer, or lower window_s (to {shortest_s:g} at the least)."
            )
        return start_s

    def _span(self, start_s: float | None, end_s: float | None) -> tuple[float, float]:
        start_s, end_s = start_s or 0, self.duration_s if end_s is None else end_s
        _check_seconds("start_s", start_s, 0)
        _check_seconds("end_s", end_s, 0)
        if start_s >= min(end_s, self.duration_s):
            raise PPGError(
                f"The span from {start_s:g} to {end_s:g} s holds none of the recording, which "
                f"lasts {self.duration_s:.1f} s. Give a start and a later end, in seconds."
            )
        return start_s, min(end_s, self.duration_s)

    def _stress_in(self, spans: pd.DataFrame, rest: judge.Rest = None) -> pd.DataFrame:
        """The `probability` and `coverage` of each `start_s` to `end_s`; NaN if it is too short."""
        return self._stress.spans(spans, self._rest(rest))

    def _rest(self, rest: judge.Rest) -> judge.Rest:
        forms = 'Pass (start_s, end_s), or "session".'
        if isinstance(rest, str) and rest != "session":
            raise PPGError(f"rest is {rest!r}. {forms}")
        if rest is None or isinstance(rest, str):
            return rest
        try:
            first, last = rest
            start_s, end_s = self._span(first, last)
        except (TypeError, ValueError) as error:
            cause = error if isinstance(error, PPGError) else forms
            raise PPGError(f"rest is {rest!r}. {cause}") from None
        if end_s - start_s < SHORTEST_STRESS_S:
            raise PPGError(
                f"rest holds {end_s - start_s:.1f} s of the recording, and needs "
                f"{SHORTEST_STRESS_S} s. Five minutes is better."
            )
        return start_s, end_s


def _with_gaps(table: pd.DataFrame, start_s: np.ndarray, recorded: np.ndarray) -> pd.DataFrame:
    """The rows of the `recorded` windows, with empty ones for the rest."""
    table = table.set_axis(np.flatnonzero(recorded)).reindex(range(len(start_s)))
    table = table.assign(start_s=start_s, coverage=table["coverage"].fillna(0))
    return table[["start_s", *table.columns.drop("start_s")]]


def _check_seconds(name: str, value: float, least: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < np.inf:
        raise PPGError(f"{name} is {value!r}. Pass a number of seconds, at least {least:g}.")
