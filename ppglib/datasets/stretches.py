"""The clean stretches and the real artifacts in a record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.signals import filters
from ppglib.signals.series import CELL_S, cut, mask_to_spans, moving_average


@dataclass(frozen=True, eq=False)
class Stretch:
    """A piece of one person's signal."""

    dataset: str
    person: str
    site: str
    values: np.ndarray


def find_spans(
    record: Record, noisy: np.ndarray, shortest_s: float, artifact_ratio: float
) -> pd.DataFrame:
    """The `start_s`, `end_s` and `kind` ("clean" or "artifact") of each span worth learning from.

    A noisy span still holds its owner's pulse. It counts as an artifact only on a wrist, and
    where it is `artifact_ratio` times the size of the clean signal, so that motion dominates.
    """
    kinds = {"clean": ~noisy}
    if record.site == "wrist" and (~noisy).any():
        power = moving_average(filters.elgendi(record.values, record.fs) ** 2, 5 * record.fs)
        middles = (np.arange(len(noisy)) + 0.5) * CELL_S * record.fs
        power = np.interp(middles, np.arange(len(power)), power)
        kinds["artifact"] = noisy & (power > artifact_ratio**2 * np.median(power[~noisy]))
    rows = [
        (start, min(end, record.duration_s), kind)
        for kind, mask in kinds.items()
        for start, end in mask_to_spans(mask, CELL_S)
        if min(end, record.duration_s) - start >= shortest_s
    ]
    return pd.DataFrame(rows, columns=["start_s", "end_s", "kind"])


def cut_stretches(record: Record, spans: pd.DataFrame) -> list[Stretch]:
    return [
        Stretch(record.dataset, record.person, record.site, cut(record.values, record.fs, *span))
        for span in spans[["start_s", "end_s"]].to_numpy()
    ]
