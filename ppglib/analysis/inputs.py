"""What is passed to `analyze`, as a checked recording."""

from dataclasses import replace
from functools import reduce
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppglib.api import Signal
from ppglib.errors import PPGError
from ppglib.readers import choice, limits, motion, rate
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Recording
from ppglib.signals.gaps import parts_to_keep

MOST_CHANNELS = 32


def as_recording(given: Any, fs: float | None) -> Recording:
    """Return the recording itself, or one of samples or of samples by channels."""
    if isinstance(given, str | Path):
        raise PPGError("analyze takes samples. For a file, call analyze(ppglib.read(path)).")
    if isinstance(given, Recording):
        if fs is not None and not (isinstance(fs, Real) and abs(float(fs) / given.fs - 1) < 0.01):
            raise PPGError(f"fs is {fs!r}, but the recording has {given.fs:.5g} Hz. Leave fs out.")
        return given
    if fs is None:
        raise PPGError("fs is missing. Pass the sampling rate in Hz, as in analyze(values, fs=64).")
    try:
        shape = np.shape(given)
    except ValueError:
        raise PPGError("values has rows of unequal length. Pass samples by channels.") from None
    if len(shape) < 2 or (len(shape) == 2 and min(shape) < 2):
        return Recording(given, fs, "column 1", ())  # `Signal` checks the samples
    if len(shape) > 2 or shape[1] > MOST_CHANNELS:
        raise PPGError(
            f"values have shape {shape}. Pass one channel, or samples by channels, with a column "
            f"for each of at most {MOST_CHANNELS}."
        )
    named = isinstance(given, pd.DataFrame) and given.columns.is_unique
    names = map(str, given.columns) if named else (f"column {n + 1}" for n in range(shape[1]))
    (column, values), *others = zip(names, np.asanyarray(given).T, strict=True)
    return Recording(values, fs, column, (), others=dict(others))


def live_channels(recording: Recording, shortest_s: float) -> dict[str, Signal]:
    """Return the channels that may hold a pulse. If none does, raise the first one's error."""
    signals: dict[str, Signal] = {}
    errors, size = [], 0
    for name, samples in {recording.column: recording.samples, **recording.others}.items():
        try:
            signal = Signal(samples, recording.fs, shortest_s)
        except PPGError as error:
            errors.append(error)
            continue
        size = size or len(signal.pulse)
        if len(signal.pulse) == size:  # they differ if `values` was replaced by a part of itself
            signals[name] = signal
        if size * (len(signals) + 1) > limits.SAMPLES / 2:  # no more would fit in memory
            break
    if not signals:
        raise errors[0]
    if len(signals) == 1:
        return signals
    # Only the gaps that they share are cut short, or the channels would no longer be in step.
    parts = parts_to_keep(reduce(np.fmax, (s.pulse for s in signals.values())), recording.fs)
    rows = [
        choice.Signal(Channel(0, name), np.concatenate([s.pulse[a:b] for a, b in parts]), s.fs)
        for name, s in signals.items()
    ]
    moves = recording.accelerometer is not None
    best = choice.one_heart(rows[0], rows, moves, "Pass one of them, or an accelerometer too.")
    return {own.channel.name: signals[own.channel.name] for own in (best, *best.others)}


def with_accelerometer(recording: Recording, given: Any, fs: float | None) -> Recording:
    """Return the recording with these samples by axes as its accelerometer, in g."""
    form = "Pass it as numbers, samples by 3 axes."
    try:
        axes = np.array(given, np.float32)
    except (TypeError, ValueError):
        raise PPGError(f"accelerometer is {given!r:.60}. {form}") from None
    if axes.ndim not in (1, 2) or not len(axes) <= axes.size <= 3 * len(axes) > 0:
        raise PPGError(f"accelerometer has the shape {axes.shape}. {form}")
    pulse_s = np.size(recording.values) / rate.checked(recording.fs)
    if fs is None and len(axes) == np.size(recording.values):
        fs = recording.fs
    if isinstance(fs, bool) or not isinstance(fs, Real) or not 1 <= float(fs) < np.inf:
        raise PPGError(f"accelerometer_fs is {fs!r}. Pass the accelerometer's rate in Hz.")
    axes = np.where(np.isinf(axes), np.nan, axes).reshape(len(axes), -1)
    axes /= (motion.gravity(axes) if axes.shape[1] == 3 else None) or 1
    unit = None if np.any(np.abs(axes[:1000]).min(axis=0) > 16) else "g"  # no wrist bears more
    own_s = len(axes) / fs
    doubt = f"The accelerometer lasts {own_s:.0f} s and the pulse {pulse_s:.0f} s. Check its rate."
    warnings = (*recording.warnings, *[doubt] * bool(abs(own_s - pulse_s) > 0.1 * pulse_s))
    moved = {"accelerometer": axes, "accelerometer_fs": float(fs), "accelerometer_unit": unit}
    return replace(recording, warnings=warnings, **moved)
