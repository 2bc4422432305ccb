"""Scores of many pairs of a denoiser and a detector, on the same windows of one recording."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.evidence import metrics
from ppglib.signals import hrv


def score(record: Record, tables: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    """For each `denoiser` and `detector`: `f1_50`, `hr_error` and `coverage`, as `score_record`.

    Two baselines are added: "chance", an even train at the true rate, and "constant", no answer.
    """
    reference, windows = metrics.reference_beats(record), metrics.reference_windows(record)
    assert reference is not None, f"{record.key} has no reference beats"
    even = metrics.regular_train(reference["time_s"].to_numpy(), record.duration_s)
    trivial = {"chance": even, "constant": np.empty(0)}
    baselines = {(name, name): hrv.beat_table(times) for name, times in trivial.items()}
    rows = []
    for arm, beats in {**tables, **baselines}.items():
        bpm = hrv.heart_rate(beats, windows["start_s"].to_numpy(), windows["end_s"].to_numpy())
        f1 = np.nan
        if record.peaks is not None:
            f1 = metrics.beat_f1(beats["time_s"].to_numpy(), record.peaks, 0.05, record.unscored)
        error = metrics.charged_error(bpm, windows, "bpm").mean()
        rows.append((*arm, f1, error, 1 - np.isnan(bpm).mean()))
    table = pd.DataFrame(rows, columns=["denoiser", "detector", "f1_50", "hr_error", "coverage"])
    return table.assign(person=f"{record.dataset}/{record.person}")


def grid(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Denoisers by detectors, each the mean over people. Arms outside the full grid are dropped."""
    people = scores.groupby(["denoiser", "detector", "person"])[measure].mean()
    table = people.groupby(level=[0, 1]).mean().unstack()
    table = table.loc[scores["denoiser"].unique(), scores["detector"].unique()]
    return table[table.count(axis=1) > 1].dropna(axis=1, how="all")
