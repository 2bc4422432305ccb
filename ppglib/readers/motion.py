"""The accelerometer that was recorded beside the pulse."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ppglib.readers.channels import Channel, words
from ppglib.readers.recording import Draft

_NAME = words("acc[xyz]?|[xyz]acc", r"accel|^a_?[xyz]\b|^[xyz]\W+(?:m?g\b|m/)")
_AXIS = re.compile(r"[xyz](?![a-z])|^[xyz](?=acc)|(?<!\d)[123]$", re.IGNORECASE)
_GRAVITY = 9.80665
_UNITS = {words("mg"): 1000, words("g"): 1, re.compile(r"m/\(?s", re.IGNORECASE): _GRAVITY}


def axes(channels: Sequence[Channel]) -> list[Channel]:
    """The first three channels whose names differ only in x, y and z, or none."""
    sensors = defaultdict(list)
    for channel in sorted(channels, key=lambda channel: channel.name.lower()):
        if channel.says(_NAME) and _AXIS.search(channel.name):
            sensors[_AXIS.sub("", channel.name)].append(channel)
    return next((found for found in sensors.values() if len(found) == 3), [])


def in_g(values: np.ndarray, axes: Sequence[Channel], draft: Draft) -> np.ndarray:
    """By the unit that is named, or else by gravity. If neither shows, as they are."""
    one_g = next((size for unit, size in _UNITS.items() if axes[0].says(unit)), gravity(values))
    if not one_g:
        draft.motion_unit = None
        draft.notes.append(f"To get movement in g, add a unit such as (g) to {axes[0].name!r}.")
    return (values / (one_g or 1)).astype(np.float32, copy=False)


def gravity(values: np.ndarray) -> float | None:
    """The size of 1 g among samples by axes, or None if gravity doesn't show in them."""
    some = values[:200_000][~np.isnan(values[:200_000]).any(axis=1)]
    if len(some) < 50:
        return None
    # Over some seconds the arm's swings cancel out, and gravity stays.
    means = [part.mean(axis=0) for part in np.array_split(some, len(some) // 500 + 1)]
    steady, whole = (float(np.median(np.linalg.norm(x, axis=1))) for x in (means, some))
    if not steady > 0.5 * whole:
        return None
    unsigned = some.min() > 0.05 * steady  # a converter's counts, whose zero lies halfway up
    known = (g for g in _UNITS.values() if abs(steady / g - 1) < 0.3)
    return next(known, None if unsigned else steady)


def keep(pieces: Sequence[tuple[float, np.ndarray]], fs: float, draft: Draft) -> None:
    """Put pieces, each with its start in seconds from the pulse's first sample, on one clock."""
    places = [(round(start_s * fs), values) for start_s, values in pieces]
    end = max(place + len(values) for place, values in places)
    if not 0 < end < 10**7 + 4 * sum(len(values) for _, values in places):
        draft.notes.append("The accelerometer is left out, since it misses most of the time.")
        return
    whole = np.full((end, 3), np.nan, np.float32)
    for place, values in places:
        whole[max(place, 0) : max(place + len(values), 0)] = values[max(-place, 0) :]
    draft.motion = whole, float(fs)


def keep_timed(seconds: np.ndarray, values: np.ndarray, draft: Draft) -> None:
    """Rows with rough times. Movement is judged over seconds, so each stretch is taken as even."""
    timed = ~np.isnan(seconds)
    seconds, values = (seconds, values) if timed.all() else (seconds[timed], values[timed])
    cuts = np.flatnonzero(np.diff(seconds) > 1.5) + 1
    firsts, lasts = np.r_[0, cuts], np.r_[cuts, len(seconds)] - 1
    spans_s = np.maximum(seconds[lasts] - seconds[firsts], 0)
    if not spans_s.sum() > 0:
        return
    fs, pieces = (lasts - firsts).sum() / spans_s.sum(), []
    for first, last in zip(firsts, lasts, strict=True):
        for start in range(first, last + 1, size := round(10 * fs) + 1):
            pieces.append((seconds[start], values[start : min(start + size + 2, last + 1)]))
    keep(pieces, fs, draft)
