"""Settling the sampling rate between what the caller passes and what the file says."""

from numbers import Real

import numpy as np

from ppglib.errors import PPGError
from ppglib.signals import checks

LOWEST_FS, HIGHEST_FS = 8, checks.HIGHEST_FS  # a slower sensor misses the beats of a fast heart
_NOMINAL = 0.03  # a device's real rate can be this far from the one on its data sheet
_SAME = 0.001


def usable(fs: float) -> bool:
    return LOWEST_FS <= fs <= HIGHEST_FS


def fast_enough(values: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    """The samples and their rate, doubled if it is too low for the filters that judge a signal."""
    return (values, fs) if fs >= checks.LOWEST_FS else (np.repeat(values, 2), 2 * fs)


def agree(one: float, other: float) -> bool:
    return abs(one - other) <= _NOMINAL * other


def checked(fs: object) -> float:
    if isinstance(fs, bool) or not isinstance(fs, Real) or not usable(float(fs)):
        raise PPGError(f"fs is {fs!r}. Pass the sampling rate in Hz, {LOWEST_FS} to {HIGHEST_FS}.")
    return float(fs)


def settle(fs: float | None, found: float | None, source: str, notes: list[str]) -> float:
    """The rate to use, given the caller's `fs` and the rate `found` in `source`."""
    if found is None:
        if fs is None:
            raise PPGError(f"{source}. Pass the sampling rate in Hz as fs.")
        notes.append(f"Rate: {fs:.5g} Hz, as passed.")
        return fs
    if fs is not None and not agree(fs, found):
        raise PPGError(
            f"fs is {fs:g} Hz, but the rate from {source} is {found:.5g} Hz. "
            "Leave fs out, or correct the file."
        )
    if fs is not None and abs(fs - found) <= _SAME * found:
        notes.append(f"Rate: {fs:.5g} Hz, as passed, in agreement with {source}.")
        return fs
    if not usable(found):
        raise PPGError(
            f"the rate (fs) from {source} is {found:.5g} Hz, and a pulse waveform needs "
            f"{LOWEST_FS} to {HIGHEST_FS} Hz. Export the raw PPG signal."
        )
    instead = "" if fs is None else f", in place of the nominal fs={fs:g}"
    notes.append(f"Rate: {found:.5g} Hz, from {source}{instead}.")
    return found
