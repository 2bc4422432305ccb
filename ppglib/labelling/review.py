"""The annotation widget with a recording's beats, their tachogram and the HRV that they give."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ppglib import annotations
from ppglib.annotations import AnyCorrection
from ppglib.labelling.widget import AnnotationWidget
from ppglib.signals import checks, filters
from ppglib.signals.series import cells_in

ODD_SHARE = 0.2  # an interval this far from the median of the 11 around it is suspicious
MEASURES = {
    "mean_hr_bpm": "Heart rate (bpm)",
    "rmssd_ms": "RMSSD (ms)",
    "sdnn_ms": "SDNN (ms)",
    "pnn50_percent": "pNN50 (%)",
    "coverage": "Coverage (%)",
}

# It gives an `Analysis`, which lies above this folder.
Reanalyze = Callable[[list[AnyCorrection]], Any]


class ReviewWidget(AnnotationWidget):
    """Add, move and delete beats, or mark spans. See `review`."""

    # Rows of little-endian float64: time_s, trusted, interval_ms, suspicious.
    _beats = traitlets.Bytes().tag(sync=True)
    _measures = traitlets.List[list[str]]().tag(sync=True)  # rows of name, value before, value now
    _note = traitlets.Unicode().tag(sync=True)  # why a measure is missing

    def __init__(self, reanalyze: Reanalyze, path: str | Path, title: str = "") -> None:
        original = reanalyze([])
        values, fs, beats = original.values, original.fs, original.beats
        self._reanalyze, self._before = reanalyze, original.hrv()
        noisy = cells_in(original.artifacts.to_numpy(), len(values) / fs)
        super().__init__(values, fs, noisy, path, title)
        level = np.where(np.isnan(values), np.nan, checks.without_jumps(values, fs))
        pulse = annotations.standardize(filters.elgendi(level, fs))
        # Raw light has its pulse upside down. Whichever way that is, beats are drawn on the tops.
        at_beats = np.interp(beats["time_s"] * fs, np.arange(len(pulse)), np.nan_to_num(pulse))
        sign = -1 if np.sign(at_beats[beats["trusted"]]).sum() < 0 else 1
        self._samples = (sign * pulse).astype("<f4").tobytes()
        self._measure()
        self.observe(self._measure, "_saved")

    def _measure(self, _change: object = None) -> None:
        analysis = self._reanalyze(self.corrections)
        beats, now = analysis.beats, analysis.hrv()
        rows = beats[["time_s", "trusted", "interval_ms"]].assign(suspicious=suspicious(beats))
        self._beats = rows.to_numpy("<f8").tobytes()
        self._measures = [
            [name, _text(self._before, key), _text(now, key)] for key, name in MEASURES.items()
        ]
        self._note = (analysis.hrv_note() or "") if np.isnan(now["rmssd_ms"]) else ""


def review(reanalyze: Reanalyze, path: str | Path, title: str = "") -> ReviewWidget:
    """Make the widget that `Analysis.review` shows.

    Parameters
    ----------
    reanalyze
        Gives the recording's `Analysis` with a list of corrections applied to its own beats.
    path
        The annotation file, from which the widget starts and to which it saves every edit.
    title
        Shown above the signal. By default it is the file's path.
    """
    return ReviewWidget(reanalyze, path, title or str(path))


def suspicious(beats: pd.DataFrame) -> pd.Series:
    """Whether each beat ends an interval between trusted beats that is unlike those around it.

    A missed, false or misplaced beat looks like that, and so does a premature one.
    """
    intervals = beats["time_s"].diff()
    usual = intervals.rolling(11, center=True, min_periods=1).median()
    odd = (intervals / usual - 1).abs() > ODD_SHARE
    return odd & beats["trusted"] & beats["trusted"].shift(fill_value=False)


def _text(measures: dict[str, float], key: str) -> str:
    value = measures[key] * (100 if key == "coverage" else 1)
    return "none" if np.isnan(value) else f"{value:.1f}"
