"""What passes for samples of a waveform and is not: heart rates, intervals and marker values."""

import re

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, pmu, rate
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft
from ppglib.signals import per_beat

_NAMES = {per_beat.HEART_RATES: channels.HEART_RATE, per_beat.INTERVALS: channels.INTERVAL}


def check(values: np.ndarray, fs: float | None, channel: Channel, timed: bool = True) -> None:
    """Refuse heart rates and intervals. `timed` says that the file's own rate is certain.

    A name is not enough, since HeartPy's waveforms are called "hr". Nor is a range, since a
    camera's brightness and a 10-bit converter's counts fall in the same ones.
    """
    if not np.isfinite(values).any():
        raise PPGError(f"{channel.name!r} has no values. Pass another column, or export again.")
    known = per_beat.estimates(values)
    kind = per_beat.kind_of(known)
    if kind and _per_beat(known, fs, channel, _NAMES[kind], timed):
        low, high = np.percentile(known, [2, 98])
        doubt = "" if timed or channel.says(_NAMES[kind]) else " If it is the signal, name it ppg."
        raise PPGError(
            f"{channel.name!r} looks like {kind} ({low:.4g} to {high:.4g}), not a pulse "
            f"waveform. Export the raw PPG signal, or pass its name as column.{doubt}"
        )


def _per_beat(
    known: np.ndarray, fs: float | None, channel: Channel, name: re.Pattern[str], timed: bool
) -> bool:
    if fs is None:
        return channel.says(name)
    if not rate.usable(fs):
        return channel.says(name) or (fs < 5 and not channel.says(channels.OTHER_SENSOR))
    if per_beat.is_held(known, fs):
        return True
    if channel.says(name):
        return per_beat.regularity(known, fs) < per_beat.REGULAR
    return not (timed or channels.is_optical(channel)) and per_beat.is_bare_list(known, fs)


def without_markers(values: np.ndarray, timed: bool, draft: Draft) -> np.ndarray:
    """The samples less any extreme value that recurs far from all others, as a code does."""
    high, low = np.fmax.reduce(values), np.fmin.reduce(values)
    if not timed and high in pmu.MARKERS and low >= 0:
        codes = np.isin(values, pmu.MARKERS)
        if codes.sum() < 0.2 * len(values) and not (values[~codes] > pmu.HIGHEST).any():
            codes[:4] |= tuple(values[:4]) == pmu.PULSE_SETTINGS
            draft.warn(f"Left out as a scanner's markers: {codes.sum()} values like 5000.")
            return values[~codes]
    inner = (values < high) & (values > low)
    top = np.fmax.reduce(values, where=inner, initial=-np.inf)
    bottom = np.fmin.reduce(values, where=inner, initial=np.inf)
    for code, distance in ((high, high - top), (low, bottom - low)):
        count = np.count_nonzero(values == code)
        if 3 <= count < 0.2 * len(values) and 0 < 2 * (top - bottom) < distance:
            draft.warn(f"Taken as missing, far from all others: {count} values of {code:g}.")
            values = np.where(values == code, np.nan, values)
    return values
