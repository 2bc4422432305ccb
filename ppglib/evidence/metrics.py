"""Scores against a reference, and their uncertainty over people."""

import numpy as np
import pandas as pd
from scipy import stats

from ppglib.datasets.study_record import Record
from ppglib.signals import hrv
from ppglib.signals.series import inside, window_starts

# A window with no answer is charged as if it had been given these round, everyday values.
GUESS = {"bpm": 80.0, "sdnn_ms": 50.0, "rmssd_ms": 40.0}


def dice(found: np.ndarray, reference: np.ndarray) -> float:
    """The overlap of two masks, from 0 to 1; 1 if both are empty."""
    total = found.sum() + reference.sum()
    return float(2 * (found & reference).sum() / total) if total else 1.0


def matched(found: np.ndarray, reference: np.ndarray, tolerance_s: float) -> int:
    """The most pairs of one found and one reference beat within the tolerance, none used twice."""
    pairs, position = 0, 0
    candidates = found.tolist()
    for beat in reference.tolist():
        while position < len(candidates) and candidates[position] < beat - tolerance_s:
            position += 1
        if position < len(candidates) and candidates[position] <= beat + tolerance_s:
            pairs, position = pairs + 1, position + 1
    return pairs


def beat_f1(
    found: np.ndarray, reference: np.ndarray, tolerance_s: float, unscored: np.ndarray | None = None
) -> float:
    """The harmonic mean of precision and recall, outside the `unscored` spans."""
    if unscored is not None:
        # Widened, and cut between beats, so that an edge does not part a beat from its match.
        unscored = np.reshape(unscored, (-1, 2)) + np.array([-0.15, 0.15])
        found, reference = found[~inside(found, unscored)], reference[~inside(reference, unscored)]
    total = len(found) + len(reference)
    return 2 * matched(found, reference, tolerance_s) / total if total else np.nan


def regular_train(reference: np.ndarray, duration_s: float) -> np.ndarray:
    """Evenly spaced beats at the reference's median rate: the chance level of `beat_f1`."""
    interval = float(np.median(np.diff(reference)))
    return np.arange(interval / 2, duration_s, interval)


def reference_beats(record: Record) -> pd.DataFrame | None:
    """The beat table that heart rate and HRV are scored against: the ECG's, if there is one."""
    times = record.peaks if record.ecg_beats is None else record.ecg_beats
    return None if times is None else hrv.beat_table(times, record.unscored)


def reference_windows(record: Record, window_s: float = 8, step_s: float = 2) -> pd.DataFrame:
    """The windows on which every method is scored, with the reference's `bpm`.

    A record with no reference beats (WESAD) has only the windows of its ECG table.
    """
    beats = reference_beats(record)
    if beats is None:
        assert record.ecg_windows is not None, f"{record.key} has no reference"
        return record.ecg_windows.copy()
    start_s = window_starts(0, record.duration_s, window_s, step_s)
    windows = pd.DataFrame({"start_s": start_s, "end_s": start_s + window_s})
    windows["bpm"] = hrv.heart_rate(beats, start_s, start_s + window_s)
    if record.unscored is not None:
        windows = windows[~hrv.overlaps(start_s, start_s + window_s, record.unscored)]
    return windows.dropna()


def charged_error(estimate: np.ndarray, windows: pd.DataFrame, measure: str) -> np.ndarray:
    """The absolute error in each window, with `GUESS` in place of a missing answer."""
    return np.abs(np.nan_to_num(estimate, nan=GUESS[measure]) - windows[measure].to_numpy())


def score_windows(beats: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """`windows` with each one's `found_bpm`, `hr_error` and `coverage` (1 if it was answered)."""
    bpm = hrv.heart_rate(beats, windows["start_s"].to_numpy(), windows["end_s"].to_numpy())
    error = charged_error(bpm, windows, "bpm")
    return windows.assign(found_bpm=bpm, hr_error=error, coverage=1.0 - np.isnan(bpm))


def score_variability(beats: pd.DataFrame, windows: pd.DataFrame, limit_ms: float) -> pd.DataFrame:
    """`windows` with the SDNN and RMSSD found, their errors in ms, and `hrv_coverage`."""
    found = hrv.time_domain_table(beats, windows, limit_ms)
    return windows.assign(
        found_sdnn_ms=found["SDNN"],
        found_rmssd_ms=found["RMSSD"],
        sdnn_error=charged_error(found["SDNN"].to_numpy(), windows, "sdnn_ms"),
        rmssd_error=charged_error(found["RMSSD"].to_numpy(), windows, "rmssd_ms"),
        hrv_coverage=found["RMSSD"].notna().astype(float),
    )


def score_record(beats: pd.DataFrame, record: Record, window_s: float = 8) -> dict[str, float]:
    """Beat F1 (NaN without reference peaks), mean heart-rate error in bpm, and coverage."""
    windows = score_windows(beats, reference_windows(record, window_s))
    scores = windows[["hr_error", "coverage"]].mean().to_dict()
    for ms in (50, 100):
        scores[f"f1_{ms}"] = (
            np.nan
            if record.peaks is None
            else beat_f1(beats["time_s"].to_numpy(), record.peaks, ms / 1000, record.unscored)
        )
    return scores


def interval(per_person: np.ndarray | pd.Series) -> tuple[float, float, float]:
    """The mean and its 95 % percentile-bootstrap interval, from one value for each person."""
    values = np.asarray(per_person, float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return float(values[0]) if len(values) else np.nan, np.nan, np.nan
    means = np.random.default_rng(0).choice(values, (5000, len(values))).mean(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    return float(values.mean()), float(low), float(high)


def interval_over_seeds(values: np.ndarray | pd.DataFrame) -> tuple[float, float, float]:
    """`interval`, widened by the luck of training: a row for each person, a column for each seed.

    A bootstrap of three seeds would be far too narrow, so their part is Student's interval. It is
    added in quadrature on each side.
    """
    table = pd.DataFrame(values).dropna()
    mean, low, high = interval(table.mean(axis=1))
    if table.shape[1] < 2:
        return mean, low, high
    luck = stats.t.ppf(0.975, table.shape[1] - 1) * table.mean().sem()
    return mean, mean - float(np.hypot(mean - low, luck)), mean + float(np.hypot(high - mean, luck))


def over_people(table: pd.DataFrame, by: str | list[str], measure: str) -> pd.DataFrame:
    """For each group, the `mean`, `low` and `high` of a measure averaged within each `person`."""
    by = [by] if isinstance(by, str) else by
    people = table.groupby([*by, "person"], sort=False, observed=True)[measure].mean()
    found = people.groupby(by, sort=False, observed=True).apply(interval)
    return pd.DataFrame(found.tolist(), found.index, ["mean", "low", "high"])


def paired(
    table: pd.DataFrame, by: str, first: str, second: str, measure: str
) -> tuple[float, float, float]:
    """`interval` of each person's difference in a measure: group `first` minus group `second`."""
    people = table.groupby(["person", by], observed=True)[measure].mean().unstack()
    return interval(people[first] - people[second])
