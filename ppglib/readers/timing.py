"""Which column of a table is its clock, and in what unit."""

from dataclasses import dataclass

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, clock, rate
from ppglib.readers.channels import Channel, words
from ppglib.readers.dates import Dates
from ppglib.readers.layout import Layout

_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_DECIMAL = ("s", "ms", "µs", "ns")
_SPELLED = {
    "ms": words("ms|msecs?", "milli"),
    "µs": words("[uµμ]s|[uµμ]secs?", "micro"),
    "ns": words("ns|nsecs?", "nano"),
    # Not the s of "S1_time" or "subject's time".
    "s": words(r"(?<!['’])s(?!\d)|secs?|seconds?|sekunden"),
    "min": words("mins?|minutes?"),
    "h": words(r"h(?![\d:])|hours?"),
}
_COUNTER = words(r"^column \d+$|^unnamed|index|^samples?|^n$|nseq|^frame")
_LIKELY_FS = (15.0, 2100.0)  # narrower than a factor of 1000, so that at most one unit fits


@dataclass(frozen=True)
class TimeColumn:
    channel: Channel
    dated: bool = False
    date: Channel | None = None  # a column of dates that goes with times of day
    counter: bool = False  # it rises, but nothing says that it is a time
    unnamed: bool = False  # in a file with no header, where a time would look just so


@dataclass(frozen=True)
class Timing:
    seconds: np.ndarray  # of each row, from the first
    clock: clock.Clock
    unit: str  # "samples" for row numbers, which show gaps but give no rate
    guessed: bool  # nothing but the size of its steps speaks for the unit


def find(layout: Layout) -> list[TimeColumn]:
    """The columns that count time or rows, the best clock first."""
    found, date = [], None
    for channel in layout.channels:
        column = [cell for cell in layout.column(channel) if not cells.is_missing(cell)]
        if not column:
            continue
        if sum(map(cells.is_dated, column[:20])) > len(column[:20]) / 2:
            if ":" in column[0]:
                found.append(TimeColumn(channel, dated=True))
            else:
                date = channel
        elif channel.index in layout.numeric:
            steps = np.diff(cells.roughly(column))
            up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
            if channel.says(channels.TIME) and min(up, down) <= 0.3 * (up + down):
                found.append(TimeColumn(channel))
            elif channel.says(_COUNTER) and up > 0.5 * len(steps) and not down:
                found.append(TimeColumn(channel, counter=True, unnamed=not layout.headed))
    for at, time in enumerate(found):
        if date and time.dated and layout.column(time.channel)[0].strip().find(":") in (1, 2):
            found[at] = TimeColumn(time.channel, dated=True, date=date)
    return sorted(found, key=lambda time: _rank(time, layout))


def measure(
    time: TimeColumn, stamps: np.ndarray, rows: np.ndarray, fs: float | None
) -> Timing | None:
    """What the stamps say, or None if they give no rate.

    `fs` is a rate known from elsewhere. It can settle the unit, but is not checked here.
    """
    known = ~np.isnan(stamps)
    if not known.any():
        return None
    if not known.all():  # some loggers stamp only the first row of a packet
        stamps = stamps[
            np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
        ]
    origin, stamps = stamps[0], stamps - stamps[0]
    name = time.channel.name
    steps = np.diff(stamps)
    if time.counter and (steps < 0).any():
        return None
    if np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
        raise PPGError(f"{name!r} runs backwards. Sort the rows with the oldest first.")
    fitted = clock.fit(stamps)
    if fitted is None:
        if not time.counter and stamps.min() < 0 < stamps.max():
            clock.check_order(stamps, rows, name, unit="")
        return None
    certain = _known_unit(time, origin, fitted.fs, fs)
    unit = certain or _likely_unit(time, origin, fitted.fs, fs)
    if unit is None:
        return None
    unit_s = _UNITS[unit] if unit in _UNITS else 1 / (fs or 1)
    stamps *= unit_s
    clock.check_order(stamps, rows, name)
    return Timing(stamps, fitted.in_seconds(unit_s, len(stamps)), unit, guessed=not certain)


def _known_unit(time: TimeColumn, origin: float, per_unit: float, fs: float | None) -> str | None:
    if time.dated:
        return "s"
    for unit, pattern in _SPELLED.items():
        if time.channel.says(pattern):
            return unit
    if time.counter and not time.unnamed:
        return None
    for unit in _UNITS if fs else ():
        if fs and rate.agree(fs, per_unit / _UNITS[unit]):
            return unit
    for unit in _DECIMAL:  # counted from 1970
        if 1e9 < origin * _UNITS[unit] < 4e9 and per_unit / _UNITS[unit] > 0.1:
            return unit
    return None


def _likely_unit(time: TimeColumn, origin: float, per_unit: float, fs: float | None) -> str | None:
    if abs(per_unit - 1) < 0.001:  # row numbers, seconds and milliseconds look alike
        return "samples" if fs else None
    if time.counter and not time.unnamed:
        return None
    serial = ("days",) if 30_000 < origin < 80_000 else ()  # a spreadsheet's dates
    for unit in (*_DECIMAL, *serial):
        if _LIKELY_FS[0] <= per_unit / _UNITS[unit] <= _LIKELY_FS[1]:
            return unit
    # Too slow for a waveform in any unit but a wild one. As seconds, it is refused for its rate.
    return "s" if 2.1 < per_unit < _LIKELY_FS[0] else None


def _rank(time: TimeColumn, layout: Layout) -> tuple[bool, bool, float]:
    """A clock with a known unit wins, then the steadiest: a sensor's own before a phone's."""
    column = layout.column(time.channel)
    try:
        if time.dated:
            dates = Dates(time.channel.name)
            dates.add(column, range(len(column)))
            stamps = dates.result()
        else:
            stamps = cells.roughly(column)
    except PPGError:  # reported with its row if this column is used after all
        return time.counter, True, np.inf
    stamps = stamps[~np.isnan(stamps)]
    if len(stamps) < 2 or stamps[-1] <= stamps[0]:
        return time.counter, True, np.inf
    steps = np.diff(stamps)
    clues = time, stamps[0], 1 / steps.mean(), None
    unknown = not (_known_unit(*clues) or _likely_unit(*clues))
    return time.counter, unknown, round(float(np.abs(np.diff(steps)).sum() / steps.sum()), 2)
