"""From the rows of any table, text or spreadsheet, to a recording."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, clock, columns, interleaving, layout, rate, timing, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.layout import Layout, Row
from ppglib.readers.recording import Recording
from ppglib.signals import per_beat

_MOST_CANDIDATES = 4  # each one is held in memory


def read(
    rows: Iterator[Row],
    fs: float | None,
    column: str | None,
    notes: list[str],
    lines: Sequence[str] = (),
) -> Recording:
    head = layout.head_of(rows)
    table = layout.find(head, lines)
    notes.append(f"The data starts at row {table.start + 1}.")
    times = timing.find(table)
    candidates, reason = _candidates(table, times, column)
    time = next((t for t in times if t.channel not in candidates), None)
    loaded = candidates[:_MOST_CANDIDATES]
    signals, stamps, numbers = columns.load(chain(head, rows), table, loaded, time, notes)

    if stamps is not None and (own := _own_rows(signals[0])) is not None:
        signals, stamps, numbers = [s[own] for s in signals], stamps[own], numbers[own]
        notes.append("Most rows belong to other sensors, and are left out.")
    measured = None
    if time and stamps is not None:
        measured = timing.measure(time, stamps, numbers, fs or table.fs)
    stamped = measured is not None and measured.unit != "samples"
    found, source = table.fs, "the file's header"
    if time and measured and stamped:
        found, source = measured.clock.fs, repr(time.channel.name)
        source += "" if time.dated else f" (in {measured.unit})"
        if table.fs and not fs and not rate.agree(table.fs, found):
            raise PPGError(
                f"its header gives {table.fs:g} Hz, but {source} gives {found:.5g} Hz. "
                "Correct the header, or pass the timestamps' rate as fs."
            )
    elif found is None:
        source = _no_rate(time, loaded[0], signals[0])
    if time and not time.counter and not measured:
        notes.append(f"{time.channel.name!r} gives no rate, so jumps in it are not seen.")

    best = _liveliest(signals, found or fs)
    if best:
        reason = f"since {loaded[0].name!r} shows no clear pulse"
    values, chosen = signals[best], loaded[best]
    interleaving.check(table, chosen, stamped)
    guessed = stamped and measured is not None and measured.guessed
    if time and measured and guessed and not fs and measured.unit == "s":
        _check_not_minutes(values, measured.clock.fs, time)
    waveform.check(values, found or fs, chosen, timed=found is not None and not guessed)
    notes.append(channels.note(chosen, candidates, reason))
    fs = rate.settle(fs, found, source, notes)
    if measured:
        values = clock.lay_out(values, measured.seconds, measured.clock, fs, notes)
    return Recording(values, fs, chosen.name, tuple(notes))


def _candidates(
    table: Layout, times: list[timing.TimeColumn], column: str | None
) -> tuple[list[Channel], str]:
    clocks = {c for t in times if not (t.counter and column) for c in (t.channel, t.date)}
    signals = [c for c in table.channels if c not in clocks]
    if column is not None or not signals:
        signals += table.empty
    if not signals and times and times[0].counter:  # a slow rise, in a file of bare numbers
        signals = table.channels
    try:
        return channels.choose(signals, column)
    except PPGError as error:
        if table.headed or len(signals) != 2:
            raise
        raise PPGError(
            f"{error} If it is one column with decimal commas, put a name above it."
        ) from None


def _own_rows(values: np.ndarray) -> np.ndarray | None:
    """The rows with a value, if they are spread among those of faster or interleaved sensors."""
    own = ~np.isnan(values)
    count = np.count_nonzero(own)
    sparse = 2 < count < 0.7 * len(own) and np.count_nonzero(own[1:] & own[:-1]) < 0.55 * count
    return own if sparse else None


def _check_not_minutes(values: np.ndarray, fs: float, time: timing.TimeColumn) -> None:
    """A watch's 25 Hz in minutes steps just like a lab's 1500 Hz in seconds. The pulse can tell."""
    if not rate.usable(fs / 60) or per_beat.regularity(values, fs) >= per_beat.REGULAR:
        return
    if per_beat.regularity(values, fs / 60, quantile=0.9) >= per_beat.REGULAR:
        raise PPGError(
            f"{time.channel.name!r} could be in seconds ({fs:.5g} Hz) or in minutes "
            f"({fs / 60:.5g} Hz). Pass the rate as fs, or add (s) or (min) to that name."
        )


def _no_rate(time: timing.TimeColumn | None, channel: Channel, values: np.ndarray) -> str:
    if time and not time.counter:
        cause = f"{time.channel.name!r} gives no rate: its unit is unclear, or it hardly advances"
    else:
        cause = "has no column named as a time, and states no rate"
    if not channel.says(channels.PULSE) and (kind := per_beat.resembles(values)):
        cause += f" (if these are {kind}, export the pulse waveform instead)"
    return cause


def _liveliest(signals: list[np.ndarray], fs: float | None) -> int:
    """The first signal, unless it has no pulse and another clearly has."""
    if len(signals) == 1 or not fs or not rate.usable(fs):
        return 0
    scores = [per_beat.regularity(values, fs) for values in signals]
    best = int(np.argmax(scores))
    return best if scores[0] < min(per_beat.REGULAR, scores[best] - 0.2) else 0
