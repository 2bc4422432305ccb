"""A person's corrections to the automatic clean/noisy labels, kept in a JSON sidecar file.

The format is described in docs/annotations.md. Files of version 1 must open in every later
release, so a change to a key, to `_sketch` or to its constants needs a new version.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.locking import locked
from ppglib.signals.series import CELL_S, count_cells

FORMAT = "ppglib-annotations"
VERSION = 1
LABELS = ("clean", "noisy")

_BLOCKS = 32
_SKETCH_TOLERANCE = 0.01  # standard deviations of the signal
_DURATION_TOLERANCE_S = 0.001
_EDGE = 1e-9  # cells; keeps a rounding error from reaching into the next cell


@dataclass(frozen=True)
class Correction:
    """The span [start_s, end_s), in seconds from the first sample, is "clean" or "noisy"."""

    start_s: float
    end_s: float
    label: str

    def __post_init__(self) -> None:
        if self.label not in LABELS:
            raise PPGError(f'unknown label {self.label!r}. Use "clean" or "noisy".')
        for name in ("start_s", "end_s"):
            object.__setattr__(self, name, _number(getattr(self, name), name))
        if not 0 <= self.start_s < self.end_s:
            raise PPGError(
                f"the span {self.start_s:g} to {self.end_s:g} s is empty or starts before the "
                "recording. Make 0 <= start_s < end_s."
            )


def read_corrections(path: str | Path, values: ArrayLike, fs: float) -> list[Correction]:
    """Return the corrections saved for this signal, oldest first; none if there is no file."""
    signal = as_signal(values, fs)
    try:
        document = _decode(Path(path).read_bytes())
        _check_header(document)
        _check_same_signal(document["signal"], signal, fs)
        return _parse_corrections(document["corrections"], len(signal) / fs)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise PPGError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None


class ChangedOnDisk(PPGError):
    """Someone else has saved the file, and saving now would lose their corrections."""


def write_corrections(
    path: str | Path,
    corrections: Iterable[Correction],
    values: ArrayLike,
    fs: float,
    loaded: Iterable[Correction] | None = None,
) -> None:
    """Replace the file's corrections atomically.

    `loaded` is what the file held when it was read; by default, when this call began. If someone
    has saved since, or `read_corrections` rejects the file, it is left alone and PPGError says so.
    """
    signal = as_signal(values, fs)
    duration_s = len(signal) / fs
    loaded = read_corrections(path, signal, fs) if loaded is None else list(loaded)
    corrections = list(corrections)
    entries = [asdict(correction) for correction in corrections]
    try:
        _parse_corrections(entries, duration_s)
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None
    text = _encode({"duration_s": round(duration_s, 6), **_sketch(signal)}, entries)
    try:
        with locked(Path(path)):
            on_disk = read_corrections(path, signal, fs)
            if Path(path).exists() and on_disk not in (loaded, corrections):
                raise ChangedOnDisk(
                    f"{path} changed on disk since it was loaded. "
                    "Read it again, add your corrections to it, then save."
                )
            with atomic_path(path) as temporary:
                temporary.write_bytes(text.encode())
    except OSError as error:
        raise PPGError(
            f"{path}: cannot be written ({error.strerror}). "
            "Check the folder's permissions and free space."
        ) from error


def check_folder(folder: Path, expected: Iterable[Path]) -> None:
    """Refuse a sidecar that belongs to no recording, whose corrections would go unused."""
    found = {
        path
        for path in folder.rglob("*.json")
        if "/." not in f"/{path.relative_to(folder).as_posix()}"
    }
    if strays := sorted(found - set(expected)):
        raise PPGError(
            f"{strays[0]} matches no recording. Name it <dataset>/<record>.json, or move it away."
        )


def apply_corrections(
    noisy: ArrayLike, corrections: Iterable[Correction], cell_s: float = CELL_S
) -> NDArray[np.bool_]:
    """Return a copy of `noisy` with every cell that a correction overlaps relabelled.

    Cell i covers [i, i + 1) × `cell_s` seconds. Later corrections win.
    """
    corrected = np.array(noisy, dtype=bool)
    if corrected.ndim != 1 or not cell_s > 0:
        raise PPGError("noisy must hold one label per cell, and cell_s must be positive.")
    for correction in corrections:
        first = math.floor(correction.start_s / cell_s + _EDGE)
        stop = count_cells(correction.end_s, cell_s)
        if stop > len(corrected):
            raise PPGError(
                f"A correction ends at {correction.end_s:g} s but the labels end at "
                f"{len(corrected) * cell_s:g} s. Pass the labels of the whole recording."
            )
        corrected[first:stop] = correction.label == "noisy"
    return corrected


def as_signal(values: ArrayLike, fs: float) -> NDArray[np.float64]:
    """Return `values` as one channel of floats, or say why they can't be annotated."""
    signal = np.asarray(values, dtype=float)
    if signal.ndim != 1 or not signal.size:
        raise PPGError(f"The signal has shape {signal.shape}. Pass one channel of samples.")
    if not 0 < fs < math.inf:
        raise PPGError(f"The sampling rate is {fs}. Pass a positive rate in Hz.")
    return signal


def standardize(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return z-scores, with NaN for missing or infinite samples and 0 for a flat signal."""
    finite = np.isfinite(signal)
    scores = np.where(finite, 0.0, np.nan)
    known = signal[finite]
    # Scaling up the rounding errors of a flat signal would make it differ between machines.
    if known.size and known.std() > 1e-12 * np.abs(known).max():
        scores[finite] = (known - known.mean()) / known.std()
    return scores


def _sketch(signal: NDArray[np.float64]) -> dict[str, list[float]]:
    """Summarize each block: its middle sample catches a shift in time, its spread an edit."""
    scores = np.nan_to_num(standardize(signal))
    blocks = [block if block.size else np.zeros(1) for block in np.array_split(scores, _BLOCKS)]
    return {
        "samples": [round(float(block[len(block) // 2]), 3) for block in blocks],
        "spreads": [round(float(block.std()), 3) for block in blocks],
    }


def _encode(signal: dict[str, Any], entries: list[dict[str, Any]]) -> str:
    """Write one correction a line, so that a diff shows what a person changed."""
    fields = ",".join(f'\n    "{key}": {json.dumps(value)}' for key, value in signal.items())
    rows = ",".join(f"\n    {json.dumps(entry)}" for entry in entries)
    return (
        f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n'
        f'  "signal": {{{fields}\n  }},\n  "corrections": [{rows}\n  ]\n}}\n'
    )


def _decode(raw: bytes) -> Any:
    try:
        # Given bytes, json detects UTF-8, -16 and -32, with or without a byte-order mark.
        return json.loads(raw, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise PPGError(
            f"broken JSON at line {error.lineno}, column {error.colno} ({error.msg}). "
            "Fix it in a text editor or restore it from git."
        ) from None
    except UnicodeDecodeError:
        raise PPGError("not UTF-8 or UTF-16 text. Save it as UTF-8.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, of which json would silently keep only the last."""
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise PPGError(f"the key {key!r} appears twice in one object. Remove one.")
        fields[key] = value
    return fields


def _check_header(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise PPGError(f'not an annotation file ("format" is not "{FORMAT}"). Move it away.')
    # The version comes before the keys, because a newer version may have others.
    version = _number(document.get("version"), "version")
    if version > VERSION:
        raise PPGError(
            f"format version {version:g} is newer than this ppglib reads ({VERSION}). "
            "Update ppglib."
        )
    if version != VERSION:
        raise PPGError(f"there is no format version {version:g}. Restore the file from git.")
    _check_keys(document, ("format", "version", "signal", "corrections"), "the file")


def _check_same_signal(saved: Any, signal: NDArray[np.float64], fs: float) -> None:
    remedy = (
        "Go back to the data and parameters (such as the seed) it was made for, "
        "or move the file away to start afresh."
    )
    _check_keys(saved, ("duration_s", "samples", "spreads"), '"signal"')
    duration_s = _number(saved["duration_s"], "duration_s")
    if abs(duration_s - len(signal) / fs) > _DURATION_TOLERANCE_S:
        raise PPGError(
            f"made for another signal, of {duration_s:.3f} s, while this one lasts "
            f"{len(signal) / fs:.3f} s. {remedy}"
        )
    for key, ours in _sketch(signal).items():
        if not isinstance(saved[key], list) or len(saved[key]) != _BLOCKS:
            raise PPGError(f'"{key}" is not a list of {_BLOCKS} numbers. Restore it from git.')
        theirs = np.array([_number(value, f'each of "{key}"') for value in saved[key]])
        # Either sign will do, because devices and readers disagree about polarity.
        if min(np.abs(theirs - ours).max(), np.abs(theirs + ours).max()) > _SKETCH_TOLERANCE:
            raise PPGError(f"made for another signal of the same length. {remedy}")


def _parse_corrections(entries: Any, duration_s: float) -> list[Correction]:
    if not isinstance(entries, list):
        raise PPGError('"corrections" is not a list. Put its entries between [ and ].')
    corrections = []
    for number, entry in enumerate(entries, start=1):
        _check_keys(entry, ("start_s", "end_s", "label"), f"correction {number}")
        try:
            correction = Correction(**entry)
        except PPGError as error:
            raise PPGError(f"correction {number}: {error}") from None
        # A span may run to the end of a partial last cell, which keeps it on the grid.
        if correction.start_s >= duration_s or correction.end_s > count_cells(duration_s) * CELL_S:
            raise PPGError(
                f"correction {number} ({correction.start_s:g} to {correction.end_s:g} s) is "
                f"outside the recording of {duration_s:g} s. Shorten or remove it."
            )
        corrections.append(correction)
    return corrections


def _check_keys(fields: Any, keys: tuple[str, ...], where: str) -> None:
    remedy = f"Give it exactly the keys {', '.join(keys)}."
    if not isinstance(fields, dict):
        raise PPGError(f"{where} is not a JSON object. {remedy}")
    if unknown := [key for key in fields if key not in keys]:
        raise PPGError(f"{where} has the unknown key {unknown[0]!r}. {remedy}")
    if missing := [key for key in keys if key not in fields]:
        raise PPGError(f"{where} lacks the key {missing[0]!r}. {remedy}")


def _number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise PPGError(f"{name} is {value!r}. Write a finite number, without quotes.")
    return float(value)
