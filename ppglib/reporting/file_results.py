"""Everything that is reported about one file, computed once."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

import ppglib
from ppglib.errors import PPGError
from ppglib.reporting.wording import duration, share, with_options

if TYPE_CHECKING:
    from ppglib.analysis import Analysis

Row = dict[str, Any]  # plain values, with None for what could not be measured
HEART_RATE_WINDOW_S, STRESS_WINDOW_S = 8, 120
_HRV = ("mean_hr_bpm", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
COLUMNS = (
    *("file", "column", "fs_hz", "duration_s", "coverage", "beats", "trusted_beats"),
    *("median_hr_bpm", "rmssd_ms", "sdnn_ms", *_HRV, "median_stress_probability"),
    *("hrv_note", "stress_note", "report", "error"),
)


@dataclass(frozen=True)
class Findings:
    file: str
    column: str
    notes: list[str]  # the reader's choices
    rest: tuple[float, float] | None
    analysis: "Analysis"
    heart_rate: pd.DataFrame
    stress: pd.DataFrame
    numbers: Row
    hrv_note: str | None  # why HRV is missing, in whole or part
    stress_note: str | None

    def row(self) -> Row:
        notes = {"hrv_note": self.hrv_note, "stress_note": self.stress_note, "notes": self.notes}
        return {"file": self.file, "column": self.column, **self.numbers, **notes}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "beats": self.analysis.beats,
            "artifacts": self.analysis.artifacts,
            "heart_rate": self.heart_rate,
            "stress": self.stress,
        }


def gather(
    file: str,
    fs: float | None,
    column: str | None,
    rest: tuple[float, float] | None,
    path: str | None = None,
) -> Findings:
    """`path` is where to read `file`, if not under that name."""
    recording = ppglib.read(path or file, fs, column)
    analysis = ppglib.analyze(recording)
    stress, stress_note = _stress(analysis, rest)
    hrv = analysis.hrv()
    measured = {
        **analysis.summary(),
        **{name: hrv[name] for name in _HRV},
        "median_stress_probability": stress["probability"].dropna().median(),
    }
    numbers: Row = {name: _plain(value) for name, value in measured.items()}
    numbers.update(beats=len(analysis.beats), trusted_beats=int(analysis.beats["trusted"].sum()))
    return Findings(
        file=file,
        column=recording.column,
        notes=[with_options(note) for note in recording.notes],
        rest=rest,
        analysis=analysis,
        heart_rate=analysis.heart_rate(HEART_RATE_WINDOW_S),
        stress=stress,
        numbers=numbers,
        hrv_note=_hrv_note(numbers),
        stress_note=stress_note,
    )


def _plain(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None


def _stress(
    analysis: "Analysis", rest: tuple[float, float] | None
) -> tuple[pd.DataFrame, str | None]:
    try:
        stress = analysis.stress(rest, STRESS_WINDOW_S)
    except PPGError as error:
        empty = pd.DataFrame(columns=["start_s", "probability", "coverage"], dtype=float)
        if analysis.duration_s < STRESS_WINDOW_S:  # the library's advice names no option of ours
            lasts = f"the recording lasts {analysis.duration_s:.1f} s"
            return empty, f"Stress needs {STRESS_WINDOW_S} s, and {lasts}."
        if not rest or rest[0] >= analysis.duration_s:
            raise  # a wrong argument, and not a limit of the recording
        return empty, with_options(str(error))
    if stress["probability"].isna().all():
        return stress, f"No window of {STRESS_WINDOW_S} s shows enough pulse."
    return stress, None


def _hrv_note(numbers: Row) -> str | None:
    from ppglib.tracker import (
        readout,  # it brings in torch, which a file that can't be read never needs
    )

    has = f"This recording has {duration(numbers['duration_s'])}, with {share(numbers['coverage'])}"
    if numbers["rmssd_ms"] is None:
        return f"HRV needs {readout.FEWEST_PAIRS} pairs of trusted intervals. {has} trusted."
    if numbers["lf_ms2"] is None:
        needs = f"{readout.SPECTRUM_S} s with {share(readout.SPECTRUM_COVERAGE)} trusted"
        return f"LF and HF power need {needs}. {has}."
    return None
