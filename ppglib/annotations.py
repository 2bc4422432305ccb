"""A person's corrections to a recording's labels and beats, kept in a JSON file.

docs/annotations.md describes the format. Every released version must open in every later release,
so a change to a key, to `_sketch` or to its constants needs a new version.
"""

import glob
import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, ValidationError
from pydantic.dataclasses import dataclass

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.locking import locked
from ppglib.signals.series import CELL_S, count_cells

VERSION = 2
FOLDER = "ppglib-corrections"
SAME_BEAT_S = 0.12  # half the shortest interval, at 250 bpm

_BLOCKS = 32
_SKETCH_TOLERANCE = 0.01  # standard deviations of the signal
_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Time = Annotated[_Number, Field(ge=0)]
_Blocks = Annotated[list[_Number], Field(min_length=_BLOCKS, max_length=_BLOCKS)]
_Class = TypeVar("_Class", bound=type)


def _raising_our_error(cls: _Class) -> _Class:
    """Make the constructor raise PPGError, like the rest of the package, and not pydantic's."""
    validate = vars(cls)["__init__"]

    @wraps(validate)
    def initialise(*values: Any, **named: Any) -> None:
        try:
            validate(*values, **named)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault.get("ctx", {}).get("error") or f"{fault['input']!r}: {fault['msg']}"
            raise PPGError(f"Not a possible {cls.__name__}: {cause}.") from None

    cls.__init__ = initialise  # type: ignore[misc]
    return cls


@_raising_our_error
@dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class Correction:
    """The span [start_s, end_s), in seconds from the first sample, is "clean" or "noisy"."""

    start_s: _Time
    end_s: _Time
    label: Literal["clean", "noisy"]

    def __post_init__(self) -> None:
        if self.start_s >= self.end_s:
            raise PPGError(f"the span {self.start_s:g} to {self.end_s:g} s is empty")

    @property
    def kind(self) -> str:
        return self.label


@_raising_our_error
@dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class BeatCorrection:
    """The beat at `from_s` belongs at `to_s`. None for the first adds it, and else deletes it."""

    from_s: _Time | None
    to_s: _Time | None

    def __post_init__(self) -> None:
        if self.from_s is None and self.to_s is None:
            raise PPGError("from_s or to_s must be a time")

    @property
    def kind(self) -> str:
        return "added" if self.from_s is None else "deleted" if self.to_s is None else "moved"


AnyCorrection = Annotated[
    Annotated[Correction, Tag("span")] | Annotated[BeatCorrection, Tag("beat")],
    Discriminator(lambda entry: "beat" if isinstance(entry, dict) and "to_s" in entry else "span"),
]


class _Sketch(BaseModel, extra="forbid"):
    duration_s: _Number
    samples: _Blocks
    spreads: _Blocks


class _File(BaseModel, extra="forbid"):
    format: Literal["ppglib-annotations"]
    version: Annotated[int, Field(strict=True, ge=1, le=VERSION)]
    signal: _Sketch
    corrections: list[AnyCorrection]


class ChangedOnDisk(PPGError):
    """Someone else has saved the file, and saving now would lose their corrections."""


def read_corrections(path: str | Path, values: ArrayLike, fs: float) -> list[AnyCorrection]:
    """Read the corrections that were saved for a signal.

    Parameters
    ----------
    path
        The annotation file. One that is broken, or made for another signal, raises `PPGError`.
    values, fs
        The signal, and its sampling rate in Hz.

    Returns
    -------
    list
        Each `Correction` and `BeatCorrection`, oldest first. There are none if there is no file.

    Examples
    --------
    >>> read_corrections("not-yet-saved.json", [0.0, 1.0, 0.0], fs=64)
    []
    """
    try:
        return _parse(path, Path(path).read_bytes(), _sketch(values, fs))
    except FileNotFoundError:
        return []
    except OSError as error:
        raise PPGError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def write_corrections(
    path: str | Path,
    corrections: Iterable[AnyCorrection],
    values: ArrayLike,
    fs: float,
    loaded: Iterable[AnyCorrection] | None = None,
) -> None:
    """Replace the file's corrections atomically.

    Parameters
    ----------
    path
        The annotation file. One that `read_corrections` rejects is left alone, with a `PPGError`.
    corrections
        Each `Correction(start_s, end_s, label)` and `BeatCorrection(from_s, to_s)`, oldest first.
    values, fs
        The signal, and its sampling rate in Hz.
    loaded
        What the file held when it was read; by default, when this call began. If someone has saved
        since, the file is left alone, with a `PPGError`. Two saves at one moment take turns.

    Returns
    -------
    None

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path, values = pathlib.Path(tempfile.mkdtemp(), "S1.json"), [0, 1] * 320
    >>> write_corrections(path, [BeatCorrection(None, 7.2)], values, fs=64)
    >>> read_corrections(path, values, fs=64)
    [BeatCorrection(from_s=None, to_s=7.2)]
    """
    loaded = read_corrections(path, values, fs) if loaded is None else list(loaded)
    corrections, sketch = list(corrections), _sketch(values, fs)
    content = _encode(sketch, corrections)
    _parse(path, content, sketch)  # never write what could not be read back
    try:
        with locked(Path(path)):
            on_disk = read_corrections(path, values, fs)
            if Path(path).exists() and on_disk not in (loaded, corrections):
                raise ChangedOnDisk(f"{path} changed on disk since it was loaded. Read it again.")
            with atomic_path(path) as temporary:
                temporary.write_bytes(content)
    except OSError as error:
        remedy = "Check the folder's permissions and free space."
        raise PPGError(f"{path}: cannot be written ({error.strerror}). {remedy}") from error


def corrections_path(values: ArrayLike, fs: float, recording: str | Path | None = None) -> Path:
    """The default file for a signal's corrections, which need not exist.

    It lies in `FOLDER` beside the `recording`'s file, or else in the working folder. It is found by
    a hash of the samples, so a renamed recording keeps it, and a replaced one does not get it.
    """
    place = Path(recording or "").absolute()
    folder = (place if place.is_dir() else place.parent) / FOLDER
    signal, name = np.asarray(values, "<f8"), place.stem if recording else "samples"
    some = np.nan_to_num(signal[:: len(signal) // 100_000 + 1])  # NaN has many bit patterns
    key = hashlib.sha256(some.tobytes()).hexdigest()[:12]
    for path in sorted(folder.glob(f"[!.]*-{key}.json")):
        return path
    for path in sorted(folder.glob(f"{glob.escape(name)}-{'?' * len(key)}.json")):
        with suppress(PPGError):  # rounding on another machine changes the hash, but not the sketch
            read_corrections(path, values, fs)
            return path
    return folder / f"{name}-{key}.json"


def check_folder(folder: Path, expected: Iterable[Path]) -> None:
    """Refuse a file that belongs to no recording, whose corrections would go unused."""
    for path in sorted(set(folder.rglob("*.json")) - set(expected)):
        if not any(part.startswith(".") for part in path.relative_to(folder).parts):
            remedy = "Name it <dataset>/<record>.json, or move it away."
            raise PPGError(f"{path} matches no recording. {remedy}")


def apply_corrections(
    noisy: ArrayLike, corrections: Iterable[AnyCorrection], cell_s: float = CELL_S
) -> NDArray[np.bool_]:
    """Return a copy of `noisy` with every cell that a marked span overlaps relabelled.

    Parameters
    ----------
    noisy
        Whether each cell of the whole recording is noisy.
    corrections
        What `read_corrections` gives. Later ones win, and those of beats change no label.
    cell_s
        Cell i covers [i, i + 1) × `cell_s` seconds.

    Returns
    -------
    numpy.ndarray
        The corrected labels.

    Examples
    --------
    >>> apply_corrections([False] * 4, [Correction(0.5, 1.2, "noisy")]).tolist()
    [False, True, True, False]
    """
    corrected = np.array(noisy, dtype=bool)
    if corrected.ndim != 1 or not cell_s > 0:
        raise PPGError("noisy must hold one label per cell, and cell_s must be positive.")
    for span in (c for c in corrections if isinstance(c, Correction)):
        first = math.floor(span.start_s / cell_s + 1e-9)  # or a rounding error could add a cell
        stop = count_cells(span.end_s, cell_s)
        if stop > len(corrected):
            raise PPGError(
                f"A correction ends at {span.end_s:g} s but the labels end at "
                f"{len(corrected) * cell_s:g} s. Pass the labels of the whole recording."
            )
        corrected[first:stop] = span.label == "noisy"
    return corrected


def correct_beats(beats: pd.DataFrame, corrections: Iterable[AnyCorrection]) -> pd.DataFrame:
    """Return the `time_s` and `trusted` of `beats` after the corrections, of which later ones win.

    `source` is each beat's row in `beats`, or -1 if a person placed it, which makes it trusted.
    """
    times, trusted = beats["time_s"].to_numpy(float), beats["trusted"].to_numpy(bool, copy=True)
    source = np.arange(len(times))
    for c in corrections:
        if isinstance(c, Correction):
            within = (times >= c.start_s) & (times < c.end_s)
            if c.label == "noisy" and len(times) and not within.any():
                within = np.abs(times - (c.start_s + c.end_s) / 2).argmin()  # breaks its interval
            trusted[within] = c.label == "clean"
            continue
        # Another detector may time the same beat a little differently, or have found it already.
        for time_s in (c.from_s, c.to_s):
            if time_s is not None and (away := np.abs(times - time_s)).min(initial=1) < SAME_BEAT_S:
                times, trusted, source = (
                    np.delete(a, away.argmin()) for a in (times, trusted, source)
                )
        if c.to_s is not None:
            times, trusted, source = np.r_[times, c.to_s], np.r_[trusted, True], np.r_[source, -1]
    table = pd.DataFrame({"time_s": times, "trusted": trusted, "source": source})
    return table.sort_values("time_s", ignore_index=True)


def standardize(values: ArrayLike) -> NDArray[np.float64]:
    """Return z-scores, with NaN for missing or infinite samples and 0 for a flat signal."""
    signal = np.asarray(values, dtype=float)
    if signal.ndim != 1 or not signal.size:
        raise PPGError(f"The signal has shape {signal.shape}. Pass one channel of samples.")
    finite = np.isfinite(signal)
    scores = np.where(finite, 0.0, np.nan)
    known = signal[finite]
    # Scaling up the rounding errors of a flat signal would make it differ between machines.
    if known.size and known.std() > 1e-12 * np.abs(known).max():
        scores[finite] = (known - known.mean()) / known.std()
    return scores


def _sketch(values: ArrayLike, fs: float) -> _Sketch:
    """Summarize each block: its middle sample catches a shift in time, its spread an edit."""
    if not 0 < fs < math.inf:
        raise PPGError(f"The sampling rate is {fs}. Pass a positive rate in Hz.")
    scores = np.nan_to_num(standardize(values))
    blocks = [block if block.size else np.zeros(1) for block in np.array_split(scores, _BLOCKS)]
    return _Sketch(
        duration_s=round(len(scores) / fs, 6),
        samples=[round(float(block[len(block) // 2]), 3) for block in blocks],
        spreads=[round(float(block.std()), 3) for block in blocks],
    )


def _encode(sketch: _Sketch, corrections: list[AnyCorrection]) -> bytes:
    """Write one correction a line for the sake of diffs, in the oldest version that holds them."""
    version = 2 if any(isinstance(c, BeatCorrection) for c in corrections) else 1
    fields = ",".join(f'\n    "{key}": {json.dumps(value)}' for key, value in sketch)
    rows = ",".join(f"\n    {json.dumps(asdict(c))}" for c in corrections)
    return (
        f'{{\n  "format": "ppglib-annotations",\n  "version": {version},\n'
        f'  "signal": {{{fields}\n  }},\n  "corrections": [{rows}\n  ]\n}}\n'
    ).encode()


def _parse(path: str | Path, content: bytes, ours: _Sketch) -> list[AnyCorrection]:
    remedy = "Fix it in a text editor, restore it from git, or move it away to start afresh."
    try:
        # Given bytes, json detects UTF-8, -16 and -32, with or without a byte-order mark.
        saved = _File.model_validate(json.loads(content, object_pairs_hook=_without_repeats))
    except ValidationError as error:
        faults = error.errors()
        if (faults[0]["loc"], faults[0]["type"]) == (("version",), "less_than_equal"):
            newer = f"format version {faults[0]['input']} is newer than this ppglib reads"
            raise PPGError(f"{path}: {newer}. Update ppglib.") from None
        causes = "; ".join(f"{_place(f['loc'])}: {f['msg']}" for f in faults[:3])
        raise PPGError(f"{path}: {causes}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise PPGError(f"{path}: broken JSON, or not UTF-8 or UTF-16 ({error}). {remedy}") from None
    if abs(saved.signal.duration_s - ours.duration_s) > 0.001 or not (
        _alike(saved.signal.samples, ours.samples) and _alike(saved.signal.spreads, ours.spreads)
    ):
        raise PPGError(
            f"{path}: made for another signal, of {saved.signal.duration_s:.3f} s; this one lasts "
            f"{ours.duration_s:.3f} s. Go back to the data and parameters (such as fs or the seed) "
            "that it was made for, or move the file away to start afresh."
        )
    for number, c in enumerate(saved.corrections, start=1):
        times = [c.start_s] if isinstance(c, Correction) else [c.from_s or 0, c.to_s or 0]
        # A span may run to the end of a partial last cell, which keeps it on the grid.
        overlong = isinstance(c, Correction) and c.end_s > count_cells(ours.duration_s) * CELL_S
        if overlong or max(times) >= ours.duration_s:
            outside = f"is outside the recording of {ours.duration_s:g} s"
            raise PPGError(f"{path}: correction {number} {outside}. Shorten or remove it.")
    return saved.corrections


def _alike(theirs: list[float], ours: list[float]) -> bool:
    """Either sign will do, because devices and readers disagree about polarity."""
    return any(np.allclose(theirs, np.multiply(s, ours), 0, _SKETCH_TOLERANCE) for s in (1, -1))


def _place(keys: tuple[int | str, ...]) -> str:
    """Where pydantic found a fault, counting from 1 as a person does."""
    return " ".join(str(key + 1) if isinstance(key, int) else key for key in keys) or "the file"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, of which json would silently keep only the last."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise PPGError(f"the key {key!r} appears twice in one object")
    return dict(pairs)
