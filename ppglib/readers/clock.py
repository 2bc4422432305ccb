"""One model of the clock: from rough timestamps to where each sample belongs.

A stamp is its sample's time plus a delay, from rounding, a packet or a buffer. Delays are made
up, so the least delayed stamps nearby show the true clock. A sudden rise in those is a loss of
samples, and a gradual rise or fall is a change of rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal, stats

from ppglib.errors import PPGError
from ppglib.readers import limits, rate
from ppglib.readers.recording import Draft
from ppglib.signals import filters, per_beat
from ppglib.signals.checks import LOWEST_FS
from ppglib.signals.gaps import KEPT_S, UNIT_S, Shortened
from ppglib.signals.series import divide, fill_gaps

_EXCERPT = 100_000  # rows that show what kind of clock it is
_SMOOTH_S = 10
_DRIFT_S = 0.2  # how far an even clock may slowly stray from the stamps
_PRECISE_S = 0.016  # a timing error that HRV can bear
_ASTRAY_S = 0.012  # the same for an estimate of that error, which comes out low
_GROSS_S = 0.06  # an error that spoils even the heart rate
_STRETCH_S = 120  # up to ten of these show whether the beats are in their places
_BRIDGED_S = 0.11  # the longest hole to interpolate over, such as a camera's dropped frames
_SHORTEST_BEAT_S = 0.25


@dataclass(frozen=True)
class Clock:
    """What the stamps say. Times are in their unit, and `fs` is in rows per unit."""

    fs: float
    knots: np.ndarray  # the last row of each packet, which is the least delayed
    gaps: np.ndarray  # the first row after each loss
    lost: np.ndarray  # how long each lasted
    hidden: np.ndarray  # for each, the rows among which it may really lie: 0 if the stamps show it
    noise: float  # how far the least delayed stamps wander by chance
    rows: np.ndarray  # some rows,
    times: np.ndarray  # and their times without the delay


@dataclass(frozen=True)
class Grid:
    """Rows are cut before `cuts`. The pieces start at `places`, or are resampled from `exact`."""

    fs: float
    cuts: np.ndarray
    places: np.ndarray
    exact: np.ndarray | None = None  # each row's place, in samples

    def seconds(self, rows: np.ndarray) -> np.ndarray:
        if self.exact is not None:
            return self.exact[rows] / self.fs
        skipped = self.places - np.r_[0, self.cuts]
        return (rows + skipped[np.searchsorted(self.cuts, rows, side="right")]) / self.fs

    def fill(self, values: np.ndarray) -> Shortened:
        pieces = np.split(values, self.cuts)
        if self.exact is not None:
            pieces = [
                np.interp(np.arange(place, max(round(at[-1]), place) + 1), at, piece)
                for place, at, piece in zip(
                    self.places, np.split(self.exact, self.cuts), pieces, strict=True
                )
            ]
        return _placed(pieces, self.places, self.fs)


def fit(stamps: np.ndarray, values: np.ndarray) -> Clock | None:
    """The clock behind stamps in any unit, or None if they advance too seldom to tell."""
    first, within_packet = stamps[:_EXCERPT], 0.0
    for _ in range(3):  # bursts may themselves come in bursts
        knots = _knots(first, within_packet)
        step = np.median(np.diff(first[knots]) / np.diff(knots)) if len(knots) > 2 else 0
        if not step > 0:
            return None
        reach = 2 ** max(round(np.log2(32 * len(knots) / len(first))), 2)
        clock = _follow(first, knots, 1 / step, reach)
        for turn in range(3):  # the rate and the gaps each depend on the other
            reach *= (
                4 if turn == 1 and clock.noise * clock.fs > 1 and len(knots) > 100 * reach else 1
            )
            clock = _follow(first, knots, clock.fs, reach)
        if not _only_held_up(values[:_EXCERPT], clock):
            break
        within_packet = 0.5 * np.quantile(first[clock.gaps] - first[clock.gaps - 1], 0.1)
    return _follow(stamps, _knots(stamps, within_packet), clock.fs, reach)


def _knots(stamps: np.ndarray, within_packet: float) -> np.ndarray:
    steps = np.diff(stamps)
    ends = np.r_[np.abs(steps, out=steps) > within_packet, True]
    return np.arange(len(stamps), dtype=np.int32)[ends]


def _follow(stamps: np.ndarray, knots: np.ndarray, fs: float, reach: int) -> Clock:
    """The losses that there are if the rate is about `fs`, and the rate between them."""
    packet = len(stamps) / len(knots)
    late = stamps[knots]
    late *= fs  # in rows, and in place, since a week's take 310 MB
    late -= knots
    delays = late[:_EXCERPT].copy()
    for span in 2 ** np.arange(int(np.log2(reach))):  # each becomes the least of the next `reach`
        np.minimum(late[:-span], late[span:], out=late[:-span])
    delays -= late[:_EXCERPT]
    rises = np.zeros(len(late), np.float32)
    np.subtract(late[1:], late[:-1], out=rises[1:])

    def sudden(at: np.ndarray) -> np.ndarray:
        """The rise beyond that of the neighbours, which all rise if the rate has changed."""
        return rises[at] - np.median(rises.take(at[:, None] + np.r_[-7:8], mode="wrap"), axis=1)

    # Nothing but chance makes the delay fall suddenly, so the falls show what a rise must exceed.
    falls = np.sort(sudden(np.flatnonzero(rises[:_EXCERPT] < -1e-6)[:5000]))
    falls = -falls[falls < -1e-6]
    noise = falls[max(len(falls) // 20, 2)] if len(falls) > 2 else 0.0
    least = max(2.5 * noise, 0.5 if packet < 1.5 else 1.5)
    at = np.flatnonzero(rises > least)
    at = at[sudden(at) > least]
    stalls = 4 * (stamps[knots[at]] - stamps[knots[at - 1]]) * fs / packet
    for knot, stall in zip(at[stalls > reach], stalls[stalls > reach], strict=True):
        ahead = late[knot : knot + round(min(stall, 10_000))][::-1]  # it takes long to make up
        np.minimum.accumulate(ahead, out=ahead)
    # One early stamp is no loss, and the file may end before a delay is made up.
    rise = late[at] - np.maximum(late[at - 1], late[np.maximum(at - 1 - reach, 0)])
    at = at[rise > least + delays.max() * (at > len(knots) - reach)]

    at = at[(at < len(knots) - 1) | (stamps[-1] - stamps[knots[-2]] > 2 * packet / fs)]
    lost = late[at] - late[np.maximum(at - reach, np.r_[0, at[:-1]])]
    # A loss that the step between two packets doesn't account for may lie within the second.
    gaps = knots[at - 1] + 1
    shown = (stamps[gaps] - stamps[gaps - 1]) * fs - np.median(np.diff(knots[:_EXCERPT]))
    hidden = (knots[at] - gaps) * (np.abs(lost - shown) > min(least, 0.25 * packet))

    some = np.arange(0, len(knots), len(knots) // 10**6 + 1)
    piece = np.searchsorted(at, some, side="right")
    left = np.r_[at, len(knots)][piece] - some
    whole = (left > 1) | (packet < 1.5)
    fitted = _slope(knots[some[whole]], stamps[knots[some[whole]]], piece[whole]) or fs
    some = some[(left >= reach) | (some == 0)]
    times = (late[some] + knots[some]) / fs
    return Clock(fitted, knots, gaps, lost / fs, hidden, noise / fs, knots[some], times)


def _slope(rows: np.ndarray, stamps: np.ndarray, piece: np.ndarray) -> float | None:
    """Rows per unit of time by least squares, with an offset for each piece."""
    counts = np.maximum(np.bincount(piece), 1)
    rows, stamps = (x - (np.bincount(piece, x) / counts)[piece] for x in (rows, stamps))
    return float(rows @ rows / (rows @ stamps)) if rows @ stamps > 0 else None


def _only_held_up(values: np.ndarray, clock: Clock) -> bool:
    """Whether the gaps are pauses between bursts of rows, across which the signal runs on."""
    shown = clock.hidden < 4  # rows of a fast burst may share a millisecond
    gaps, lost = clock.gaps[shown], clock.lost[shown] * clock.fs
    if len(gaps) < 5:
        return False
    steps, lag = np.abs(np.diff(values)), int(min(np.median(lost) + 1.5, len(values) / 2))
    large = np.quantile(np.nan_to_num(steps), 0.75)
    smooth, torn = np.mean(steps > large), np.mean(np.abs(values[lag:] - values[:-lag]) > large)
    if (torn - smooth) * np.sqrt(len(gaps)) > 2.2:  # enough gaps for the signal to tell
        return bool(np.mean(steps[gaps - 1] > large) < (smooth + torn) / 2)
    return bool(np.median(np.diff(gaps)) < min(np.median(lost), 150))


def lay_out(
    seconds: np.ndarray, values: np.ndarray, clock: Clock, unit_s: float, fs: float, draft: Draft
) -> Grid:
    """Where the rows go at `fs`. They keep their values wherever an even clock is right."""
    longest = clock.gaps[clock.lost.argmax()] - 1 if len(clock.gaps) else 0
    remedy = f"Check the jump in time {seconds[longest]:.1f} s in, or split the file."
    limits.check_samples(max(np.ptp(seconds) * fs, len(values)), remedy)
    clock = replace(
        clock, lost=clock.lost * unit_s, noise=clock.noise * unit_s, times=clock.times * unit_s
    )
    grid, unsure, error_s = _arrange(seconds, values, clock, fs, follow=True)
    if error_s and grid.exact is not None:  # stalls can pass for changes of rate
        other = _arrange(seconds, values, clock, fs, follow=False)
        grid, unsure, error_s = other if other[2] < error_s else (grid, unsure, error_s)
    if grid.exact is not None:
        steps = np.diff(grid.exact)
        step = (grid.exact[-1] - steps[grid.cuts - 1].sum()) / (len(steps) - len(grid.cuts))
        if not draft.fs and abs(step - 1) > 0.01:  # as many samples come out as went in
            scale = max(1 / step, min(1, LOWEST_FS / fs))
            grid = _resampled(fs * scale, grid.cuts, grid.exact * scale)
        draft.notes.append(f"The rate varies, so the samples are interpolated at {grid.fs:.5g} Hz.")
    at_s = grid.seconds(np.flatnonzero(unsure))
    ends = np.flatnonzero(np.diff(at_s // _SHORTEST_BEAT_S, prepend=-1, append=-1))
    draft.breaks_s += [*at_s[ends[:-1]], *at_s[ends[1:] - 1]]  # so that no beat fits between two
    if unsure.mean() > 0.2 or error_s > _ASTRAY_S or _skips_unplaced(seconds, clock.knots, grid):
        draft.withheld["heart_rate" if error_s > _GROSS_S else "hrv"] = (
            "Samples were lost or the rate changes, and the timestamps are too rough to say where."
        )
    elif clock.hidden.any():
        draft.notes.append("Samples were lost within packets, and no interval is measured there.")
    if len(grid.cuts):
        draft.notes.append(f"Jumps in time, filled with NaN: {len(grid.cuts)}.")
    return grid


def _skips_unplaced(seconds: np.ndarray, knots: np.ndarray, grid: Grid) -> bool:
    """Whether stamps that mostly tick evenly often skip a sample or packet that we don't place."""
    knots = knots[:_EXCERPT]
    steps, rows = np.diff(seconds[knots]), np.diff(knots)
    tick_s = max(stats.mode((steps / rows).round(4)).mode, 1e-9)
    extra = steps / tick_s - rows
    placed = (rows == 1) & (np.diff(grid.seconds(knots)) > 0.75 * steps)
    placed |= np.diff(np.searchsorted(grid.cuts, knots, side="right")) > 0
    skips = ((np.abs(extra - 1) < 0.1) | (np.abs(extra - rows) < 0.1)) & ~placed
    # Rounded stamps skip too, but at a steady pace.
    uneven_s = tick_s * np.ptp(np.cumsum(skips - skips.mean()))
    often = 0.005 < skips.sum() / rows.sum() < 0.1
    return bool(np.mean(np.abs(extra) < 0.1) > 0.3 and often and uneven_s > 2 * _PRECISE_S)


def _resampled(fs: float, cuts: np.ndarray, exact: np.ndarray) -> Grid:
    return Grid(fs, cuts, exact[np.r_[0, cuts]].round().astype(int), exact)


def _arrange(
    seconds: np.ndarray, values: np.ndarray, clock: Clock, fs: float, follow: bool
) -> tuple[Grid, np.ndarray, float]:
    """The grid, the rows whose places are unsure, and how far off the others seem to be.

    `follow` allows for quick changes of rate.
    """
    gaps, knots = clock.gaps, clock.knots
    skipped = np.r_[0, np.cumsum((clock.lost * fs).round())]

    def evenly(rows: np.ndarray) -> np.ndarray:
        return rows + skipped[np.searchsorted(gaps, rows, side="right")]

    astray = clock.times * fs - evenly(clock.rows)
    size = max(round(_SMOOTH_S * fs * len(astray) / len(values)), 9)
    drift = ndimage.uniform_filter1d(astray, size, mode="nearest")
    packet_s = len(values) / len(knots) / fs
    resolution_s = max(2.5 * clock.noise, _PRECISE_S, (packet_s * fs > 1.5) / fs)
    changing = ndimage.maximum_filter1d(np.abs(astray - drift) > resolution_s * fs, size)
    changing |= clock.noise > _PRECISE_S and _steadier_by_stamps(values, seconds, clock, fs)
    changing |= changing.any() and max(2 * clock.noise, packet_s - 1 / fs) < _PRECISE_S
    changing &= follow
    # Small losses that we don't place make the clock wander. Chance and rounding don't add up so.
    wander = np.median(np.abs(astray - drift) * ~changing)
    wander *= 0.3 < wander < drift.std()

    def due(rows: np.ndarray) -> np.ndarray:
        return evenly(rows) + np.interp(rows, clock.rows, drift)

    grid, exact = Grid(fs, gaps, evenly(np.r_[0, gaps]).astype(int)), None
    if _jitter_shows(values, seconds, gaps):
        exact, unsure, wander = seconds * fs, np.zeros(len(values), bool), 0
    elif changing.any() or np.ptp(drift) > max(_DRIFT_S, 0.5 * packet_s) * fs:
        if changing.any():  # on a slope, the least delayed stamps lie to one side
            astray = seconds[clock.rows] * fs - evenly(clock.rows)
            drift = ndimage.uniform_filter1d(astray, size, mode="nearest")
        exact = due(rows := np.arange(len(values), dtype=np.int32))
        followed = rows[np.interp(rows, clock.rows, changing) > 0]
        stamped = seconds[knots] * fs - evenly(knots)
        exact[followed] = evenly(followed) + np.interp(followed, knots, stamped)
        unsure = _around_losses(seconds, clock, fs, exact.take)
        unsure[followed] |= clock.noise > _PRECISE_S or packet_s > _SHORTEST_BEAT_S
        exact -= exact[0]
        unsure |= exact < (exact := np.maximum.accumulate(exact))
    else:
        unsure = _around_losses(seconds, clock, fs, due)
    if exact is not None:
        steps = np.diff(exact)
        bridged = max(_BRIDGED_S * fs, 3 * np.quantile(steps[:_EXCERPT], 0.9))
        grid = _resampled(fs, np.flatnonzero(steps > bridged) + 1, exact)
    error_s = _misplaced_s(values, seconds, clock, grid, unsure)
    return grid, unsure, max(error_s, wander / fs)


def _around_losses(
    seconds: np.ndarray, clock: Clock, fs: float, due: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The rows among which a loss may lie. `due` gives rows' stamps, in samples, if not late."""
    gaps, lost, knots = clock.gaps, clock.lost * fs, clock.knots
    unsure = np.zeros(len(seconds), bool)
    if not len(gaps):
        return unsure
    # Rough stamps give a gap's length only roughly, and may hide its place.
    rough = (clock.noise > _PRECISE_S / 2) | (np.abs(lost - lost.round()) > _PRECISE_S / 2 * fs)
    unsure[gaps[rough]] = True
    for gap, hidden in zip(gaps, clock.hidden, strict=True):
        unsure[gap : gap + hidden + 2 * bool(hidden)] = True
    if clock.hidden.sum() > clock.hidden.max():  # then the ends may hide losses too
        unsure[: knots[0]] = unsure[knots[-2] :] = True
    # While a stall is being made up, the loss may lie anywhere in it.
    late_s = np.clip(4 * clock.noise, 2 * _PRECISE_S, 5 * _PRECISE_S)
    parts = np.array_split(knots, len(knots) // _EXCERPT + 1)
    on_time = [part[np.abs(seconds[part] - due(part) / fs) < late_s] for part in parts]
    prompt = np.concatenate([[0], *on_time, [len(seconds)]], dtype=np.int32)
    after = np.searchsorted(prompt, np.r_[gaps, 1, len(seconds)].astype(np.int32))
    for first, last in zip(prompt[after - 1], prompt[after], strict=True):
        unsure[first + 1 : last] |= last - first > 1.5 * len(seconds) / len(knots)
    return unsure


def _misplaced_s(
    values: np.ndarray, seconds: np.ndarray, clock: Clock, grid: Grid, unsure: np.ndarray
) -> float:
    """The error that `grid` is seen to add to the differences between successive beat intervals.

    A heart knows nothing of its logger. So if its intervals vary just where another reading of the
    stamps departs from ours, that variation is our error.
    """
    size = min(round(_STRETCH_S * grid.fs), len(values))
    starts = np.linspace(0, len(values) - size, min(len(values) // size + 1, 10)).astype(int)
    rows = np.unique(starts[:, None] + np.arange(size))
    ours = grid.seconds(rows)
    steps = np.diff(ours, prepend=0)
    if size < 5 * grid.fs or (np.ptp(ours - seconds[rows]) < _PRECISE_S / 2 and grid.exact is None):
        return 0
    closed = np.cumsum(steps.clip(max=_SHORTEST_BEAT_S))
    beats = np.interp(_beats_s(values[rows], closed), closed, rows)
    broken = np.interp(beats, rows, np.cumsum(unsure[rows] | (steps > _SHORTEST_BEAT_S)))
    at_s = np.interp(beats, rows, ours)
    found, errors = np.diff(at_s, 2), [0.0]
    knots = np.unique(clock.knots[np.searchsorted(clock.knots, rows.astype(np.int32))])
    for reading in (
        beats / grid.fs,  # the rows end to end
        np.interp(beats, knots, seconds[knots]),  # the stamps as they are
        np.interp(beats, clock.rows, clock.times),  # the stamps less their delays
    ):
        # Scaled to our pace, since a reading that only runs fast would look steadier.
        theirs = np.diff(reading, 2) * divide(at_s[2:] - at_s[:-2], reading[2:] - reading[:-2])
        real = np.minimum(np.abs(found), np.abs(theirs)) < 0.2  # neither missed nor premature
        real &= broken[2:] == broken[:-2]
        for most_s in (0.1, np.inf):  # stalls would drown small losses
            if (some := real & (np.abs(found - theirs) < most_s)).sum() > 5:
                shared = found[some] @ (apart := (found - theirs)[some])
                chance = np.linalg.norm(apart) * min(found[some].std(), theirs[some].std())
                errors.append(shared / some.sum() * (shared > 3 * chance))
    return float(np.sqrt(max(errors)))


def _beats_s(values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Roughly, the steepest moment of each beat, whichever way up it is."""
    fs = 250
    even = np.interp(np.arange(0, seconds[-1], 1 / fs), seconds, fill_gaps(values))
    slope = np.gradient(filters.butterworth(even, fs, 0.6, 5))
    slope *= np.sign(np.quantile(slope, [0.03, 0.97]).sum())
    height = 0.55 * ndimage.maximum_filter1d(slope, 2 * fs)
    return signal.find_peaks(slope, height, distance=0.3 * fs)[0] / fs


def _steadier_by_stamps(values: np.ndarray, seconds: np.ndarray, clock: Clock, fs: float) -> bool:
    """Whether rough stamps still tell of a changing rate: by them, the pulse is more regular."""
    rows = np.arange(min([_EXCERPT, len(values), *clock.gaps[clock.gaps > 30 * fs]]))
    times = np.maximum.accumulate(np.interp(rows, clock.knots, seconds[clock.knots]))
    followed = np.interp(np.linspace(times[0], times[-1], len(rows)), times, values[rows])
    theirs, ours = (per_beat.regularity(*rate.fast_enough(x, fs)) for x in (followed, values[rows]))
    return theirs > ours + 0.01


def _jitter_shows(values: np.ndarray, seconds: np.ndarray, gaps: np.ndarray) -> bool:
    """Whether the jitter of the stamps shows in the signal, as a camera's does.

    A sample that was really taken late is off its neighbours' line by the slope times the delay.
    One that was only stamped late is not, and moving it would add noise.
    """
    if (seconds[1:] <= seconds[:-1]).any():
        return False
    values, seconds = values[:_EXCERPT], seconds[:_EXCERPT]
    span, jitter = seconds[2:] - seconds[:-2], np.diff(seconds, 2)
    expected, seen = (values[2:] - values[:-2]) / span * jitter, np.diff(values, 2)
    keep = np.isfinite(expected + seen) & ~np.isin(np.arange(len(seen)), [gaps - 1, gaps - 2])
    if keep.sum() < 50 or jitter[keep].std() < 0.01 * np.median(span):
        return False
    for series in (seen, expected):  # start-up values and spikes would outweigh everything else
        keep &= np.abs(series) <= np.quantile(np.abs(series[keep]), 0.98)
    expected, seen = expected[keep], seen[keep]
    beyond_chance = 4 * np.linalg.norm(expected * seen)
    return bool(expected @ seen > max(beyond_chance, 0.5 * (expected @ expected)))


def join(
    blocks: Sequence[np.ndarray], starts_s: Sequence[float], fs: float, draft: Draft
) -> Shortened:
    """Blocks of samples, each at its own start, with NaN between them."""
    places, end, gaps = [], 0, 0
    for block, start_s in zip(blocks, starts_s, strict=True):
        missing = (start_s - starts_s[0]) * fs - end
        if missing < -fs:
            raise PPGError(
                f"its parts overlap or are out of order {end / fs:.1f} s in. Pass them one by one."
            )
        places.append(end + round(missing) * (missing > 0.75))
        end, gaps = places[-1] + len(block), gaps + (missing > 0.75)
    limits.check_samples(end)
    if gaps:
        draft.notes.append(f"Jumps in time, filled with NaN: {gaps}.")
    return _placed(blocks, np.array(places), fs)


def _placed(pieces: Sequence[np.ndarray], places: np.ndarray, fs: float) -> Shortened:
    """The pieces at their places, less the middle of each long gap, which would only take room."""
    ends = places + [len(piece) for piece in pieces]
    units = np.maximum(((places[1:] - ends[:-1]) / fs - 2 * KEPT_S) // UNIT_S, 0)
    cut = np.r_[0, np.round(np.cumsum(units) * UNIT_S * fs)].astype(int)
    starts, lengths = ends[:-1][units > 0] + round(KEPT_S * fs), np.diff(cut)[units > 0]
    parts = np.r_[0, np.c_[starts, starts + lengths].ravel(), ends[-1]].reshape(-1, 2)
    if len(pieces) == 1:
        return Shortened(np.asarray(pieces[0], float), fs, parts)
    values = np.full(ends[-1] - cut[-1], np.nan)
    for place, piece in zip(places - cut, pieces, strict=True):
        values[place : place + len(piece)] = piece
    return Shortened(values, fs, parts)
