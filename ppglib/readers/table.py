"""From any table, whether text, a workbook or arrays, to a recording."""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, choice, clock, motion, rate, timing, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.columns import Columns
from ppglib.readers.layout import Layout
from ppglib.readers.recording import Draft, Recording
from ppglib.readers.sheets import Block
from ppglib.readers.timing import TimeColumn, Timing
from ppglib.signals import per_beat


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
        wanted = [c for c in wanted if c not in packet] if not packed else wanted[:1]
        columns = Columns(table, blocks(), packet if packed else wanted, axes, time, draft)
        values = [columns.values.pop(channel) for channel in (packet if packed else wanted)]
        stamps, rows, stated_fs = columns.stamps, columns.rows, header.fs
        if packed:
            values, rows = [np.column_stack(values).ravel()], np.repeat(rows, len(packet))
            stamps = None if stamps is None else np.repeat(stamps, len(packet))
        elif (own := _own_rows(values[0], stamps, header.fs)) is not None:
            draft.notes.append("Some rows belong to other sensors, and are left out.")
            values, rows = [column[own] for column in values], rows[own]
            if stamps is not None:
                stamps = stamps[own]
            elif header.fs:
                stated_fs = header.fs / np.diff(np.flatnonzero(own)[:2])[0]
        measured = None
        if time and stamps is not None:
            measured = timing.measure(time, stamps, rows, values[0], known_fs, draft)
        fs = draft.fs or stated_fs
        fs = measured.fs or fs if measured and not (measured.guessed and fs) else fs
        origin = columns, rows, time, measured, stated_fs
        return [choice.Signal(*pair, fs, origin) for pair in zip(wanted, values, strict=True)]

    doubtful = commas and not header.names and table.width == len(signals) == 2
    try:
        chosen = choice.choose(signals, load, draft, paired=doubtful)
    except PPGError as error:
        aside = " If it is one column with decimal commas, put a name above it." * doubtful
        if "_physio.tsv" in draft.name and not header.names:
            aside = " There is no BIDS .json file beside it to give the names and the rate."
        raise PPGError(f"{error}{aside}") from None
    (columns, rows, time, measured, stated_fs), values = chosen.origin, chosen.values
    if header.program == "E4" and header.fs and header.zero:
        # Files pasted one below the other each begin with their start time and the rate.
        heads = np.flatnonzero((values[:-1] > 1e9) & (values[1:] == header.fs))
        first, *others = np.split(values, heads)
        sessions = (
            [first, *(part[2:] for part in others)],
            [header.zero.timestamp(), *values[heads]],
        )
        values = first
    values = waveform.without_markers(values, measured is not None, draft)
    values = waveform.unwrapped(values, draft)
    waveform.check_labels(table, chosen.channel)
    certain = bool(header.fs or (measured and not measured.guessed))
    waveform.check(values, chosen.fs, chosen.channel, timed=certain)
    if measured and measured.fs and measured.guessed and (known_fs or rate.usable(measured.fs)):
        measured = timing.tested(measured, values, known_fs, draft)
    fs = _rate(table, time, measured, stated_fs, chosen, draft)
    if not (measured and measured.unit):
        waveform.check_turns(values, fs, chosen.channel)
    choice.warn_of_spikes(choice.Signal(chosen.channel, values, fs), draft)

    draft.start = timing.start_of(measured, columns.zero) if measured else header.zero
    for other in times:  # a sensor's clock may count from anywhere, and a phone's beside it not
        if not draft.start and other != time and (moment := timing.first_moment(other, table)):
            skipped = (
                measured and len(rows) < len(columns.rows) and measured.origin - columns.stamps[0]
            )
            draft.start = moment + timedelta(
                seconds=np.nan_to_num(skipped * measured.unit_s) if skipped else 0
            )
    grid, unit_s = clock.Grid(fs, np.empty(0, int), np.zeros(1, int)), None
    if measured and (unit_s := _unit_s(measured, fs)):
        seconds = np.multiply(measured.stamps, unit_s, out=measured.stamps)
        grid = clock.lay_out(seconds, values, measured.clock, unit_s, fs, draft)
    samples, fs = grid.fill(values), grid.fs
    if header.program == "E4" and header.fs and header.zero:
        samples = clock.join([values, *sessions[0][1:]], sessions[1], fs, draft)
    draft.breaks_s += list(grid.seconds(measured.joins)) if measured else []
    for row, label in columns.comments:
        at_s = grid.seconds(np.searchsorted(rows[:-1], [row]))[0]
        draft.marks.append((at_s, at_s, label))
    if axes and chosen.channel not in axes:
        _add_motion(columns, axes, rows, grid, measured if unit_s else None, unit_s, draft)
    return draft.finish(samples, fs, chosen.channel.name)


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
    own = ~np.isnan(values)
    if own.all() or own.sum() < 10:
        return None
    at = np.flatnonzero(own[:1_000_000])
    steps = np.diff(at)
    if not (skips := steps > 1).any():
        return None
    if stamps is None:  # a channel that is slower than the others has a cell every few rows
        return own if fs and not np.ptp(steps) else None
    # Rows that stand in for samples are few or take up time. Any others, the clock finds as gaps.
    times = np.diff(stamps[at])
    frequent = (
        skips.sum() >= 10
        and np.median(np.diff(np.flatnonzero(skips))) < 150
        and len(at) < 0.9 * np.ptp(at)
    )
    return own if frequent or np.median(times[skips]) < 1.5 * np.median(times) else None


def _unit_s(measured: Timing, fs: float) -> float | None:
    """The seconds in a unit of the stamps, or None if they only look like a clock."""
    fitted, rows = measured.clock, len(measured.stamps)
    if measured.unit:
        return measured.unit_s
    if abs(fitted.fs - 1) < 0.001:  # the samples' numbers
        return 1 / fs
    steps = np.diff(measured.stamps[fitted.knots[:10_000]])
    steady = (
        np.mean(np.abs(steps / np.median(steps) - 1) < 0.6) > 0.8
        and len(fitted.knots) > rows / fs / 2
    )
    straight = np.quantile(np.diff(fitted.knots[:10_000]), 0.9) < 1.5 * rows / len(fitted.knots) + 1
    numbered = measured.time.counter and not measured.time.unnamed
    return fitted.fs / fs if steady and straight and not numbered else None


def _add_motion(
    columns: Columns,
    axes: list[Channel],
    rows: np.ndarray,
    grid: clock.Grid,
    measured: Timing | None,
    unit_s: float | None,
    draft: Draft,
) -> None:
    values = motion.in_g(np.column_stack([columns.values.pop(axis) for axis in axes]), axes)
    if values is None or (own := ~np.isnan(values[:, 0])).sum() < 10:
        return
    # Each of its rows has the time of the pulse's rows around it, unless it has a stamp of its own.
    at = np.flatnonzero(own)
    if measured and unit_s and columns.stamps is not None and len(rows) != len(columns.rows):
        seconds = (columns.stamps[at] - measured.origin) * unit_s
    else:
        seconds = grid.seconds(np.searchsorted(rows[:-1], columns.rows[at]))
    motion.keep_timed(seconds, values[at], draft)


def _rate(
    table: Layout,
    time: TimeColumn | None,
    measured: Timing | None,
    stated_fs: float | None,
    chosen: choice.Signal,
    draft: Draft,
) -> float:
    header = table.header
    if measured and measured.fs:
        if header.fs and not draft.fs and not rate.agree(header.fs, measured.fs):
            raise PPGError(
                f"its header gives {header.fs:g} Hz, but {measured.source} gives "
                f"{measured.fs:.5g} Hz. Correct the header, or pass that rate as fs."
            )
        # Where the rate varies, the rows' mean rate is as good, since the stamps place them.
        if (
            draft.fs
            and not rate.agree(draft.fs, measured.fs)
            and rate.agree(draft.fs, len(measured.stamps) / measured.stamps[-1] / measured.unit_s)
        ):
            return draft.fs
        return rate.settle(draft.fs, measured.fs, measured.source, draft.notes)
    if time and not time.counter and not measured:
        draft.notes.append(f"{time.channel.name!r} gives no rate, so jumps in it are not seen.")
    if header.fs and header.assumed and not draft.fs:
        draft.warn(f"Rate: {header.fs:g} Hz, a guess, since {header.assumed}. Pass fs if you know.")
        return header.fs
    if header.fs and not header.assumed:
        return rate.settle(draft.fs, stated_fs, "the file's header", draft.notes)
    cause = "has no column named as a time, and states no rate"
    if time and not time.counter:
        cause = f"{time.channel.name!r} gives no rate: its unit is unclear, or it hardly advances"
    if not chosen.channel.says(channels.PULSE) and (kind := per_beat.resembles(chosen.values)):
        cause += f" (if these are {kind}, export the pulse waveform instead)"
    return rate.settle(draft.fs, None, cause, draft.notes)
