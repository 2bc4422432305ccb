"""One model of the clock: from rough timestamps to where each sample belongs.

A stamp is its sample's time plus a delay, from rounding, a packet or a buffer. Delays are made
up, so the least delayed stamps nearby show the true clock. A sudden rise in those is a loss of
samples, and a gradual rise or fall is a change of rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ppglib.errors import PPGError
from ppglib.readers import limits
from ppglib.readers.recording import Draft
from ppglib.signals import per_beat
from ppglib.signals.checks import LOWEST_FS
from ppglib.signals.gaps import KEPT_S, UNIT_S, Shortened

_EXCERPT = 100_000  # rows that show what kind of clock it is
_SMOOTH_S = 10
_DRIFT_S = 0.2  # how far an even clock may slowly stray from the stamps
_PRECISE_S = 0.016  # a timing error that HRV can bear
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
    rate = _slope(knots[some[whole]], stamps[knots[some[whole]]], piece[whole]) or fs
    some = some[(left >= reach) | (some == 0)]
    times = (late[some] + knots[some]) / fs
    return Clock(rate, knots, gaps, lost / fs, hidden, noise / fs, knots[some], times)


def _slope(rows: np.ndarray, stamps: np.ndarray, piece: np.ndarray) -> float | None:
    """Rows per unit of time by least squares, with an offset for each piece."""
    counts = np.maximum(np.bincount(piece), 1)
    rows, stamps = (x - (np.bincount(piece, x) / counts)[piece] for x in (rows, stamps))
    return float(rows @ rows / (rows @ stamps)) if rows @ stamps > 0 else None


def _only_held_up(values: np.ndarray, clock: Clock) -> bool:
    """Whether the gaps are pauses between bursts of rows, across which the signal runs on."""
    gaps, lost = clock.gaps[clock.hidden == 0], clock.lost[clock.hidden == 0] * clock.fs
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
    gaps, lost = clock.gaps, clock.lost * unit_s * fs
    longest = gaps[lost.argmax()] - 1 if len(gaps) else 0
    remedy = f"Check the jump in time {seconds[longest]:.1f} s in, or split the file."
    limits.check_samples(max(np.ptp(seconds) * fs, len(values)), remedy)
    skipped = np.r_[0, np.cumsum(lost.round())]

    def evenly(rows: np.ndarray) -> np.ndarray:
        return rows + skipped[np.searchsorted(gaps, rows, side="right")]

    astray = clock.times * unit_s * fs - evenly(clock.rows)
    size = max(round(_SMOOTH_S * fs * len(astray) / len(values)), 9)
    drift = ndimage.uniform_filter1d(astray, size, mode="nearest")
    noise_s, packet_s = clock.noise * unit_s, len(values) / len(clock.knots) / fs
    changing = np.abs(astray - drift) > max(2.5 * noise_s, _PRECISE_S) * fs
    changing = ndimage.maximum_filter1d(changing, size)
    changing |= noise_s > _PRECISE_S and _steadier_by_stamps(values, seconds, clock, fs)
    # Rough stamps give a gap's length only roughly, and may hide its place.
    rough = (noise_s > _PRECISE_S / 2) | (np.abs(lost - lost.round()) > _PRECISE_S / 2 * fs)
    unsure = np.zeros(len(values), bool)
    for gap, hidden in zip(gaps, clock.hidden, strict=True):
        unsure[gap : gap + hidden + bool(hidden)] = True
    unsure[gaps[rough]] = True
    if clock.hidden.sum() > clock.hidden.max(initial=0):  # then the ends may hide losses too
        unsure[: clock.knots[0]] = unsure[clock.knots[-2] :] = True

    exact = None
    if _jitter_shows(values, seconds, gaps):
        exact, unsure[:], gaps = seconds * fs, False, gaps[:0]
    elif changing.any() or np.ptp(drift) > max(_DRIFT_S, 0.5 * packet_s) * fs:
        if changing.any():  # on a slope, the least delayed stamps lie to one side
            drift = ndimage.uniform_filter1d(
                seconds[clock.rows] * fs - evenly(clock.rows), size, mode="nearest"
            )
        rows = np.arange(len(values), dtype=np.int32)
        exact = evenly(rows)
        exact += np.interp(rows, clock.rows, drift)
        followed = rows[np.interp(rows, clock.rows, changing) > 0]
        stamped = seconds[clock.knots] * fs - evenly(clock.knots)
        exact[followed] = evenly(followed) + np.interp(followed, clock.knots, stamped)
        unsure[followed] |= noise_s > _PRECISE_S or packet_s > _SHORTEST_BEAT_S
        exact -= exact[0]
        unsure |= exact < (exact := np.maximum.accumulate(exact))
    if exact is None:
        places = evenly(np.r_[0, gaps]).astype(int)
        at = evenly(np.flatnonzero(unsure))
    else:
        steps = np.diff(exact)
        gaps = (
            np.flatnonzero(steps > max(_BRIDGED_S * fs, 3 * np.quantile(steps[:_EXCERPT], 0.9))) + 1
        )
        step = (exact[-1] - steps[gaps - 1].sum()) / (len(steps) - len(gaps))
        if not draft.fs and abs(step - 1) > 0.01:  # as many samples come out as went in
            fs, exact = (
                max(fs / step, min(fs, LOWEST_FS)),
                exact * max(1 / step, min(1, LOWEST_FS / fs)),
            )
        draft.notes.append(f"The rate varies, so the samples are interpolated at {fs:.5g} Hz.")
        places, at = exact[np.r_[0, gaps]].round().astype(int), exact[unsure]
    draft.breaks_s += list(at[np.unique(at // (_SHORTEST_BEAT_S * fs / 2), True)[1]] / fs)
    if unsure.mean() > 0.3:
        draft.withheld["hrv"] = (
            "Samples were lost or the rate changes, and the timestamps are too rough to say where."
        )
    elif clock.hidden.any():
        draft.notes.append("Samples were lost within packets, and no interval is measured there.")
    if len(gaps):
        draft.notes.append(f"Jumps in time, filled with NaN: {len(gaps)}.")
    return Grid(float(fs), gaps, places, exact)


def _steadier_by_stamps(values: np.ndarray, seconds: np.ndarray, clock: Clock, fs: float) -> bool:
    """Whether rough stamps still tell of a changing rate: by them, the pulse is more regular."""
    rows = np.arange(min([_EXCERPT, len(values), *clock.gaps[clock.gaps > 30 * fs]]))
    times = np.maximum.accumulate(np.interp(rows, clock.knots, seconds[clock.knots]))
    followed = np.interp(np.linspace(times[0], times[-1], len(rows)), times, values[rows])
    return per_beat.regularity(followed, fs) > per_beat.regularity(values[rows], fs) + 0.01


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
