"""Scoring a notebook's methods against WESAD's chest ECG."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.evidence import metrics
from ppglib.pipeline.notebook import plots
from ppglib.pipeline.notebook.stage import Stage
from ppglib.progress import in_parallel
from ppglib.signals import hrv

INTERVAL_LIMIT_MS = 300  # Rulpi et al.'s rule: further from the window's mean is an artifact
ECG_MEASURES = {
    "hr_error": "heart-rate error (bpm)",
    "rmssd_error": "RMSSD error (ms)",
    "sdnn_error": "SDNN error (ms)",
    "covered": "HRV coverage (%)",
}


def against_ecg(
    stage: Stage,
    records: Sequence[Record],
    find_beats: Callable[[Record], Mapping[str, np.ndarray]],
) -> pd.DataFrame:
    """Each method's `ECG_MEASURES` in each of WESAD's ECG windows, beside a constant guess.

    The beats are kept as `wesad_beats`, for the stress notebooks.
    """

    def score(record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
        scores, tables = [], []
        for method, times in {**find_beats(record), "constant": np.empty(0)}.items():
            beats = hrv.beat_table(times)
            windows = metrics.score_windows(beats, metrics.reference_windows(record))
            windows = metrics.score_variability(beats, windows, INTERVAL_LIMIT_MS)
            scores.append(windows.assign(method=method, person=record.person))
            tables.append(beats.assign(method=method, record=record.name))
        return pd.concat(scores), pd.concat(tables)

    scores, tables = zip(*in_parallel(score, records, "WESAD"), strict=True)
    stage.keep(pd.concat(tables), "wesad_beats")
    return pd.concat(scores, ignore_index=True).eval("covered = 100 * hrv_coverage")


def show_against_ecg(stage: Stage, scores: pd.DataFrame) -> None:
    """The table of what `against_ecg` gave, and then its figure, so that a caption can follow."""
    stage.table(plots.interval_table(scores, "method", ECG_MEASURES), "wesad")
    height = 1.4 + 0.3 * scores["method"].nunique()
    title = "WESAD against its chest ECG, in 60 s windows; each dot is a person"
    figure, axes = plots.panels(1, 3, height, title, sharey=True)
    stressed = scores[scores["condition"] == "stress"]
    plots.people(axes[0], scores, "method", "hr_error", ECG_MEASURES["hr_error"])
    plots.people(axes[1], stressed, "method", "hr_error", "the same, under stress (bpm)")
    plots.people(axes[2], scores, "method", "rmssd_error", ECG_MEASURES["rmssd_error"])
    stage.figure(figure, "wesad")
