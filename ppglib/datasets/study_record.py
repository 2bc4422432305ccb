"""The one kind of record that every loader and the simulator give, and its file format."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.files import atomic_path

FORMAT_VERSION = 2  # version 1 has no `channels`
E4_COUNTS_PER_G = 64  # the unit of the Empatica E4's accelerometer


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """One PPG recording with whatever reference came with it.

    The pulse points up in `values`. All times are seconds from the first sample. A reference
    that the data set lacks is None.
    """

    dataset: str
    name: str
    person: str
    site: str  # "wrist" or "finger"
    values: np.ndarray
    fs: float
    session: str | None = None  # shared by recordings made together on different devices
    conditions: pd.DataFrame | None = None  # start_s, end_s, condition
    peaks: np.ndarray | None = None  # reference times of the systolic peaks
    artifacts: np.ndarray | None = None  # rows of start_s, end_s, marked by a person or simulated
    noise: np.ndarray | None = None  # each half second's probability of an artifact
    noisy: np.ndarray | None = None  # and its label, with people's corrections
    given: tuple[np.ndarray, float, int] | None = None  # see `methods.as_given`
    unscored: np.ndarray | None = None  # rows of start_s, end_s where the reference is unsure
    ecg: np.ndarray | None = None  # sampled at fs
    ecg_beats: np.ndarray | None = None
    ecg_windows: pd.DataFrame | None = None  # start_s, end_s, bpm, and any HRV measures
    acc: np.ndarray | None = None  # samples by three axes, in g (BAMI: sensor counts)
    acc_fs: float | None = None
    channels: np.ndarray | None = None  # if there are several: a row for each, `values` among them

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.fs

    @property
    def key(self) -> str:
        return f"{self.dataset}/{self.name}"

    def __repr__(self) -> str:
        return f"Record({self.key}, {self.site}, {self.duration_s:.0f} s at {self.fs:g} Hz)"


def save_records(path: Path, records: Sequence[Record]) -> None:
    """Write records to one .npz file, without pickling."""
    arrays: dict[str, Any] = {}
    index = []
    for number, record in enumerate(records):
        entry = {}
        for field in fields(record):
            value = getattr(record, field.name)
            if isinstance(value, np.ndarray):
                arrays[f"{number}.{field.name}"] = value
            else:
                is_table = isinstance(value, pd.DataFrame)
                entry[field.name] = value.to_dict("list") if is_table else value
        index.append(entry)
    with atomic_path(path) as temporary:
        np.savez(
            temporary, index=json.dumps({"version": FORMAT_VERSION, "records": index}), **arrays
        )


def load_records(path: Path) -> list[Record]:
    """Read what `save_records` wrote."""
    with np.load(path) as stored:
        index = json.loads(str(stored["index"]))
        if index["version"] > FORMAT_VERSION:
            raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")
        entries: list[dict[str, Any]] = [
            {name: pd.DataFrame(v) if isinstance(v, dict) else v for name, v in entry.items()}
            for entry in index["records"]
        ]
        for key in set(stored.files) - {"index"}:
            number, name = key.split(".")
            entries[int(number)][name] = stored[key]
    return [Record(**entry) for entry in entries]
