"""Methods and records in, one long table of scores out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ppglib.benchmarking import measures
from ppglib.benchmarking.measures import Protocol
from ppglib.benchmarking.postprocessing import BOTH, Postprocessing, postprocess
from ppglib.datasets.study_record import Record
from ppglib.methods import Chain, Detection, Detector, denoised
from ppglib.progress import in_batches

Methods = Mapping[Any, Detector]  # by name, or by name and seed where training decides
KEYS = ["dataset", "person", "method", "seed", "postprocessing", "window_s", "measure"]
WINDOW_COLUMNS = ["record", "start_s", "condition", "found", "reference"]


def benchmark(
    methods: Methods,
    records: Sequence[Record],
    protocol: Protocol | None = None,
    postprocessing: Mapping[str, Postprocessing | None] = BOTH,
    per_window: bool = False,
    parallel: bool = True,
) -> pd.DataFrame:
    """Each method's scores for each person, under each post-processing: `KEYS` and `value`.

    With `per_window` there is a row for each window, which also has `WINDOW_COLUMNS`.
    """
    work = partial(_score, protocol or Protocol(), postprocessing, per_window)
    rows = pd.concat(_for_each(work, methods, records, parallel), ignore_index=True)
    if per_window:
        return rows[[*KEYS, "value", *WINDOW_COLUMNS]]
    groups = rows.groupby([key for key in KEYS if key != "window_s"], sort=False)
    people = groups.agg({"window_s": "max", "value": "sum", "windows": "sum"}).reset_index()
    return people.assign(value=people["value"] / people["windows"])[[*KEYS, "value"]]


def by_person(windows: pd.DataFrame) -> pd.DataFrame:
    """What `benchmark` gives without `per_window`, from rows that it gave with it."""
    groups = windows.groupby([key for key in KEYS if key != "window_s"], sort=False)
    return groups.agg({"window_s": "max", "value": "mean"}).reset_index()[[*KEYS, "value"]]


@dataclass(frozen=True)
class Replay:
    """A detector's `run` that looks up what was found before, by `Record.key`."""

    detections: Mapping[str, Detection]

    def __call__(self, record: Record) -> Detection:
        return self.detections[record.key]


def detect(methods: Methods, records: Sequence[Record]) -> dict[Any, Detector]:
    """Run the methods once. The result stands in for them on these records, and costs no time."""
    found = _for_each(lambda record, detections: detections, methods, records, True)
    by_key = dict(zip((record.key for record in records), found, strict=True))
    return {
        name: Detector(Replay({key: own[name] for key, own in by_key.items()})) for name in methods
    }


def beats_table(methods: Mapping[str, Detector], records: Sequence[Record]) -> pd.DataFrame:
    """The methods' beats, for a later stage: `method`, `record`, `time_s` and `interval_s`."""
    found = {(name, r.key): method(r).beats for name, method in methods.items() for r in records}
    table = pd.concat(found, names=["method", "record"])[["time_s", "interval_s"]]
    return table.droplevel(-1).reset_index()


def saved(beats: pd.DataFrame) -> dict[str, Detector]:
    """The methods of a `beats_table`, as `detect` would give them."""
    none = Detection(beats.loc[[], ["time_s", "interval_s"]])
    found: dict[str, dict[str, Detection]] = {}
    for (name, key), own in beats.groupby(["method", "record"], sort=False, observed=True):
        found.setdefault(name, {})[key] = Detection(
            own[["time_s", "interval_s"]].reset_index(drop=True)
        )
    silent = dict.fromkeys(beats["record"].unique(), none)
    return {name: Detector(Replay(silent | own)) for name, own in found.items()}


def _for_each(work: Callable, methods: Methods, records: Sequence[Record], parallel: bool) -> list:
    """`work(record, detections)` for each record. A job carries only its own record's replays."""

    def own(method: Detector, record: Record) -> Detector:
        replays = isinstance(method.run, Replay)
        return Detector(Replay({record.key: method(record)})) if replays else method

    def job(pair: tuple[Record, Methods]) -> Any:
        return work(pair[0], _detections(*pair))

    jobs = [(r, {name: own(method, r) for name, method in methods.items()}) for r in records]
    return in_batches(job, jobs, "Recordings", 4) if parallel else list(map(job, jobs))


def _detections(record: Record, methods: Methods) -> dict[Any, Detection]:
    cleaned = cache(partial(denoised, record))
    return {
        name: m.run.after(cleaned(m.run.denoiser)) if isinstance(m.run, Chain) else m(record)
        for name, m in methods.items()
    }


def _score(
    protocol: Protocol,
    settings: Mapping[str, Postprocessing | None],
    per_window: bool,
    record: Record,
    detections: Mapping[Any, Detection],
) -> pd.DataFrame:
    tables = {q: measures.reference_windows(record, q, protocol) for q in protocol.quantities}
    references = {q: {name: own[name].to_numpy() for name in own} for q, own in tables.items()}
    parts = []
    for key, detection in detections.items():
        method, seed = key if isinstance(key, tuple) else (key, 0)
        for name, found in postprocess(detection, record, settings).items():
            labels = {"method": method, "seed": seed, "postprocessing": name, "window_s": np.nan}
            parts += [labels | part for part in measures.score(found, record, references, protocol)]
    rows = _window_rows(parts) if per_window else _totals(parts)
    return rows.assign(dataset=record.dataset, person=record.person, record=record.key)


def _window_rows(parts: Sequence[dict[str, Any]]) -> pd.DataFrame:
    columns = [*KEYS, "value", *WINDOW_COLUMNS]
    if not parts:
        return pd.DataFrame(columns=columns)
    # Column by column, as a table for each part would take longer than the scoring.
    each = {
        name: [np.broadcast_to(part.get(name, np.nan), len(part["value"])) for part in parts]
        for name in columns
    }
    return pd.DataFrame({name: np.concatenate(own) for name, own in each.items()})


def _totals(parts: Iterable[dict[str, Any]]) -> pd.DataFrame:
    sums = [
        part | {"value": np.nansum(part["value"]), "windows": np.sum(~np.isnan(part["value"]))}
        for part in parts
    ]
    return pd.DataFrame(sums, columns=[*KEYS, "value", "windows"])
