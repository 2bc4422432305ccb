"""`ppglib.benchmark`: anyone's method, scored beside the bundle's published ones."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ppglib import api, benchmarking
from ppglib.benchmarking import BASELINES, Detector, Protocol
from ppglib.datasets import loaders, reference
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import WEIGHTS, Detection, upright
from ppglib.signals import checks

PUBLISHED = WEIGHTS / "leaderboard.parquet"  # the scores of notebooks 08 and 08c, for each person
PUBLIC_SETS = ("wesad", "bami1", "spc2015", "bidmc", "capnobase")
FIELDS = ("person", "values", "fs", "beats_s")


def benchmark(
    methods: Mapping[str, Any] | Iterable[str] | str,
    data: str | Mapping[str, Iterable[Mapping[str, Any]]] = "wesad",
) -> pd.DataFrame:
    """Score methods against a reference, both as found and with the shared post-processing.

    Parameters
    ----------
    methods
        Each method under a name of your choice. A method is a function `f(values, fs)` that gives
        beat times in seconds, a detector's name, or a `chain`, which may also be written as a pair
        `(denoiser, detector)` or as "wavelet + tau". A list of names will do too.
    data
        "wesad", "bami1", "spc2015", "bidmc" or "capnobase", which is downloaded on first use. Or
        your own, as `{"name": records}`: each record is a dict of `person`, `values`, `fs` and the
        reference's `beats_s`, which may be an ECG's.

    Returns
    -------
    pandas.DataFrame
        A row for each `dataset`, `person`, `method`, `seed`, `postprocessing` and `measure`, with
        its `window_s` and `value`. A public set's table also holds the bundle's published methods.
        A method that raises an error is charged as giving no answer, and one warning says so.

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> beats_s = np.arange(0.5, 60, 0.8)
    >>> pulse = np.cos(np.pi * (np.arange(3840) / 64 - 0.5) / 0.8) ** 8
    >>> records = [{"person": "A", "values": pulse, "fs": 64, "beats_s": beats_s}]
    >>> scores = ppglib.benchmark({"oracle": lambda values, fs: beats_s}, data={"mine": records})
    >>> float(scores.query("measure == 'beat_f1'")["value"].min())
    1.0
    """
    if not isinstance(methods, Mapping):
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        methods = {getattr(method, "__name__", str(method)): method for method in listed}
    failures: dict[str, list[Exception]] = {name: [] for name in methods}
    detectors = {name: _charged(_detector(own), failures[name]) for name, own in methods.items()}
    if isinstance(data, str):
        records, published = _public(data)
    else:
        records, published = _own(data), None
    # One process, so that a user's function need not be picklable and may keep state.
    protocol = Protocol(any_delay=published is None)
    scores = benchmarking.benchmark(detectors, records, protocol, parallel=False)
    for name, errors in failures.items():
        if errors:
            warnings.warn(
                f"{name!r} failed on {len(errors)} of {len(records)} recordings, and is charged as "
                f"giving no answer there. {type(errors[0]).__name__}: {errors[0]}",
                stacklevel=2,
            )
    if published is None:
        return scores
    others = published[~published["method"].isin(list(methods))]
    return pd.concat([scores, others], ignore_index=True) if len(scores) else others


def _detector(method: Any) -> Detector:
    if isinstance(method, str):
        if method in BASELINES:
            return BASELINES[method]
        method = [part.strip() for part in method.split("+")]
    *denoisers, detector = method if isinstance(method, tuple | list) and method else [method]
    if len(denoisers) > 1:
        raise PPGError(f"{method!r} has {len(method)} parts. Pass one denoiser and one detector.")
    return api.chain(denoisers[0] if denoisers else None, detector)


def _charged(detector: Detector, errors: list[Exception]) -> Detector:
    def run(record: Record) -> Detection | np.ndarray:
        try:
            return detector(record)
        except Exception as error:
            errors.append(error.with_traceback(None))
            return np.empty(0)

    return Detector(run)


def _public(name: str) -> tuple[list[Record], pd.DataFrame]:
    """A set's test people, from whom none of the bundle's methods has learned, and their scores."""
    if name not in PUBLIC_SETS:
        raise PPGError(
            f"There is no public set {name!r} to score on. Choose from: {', '.join(PUBLIC_SETS)}. "
            "Or pass your own, as {'name': records}."
        )
    published = pd.read_parquet(PUBLISHED, filters=[("dataset", "=", name)])
    people = set(published["person"])
    return [
        reference.with_reference(r) for r in loaders.load(name) if r.person in people
    ], published


def _own(data: Mapping[str, Iterable[Mapping[str, Any]]]) -> list[Record]:
    records = []
    for dataset, rows in data.items() if isinstance(data, Mapping) else ():
        for number, row in enumerate(rows):
            try:
                records.append(_record(dataset, number, row))
            except (TypeError, ValueError) as error:
                raise PPGError(f"In record {number} of {dataset!r}: {error}") from None
    if not records:
        raise PPGError(
            "data holds no record. Pass a public set's name, or {'name': [record, ...]}."
        )
    return records


def _record(dataset: str, number: int, row: Mapping[str, Any]) -> Record:
    if missing := [field for field in FIELDS if field not in row]:
        raise PPGError(f"{missing[0]!r} is missing. A record is a dict of {', '.join(FIELDS)}.")
    pulse, beats = checks.as_pulse(row["values"], row["fs"]), np.asarray(row["beats_s"], float)
    beats, duration_s = np.unique(beats[np.isfinite(beats)]), len(pulse) / row["fs"]
    within = beats[(beats >= 0) & (beats < duration_s)]
    if len(within) < 3 or not 0.2 < np.median(np.diff(within)) < 3:
        raise PPGError(
            f"beats_s holds no heart's beats within the signal's {duration_s:g} s. "
            "Pass their times in seconds from the first sample."
        )
    unscored = reference.implausible_spans(within, duration_s)
    names = {"dataset": dataset, "name": str(number), "person": row["person"]}
    return upright(pulse, row["fs"], peaks=within, unscored=unscored, **names)
