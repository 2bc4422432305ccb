"""Which column of a table is its clock, and in what unit."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, clock, rate
from ppglib.readers.channels import Channel, words
from ppglib.readers.dates import MIDNIGHT, Dates, dated, moment
from ppglib.readers.layout import Layout
from ppglib.readers.preamble import SPREADSHEET_ZERO
from ppglib.readers.recording import Draft
from ppglib.signals import per_beat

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
    time: TimeColumn
    seconds: np.ndarray  # of each row, from the first
    clock: clock.Clock
    unit: str | None  # None if the stamps show gaps but give no rate, as row numbers do
    guessed: bool  # nothing but the size of its steps speaks for the unit
    origin: float  # the first stamp
    unit_s: float
    whole: bool  # the stamps are whole numbers, so they could be any clock's ticks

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
            rising = unnamed and up > 10 * down
            if named or (rising and _epoch_unit(numbers[0], up / np.ptp(numbers))):
                found.append(TimeColumn(channel))
            elif up > 0.5 * len(steps) and not down:
                found.append(TimeColumn(channel, counter=True, unnamed=unnamed))
    times = [c for c, column in dated.items() if any(":" in MIDNIGHT.sub("", x) for x in column)]
    date = next((channel for channel in dated if channel not in times), None)
    for channel in times or [c for c, column in dated.items() if ":" in column[0]]:
        of_day = dated[channel][0].find(":") in (1, 2) and date != channel
        found.append(TimeColumn(channel, dated=True, date=date if of_day else None))
    return sorted(found, key=lambda time: _rank(time, layout)) if len(found) > 1 else found


def measure(
    time: TimeColumn, stamps: np.ndarray, rows: np.ndarray, fs: float | None
) -> Timing | None:
    """What the stamps say, or None if nothing. They are overwritten, since a week's are large.

    `fs` is a rate known from elsewhere. It can settle the unit, but is not checked here.
    """
    known = ~np.isnan(stamps)
    if not known.any():
        return None
    if not known.all():  # some loggers stamp only the first row of a packet
        stamps = stamps[
            np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
        ]
    origin, name = stamps[0], time.channel.name
    stamps -= origin
    down = np.count_nonzero(stamps[1:] < stamps[:-1])
    if time.counter and down:
        return None
    if down and down > 2 * np.count_nonzero(stamps[1:] > stamps[:-1]):
        raise PPGError(f"{name!r} runs backwards. Sort the rows with the oldest first.")
    fitted = clock.fit(stamps)
    if fitted is None:
        if not time.counter and stamps.min() < 0 < stamps.max():
            clock.check_order(stamps, rows, name, unit="")
        return None
    certain = _known_unit(time, origin, fitted.fs, fs)
    unit = certain or _likely_unit(time, origin, fitted.fs)
    numbered = abs(fitted.fs - 1) < 0.001
    if unit:
        unit_s = _UNITS.get(unit, _TIC_S)
    elif fs and (numbered or not (time.counter or down)):
        unit_s = 1 / fs if numbered else fitted.fs / fs
    else:
        return None
    whole = not (stamps[:1000] % 1).any()
    stamps *= unit_s
    clock.check_order(stamps, rows, name)
    fitted = fitted.in_seconds(unit_s, len(stamps))
    return Timing(time, stamps, fitted, unit, not certain, origin, unit_s, whole)


def tested(guess: Timing, values: np.ndarray, fs: float | None, draft: Draft) -> Timing:
    """A guessed unit, if the pulse allows it and no rate from elsewhere (`fs`) overrules it."""
    name, found = guess.time.channel.name, guess.clock.fs

    def pulse(at: float) -> tuple[float, float]:
        """The share of the signal with a likely heart rate when read `at` a rate, and that rate."""
        bpm = per_beat.rates(values, at) if rate.usable(at) else np.array([np.nan])
        likely = bpm[(bpm > 35) & (bpm < (130 if guess.whole else 230))]
        return len(likely) / len(bpm), float(np.median(likely)) if len(likely) else np.nan

    share, bpm = pulse(found)
    if fs and (guess.whole or share < 0.1):
        draft.warn(
            f"{name!r} has no unit. In {guess.unit} it would give {found:.5g} Hz, but the rate "
            f"(fs) is given as {fs:g} Hz, so it is used only to find gaps."
        )
        slower = replace(guess.clock, fs=fs, tick=guess.clock.tick * found / fs)
        return replace(guess, seconds=guess.seconds * (found / fs), clock=slower, unit=None)
    # A watch's 25 Hz in minutes steps just like a lab's 1500 Hz in seconds.
    for longer in (2.5, 4, 10, 30, 60, 0.4, 0.1) if guess.whole else (60,):
        weak = share < (0.1 if longer < 10 else 0.5)
        if weak and pulse(found / longer)[0] > max(share, 0.1 if longer > 1 else 0.5):
            raise PPGError(
                f"{name!r} has no unit. In {guess.unit} it gives {found:.5g} Hz, but the pulse "
                f"looks likelier at another rate, such as {found / longer:.5g} Hz. Pass the rate "
                "as fs, or add the unit to that name, like (ms), (s) or (min)."
            )
    if share >= 0.1 and not guess.whole:  # no other unit with fractions is within a factor of 60
        draft.notes.append(f"The unit of {name!r} is a guess, which the pulse bears out.")
        return guess
    support = f"gives a pulse of about {bpm:.0f} bpm" if share >= 0.1 else "no clear pulse confirms"
    draft.warn(
        f"The unit of {name!r} is a guess: {guess.unit}, which {support}. "
        f"If the rate is not {found:.5g} Hz, pass fs."
    )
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
    first = layout.column(time.channel.index)[0]
    return moment(dated(layout.column(time.date.index)[0], first) if time.date else first)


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
    for unit in (*_DECIMAL, *serial):
        if _LIKELY_FS[0] <= per_unit / _UNITS[unit] <= _LIKELY_FS[1]:
            return unit
    # Too slow for a waveform in any unit but a wild one. As seconds, it is refused for its rate.
    return "s" if 2.1 < per_unit < _LIKELY_FS[0] else None


def _rank(time: TimeColumn, layout: Layout) -> tuple[bool, bool, float]:
    """A clock with a known unit wins, then the steadiest: a sensor's own before a phone's."""
    column = layout.column(time.channel.index)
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
    clues = time, stamps[0], 1 / steps.mean()
    unknown = not (_known_unit(*clues, None) or _likely_unit(*clues))
    return time.counter, unknown, round(float(np.abs(np.diff(steps)).sum() / steps.sum()), 2)
