"""Which column of a table is its clock, and in what unit."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, clock, dates, rate
from ppglib.readers.channels import Channel, words
from ppglib.readers.layout import Layout
from ppglib.readers.preamble import SPREADSHEET_ZERO
from ppglib.readers.recording import Draft
from ppglib.signals import checks, per_beat

_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_SIEMENS, _TIC_S = "tics of 2.5 ms", 0.0025
_DECIMAL = ("s", "ms", "µs", "ns")
_SPELLED = {
    _SIEMENS: words("^(?:acq_)?time_tics$"),
    "ms": words("ms|msecs?", "milli"),
    "µs": words("[uµμ]s|[uµμ]secs?", "micro"),
    "ns": words("ns|nsecs?", "nano"),
    # Not the s of "S1_time" or "subject's time".
    "s": words(r"(?<!['’])s(?!\d)|secs?|seconds?|sekunden"),
    "min": words("mins?|minutes?"),
    "h": words(r"h(?![\d:])|hours?"),
}
_COUNTER = words(r"(?:column|row) \d+$|^unnamed|index|^samples?|^n$|nseq|^frame")
_TICKS = words("tic?ks?|tics?|cycles?")
_LIKELY_FS = (2.1, 2100.0)  # a factor of 1000, so that one unit fits
_BACK_S = 2.0  # a longer step back is a reset, not jitter


@dataclass(frozen=True)
class TimeColumn:
    channel: Channel
    dated: bool = False
    date: Channel | None = None  # a column of dates that goes with times of day
    counter: bool = False  # it rises, but nothing says that it is a time
    unnamed: bool = False  # in a file with no header, where a time would look just so


@dataclass(frozen=True)
class Timing:
    time: TimeColumn
    stamps: np.ndarray  # of each row, from the first
    origin: float  # the first stamp
    clock: clock.Clock
    unit: str | None  # None if the stamps may show gaps but give no rate, as row numbers do
    guessed: bool  # nothing but the size of its steps speaks for the unit
    joins: np.ndarray  # the rows at which the stamps started again

    @property
    def unit_s(self) -> float:
        return _UNITS.get(self.unit or "s", _TIC_S)

    @property
    def fs(self) -> float | None:
        fs = self.clock.fs / self.unit_s
        # 63.9998 Hz is 64 Hz and rounded stamps, if no row would move by half a step.
        whole = abs(fs - round(fs)) < min(0.5 / len(self.stamps), 0.001) * fs
        return None if not self.unit else float(round(fs)) if whole else fs

    @property
    def source(self) -> str:
        return repr(self.time.channel.name) + ("" if self.time.dated else f" (in {self.unit})")


def find(layout: Layout) -> list[TimeColumn]:
    """The columns that count time or rows, the best clock first."""
    found, dated = [], {}
    for channel in layout.channels:
        column = [cell for cell in layout.column(channel.index) if cell]
        if sum(map(cells.is_dated, column[:20])) > len(column[:20]) / 2:
            dated[channel] = column
        elif channel.index in layout.numeric and (
            channel.says(channels.TIME) or channel.says(_COUNTER)
        ):
            numbers = layout.numbers(channel.index)
            steps = np.diff(numbers := numbers[np.isfinite(numbers)])
            up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
            unnamed = not layout.header.names or bool(re.search(r"(column|row) \d+$", channel.name))
            named = (
                channel.says(channels.TIME) and len(numbers) and min(up, down) <= 0.3 * (up + down)
            )
            if named or (up > 10 * down and _epoch_unit(numbers[0], up / np.ptp(numbers))):
                found.append(TimeColumn(channel))
            elif up > 0.5 * len(steps) and not down:
                found.append(TimeColumn(channel, counter=True, unnamed=unnamed))
    times = [
        c for c, column in dated.items() if any(":" in dates.MIDNIGHT.sub("", x) for x in column)
    ]
    date = next((channel for channel in dated if channel not in times), None)
    for channel in times or [c for c, column in dated.items() if ":" in column[0]]:
        of_day = dated[channel][0].find(":") in (1, 2) and date != channel
        found.append(TimeColumn(channel, dated=True, date=date if of_day else None))
    return sorted(found, key=lambda time: _rank(time, layout)) if len(found) > 1 else found


def measure(
    time: TimeColumn,
    stamps: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    fs: float | None,
    draft: Draft,
) -> Timing | None:
    """What the stamps say, or None if nothing. They are overwritten, since a week's are large.

    `fs` is a rate known from elsewhere. It can settle the unit, but is not checked here.
    """
    name = time.channel.name
    if len(stamps) < 4 or not _mend(stamps, rows, name, draft):
        return None
    origin, down = stamps[0], np.count_nonzero(stamps[1:] < stamps[:-1])
    stamps -= origin
    if time.counter and down:
        return None
    if down > 2 * np.count_nonzero(stamps[1:] > stamps[:-1]):
        raise PPGError(f"{name!r} runs backwards. Sort the rows with the oldest first.")
    resets = np.empty(0, int)
    if down:
        steps = np.diff(stamps)
        step = float(np.median(steps[:100_000]))
        usual = max(step, np.mean(np.abs(steps).clip(max=np.quantile(steps[:100_000], 0.999))))
        unit = _known_unit(time, origin, 1 / usual, fs) or _likely_unit(time, origin, 1 / usual)
        resets = np.flatnonzero(
            steps < -(_BACK_S / _UNITS.get(unit, _TIC_S) if unit else 50 * usual)
        )
        if len(resets) and not draft.fs:
            raise PPGError(
                f"{name!r} goes back by {-steps[resets[0]]:.6g} at row {rows[resets[0] + 1]}. Sort "
                "the rows by time or split the file there, or pass fs to read them end to end."
            )
        if len(resets) and draft.fs:
            draft.warn(f"{name!r} starts again at row {rows[resets[0] + 1]}. The parts are joined.")
            steps[resets] = usual
            np.cumsum(steps, out=stamps[1:])
        del steps
    if not (fitted := clock.fit(stamps, values)):
        return None
    certain = _known_unit(time, origin, fitted.fs, None if _binary(stamps) else fs)
    unit = certain or _likely_unit(time, origin, fitted.fs)
    return Timing(time, stamps, origin, fitted, unit, not certain, resets + 1)


def _binary(stamps: np.ndarray) -> bool:
    """Whether they step as a clock of 512 or 1024 Hz does."""
    return set(np.diff(stamps[:20])) in ({2}, {4}, {8}, {16}, {32}, {64})


def _mend(stamps: np.ndarray, rows: np.ndarray, name: str, draft: Draft) -> bool:
    """Replace missing stamps, and stray ones far from their neighbours. False if none advance."""
    steps = np.diff(stamps[:100_000][~np.isnan(stamps[:100_000])])
    if not (steps > 0).any():
        return bool((steps < 0).any())
    usual, bad = np.median(steps[steps > 0]), np.isnan(stamps)
    stray = (stamps == 0) & (np.nanmedian(stamps[:100_000]) > 1e9)  # a clock that is not set
    bad |= stray
    # Some loggers stamp only the first row of a packet.
    step = np.median(steps) if bad.mean() < 0.4 else 0

    def fill() -> None:
        at = np.flatnonzero(bad)
        first = np.diff(at, prepend=-2) > 1
        source = np.where(at < bad.argmin(), bad.argmin(), (at[first] - 1)[np.cumsum(first) - 1])
        stamps[at] = stamps[source] + step * (at - source)

    fill()
    ends = max(stamps[1] - stamps[0], stamps[-1] - stamps[-2])
    if ends > 1000 * usual or (stamps[1:] < stamps[:-1] - 4 * usual).any():
        off = np.abs(stamps - ndimage.median_filter(stamps, 7, mode="mirror"))
        back = np.r_[True, stamps[1:] < stamps[:-1], True]
        # Rows beside a reset are out of order too, but go on from their own neighbours.
        bad = (off > 4 * usual) & ndimage.binary_dilation(back[1:] | back[:-1], iterations=2)
        if bad.any() and not bad.all():
            fill()
            stray |= bad
    if stray.any():
        draft.notes.append(f"Stray times in {name!r} are ignored, from row {rows[stray][0]}.")
    return True


def tested(guess: Timing, values: np.ndarray, fs: float | None, draft: Draft) -> Timing:
    """A guessed unit, if the pulse settles it and no rate from elsewhere (`fs`) overrules it."""
    name, found = guess.time.channel.name, guess.fs
    assert found
    if fs and abs(fs / found - 1) < 0.001:
        return guess
    bpm = per_beat.rates(*rate.fast_enough(values, found)) if rate.usable(found) else [np.nan]
    slow = np.nanquantile(bpm, 0.25) if np.isfinite(bpm).mean() >= 0.1 else np.nan
    steps = np.diff(guess.stamps[:1000])
    whole = not (steps % 1).any()
    if not whole:  # the next unit with fractions is 60 times away
        settled = 35 < slow < 230 or not (fs or found / 60 >= checks.LOWEST_FS)
    elif guess.unit != "ms":
        settled = 35 < slow < 200
    elif _binary(guess.stamps):  # 125 Hz is a common rate, but 62.5 Hz is not
        settled = 40 < slow < 80 and steps[0] < 16
    else:  # ticks of 2 ms would pass for milliseconds, at twice the heart rate
        settled = 40 < slow < 100
    if fs and (whole or guess.time.counter or not settled):
        draft.warn(
            f"{name!r} has no unit. In {guess.unit} it would give {found:.5g} Hz, but the rate "
            f"(fs) is given as {fs:g} Hz, so it is used only to find gaps."
        )
        return replace(guess, unit=None)
    if not settled:
        raise PPGError(
            f"{name!r} has no unit. In {guess.unit} it gives {found:.5g} Hz, but it may count "
            "something else, and the pulse doesn't tell. Pass the rate as fs, or add the unit to "
            "that name, like (ms), (s) or (min)."
        )
    draft.notes.append(f"{name!r} has no unit, and only {guess.unit} fits its steps and the pulse.")
    return guess


def start_of(timing: Timing, zero: datetime | None) -> datetime | None:
    """The clock time of the first row. `zero` is what the file says that the stamps count from."""
    origin_s = timing.origin * timing.unit_s
    if timing.unit == "days":
        zero = SPREADSHEET_ZERO if 30_000 < timing.origin < 80_000 else None
    elif timing.unit and not timing.time.dated and 1e9 < origin_s < 4e9:
        zero = datetime.fromtimestamp(0, UTC)
    return zero and zero + timedelta(seconds=origin_s if timing.unit else 0)


def first_moment(time: TimeColumn, layout: Layout) -> datetime | None:
    first = pd.Series(layout.column(time.channel.index)[:1])
    days = time.date and pd.Series(layout.column(time.date.index)[:1])
    return dates.moment(str((first if days is None else dates.joined(days, first))[0]))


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
    return _epoch_unit(origin, per_unit)


def _epoch_unit(origin: float, per_unit: float) -> str | None:
    for unit in _DECIMAL:  # counted from 1970
        if 1e9 < origin * _UNITS[unit] < 4e9 and per_unit / _UNITS[unit] > 0.1:
            return unit
    return None


def _likely_unit(time: TimeColumn, origin: float, per_unit: float) -> str | None:
    # Steps of 1 could be rows, seconds or milliseconds, and a tick could be anything.
    if (
        abs(per_unit - 1) < 0.001
        or time.channel.says(_TICKS)
        or (time.counter and not time.unnamed)
    ):
        return None
    serial = ("days",) if 30_000 < origin < 80_000 else ()  # a spreadsheet's dates
    fitting = (
        u for u in (*serial, *_DECIMAL) if _LIKELY_FS[0] < per_unit / _UNITS[u] <= _LIKELY_FS[1]
    )
    return next(fitting, None)


def _rank(time: TimeColumn, layout: Layout) -> tuple[bool, bool, float]:
    """A clock with a known unit wins, then the steadiest: a sensor's own before a phone's."""
    column = layout.column(time.channel.index)
    stamps = dates.Dates("").convert(pd.Series(column))[0] if time.dated else cells.roughly(column)
    steps = np.diff(stamps := stamps[~np.isnan(stamps)])
    steps[steps < -0.9 * dates.DAY_S] += dates.DAY_S * time.dated
    if not steps.sum() > 0:
        return time.counter, True, np.inf
    clues = time, stamps[0], 1 / steps.mean()
    unknown = not (_known_unit(*clues, None) or _likely_unit(*clues))
    return time.counter, unknown, round(float(np.abs(np.diff(steps)).sum() / steps.sum()), 2)
