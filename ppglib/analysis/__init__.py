"""`analyze`, and the `Analysis` that it returns."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib import annotations, api
from ppglib.analysis import beats as sources
from ppglib.analysis import chain, inputs, movement
from ppglib.analysis.description import OWN_BEATS
from ppglib.analysis.events import checked_events
from ppglib.analysis.result import Analysis, Findings, Rest
from ppglib.annotations import BeatCorrection, Correction
from ppglib.errors import PPGError
from ppglib.readers.recording import Recording
from ppglib.tracker import doubts, sensor

__all__ = ["Analysis", "analyze"]

SHORTEST_S = 10


def analyze(
    recording: Recording | ArrayLike,
    fs: float | None = None,
    *,
    denoiser: api.Method | None = None,
    detector: api.Method = "tracker",
    beats: ArrayLike | None = None,
    corrections: str | Path | Sequence[annotations.AnyCorrection] | None = None,
    events: pd.DataFrame | None = None,
    rest: Rest = None,
    accelerometer: ArrayLike | None = None,
    accelerometer_fs: float | None = None,
) -> Analysis:
    """Find a recording's beats, and from them its heart rate, variability and stress.

    Parameters
    ----------
    recording, fs
        What `read` gives, or at least 10 s of samples and their rate in Hz. Several channels go
        in as samples by channels. A dead, noisy or upside-down one needs no care.
    denoiser, detector
        Each is a name, or a function of samples and their rate, as in `denoise` and
        `detect_beats`. Their answers count only where the recording itself shows the same.
    beats
        Your own beats' times in seconds, which are then taken as they are.
    corrections
        A file or list of corrections. By default, those that `Analysis.review` saved for this
        signal. Pass `[]` for none.
    events
        A table of `start_s`, `end_s` and `label`, in place of the file's own marks.
    rest
        The baseline for stress: the start and end of a calm time, an event's label, or "session".
    accelerometer, accelerometer_fs
        Samples by axes from the same first moment, and their rate in Hz, in place of the file's
        own. The unit is g, unless gravity shows another. The rate defaults to `fs`.

    Returns
    -------
    Analysis
        Its methods give the tables, the figures and the reason for each missing number.

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> since_beat_s = np.arange(60 * 64) / 64 % 0.8
    >>> pulse = since_beat_s**2 * np.exp(-since_beat_s / 0.08)
    >>> round(ppglib.analyze(pulse, fs=64).summary()["median_hr_bpm"])
    75
    >>> ppglib.analyze(np.c_[0 * pulse, -pulse], fs=64, accelerometer=np.ones((3840, 3))).column
    'column 2'
    """
    denoiser = None if denoiser == "none" else denoiser
    if beats is not None and (denoiser, detector) != (None, "tracker"):
        raise PPGError("beats takes the place of a denoiser and a detector. Pass one or the other.")
    checked = inputs.as_recording(recording, fs)
    if accelerometer is not None or accelerometer_fs is not None:
        checked = inputs.with_accelerometer(checked, accelerometer, accelerometer_fs)
    signals = inputs.live_channels(checked, SHORTEST_S)
    column, signal = next(iter(signals.items()))
    checked, rate = replace(checked, values=signal.pulse, column=column, others={}), signal.fs
    if events is not None:
        placed = checked_events(events, len(signal.pulse) / signal.fs, checked.start)
        checked = replace(checked, events=placed)
    file = Path(corrections).expanduser() if isinstance(corrections, str | Path) else None
    if file and not file.exists():
        raise PPGError(f"There is no file of corrections at {file}. Check the path.")

    def find(among: dict[str, api.Signal]) -> Findings:
        if beats is None:
            return _detected(checked, among, denoiser, detector)
        column, signal = next(iter(among.items()))
        given = sources.of_user(beats, signal.pulse, signal.fs, checked.breaks_s)
        shown = replace(checked, values=signal.pulse, column=column)
        return Findings(shown, movement.Movement(checked), given, OWN_BEATS, is_ours=False)

    @cache  # finding it hashes the whole signal, and searches a folder
    def path(column: str) -> Path:
        return file or annotations.corrections_path(signals[column].pulse, rate, checked.path)

    def is_corrected(column: str) -> bool:
        with suppress(PPGError):  # the file that was passed is another channel's
            return bool(annotations.read_corrections(path(column), signals[column].pulse, rate))
        return not file

    findings = find(signals)
    column = findings.recording.column
    if corrections is None or isinstance(corrections, str | Path):
        # Corrections fit the channel that the person saw, so if that is another, it stands alone.
        if (seen := next(filter(is_corrected, [column, *signals]), column)) != column:
            said = f"Only {seen!r} is analysed, since the saved corrections were made on it."
            checked = replace(checked, warnings=(*checked.warnings, said))
            findings, column = find({seen: signals[seen]}), seen
        corrections = annotations.read_corrections(path(column), signals[column].pulse, rate)
    corrections = list(corrections) if isinstance(corrections, Iterable) else [corrections]
    if not all(isinstance(own, Correction | BeatCorrection) for own in corrections):
        raise PPGError(
            f"corrections is {corrections!r:.60}. Pass a file, or a list of ppglib.annotations' "
            "Correction and BeatCorrection."
        )
    return Analysis(findings, corrections, path(column), rest)


def _detected(
    recording: Recording,
    signals: dict[str, api.Signal],
    denoiser: api.Method | None,
    detector: api.Method,
) -> Findings:
    fs, moved = recording.fs, movement.Movement(recording)
    rows = [sensor.without_hum(signal.pulse, fs) for signal in signals.values()]
    motion = {"acc": recording.accelerometer, "acc_fs": recording.accelerometer_fs}
    track = api.tracked(np.array(rows) if len(rows) > 1 else rows[0], fs, **motion)
    column, values = list(signals)[track.channel], rows[track.channel]
    recording = replace(recording, values=signals[column].pulse, column=column)
    seen = sources.of_tracker(track, values, fs, recording.breaks_s)
    doubted = doubts.of_rate(seen, rows, fs, moved.walking), doubts.of_wave(seen, values, fs)
    found, jumps = [*filter(None, doubted)], sensor.jumps(values, fs)
    if denoiser is None and detector == "tracker":
        return Findings(recording, moved, seen, "tracker", None, found, jumps, channels=len(rows))
    names = None if denoiser is None else _name(denoiser), _name(detector)
    answers = api.find_beats(values, fs, denoiser, detector)
    own, rate, more = chain.judged(seen, *answers, " + ".join(filter(None, names)))
    is_ours = not callable(denoiser) and not callable(detector)
    return Findings(recording, moved, own, names[1], names[0], found + more, jumps, rate, is_ours)


def _name(method: api.Method) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
