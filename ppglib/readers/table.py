"""From any table, whether text, a workbook or arrays, to a recording."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, choice, motion, placing, rate, timing, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.columns import Columns
from ppglib.readers.grid import Grid, join
from ppglib.readers.layout import Layout
from ppglib.readers.recording import Draft, Recording
from ppglib.readers.sheets import Block
from ppglib.readers.timing import TimeColumn, Timing
from ppglib.signals import per_beat


@dataclass
class _Rows:
    """The pulse's own rows among `columns`, and what their times say."""

    columns: Columns
    numbers: np.ndarray
    time: TimeColumn | None
    stated_fs: float | None
    measured: Timing | None = None


def read(
    table: Layout, blocks: Callable[[], Iterable[Block]], draft: Draft, commas: bool = False
) -> Recording:
    """`commas` says that commas separate the cells."""
    header, times = table.header, timing.find(table)
    known_fs, signals = draft.fs or header.fs, _signals(table, times, draft.column)
    axes = motion.axes(signals)
    if packet := waveform.packet_columns(table, signals):
        draft.notes.append(f"Each row holds {len(packet)} samples, from {packet[0].name!r} on.")
        signals = [c for c in signals if c not in packet[1:] or draft.column]

    def load(wanted: Sequence[Channel]) -> list[choice.Signal]:
        time = next((t for t in times if t.channel not in wanted), None)
        packed = wanted[0] in packet
        wanted = wanted[:1] if packed else [c for c in wanted if c not in packet]
        columns = Columns(table, blocks(), packet if packed else wanted, axes, time, draft)
        values = [columns.values.pop(channel) for channel in (packet if packed else wanted)]
        own: np.ndarray | slice = slice(None)
        stated_fs = header.fs
        if packed:
            own = np.repeat(np.arange(len(columns.rows)), len(packet))
            values = [np.column_stack(values).ravel()]
        elif (filled := _own_rows(values[0], columns.stamps, header.fs)) is not None:
            draft.notes.append("Some rows belong to other sensors, and are left out.")
            own, values = filled, [column[filled] for column in values]
            stated_fs = header.fs and header.fs / (1 if time else filled[1] - filled[0])
        rows, fs = _Rows(columns, columns.rows[own], time, stated_fs), draft.fs or stated_fs
        if time and columns.stamps is not None:
            stamps = columns.stamps[own]
            rows.measured = timing.measure(time, stamps, rows.numbers, values[0], known_fs, draft)
        if rows.measured and not (rows.measured.guessed and fs):
            fs = rows.measured.fs or fs
        return [choice.Signal(*pair, fs, rows) for pair in zip(wanted, values, strict=True)]

    doubtful = commas and not header.names and table.width == len(signals) == 2
    try:
        chosen = choice.choose(signals, load, draft, paired=doubtful)
    except PPGError as error:
        aside = " If it is one column with decimal commas, put a name above it." * doubtful
        if "_physio.tsv" in draft.name and not header.names:
            aside = " There is no BIDS .json file beside it to give the names and the rate."
        raise PPGError(f"{error}{aside}") from None
    rows: _Rows = chosen.origin
    (values, *later), starts_s = _sessions(chosen.values, table)
    values, fs = _checked(values, chosen, table, draft)
    _set_start(table, times, rows, draft)
    grid, unit_s = Grid(fs, np.empty(0, int), np.zeros(1, int)), None
    if (measured := rows.measured) and (unit_s := _unit_s(measured, fs)):
        seconds = np.multiply(measured.stamps, unit_s, out=measured.stamps)
        grid = placing.lay_out(seconds, values, measured.clock, unit_s, fs, draft)
        draft.breaks_s += list(grid.seconds(measured.joins))
    for row, label in rows.columns.comments:
        at_s = grid.seconds(np.searchsorted(rows.numbers[:-1], [row]))[0]
        draft.marks.append((at_s, at_s, label))
    if axes and chosen.channel not in axes:
        _add_motion(rows, axes, grid, unit_s, draft)
    for other in chosen.others:
        unsaid = Draft(None, None)  # another channel's faults spoil nothing
        own = waveform.unwrapped(waveform.without_markers(other.values, True, unsaid), unsaid)
        if len(own) == len(values) and not unsaid.withheld:
            draft.others[other.channel.name] = grid.fill(own)
    samples = join([values, *later], starts_s, fs, draft) if later else grid.fill(values)
    return draft.finish(samples, grid.fs, chosen.channel.name)


def _sessions(values: np.ndarray, table: Layout) -> tuple[list[np.ndarray], list[float]]:
    """E4 files that were pasted one below the other each begin with a start time and the rate."""
    if table.header.program != "E4" or not table.header.zero:
        return [values], []
    heads = np.flatnonzero((values[:-1] > 1e9) & (values[1:] == table.header.fs))
    first, *others = np.split(values, heads)
    return [first, *(part[2:] for part in others)], [table.header.zero.timestamp(), *values[heads]]


def _checked(
    values: np.ndarray, chosen: choice.Signal, table: Layout, draft: Draft
) -> tuple[np.ndarray, float]:
    """The samples and their rate, if they are one waveform and the rate is settled."""
    rows, known_fs = chosen.origin, draft.fs or table.header.fs
    measured = rows.measured
    values = waveform.without_markers(values, measured is not None, draft)
    values = waveform.unwrapped(values, draft)
    waveform.check_labels(table, chosen.channel)
    certain = bool(table.header.fs or (measured and not measured.guessed))
    waveform.check(values, chosen.fs, chosen.channel, timed=certain)
    if measured and measured.fs and measured.guessed and (known_fs or rate.usable(measured.fs)):
        rows.measured = measured = timing.tested(measured, values, known_fs, draft)
    fs = _rate(table, chosen, draft)
    if not (measured and measured.unit):
        waveform.check_turns(values, fs, chosen.channel)
    choice.warn_of_spikes(choice.Signal(chosen.channel, values, fs), draft)
    return values, fs


def _set_start(table: Layout, times: list[TimeColumn], rows: _Rows, draft: Draft) -> None:
    measured, stamps, skipped_s = rows.measured, rows.columns.stamps, 0.0
    draft.start = timing.start_of(measured, rows.columns.zero) if measured else table.header.zero
    if measured and stamps is not None and len(rows.numbers) < len(stamps):
        skipped_s = np.nan_to_num(measured.origin - stamps[0]) * measured.unit_s
    for other in times:  # a sensor's clock may count from anywhere, and a phone's beside it not
        if not draft.start and other != rows.time and (first := timing.first_moment(other, table)):
            draft.start = first + timedelta(seconds=skipped_s)


def _signals(table: Layout, times: list[TimeColumn], column: str | None) -> list[Channel]:
    clocks = {c for t in times if not (t.counter and column) for c in (t.channel, t.date)}
    signals = [c for c in table.channels if c not in clocks]
    if column is not None or not signals:
        signals += table.empty
    if not signals and times and times[0].counter:  # a slow rise, in a file of bare numbers
        signals = table.channels
    return signals


def _own_rows(values: np.ndarray, stamps: np.ndarray | None, fs: float | None) -> np.ndarray | None:
    """The signal's rows, if its empty cells are other sensors' rows and not missing samples."""
    if not (empty := np.isnan(values)).any():
        return None
    at = np.flatnonzero(~empty[:1_000_000])
    skips = np.flatnonzero(np.diff(at) > 1)
    if len(at) < 10 or not len(skips):
        return None
    if stamps is None:  # a channel that is slower than the others has a cell every few rows
        others = bool(fs) and not np.ptp(np.diff(at))
    else:  # missing samples are few, and take up time. The clock finds any others as gaps.
        steps = np.diff(stamps[at])
        frequent = len(skips) >= 10 and len(at) < 0.9 * np.ptp(at)
        others = bool(frequent or np.median(steps[skips]) < 1.5 * np.median(steps))
    return np.flatnonzero(~empty) if others else None


def _unit_s(measured: Timing, fs: float) -> float | None:
    """The seconds in a unit of the stamps, or None if they only look like a clock."""
    fitted, time = measured.clock, measured.time
    if measured.unit:
        return measured.unit_s
    if abs(fitted.fs - 1) < 0.001:  # the samples' numbers
        return 1 / fs
    # A clock's ticks, unlike a temperature's or a trial's number, come often and at a steady pace.
    knots = fitted.knots[:10_000]
    paces = np.diff(measured.stamps[knots]) / np.diff(knots) * fitted.fs
    steady = np.mean(np.abs(paces - 1) < 0.5) > 0.8 and np.median(np.diff(knots)) < 2 * fs
    return fitted.fs / fs if steady and (time.unnamed or not time.counter) else None


def _add_motion(
    rows: _Rows, axes: list[Channel], grid: Grid, unit_s: float | None, draft: Draft
) -> None:
    columns, measured = rows.columns, rows.measured
    values = np.column_stack([columns.values.pop(axis) for axis in axes])
    if (own := ~np.isnan(values[:, 0])).sum() < 10 or not values[own].any():
        return
    values = motion.in_g(values, axes, draft)
    if own.all() and len(own) == len(rows.numbers) and not len(grid.cuts) and grid.exact is None:
        draft.motion = values, grid.fs
    elif measured and unit_s and columns.stamps is not None and len(own) != len(rows.numbers):
        motion.keep_timed((columns.stamps[own] - measured.origin) * unit_s, values[own], draft)
    else:
        beside = np.searchsorted(rows.numbers[:-1], columns.rows[own])
        motion.keep_timed(grid.seconds(beside), values[own], draft)


def _rate(table: Layout, chosen: choice.Signal, draft: Draft) -> float:
    header, time, measured = table.header, chosen.origin.time, chosen.origin.measured
    if measured and measured.fs:
        if header.fs and not draft.fs and not rate.agree(header.fs, measured.fs):
            raise PPGError(
                f"its header gives {header.fs:g} Hz, but {measured.source} gives "
                f"{measured.fs:.5g} Hz. Correct the header, or pass that rate as fs."
            )
        # Where the rate varies, the rows' mean rate is as good, since the stamps place them.
        span = measured.stamps[-1] - measured.clock.lost.sum()
        mean_fs = len(measured.stamps) / span / measured.unit_s
        if draft.fs and rate.agree(draft.fs, mean_fs) and not rate.agree(draft.fs, measured.fs):
            return draft.fs
        return rate.settle(draft.fs, measured.fs, measured.source, draft.notes)
    if time and not time.counter and not measured:
        draft.notes.append(f"{time.channel.name!r} gives no rate, so jumps in it are not seen.")
    if header.fs and header.assumed and not draft.fs:
        draft.warn(f"Rate: {header.fs:g} Hz, a guess, since {header.assumed}. Pass fs if you know.")
        return header.fs
    if header.fs and not header.assumed:
        return rate.settle(draft.fs, chosen.origin.stated_fs, "the file's header", draft.notes)
    cause = "has no column named as a time, and states no rate"
    if time and not time.counter:
        cause = f"{time.channel.name!r} gives no rate: its unit is unclear, or it hardly advances"
    if not chosen.channel.says(channels.PULSE) and (kind := per_beat.resembles(chosen.values)):
        cause += f" (if these are {kind}, export the pulse waveform instead)"
    return rate.settle(draft.fs, None, cause, draft.notes)
