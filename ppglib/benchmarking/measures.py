"""The reference, the windows that all methods share, and the charge for giving no answer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import RATE_STEP_S, RATE_WINDOW_S, Detection, Detector
from ppglib.signals import hrv, lf_hf
from ppglib.signals.series import inside, window_starts

# For each quantity, the name of its error, and the round, everyday value that stands in for a
# missing answer. So no method gains by skipping the hard windows.
QUANTITIES = {
    "bpm": ("hr_error_bpm", 80.0),
    "rmssd_ms": ("rmssd_error_ms", 40.0),
    "sdnn_ms": ("sdnn_error_ms", 50.0),
    "pnn50": ("pnn50_error", 0.2),
    "mean_nn_ms": ("mean_nn_error_ms", 750.0),
    "sdsd_ms": ("sdsd_error_ms", 40.0),
    "lf_ms2": ("lf_error_ms2", 500.0),
    "hf_ms2": ("hf_error_ms2", 500.0),
    "lf_hf": ("lf_hf_error", 1.0),
}
GUESS = {quantity: guess for quantity, (_, guess) in QUANTITIES.items()}
COVERAGES = {"bpm": "coverage", "rmssd_ms": "hrv_coverage"}
SPECTRAL = ("lf_ms2", "hf_ms2", "lf_hf")
FEWEST_PAIRS = 5  # of neighbouring intervals, for any measure of variability
SHORTEST_SPECTRUM_S = 120
EDGE_S = 0.15  # an unscored span is widened by this, so that it parts no beat from its match
# A window that meets an unscored span is not scored. Few longer ones would be left, so those
# lose only the intervals across the span, in the reference and in every method alike.
LONGEST_SKIPPED_S = 60
HRV_SLACK_S = 2  # at a window's ends, since every record is unscored before its first beat
DELAYS_S = (-0.5, 1.0)  # by which a method's beats may follow the reference's, if any is allowed

Columns = dict[str, np.ndarray]  # a table's, which are far quicker to reach than a DataFrame's


@dataclass(frozen=True)
class Protocol:
    """What is scored, and on which windows. Each pair is a window's length and step in seconds."""

    quantities: tuple[str, ...] = ("bpm", "rmssd_ms", "sdnn_ms", "pnn50", "lf_ms2", "hf_ms2")
    rate_s: tuple[float, float] = (RATE_WINDOW_S, RATE_STEP_S)
    hrv_s: tuple[float, float] = (60, 30)
    spectrum_s: tuple[float, float] = (300, 60)  # a shorter record is one window
    tolerances_ms: tuple[int, ...] = (50,)  # the first gives `beat_f1`, others `beat_f1_100` etc.
    any_delay: bool = False  # whether beats are first moved by the one delay that suits them best
    segments: bool = False  # whether beats count only inside the rate's windows, off their edges
    interval_limit_ms: float = np.inf  # further from its window's mean, an interval is dropped


def reference_beats(record: Record) -> pd.DataFrame | None:
    """The beat table that heart rate and HRV are scored against: the ECG's, if there is one."""
    times = record.peaks if record.ecg_beats is None else record.ecg_beats
    return None if times is None else hrv.beat_table(times, record.unscored)


def reference_windows(
    record: Record, quantity: str = "bpm", protocol: Protocol | None = None
) -> pd.DataFrame:
    """The windows in which a quantity is scored: `start_s`, `end_s`, `reference` and `condition`.

    A record with no reference beats (WESAD) has only the windows and quantities of its ECG table.
    """
    protocol, beats = protocol or Protocol(), reference_beats(record)
    if beats is None:
        if record.ecg_windows is None:
            raise PPGError(f"{record.key} has no reference to score against.")
        windows = record.ecg_windows
        true = windows.get(quantity, np.nan) / (100 if quantity == "pnn50" else 1)
    else:
        window_s, step_s = protocol.rate_s if quantity == "bpm" else protocol.hrv_s
        if quantity in SPECTRAL:
            window_s, step_s = protocol.spectrum_s
            window_s = np.clip(record.duration_s, SHORTEST_SPECTRUM_S, window_s)
        start_s = window_starts(0, record.duration_s, window_s, step_s)
        windows = pd.DataFrame({"start_s": start_s, "end_s": start_s + window_s})
        if record.unscored is not None and window_s <= LONGEST_SKIPPED_S:
            slack_s = 0 if quantity == "bpm" else HRV_SLACK_S
            inner = start_s + slack_s, start_s + window_s - slack_s
            windows = windows[~hrv.overlaps(*inner, record.unscored)]
        true = measure(Detection(beats), quantity, windows, protocol.interval_limit_ms)
    windows = windows.reindex(columns=["start_s", "end_s", "condition"])
    return windows.assign(reference=true).dropna(subset="reference")


def measure(
    found: Detection, quantity: str, windows: pd.DataFrame | Columns, limit_ms: float = np.inf
) -> np.ndarray:
    """A detection's value of one of `QUANTITIES` in each window; NaN where it has no answer."""
    start_s, end_s = np.asarray(windows["start_s"]), np.asarray(windows["end_s"])
    if quantity in found.estimators:
        return np.asarray(found.estimators[quantity](start_s, end_s), float)
    assert found.beats is not None, f"a method without beats gives no {quantity}"
    if quantity == "bpm":
        return hrv.heart_rate(found.beats, start_s, end_s)
    if quantity in SPECTRAL:
        spans = zip(start_s, end_s, strict=True)
        each = (hrv.window_intervals(found.beats, *span, limit_ms) for span in spans)
        powers = [lf_hf.powers(times[nn > 0], nn[nn > 0]) for times, nn in each]
        low, high = np.reshape(powers, (-1, 2)).T
        return (low, high, low / np.where(high > 0, high, np.nan))[SPECTRAL.index(quantity)]
    nn = hrv.interval_rows(found.beats, start_s, end_s, limit_ms)
    answered = np.sum(~np.isnan(np.diff(nn)), axis=1) >= FEWEST_PAIRS
    values, nn = np.full(len(nn), np.nan), nn[answered]
    steps = np.diff(nn)
    values[answered] = {
        "rmssd_ms": lambda: np.sqrt(np.nanmean(steps**2, axis=1)),
        "sdnn_ms": lambda: np.nanstd(nn, axis=1, ddof=1),
        "pnn50": lambda: np.sum(abs(steps) > 50, axis=1) / np.sum(~np.isnan(steps), axis=1),
        "mean_nn_ms": lambda: np.nanmean(nn, axis=1),
        "sdsd_ms": lambda: np.nanstd(steps, axis=1, ddof=1),
    }[quantity]()
    return values


def score(
    found: Detection, record: Record, references: dict[str, Columns], protocol: Protocol
) -> Iterator[dict[str, Any]]:
    """For each measure, its `value` in each window, and the other columns of those rows."""
    delay_s = 0.0
    if protocol.any_delay and found.beats is not None and record.peaks is not None:
        tolerance_s = protocol.tolerances_ms[0] / 1000
        delay_s = best_delay(found.beats["time_s"].to_numpy(), record.peaks, tolerance_s)
    if found.beats is not None and record.unscored is not None:
        times = found.beats["time_s"].to_numpy() - delay_s
        crossing = hrv.overlaps(np.r_[-np.inf, times][:-1], times, record.unscored)
        scored = found.beats["interval_s"].mask(crossing)
        found = replace(found, beats=found.beats.assign(interval_s=scored))
    for quantity, windows in references.items():
        start_s, end_s = windows["start_s"], windows["end_s"]
        if not len(start_s) or (found.beats is None and quantity not in found.estimators):
            continue
        later = {"start_s": start_s + delay_s, "end_s": end_s + delay_s}
        values = measure(found, quantity, later, protocol.interval_limit_ms)
        columns = {**windows, "found": values, "window_s": round(end_s[0] - start_s[0], 3)}
        name, guess = QUANTITIES[quantity]
        error = np.abs(np.nan_to_num(values, nan=guess) - columns["reference"])
        yield {"measure": name, "value": error, **columns}
        if quantity in COVERAGES:
            yield {"measure": COVERAGES[quantity], "value": 1.0 - np.isnan(values), **columns}
    if found.beats is None or record.peaks is None:
        return
    times, unscored = found.beats["time_s"].to_numpy() - delay_s, record.unscored
    if protocol.segments:
        edges = references["bpm"]
        unscored = np.c_[np.r_[-1, edges["end_s"]], np.r_[edges["start_s"], np.inf]]
    for number, ms in enumerate(protocol.tolerances_ms):
        f1 = beat_f1(times, record.peaks, ms / 1000, unscored)
        yield {"measure": f"beat_f1_{ms}" if number else "beat_f1", "value": np.array([f1])}


def beat_f1(
    found: np.ndarray, reference: np.ndarray, tolerance_s: float, unscored: np.ndarray | None = None
) -> float:
    """The harmonic mean of precision and recall, outside the `unscored` spans."""
    if unscored is not None:
        unscored = np.reshape(unscored, (-1, 2)) + np.array([-EDGE_S, EDGE_S])
        found, reference = found[~inside(found, unscored)], reference[~inside(reference, unscored)]
    pairs, position, candidates = 0, 0, found.tolist()
    for beat in reference.tolist():  # no beat is used twice
        while position < len(candidates) and candidates[position] < beat - tolerance_s:
            position += 1
        if position < len(candidates) and candidates[position] <= beat + tolerance_s:
            pairs, position = pairs + 1, position + 1
    total = len(found) + len(reference)
    return 2 * pairs / total if total else np.nan


def best_delay(found: np.ndarray, reference: np.ndarray, tolerance_s: float) -> float:
    """The delay within `DELAYS_S` at which the found beats lie closest to the reference's."""
    if not len(found):
        return 0.0
    delays, padded = np.arange(*DELAYS_S, 0.005), np.r_[-np.inf, found, np.inf]

    def distance(delay: float) -> float:
        after = np.searchsorted(padded, moved := reference + delay)
        return (
            np.minimum(padded[after] - moved, moved - padded[after - 1]).clip(max=tolerance_s).sum()
        )

    return float(min(delays, key=distance))


def _even_train(record: Record) -> np.ndarray:
    beats, windows = reference_beats(record), reference_windows(record)
    interval_s = (
        60 / windows["reference"].median() if beats is None else beats["interval_s"].median()
    )
    return np.arange(interval_s / 2, record.duration_s, interval_s)


BASELINES = {
    "constant": Detector(lambda record: np.empty(0)),  # never answers, so is charged the guesses
    "chance": Detector(_even_train),  # evenly spaced at the true median rate: luck in `beat_f1`
}
