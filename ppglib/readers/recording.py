"""What `read` returns, and the draft of it that the readers fill in."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from ppglib.signals.gaps import Shortened

Mark = tuple[float, float, str]


def event_table(marks: Iterable[Mark] = ()) -> pd.DataFrame:
    kinds = {"start_s": float, "end_s": float, "label": str}
    return pd.DataFrame(list(marks), columns=list(kinds)).astype(kinds)


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A pulse. Sample i was taken i / `fs` seconds after the first; gaps are NaN.

    `start` is the clock time of the first sample, with a zone where the file fixes one. `events`
    has `start_s`, `end_s` and `label`, in seconds from that sample. `warnings` repeats those of
    the `notes` that cast doubt on a result.

    `values` is one channel, and `channels` has the file's others beside it. `accelerometer` is
    samples x 3, at `accelerometer_fs` Hz from the same first sample, with NaN in gaps. Its
    `accelerometer_unit` is "g", or None if the file doesn't tell. No interval may be measured
    across a time in `breaks_s`. `withheld` says why the file can't support "hrv" or "heart_rate".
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
    accelerometer_unit: str | None = "g"
    others: dict[str, np.ndarray | Shortened] = field(default_factory=dict)  # by their names
    samples: np.ndarray | Shortened = field(init=False)  # `values`, maybe less its long gaps

    @property
    def channels(self) -> pd.DataFrame:
        """Samples by channels, under the file's names. The first is `values`."""
        others = {name: _whole(samples) for name, samples in self.others.items()}
        return pd.DataFrame({self.column: self.values, **others})

    def __repr__(self) -> str:
        kept = self.samples
        kept = kept if isinstance(kept, Shortened) else Shortened.of(kept, self.fs)
        count = kept.parts[-1, 1]
        summary = f"Recording of {self.column!r}: {count / self.fs:.1f} s at {self.fs:.5g} Hz"
        if missing := count - np.count_nonzero(~np.isnan(kept.values)):
            summary += f", {missing:,} of {count:,} samples missing"
        return "\n  ".join([summary, *self.notes])


def _store(recording: Recording, values: np.ndarray | Shortened) -> None:
    whole = isinstance(values, Shortened) and len(values.parts) == 1
    vars(recording)["samples"] = cast(Shortened, values).values if whole else values


def _whole(samples: np.ndarray | Shortened) -> np.ndarray:
    return samples.restored(samples.values) if isinstance(samples, Shortened) else samples


def _restore(recording: Recording) -> np.ndarray:
    _store(recording, values := _whole(recording.samples))
    return values


# `values` may be given shortened, so that long gaps take memory only once it is asked for.
Recording.values = property(_restore, _store)  # type: ignore[assignment]


@dataclass
class Draft:
    """What the caller passed, and what has been learned of the file so far."""

    fs: float | None
    column: str | None
    path: Path | None = None
    name: str = ""  # of the file that is read, which may lie within `path`
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None
    marks: list[Mark] = field(default_factory=list)
    motion: tuple[np.ndarray, float] | tuple[None, None] = (None, None)  # and its rate
    motion_unit: str | None = "g"
    others: dict[str, np.ndarray | Shortened] = field(default_factory=dict)
    breaks_s: list[float] = field(default_factory=list)
    withheld: dict[str, str] = field(default_factory=dict)

    def warn(self, doubt: str) -> None:
        self.notes.append(doubt)
        self.warnings.append(doubt)

    def finish(self, samples: np.ndarray | Shortened, fs: float, column: str) -> Recording:
        if also := [*map(repr, self.others), *["the accelerometer"] * bool(self.motion[1])]:
            self.notes.append(f"Read with it: {', '.join(also)}.")
        # A table that is read twice, for other columns, says the same things twice.
        notes, warnings = tuple(dict.fromkeys(self.notes)), tuple(dict.fromkeys(self.warnings))
        return Recording(
            cast(np.ndarray, samples),
            fs,
            column,
            notes,
            self.start,
            event_table(sorted(self.marks)),
            warnings,
            self.path,
            accelerometer=self.motion[0],
            accelerometer_fs=self.motion[1],
            breaks_s=tuple(sorted(set(map(float, self.breaks_s)))),
            withheld=self.withheld,
            accelerometer_unit=self.motion_unit,
            others=self.others,
        )
