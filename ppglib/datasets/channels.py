"""All the PPG channels of the runners' wristbands, of which a `Record` holds one."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from ppglib.datasets.fetch import fetch
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.signals.filters import butterworth
from ppglib.signals.series import divide, fill_gaps, moving_average, resample

# For each data set: its sampling rate, and its channels in a file, with the pulse pointing up.
_STORED: dict[str, tuple[float, Callable[[dict], np.ndarray]]] = {
    "spc2015": (125.0, lambda stored: stored["sig"][1:3]),
    "bami1": (50.0, lambda stored: -stored["sigPPG"].astype(float)),
}
_COUNTS = {"spc2015": 2, "bami1": 3}


def load(records: Sequence[Record], folder: Path) -> dict[str, np.ndarray]:
    """By `Record.key`, channels by samples on the record's clock, for those that have several."""
    found = {}
    for dataset, (fs, pick) in _STORED.items():
        own = [record for record in records if record.dataset == dataset]
        files = fetch(dataset, folder) if own else {}
        for record in own:
            if f"{record.name}.mat" not in files:
                raise PPGError(f"{record.key} is no real recording. Use `channels.simulate`.")
            rows = pick(loadmat(io.BytesIO(files[f"{record.name}.mat"])))
            size = len(record.values)
            found[record.key] = np.array([resample(row, fs, record.fs, size) for row in rows])
    return found


def simulate(records: Sequence[Record], seed: int) -> dict[str, np.ndarray]:
    """The demo's stand-in for `load`: the record's channel, and copies with gain and noise."""
    found = {}
    for record in records:
        if record.dataset in _COUNTS:
            rng = np.random.default_rng([seed, *record.key.encode()])
            others = _COUNTS[record.dataset] - 1
            size = butterworth(fill_gaps(record.values), record.fs, 0.4, 4).std()
            noisy = record.values + rng.normal(0, 0.2 * size, (others, len(record.values)))
            found[record.key] = np.vstack([record.values, noisy * rng.uniform(0.5, 2, (others, 1))])
    return found


def average(channels: np.ndarray, fs: float, level_s: float | None = None) -> np.ndarray:
    """The mean of the channels, each without its drift and divided by its size at 0.4–4 Hz.

    The size is that of the whole recording, or of the `level_s` seconds around each sample.
    """
    if np.ndim(channels) != 2 or len(channels) > np.shape(channels)[1]:
        raise PPGError(f"The channels have shape {np.shape(channels)}. Pass one to a row.")
    # Scaling would blow a dead channel's rounding up into a signal.
    live = [row for row in map(fill_gaps, channels) if np.ptp(row) > 0]
    if not live:
        return np.zeros(channels.shape[1])
    power = np.array([butterworth(row, fs, 0.4, 4) for row in live]) ** 2
    power = moving_average(power, level_s * fs) if level_s else power.mean(axis=1, keepdims=True)
    waves = np.array([butterworth(row, fs, 0.4, min(15, 0.45 * fs)) for row in live])
    return divide(waves, np.sqrt(power.clip(min=0))).mean(axis=0)
