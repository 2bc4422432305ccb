"""The five stress studies: what counts as stress in each, and the features of their windows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.signals.series import window_starts
from ppglib.stress import confounds, measures, track_features
from ppglib.tracker.decode import Track

BASELINES = ("none", "rest", "session")


@dataclass(frozen=True)
class Protocol:
    """How a study is scored. The limits leave it some calm windows outside the rest."""

    title: str
    is_stress: Mapping[str, bool]
    longest_window_s: float = np.inf
    longest_rest_s: float = np.inf
    sitting: Callable[[Record], str] = lambda record: record.person  # one visit, on one device


PROTOCOLS = {
    "wesad": Protocol("WESAD", confounds.IS_STRESS["wesad"]),
    "stress_predict": Protocol("Stress-Predict", confounds.IS_STRESS["stress_predict"]),
    "maus": Protocol("MAUS", confounds.IS_STRESS["maus"]),
    "campanella": Protocol(
        "Campanella",
        {"baseline": False, "break": False, "rest": False, "building": True, "subtraction": True},
        longest_window_s=60,
    ),
    "cogwear": Protocol(
        "CogWear",
        {"baseline": False, "stroop": True},
        longest_window_s=60,
        longest_rest_s=90,
        sitting=lambda record: record.name.rsplit("_", 1)[0],
    ),
}


def measure(
    protocol: Protocol,
    tracked: Sequence[tuple[Record, Track]],
    window_s: float,
    step_s: float,
    rest_s: float,
) -> pd.DataFrame:
    """A row for each labelled window outside the rest, which is the start of the first baseline.

    The columns come in groups. "window" describes it, and each of `BASELINES` has its features:
    as measured, less those of the rest, and less the median of the whole sitting, whose records
    must come in the order of time. A sitting with no usable rest is left out.
    """
    window_s = min(window_s, protocol.longest_window_s)
    rest_s = min(max(rest_s, window_s), protocol.longest_rest_s)
    sittings: dict[str, list[tuple[Record, Track]]] = {}
    for record, track in tracked:
        sittings.setdefault(protocol.sitting(record), []).append((record, track))
    tables = (_sitting(protocol, own, window_s, step_s, rest_s) for own in sittings.values())
    return pd.concat([table for table in tables if table is not None], ignore_index=True)


def _sitting(
    protocol: Protocol,
    tracked: Sequence[tuple[Record, Track]],
    window_s: float,
    step_s: float,
    rest_s: float,
) -> pd.DataFrame | None:
    rest, whole, rows, scored, before_s = None, [], [], [], 0.0
    for record, track in tracked:
        own, starts = measures.Measures(track, record.values, record.fs), []
        whole.append(own.between(0, record.duration_s, window_s))
        for start_s, end_s, condition in _conditions(record):
            if rest is None and condition == "baseline" and end_s - start_s >= window_s:
                rest = own.between(start_s, min(start_s + rest_s, end_s), window_s)
                start_s += rest_s
            if condition in protocol.is_stress:
                starts += [(s, condition) for s in window_starts(start_s, end_s, window_s, step_s)]
        if starts:
            scored.append(own.of(np.array([s for s, _ in starts]), window_s))
            rows += [(record.name, s, s + window_s, before_s + s, name) for s, name in starts]
        before_s += record.duration_s
    if rest is None or not track_features.usable(rest).any() or not rows:
        return None
    features, first = pd.concat(scored, ignore_index=True), tracked[0][0]
    levels = {
        "rest": measures.rest_level(rest),
        "session": measures.session_level(pd.concat(whole)),
    }
    windows = pd.DataFrame(rows, columns=["record", "start_s", "end_s", "elapsed_s", "condition"])
    windows = windows.assign(
        study=protocol.title,
        person=f"{first.dataset}/{first.person}",
        sitting=f"{first.dataset}/{protocol.sitting(first)}",
        stress=windows["condition"].map(protocol.is_stress),
        usable=track_features.usable(features),
    )
    changes = {name: features - level for name, level in levels.items()}
    return pd.concat({"window": windows, "none": features, **changes}, axis=1)


def _conditions(record: Record) -> Iterator[tuple[float, float, str]]:
    assert record.conditions is not None
    return zip(*(record.conditions[c] for c in ("start_s", "end_s", "condition")), strict=True)
