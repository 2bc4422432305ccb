"""`analyze`, and the `Analysis` that it returns."""

from numbers import Real
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ppglib.analysis.result import Analysis
from ppglib.api import Signal
from ppglib.errors import PPGError
from ppglib.methods import WEIGHTS
from ppglib.readers.recording import Recording
from ppglib.stress.shipped_model import StressModel

__all__ = ["Analysis", "analyze"]


def analyze(recording: Recording | ArrayLike, fs: float | None = None) -> Analysis:
    """Beats, heart rate, variability and stress, by the phase tracker of notebook 08.

    `recording` is what `read` gives, or at least 10 s of samples at `fs` Hz.
    """
    if isinstance(recording, str | Path):
        raise PPGError("analyze takes samples. For a file, call analyze(ppglib.read(path)).")
    described: dict[str, Any] = {}
    if isinstance(recording, Recording):
        rate = recording.fs
        if fs is not None and not (isinstance(fs, Real) and abs(float(fs) / rate - 1) < 0.01):
            raise PPGError(f"fs is {fs!r}, but the recording has {rate:.5g} Hz. Leave fs out.")
        described = {name: getattr(recording, name) for name in ("start", "events", "warnings")}
        recording, fs = recording.values, rate
    if fs is None:
        raise PPGError("fs is missing. Pass the sampling rate in Hz, as in analyze(values, fs=64).")
    signal = Signal(recording, fs, 10)
    stress = StressModel.load(WEIGHTS / "stress.json")
    return Analysis(signal.pulse, fs, signal.track, stress, **described)
