"""Everything that is reported about one recording, computed once."""

import math
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import ppglib
from ppglib.analysis import Analysis
from ppglib.command import inputs, methods, paths
from ppglib.command.methods import HEART_RATE_WINDOW_S, HRV_WINDOW_S, STRESS_WINDOW_S
from ppglib.command.stored import Result, Row, digest
from ppglib.command.wording import with_options
from ppglib.errors import PPGError
from ppglib.signals.series import inside

SKIPPED_GAP_S = 3600  # windows inside a longer gap get no row
_HASHED_SAMPLES = 1_000_000  # spread over the recording


@dataclass(frozen=True)
class Findings:
    analysis: Analysis
    events: pd.DataFrame  # from `Analysis.by_event`
    result: Result

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        analysis = self.analysis
        hrv = pd.DataFrame(columns=["start_s", *analysis.hrv()], dtype=float)
        if self._holds(HRV_WINDOW_S):
            hrv = self._outside_gaps(analysis.hrv_windows(HRV_WINDOW_S), HRV_WINDOW_S)
        rates = analysis.heart_rate(HEART_RATE_WINDOW_S)
        return {
            "beats": analysis.beats,
            "artifacts": analysis.artifacts,
            "heart_rate": self._outside_gaps(rates, HEART_RATE_WINDOW_S),
            "hrv": hrv,
            "stress": self.stress(self.result.rest),
        }

    def stress(self, rest: str | tuple[float, float] | None) -> pd.DataFrame:
        if not self._holds(STRESS_WINDOW_S):
            return pd.DataFrame(columns=["start_s", "probability", "coverage", "baseline"])
        return self._outside_gaps(self.analysis.stress(rest, STRESS_WINDOW_S), STRESS_WINDOW_S)

    def _holds(self, window_s: float) -> bool:
        return self.analysis.duration_s + 1 / self.analysis.fs >= window_s

    def _outside_gaps(self, windows: pd.DataFrame, window_s: float) -> pd.DataFrame:
        """An empty row stays at each end of a gap, so that no line is drawn across it."""
        gaps = self.analysis.gaps.to_numpy()
        gaps = gaps[np.diff(gaps)[:, 0] > SKIPPED_GAP_S] + window_s * np.array([1, -2])
        return windows[~inside(windows["start_s"].to_numpy(), gaps)]


def gather(file: str, design: pd.DataFrame | None, options: Namespace) -> Findings:
    """Analyse a file. The rows of `design`, if there is one, replace the file's own events."""
    with inputs.readable(file, options.events) as path:
        recording = ppglib.read(path, options.fs, options.column)
    recording = replace(recording, path=paths.absolute(file))  # its corrections lie beside it
    rest, duration_s = options.rest, len(recording.values) / recording.fs
    if isinstance(rest, tuple) and STRESS_WINDOW_S <= duration_s <= rest[0]:
        raise PPGError(f"--rest begins at {rest[0]:g} s, and the recording lasts {duration_s:g} s.")
    analysis = ppglib.analyze(
        recording, denoiser=options.denoiser, detector=options.detector, rest=rest, events=design
    )
    events, beats, stress = analysis.by_event(), analysis.beats, analysis.stress_summary()
    method = methods.method_of(analysis)
    notes = {
        "hr_note": analysis.hr_note(),
        "hrv_note": analysis.hrv_note(),
        "stress_note": analysis.stress_note(),
    }
    row = {
        "file": file,
        "column": recording.column,
        "start_time": analysis.start,
        **analysis.hrv(),
        **analysis.summary(),
        "beats": len(beats),
        "trusted_beats": int(beats["trusted"].sum()),
        "corrections": len(analysis.corrections),
        "median_stress_probability": stress["stress_probability"],
        "stress_baseline": stress["stress_baseline"],
        "denoiser": method.denoiser,
        "detector": method.detector,
        **{name: note and with_options(note) for name, note in notes.items()},
        "notes": [with_options(note) for note in recording.notes],
        "warnings": [with_options(warning) for warning in analysis.warnings],
        "events": _event_rows(events),
    }
    some = recording.values[:: len(recording.values) // _HASHED_SAMPLES + 1]
    samples = digest(np.nan_to_num(some).astype("<f8").tobytes())  # NaN has many bit patterns
    result = Result(row=_plain(row), samples=samples, method=method, rest=rest)
    return Findings(analysis, events, result)


def _event_rows(events: pd.DataFrame) -> list[Row]:
    events = events.rename(columns={"event": "event_user"})  # as `by_event` does for a clash
    events = events.assign(note=events["note"].map(with_options))
    return [_plain({"event": n, **row}) for n, row in enumerate(events.to_dict("records"), 1)]


def _plain(row: Mapping[str, Any]) -> Row:
    """With values that JSON can hold."""

    def plain(value: Any) -> Any:
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, float):
            return round(float(value), 4) if math.isfinite(value) else None
        return value.isoformat(timespec="milliseconds") if isinstance(value, datetime) else value

    return {name: plain(value) for name, value in row.items()}
