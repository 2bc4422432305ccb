"""`analyze`, and the `Analysis` that it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib import annotations, api
from ppglib.analysis import beats as sources
from ppglib.analysis import chain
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
) -> Analysis:
    """Find a recording's beats, and from them its heart rate, variability and stress.

    Parameters
    ----------
    recording, fs
        What `read` gives, or at least 10 s of samples and their rate in Hz.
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

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> since_beat_s = np.arange(60 * 64) / 64 % 0.8
    >>> pulse = since_beat_s**2 * np.exp(-since_beat_s / 0.08)
    >>> round(ppglib.analyze(pulse, fs=64).summary()["median_hr_bpm"])
    75
    """
    denoiser = None if denoiser == "none" else denoiser
    recording = _as_recording(recording, fs)
    signal = api.Signal(recording.samples, recording.fs, SHORTEST_S)
    recording = replace(recording, values=signal.pulse)
    if events is not None:
        placed = checked_events(events, len(signal.pulse) / signal.fs, recording.start)
        recording = replace(recording, events=placed)
    if isinstance(corrections, str | Path):
        saved_at = Path(corrections).expanduser()
        if not saved_at.exists():
            raise PPGError(f"There is no file of corrections at {saved_at}. Check the path.")
    else:
        saved_at = annotations.corrections_path(signal.pulse, signal.fs, recording.path)
    if corrections is None or isinstance(corrections, str | Path):
        corrections = annotations.read_corrections(saved_at, signal.pulse, signal.fs)
    corrections = list(corrections) if isinstance(corrections, Iterable) else [corrections]
    if not all(isinstance(own, Correction | BeatCorrection) for own in corrections):
        raise PPGError(
            f"corrections is {corrections!r:.60}. Pass a file, or a list of ppglib.annotations' "
            "Correction and BeatCorrection."
        )

    if beats is None:
        findings = _detected(recording, signal, denoiser, detector)
    elif denoiser is None and detector == "tracker":
        given = sources.of_user(beats, signal.pulse, signal.fs, recording.breaks_s)
        findings = Findings(recording, given, OWN_BEATS, is_ours=False)
    else:
        raise PPGError("beats takes the place of a denoiser and a detector. Pass one or the other.")
    return Analysis(findings, corrections, saved_at, rest)


def _detected(
    recording: Recording, signal: api.Signal, denoiser: api.Method | None, detector: api.Method
) -> Findings:
    values, fs = sensor.without_hum(signal.pulse, signal.fs), signal.fs
    track = (signal if values is signal.pulse else api.Signal(values, fs)).track
    seen = sources.of_tracker(track, values, fs, recording.breaks_s)
    found = [*filter(None, (doubts.of_rate(seen, values, fs), doubts.of_wave(seen, values, fs)))]
    jumps = sensor.jumps(values, fs)
    if denoiser is None and detector == "tracker":
        return Findings(recording, seen, "tracker", doubts=found, jumps=jumps)
    names = None if denoiser is None else _name(denoiser), _name(detector)
    answers = api.find_beats(values, fs, denoiser, detector)
    own, rate, more = chain.judged(seen, *answers, " + ".join(filter(None, names)))
    is_ours = not callable(denoiser) and not callable(detector)
    return Findings(recording, own, names[1], names[0], found + more, jumps, rate, is_ours)


def _name(method: api.Method) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def _as_recording(recording: Recording | ArrayLike, fs: float | None) -> Recording:
    if isinstance(recording, str | Path):
        raise PPGError("analyze takes samples. For a file, call analyze(ppglib.read(path)).")
    if isinstance(recording, Recording):
        rate = recording.fs
        if fs is not None and not (isinstance(fs, Real) and abs(float(fs) / rate - 1) < 0.01):
            raise PPGError(f"fs is {fs!r}, but the recording has {rate:.5g} Hz. Leave fs out.")
        return recording
    if fs is None:
        raise PPGError("fs is missing. Pass the sampling rate in Hz, as in analyze(values, fs=64).")
    return Recording(cast(np.ndarray, recording), fs, "", ())  # `Signal` checks the samples
