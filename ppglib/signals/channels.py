"""One signal from a wristband's several PPG channels."""

import numpy as np

from ppglib.errors import PPGError
from ppglib.signals.filters import butterworth
from ppglib.signals.series import divide, fill_gaps, moving_average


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
