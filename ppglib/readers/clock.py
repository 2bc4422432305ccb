"""One model of the clock: the rate and the losses that rough timestamps show.

A stamp is its sample's time plus a delay, from rounding, a packet or a buffer. Delays are made
up, so the least delayed stamps nearby show the true clock. A sudden rise in those is a loss of
samples, and a gradual rise or fall is a change of rate.
"""

from dataclasses import dataclass

import numpy as np

EXCERPT = 100_000  # rows that show what kind of clock it is
PRECISE_S = 0.016  # a timing error that HRV can bear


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


def fit(stamps: np.ndarray, values: np.ndarray) -> Clock | None:
    """The clock behind stamps in any unit, or None if they advance too seldom to tell."""
    first, within_packet = stamps[:EXCERPT], 0.0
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
        if not _only_held_up(values[:EXCERPT], clock):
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
    delays = late[:EXCERPT].copy()
    for span in 2 ** np.arange(int(np.log2(reach))):  # each becomes the least of the next `reach`
        np.minimum(late[:-span], late[span:], out=late[:-span])
    delays -= late[:EXCERPT]
    rises = np.zeros(len(late), np.float32)
    np.subtract(late[1:], late[:-1], out=rises[1:])

    def sudden(at: np.ndarray) -> np.ndarray:
        """The rise beyond that of the neighbours, which all rise if the rate has changed."""
        return rises[at] - np.median(rises.take(at[:, None] + np.r_[-7:8], mode="wrap"), axis=1)

    # Nothing but chance makes the delay fall suddenly, so the falls show what a rise must exceed.
    falls = np.sort(sudden(np.flatnonzero(rises[:EXCERPT] < -1e-6)[:5000]))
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
    shown = (stamps[gaps] - stamps[gaps - 1]) * fs - np.median(np.diff(knots[:EXCERPT]))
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
