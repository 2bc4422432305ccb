"""What passes for one waveform and is not: heart rates, codes, wrapped or interleaved samples."""

from itertools import zip_longest

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import channels, rate
from ppglib.readers.channels import Channel
from ppglib.readers.layout import Layout
from ppglib.readers.recording import Draft
from ppglib.signals import per_beat

_NAMES = {per_beat.HEART_RATES: channels.HEART_RATE, per_beat.INTERVALS: channels.INTERVAL}
_SCANNER_MARKERS, _SCANNER_SETTINGS = (5000, 5002, 5003, 6000, 6002, 6003), (1, 2, 40, 280)


def check(values: np.ndarray, fs: float | None, channel: Channel, timed: bool = True) -> None:
    """Refuse heart rates and intervals. `timed` says that the file's own rate is certain."""
    if not np.isfinite(values).any():
        raise PPGError(f"{channel.name!r} has no values. Pass another column, or export again.")
    if kind := listed_kind(values, fs, channel, timed):
        low, high = np.percentile(per_beat.estimates(values), [2, 98])
        doubt = "" if timed or channel.says(_NAMES[kind]) else " If it is the signal, name it ppg."
        raise PPGError(
            f"{channel.name!r} looks like {kind} ({low:.4g} to {high:.4g}), not a pulse "
            f"waveform. Export the raw PPG signal, or pass its name as column.{doubt}"
        )


def listed_kind(
    values: np.ndarray, fs: float | None, channel: Channel, timed: bool = True
) -> str | None:
    """Whether the values are heart rates or beat intervals, and which.

    A name is not enough, since HeartPy's waveforms are called "hr". Nor is a range, since a
    camera's brightness and a 10-bit converter's counts fall in the same ones.
    """
    known = per_beat.estimates(values[np.argmax(values > 0) :][:250_000])
    if not (kind := per_beat.kind_of(known)):
        return None
    named = channel.says(_NAMES[kind])
    if fs is None or not rate.usable(fs):
        listed = named or (fs is not None and fs < 5 and not channel.says(channels.OTHER_SENSOR))
        return kind if listed else None
    known, fs = rate.fast_enough(known, fs)
    if named:
        listed = per_beat.is_held(known, fs) or per_beat.regularity(known, fs) < per_beat.REGULAR
    else:
        unsure = not (timed or channels.is_optical(channel))
        listed = per_beat.is_held(known, fs) or (unsure and per_beat.is_bare_list(known, fs))
    return kind if listed else None


def without_markers(values: np.ndarray, timed: bool, draft: Draft) -> np.ndarray:
    """The samples less any extreme value that recurs far from all others, as a code does."""
    high, low = np.fmax.reduce(values), np.fmin.reduce(values)
    if not timed and high in _SCANNER_MARKERS and low >= 0:
        codes = np.isin(values, _SCANNER_MARKERS)
        if codes.sum() < 0.2 * len(values) and not (values[~codes] > 4095).any():
            codes[:4] |= tuple(values[:4]) == _SCANNER_SETTINGS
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


def unwrapped(values: np.ndarray, draft: Draft) -> np.ndarray:
    """Whole numbers that overflow their bits and come back at the other end, put right."""
    span = np.fmax.reduce(values) - np.fmin.reduce(values)
    period = 2 ** np.ceil(np.log2(span + 1))
    if not span > max(0.9 * period, 100) or (values[:100_000] % 1 > 0).any():
        return values
    known = ~np.isnan(values)
    steps = np.diff(values[known])
    up, down = np.count_nonzero(steps > 0.7 * period), np.count_nonzero(steps < -0.7 * period)
    doubtful = np.count_nonzero((steps := np.abs(steps)) > 0.4 * period) - up - down
    # A pulse that wraps comes back as often, while a steep one jumps only one way. And the steps
    # across the edge are like any others, unlike those at a spike or a splice.
    across, usual = period - steps[steps > 0.7 * period], steps[steps < 0.4 * period]
    if (
        min(up, down) < max(3, 0.2 * max(up, down), 0.5 * doubtful)
        or np.median(across) > np.quantile(usual, 0.99) + 1
    ):
        return values
    draft.notes.append(f"The samples wrap around at {period:.0f}, and are unwrapped.")
    if doubtful > 0.02 * (up + down):
        draft.withheld["hrv"] = "The samples wrap around, too steeply to be sure of every step."
    values = values.copy()
    values[known] = np.unwrap(values[known], period=period)
    return values


def check_labels(table: Layout, pulse: Channel) -> None:
    """Refuse a pulse column that jumps whenever a label in another column changes."""
    values = pd.Series(table.numbers(pulse.index)).dropna()
    for index in set(range(table.width)) - {pulse.index}:
        labels = pd.Series(table.column(index))[values.index]
        turns, counts = labels != labels.shift(), labels.value_counts()
        if 2 <= (counts >= 10).sum() <= len(counts) <= 8 and turns.sum() > 10:
            # Against the spread and not the steps, or a column that marks the beats would count.
            spread = values.groupby(labels).std()[counts >= 10].median()
            if values.diff().abs()[turns].median() > 3 * spread:
                raise PPGError(
                    f"{pulse.name!r} holds several signals in turn, marked "
                    f"{', '.join(map(repr, sorted(counts.index)))} in column {index + 1}. "
                    "Keep the rows of one, or give each a column of its own."
                )


def check_turns(values: np.ndarray, fs: float, pulse: Channel) -> None:
    """Refuse signals that alternate with no times beside them: `fs` may be each one's, or all's."""
    for count in (2, 3, 4) if len(values) > 200 else ():
        rounds = values[: min(len(values), 12_000) // count * count].reshape(-1, count)
        rounds = rounds[~np.isnan(rounds).any(axis=1)]
        steps = np.diff(rounds.ravel(), prepend=np.nan).reshape(-1, count)[1:]
        # In one signal, no place in the round steps up nearly every time.
        if len(steps) < 50 or min((steps > 0).mean(0).max(), (steps < 0).mean(0).max()) < 0.9:
            continue
        # Mains hum may do that too, but it leaves the pulse as tall in each place.
        hum = any(mains * count % fs == 0 and mains % fs for mains in (50, 60))
        heights, offset = rounds.std(axis=0), np.ptp(rounds.mean(axis=0))
        if not hum or np.ptp(heights) > 0.03 * heights.max() or offset > 20 * heights.max():
            raise PPGError(
                f"{pulse.name!r} holds {count} signals in turn, such as red and infrared. "
                "Give each a column of its own."
            )


def packet_columns(table: Layout, signals: list[Channel]) -> list[Channel]:
    """The columns, if any, along which one signal runs and goes on into the next row."""
    values = {channel.index: table.numbers(channel.index) for channel in signals}
    run: list[Channel] = []
    for channel, following in zip_longest(signals, signals[1:]):
        run.append(channel)
        if not (following and adjoin(values[channel.index], values[following.index])):
            # Sensors side by side may agree too, but one's row doesn't lead into the other's next.
            if len(run) > 1 and adjoin(values[channel.index][:-1], values[run[0].index][1:]):
                return run
            run = []
    return []


def adjoin(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether two columns are clearly closer to each other than each is to its own next row."""
    known = np.isfinite(before) & np.isfinite(after)
    if known.sum() < 9:
        return False
    before, after = before[known], after[known]
    down = min(np.abs(np.diff(before)).mean(), np.abs(np.diff(after)).mean())
    # With two samples a row, a step along the row is half of a step down.
    return bool(np.abs(after - before).mean() < 0.75 * down)
