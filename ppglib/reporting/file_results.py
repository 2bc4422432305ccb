"""Everything that is reported about one file, computed once."""

import math
import warnings
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import ppglib
from ppglib.errors import PPGError
from ppglib.reporting.wording import with_options
from ppglib.signals.series import inside
from ppglib.stress import session

if TYPE_CHECKING:
    from ppglib.analysis import Analysis
    from ppglib.stress.judge import Rest

Row = dict[str, Any]  # plain values, with None for what could not be measured
HEART_RATE_WINDOW_S, STRESS_WINDOW_S, HRV_WINDOW_S = 8, 120, 300
SKIPPED_GAP_S = 3600  # windows inside a longer gap get no row
_HRV = ("mean_hr_bpm", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
_INTERVAL = ("rmssd_low_ms", "rmssd_high_ms")
COLUMNS = (
    *("file", "column", "fs_hz", "duration_s", "coverage", "beats", "trusted_beats"),
    *("median_hr_bpm", "rmssd_ms", "sdnn_ms", *_HRV, "median_stress_probability"),
    *("hrv_note", "stress_note", "report", "error", *_INTERVAL, "start_time", "warnings"),
)


@dataclass(frozen=True)
class Findings:
    file: str
    column: str
    notes: list[str]  # the reader's choices
    rest: "Rest"
    analysis: "Analysis"
    heart_rate: pd.DataFrame
    stress: pd.DataFrame
    numbers: Row
    hrv_note: str | None  # why HRV is missing, in whole or part
    stress_note: str | None
    warnings: list[str] = field(default_factory=list)
    events: pd.DataFrame = field(default_factory=pd.DataFrame)  # from `Analysis.by_event`

    def row(self) -> Row:
        notes = {"hrv_note": self.hrv_note, "stress_note": self.stress_note, "notes": self.notes}
        events = [
            {"event": number, **{name: _plain(value) for name, value in event.items()}}
            for number, event in enumerate(self.events.to_dict("records"), 1)
        ]
        more = {"start_time": _plain(self.analysis.start), "warnings": self.warnings}
        read = {"file": self.file, "column": self.column}
        return {**read, **self.numbers, **notes, **more, "events": events}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "beats": self.analysis.beats,
            "artifacts": self.analysis.artifacts,
            "heart_rate": self.heart_rate,
            "stress": self.stress,
            "hrv": self.hrv_windows,
        }

    @property
    def recorded_s(self) -> float:
        return float(self.analysis.duration_s - np.diff(self.analysis.gaps).sum())

    @cached_property
    def hrv_windows(self) -> pd.DataFrame:
        if self.analysis.duration_s + 1 / self.analysis.fs < HRV_WINDOW_S:
            return pd.DataFrame(columns=["start_s", *self.analysis.hrv()], dtype=float)
        return _outside_gaps(self.analysis.hrv_windows(HRV_WINDOW_S), self.analysis, HRV_WINDOW_S)

    @cached_property
    def session_view(self) -> pd.DataFrame | None:
        """Stress against the recording's own median, if no rest was given and it is long enough."""
        if self.rest or self.stress_note or round(self.recorded_s) < session.LONG_ENOUGH_S:
            return None
        return _stress(self.analysis, "session")[0]


def gather(
    file: str,
    fs: float | None,
    column: str | None,
    rest: "Rest",
    path: str | None = None,
    events: pd.DataFrame | None = None,
) -> Findings:
    """`path` is where to read `file`, if not under that name. `events` replace the file's own."""
    recording = ppglib.read(path or file, fs, column)
    analysis = ppglib.analyze(recording)
    stress, stress_note = _stress(analysis, rest)
    hrv = analysis.hrv()
    measured = {
        **analysis.summary(),
        **{name: hrv[name] for name in (*_HRV, *_INTERVAL)},
        "median_stress_probability": stress["probability"].dropna().median(),
    }
    numbers: Row = {name: _plain(float(value)) for name, value in measured.items()}
    numbers.update(beats=len(analysis.beats), trusted_beats=int(analysis.beats["trusted"].sum()))
    by_event = _by_event(analysis, events, rest)
    doubts = [*analysis.warnings, *stress.attrs.get("warnings", ())]
    doubts += by_event.attrs.get("warnings", ())
    return Findings(
        file=file,
        column=recording.column,
        notes=[with_options(note) for note in recording.notes],
        rest=rest,
        analysis=analysis,
        heart_rate=_outside_gaps(
            analysis.heart_rate(HEART_RATE_WINDOW_S), analysis, HEART_RATE_WINDOW_S
        ),
        stress=stress,
        numbers=numbers,
        hrv_note=analysis.hrv_note(),
        stress_note=stress_note,
        warnings=[with_options(doubt) for doubt in dict.fromkeys(doubts)],
        events=by_event,
    )


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    if isinstance(value, datetime):
        return None if pd.isna(value) else value.isoformat(timespec="milliseconds")
    return value


def _outside_gaps(windows: pd.DataFrame, analysis: "Analysis", window_s: float) -> pd.DataFrame:
    """An empty row stays at each end of a gap, so that no line is drawn across it."""
    gaps = analysis.gaps.to_numpy()
    gaps = gaps[np.diff(gaps)[:, 0] > SKIPPED_GAP_S] + window_s * np.array([1, -2])
    return windows[~inside(windows["start_s"].to_numpy(), gaps)]


def _stress(analysis: "Analysis", rest: "Rest") -> tuple[pd.DataFrame, str | None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # kept in `attrs`
            stress = _outside_gaps(
                analysis.stress(rest, STRESS_WINDOW_S), analysis, STRESS_WINDOW_S
            )
    except PPGError as error:
        empty = pd.DataFrame(columns=["start_s", "probability", "coverage"], dtype=float)
        if analysis.duration_s < STRESS_WINDOW_S:  # the library's advice names no option of ours
            lasts = f"the recording lasts {analysis.duration_s:.1f} s"
            return empty, f"Stress needs {STRESS_WINDOW_S} s, and {lasts}."
        if not rest or isinstance(rest, str) or rest[0] >= analysis.duration_s:
            raise  # a wrong argument, and not a limit of the recording
        return empty, with_options(str(error))
    if stress["probability"].isna().all():
        return stress, f"No window of {STRESS_WINDOW_S} s shows enough pulse."
    return stress, None


def _by_event(analysis: "Analysis", events: pd.DataFrame | None, rest: "Rest") -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            return analysis.by_event(events, rest)
        except PPGError as error:  # a rest that is of no use costs only the stress
            table = analysis.by_event(events)
            note = (table["note"] + f" No stress: {with_options(str(error))}").str.strip()
            return table.assign(stress_probability=np.nan, note=note)
