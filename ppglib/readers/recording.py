"""What `read` returns, and the draft of it that the readers fill in."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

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

    `accelerometer` is samples x 3, in g, at `accelerometer_fs` Hz from the same first sample, with
    NaN in gaps. No interval may be measured across a time in `breaks_s`. `withheld` gives the
    reason why the file can't support "hrv" or "heart_rate".
    """

    values: np.ndarray
    fs: float
    column: str
    notes: tuple[str, ...]
    start: datetime | None = None
    events: pd.DataFrame = field(default_factory=event_table)
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    accelerometer: np.ndarray | None = None
    accelerometer_fs: float | None = None
    breaks_s: tuple[float, ...] = ()
    withheld: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        summary = f"Recording of {self.column!r}: {len(self.values) / self.fs:.1f} s"
        summary += f" at {self.fs:.5g} Hz"
        if missing := np.count_nonzero(np.isnan(self.values)):
            summary += f", {missing:,} of {len(self.values):,} samples missing"
        return "\n  ".join([summary, *self.notes])


@dataclass
class Draft:
    """What the caller passed, and what has been learned of the file so far."""

    fs: float | None
    column: str | None
    name: str = ""  # of the file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None
    marks: list[Mark] = field(default_factory=list)

    def warn(self, doubt: str) -> None:
        self.notes.append(doubt)
        self.warnings.append(doubt)

    def finish(self, values: np.ndarray, fs: float, column: str) -> Recording:
        # A table that is read twice, for other columns, says the same things twice.
        notes, warnings = tuple(dict.fromkeys(self.notes)), tuple(dict.fromkeys(self.warnings))
        events = event_table(sorted(self.marks))
        return Recording(values, fs, column, notes, self.start, events, warnings)
