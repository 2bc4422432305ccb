"""From any table, whether text, a workbook or arrays, to a recording."""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, choice, clock, interleaving, rate, timing, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.columns import Block, Columns
from ppglib.readers.layout import Layout
from ppglib.readers.recording import Draft, Recording
from ppglib.readers.timing import TimeColumn, Timing
from ppglib.signals import per_beat


def read(
    table: Layout, blocks: Callable[[int], Iterable[Block]], draft: Draft, commas: bool = False
) -> Recording:
    """`blocks` gives the rows after so many, and `commas` says that commas separate the cells."""
    header, times = table.header, timing.find(table)
    known_fs = draft.fs or header.fs

    def load(wanted: Sequence[Channel]) -> list[choice.Signal]:
        time = next((t for t in times if t.channel not in wanted), None)
        columns = Columns(table, wanted, time, draft)
        columns.load(blocks(header.start))
        measured = _measure(columns, time, known_fs, draft)
        if not measured and header.fs and (every := _stride(columns.signals[0])) > 1:
            columns.keep(~np.isnan(columns.signals[0]))
            columns.stated_fs = header.fs / every
        fs = draft.fs or columns.stated_fs
        fs = measured.clock.fs if measured and not (measured.guessed and fs) else fs
        pairs = zip(wanted, columns.signals, strict=True)
        return [choice.Signal(*pair, fs, (columns, time, measured)) for pair in pairs]

    signals = _signals(table, times, draft.column)
    doubtful = commas and not header.names and table.width == len(signals) == 2
    try:
        chosen = choice.choose(signals, load, draft, paired=doubtful)
    except PPGError as error:
        aside = " If it is one column with decimal commas, put a name above it." * doubtful
        if "_physio.tsv" in draft.name and not header.names:
            aside = " There is no BIDS .json file beside it to give the names and the rate."
        raise PPGError(f"{error}{aside}") from None
    (columns, time, measured), values = chosen.origin, chosen.values
    del columns.signals
    if header.program == "E4" and header.fs:
        values = _e4_sessions(values, header.fs, table, draft)
    values = waveform.without_markers(values, measured is not None, draft)
    interleaving.check(
        table,
        chosen.channel,
        stamped=bool(measured and measured.unit and rate.usable(measured.clock.fs)),
    )
    certain = bool(header.fs or (measured and measured.unit and not measured.guessed))
    waveform.check(values, chosen.fs, chosen.channel, timed=certain)
    if (
        measured
        and measured.unit
        and measured.guessed
        and (known_fs or rate.usable(measured.clock.fs))
    ):
        measured = timing.tested(measured, values, known_fs, draft)
    fs = _rate(table, time, measured, chosen, draft)
    choice.warn_of_spikes(choice.Signal(chosen.channel, values, fs), draft)

    draft.start = timing.start_of(measured, columns.zero) if measured else header.zero
    for other in times:  # a sensor's clock may count from anywhere, and a phone's beside it not
        if not draft.start and other != time and (first := timing.first_moment(other, table)):
            draft.start = first + timedelta(
                seconds=columns.skipped * (measured.unit_s if measured else 0)
            )
    for row, label in columns.comments:
        at = min(int(np.searchsorted(columns.rows, row)), len(values) - 1)
        draft.marks.append((at_s := measured.seconds[at] if measured else at / fs, at_s, label))
    if measured:
        values = clock.lay_out(values, measured.seconds, measured.clock, fs, draft.notes)
    return draft.finish(values, fs, chosen.channel.name)


def _signals(table: Layout, times: list[TimeColumn], column: str | None) -> list[Channel]:
    clocks = {c for t in times if not (t.counter and column) for c in (t.channel, t.date)}
    signals = [c for c in table.channels if c not in clocks]
    if column is not None or not signals:
        signals += table.empty
    if not signals and times and times[0].counter:  # a slow rise, in a file of bare numbers
        signals = table.channels
    return signals


def _measure(
    columns: Columns, time: TimeColumn | None, fs: float | None, draft: Draft
) -> Timing | None:
    """What the stamps say of the signals' own rows, which may be few among other sensors'."""
    if time is None or columns.stamps is None:
        return None
    own = ~np.isnan(columns.signals[0])
    count = np.count_nonzero(own)
    if 2 < count < 0.7 * len(own) and np.count_nonzero(own[1:] & own[:-1]) < 0.55 * count:
        columns.skipped = float(np.nan_to_num(columns.stamps[own.argmax()] - columns.stamps[0]))
        columns.keep(own)
    return timing.measure(time, columns.stamps, columns.rows, fs)


def _stride(values: np.ndarray) -> int:
    """The rows from one sample to the next, which are several for a channel slower than others."""
    steps = np.diff(np.flatnonzero(~np.isnan(values))) if np.isnan(values[:2]).any() else values[:0]
    return int(steps[0]) if len(steps) > 9 and not np.ptp(steps) else 1


def _e4_sessions(values: np.ndarray, fs: float, table: Layout, draft: Draft) -> np.ndarray:
    """Files pasted one below the other each begin with their start time and the rate."""
    heads = np.flatnonzero((values[:-1] > 1e9) & (values[1:] == fs))
    if not len(heads) or not table.header.zero:
        return values
    first, *others = np.split(values, heads)
    starts_s = [table.header.zero.timestamp(), *values[heads]]
    return clock.join([first, *(part[2:] for part in others)], starts_s, fs, draft.notes)


def _rate(
    table: Layout,
    time: TimeColumn | None,
    measured: Timing | None,
    chosen: choice.Signal,
    draft: Draft,
) -> float:
    header = table.header
    if measured and measured.unit:
        if header.fs and not draft.fs and not rate.agree(header.fs, measured.clock.fs):
            raise PPGError(
                f"its header gives {header.fs:g} Hz, but {measured.source} gives "
                f"{measured.clock.fs:.5g} Hz. Correct the header, or pass that rate as fs."
            )
        return rate.settle(draft.fs, measured.clock.fs, measured.source, draft.notes)
    if time and not time.counter and not measured:
        draft.notes.append(f"{time.channel.name!r} gives no rate, so jumps in it are not seen.")
    if header.fs and header.assumed and not draft.fs:
        draft.warn(f"Rate: {header.fs:g} Hz, a guess, since {header.assumed}. Pass fs if you know.")
        return header.fs
    if header.fs and not header.assumed:
        return rate.settle(draft.fs, chosen.origin[0].stated_fs, "the file's header", draft.notes)
    cause = "has no column named as a time, and states no rate"
    if time and not time.counter:
        cause = f"{time.channel.name!r} gives no rate: its unit is unclear, or it hardly advances"
    if not chosen.channel.says(channels.PULSE) and (kind := per_beat.resembles(chosen.values)):
        cause += f" (if these are {kind}, export the pulse waveform instead)"
    return rate.settle(draft.fs, None, cause, draft.notes)
