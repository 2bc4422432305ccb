"""What `read` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd

Mark = tuple[float, float, str]


def event_table(marks: Iterable[Mark] = ()) -> pd.DataFrame:
    kinds = {"start_s": float, "end_s": float, "label": str}
    return pd.DataFrame(list(marks), columns=list(kinds)).astype(kinds)


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One pulse channel. Sample i was taken i / `fs` seconds after the first; gaps are NaN.

    `start` is the clock time of the first sample, with a zone where the file fixes one. `events`
    has `start_s`, `end_s` and `label`, in seconds from that sample. `warnings` repeats those of
    the `notes` that cast doubt on a result.
    """

    values: np.ndarray
    fs: float
    column: str
    notes: tuple[str, ...]
    start: datetime | None = None
    events: pd.DataFrame = field(default_factory=event_table)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        summary = f"Recording of {self.column!r}: {len(self.values) / self.fs:.1f} s"
        summary += f" at {self.fs:.5g} Hz"
        if missing := np.count_nonzero(np.isnan(self.values)):
            summary += f", {missing:,} of {len(self.values):,} samples missing"
        return "\n  ".join([summary, *self.notes])
