"""From rough timestamps to an even clock.

Stamps are rounded, repeat within a packet, come late and step backwards, while the sensor mostly
ticks evenly. So the rate is rows per second between real gaps, and a real gap is a long step that
the rows after it never make up for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ppglib.errors import PPGError
from ppglib.readers import limits

_BACK_S = 2.0  # a longer step back is a reset, not jitter
_DRIFT_S = 0.1  # how far the even clock may stray from the stamps
_SMOOTH_S = 10
# Stamps whose steps are often this far off, like a PC's 16 ms ticks, can't show a few lost rows.
_ROUGH, _ROUGH_ROWS = 0.15, 4.5
_DROPPED_FRAMES_S = 0.11
_PACKET_ROWS = 150  # longer bursts are short recordings with gaps between them


@dataclass(frozen=True)
class Clock:
    """`fs` is in rows per unit of the stamps, and `lost[k]` rows are missing before `gaps[k]`."""

    fs: float
    tick: float  # a long but ordinary step of the stamps
    gaps: np.ndarray
    lost: np.ndarray

    def in_seconds(self, unit_s: float, rows: int) -> "Clock":
        fs = self.fs / unit_s
        # 63.9998 Hz is 64 Hz and rounded stamps, if no row would move by half a step.
        whole = abs(fs - round(fs)) * rows < 0.5 * fs and abs(fs - round(fs)) < 0.001 * fs
        return Clock(fs, self.tick * unit_s, self.gaps, self.lost).at(round(fs) if whole else fs)

    def at(self, fs: float) -> "Clock":
        """At a slightly different rate, with gaps that last as long."""
        lost = np.round(self.lost * (fs / self.fs)).astype(int)
        return Clock(float(fs), self.tick, self.gaps, lost)


def fit(stamps: np.ndarray) -> Clock | None:
    """The clock behind stamps in any unit, or None if they advance too seldom to tell."""
    steps = np.diff(stamps)
    if np.count_nonzero(steps > 0) < 2:
        return None
    tick = _tick(steps)
    suspects = np.flatnonzero(steps > 1.5 * tick) + 1
    gaps = np.union1d(suspects, np.flatnonzero(steps < -0.5 * tick) + 1)
    changes, lost = (steps > 0.2 * tick) | (steps < -0.2 * tick), np.empty(0, int)
    del steps  # 310 MB for a week
    for _ in range(3):  # the rate and the gaps each depend on the other
        fs = _rows_per_unit(stamps, changes.copy(), gaps)
        if fs is None:
            return None
        before = gaps
        gaps, lost = _real_gaps(stamps, suspects, fs, tick)
        if np.array_equal(before, gaps):
            break
    assert fs is not None
    return Clock(fs, tick, gaps, lost)


def check_order(seconds: np.ndarray, rows: np.ndarray, name: str, unit: str = " s") -> None:
    if (seconds[1:] >= seconds[:-1]).all():
        return
    back = np.maximum.accumulate(seconds)
    back -= seconds
    if back.max() > _BACK_S:
        first = int(np.argmax(back > _BACK_S))
        raise PPGError(
            f"{name!r} goes back by {back[first]:.6g}{unit} at row {rows[first]}. Sort the rows "
            "by time or split the file there, or delete that column and pass fs."
        )


def lay_out(
    values: np.ndarray, seconds: np.ndarray, clock: Clock, fs: float, notes: list[str]
) -> np.ndarray:
    """The values at `fs`, with NaN in the gaps. They are left unchanged wherever that is right."""
    longest = int(clock.gaps[clock.lost.argmax()]) if len(clock.gaps) else 1
    limits.check_samples(
        max(np.ptp(seconds) * fs, len(values)),
        f"Check the jump in time {seconds[longest - 1] - seconds[0]:.1f} s in, or split the file.",
    )
    clock, gaps = clock.at(fs), clock.gaps
    if _sampled_unevenly(values, seconds, gaps):
        gaps = gaps[seconds[gaps] - seconds[gaps - 1] > _DROPPED_FRAMES_S]
        even = _interpolate(values, seconds, gaps, fs)
        notes.append("The samples were taken unevenly, and are interpolated onto an even clock.")
    elif (drifting := _drifting(seconds, clock, fs)) is not None:
        even = _interpolate(values, drifting, gaps, fs)
        notes.append("The rate drifts, so the samples are interpolated onto an even clock.")
    else:
        places = np.r_[0, gaps + np.cumsum(clock.lost)]
        even = _placed(np.split(values, gaps), places) if len(gaps) else values
    if len(gaps):
        total_s = clock.lost[np.isin(clock.gaps, gaps)].sum() / fs
        notes.append(f"Jumps in time, filled with NaN: {len(gaps)}, of {total_s:.4g} s in all.")
    return even


def join(
    blocks: Sequence[np.ndarray], starts_s: Sequence[float], fs: float, notes: list[str]
) -> np.ndarray:
    """Blocks of samples, each at its own start, with NaN between them."""
    places, end, gaps = [], 0, 0
    for block, start_s in zip(blocks, starts_s, strict=True):
        early_s = end / fs - (start_s - starts_s[0])
        if early_s > 1:
            raise PPGError(
                f"its parts overlap or are out of order {end / fs:.1f} s in. Pass them one by one."
            )
        missing = round(-early_s * fs) if -early_s * fs > 0.75 else 0
        places.append(end + missing)
        end, gaps = places[-1] + len(block), gaps + bool(missing)
    limits.check_samples(end)
    if gaps:
        total_s = (end - sum(map(len, blocks))) / fs
        notes.append(f"Jumps in time, filled with NaN: {gaps}, of {total_s:.4g} s in all.")
    return _placed(blocks, places)


def _placed(blocks: Sequence[np.ndarray], places: Sequence[int]) -> np.ndarray:
    values = np.full(places[-1] + len(blocks[-1]), np.nan)
    for place, block in zip(places, blocks, strict=True):
        values[place : place + len(block)] = block
    return values


def _tick(steps: np.ndarray) -> float:
    if len(steps) > 200_000:  # stretches from all over tell as much, and sorting is slow
        some = np.concatenate([part[:10_000] for part in np.array_split(steps, 20)])
        steps = some if (some > 0).any() else steps
    tick = float(np.quantile(steps[steps > 0], 0.9, method="lower"))
    # Rows that are stamped as they arrive come in bursts, with most of the time between those.
    long = np.flatnonzero(steps > 3 * tick)
    if len(long) >= 5 and (rows := np.median(np.diff(long))) <= _PACKET_ROWS:
        typical = np.median(steps[long])
        if typical > rows * np.median(steps) and len(long) * rows > 0.5 * len(steps):
            return float(np.quantile(steps[long], 0.75, method="lower"))
    return tick


def _rows_per_unit(stamps: np.ndarray, changes: np.ndarray, gaps: np.ndarray) -> float | None:
    # Only where a stamp changes is it known which row it belongs to.
    changes[gaps - 1] = False
    edges = np.flatnonzero(changes)
    bounds = np.unique([0, *np.searchsorted(edges, gaps - 1), len(edges)])
    first, last = edges[bounds[:-1]] + 1, edges[bounds[1:] - 1] + 1
    rows, span = (last - first).sum(), (stamps[last] - stamps[first]).sum()
    return float(rows / span) if span > 0 else None


def _real_gaps(
    stamps: np.ndarray, suspects: np.ndarray, fs: float, tick: float
) -> tuple[np.ndarray, np.ndarray]:
    reach = max(round(4 * tick * fs), 25)
    least = max(0.5, 0.5 * tick * fs)
    if np.median(np.abs(np.diff(stamps[:10_000]) * fs - 1)) > _ROUGH:
        least = max(least, _ROUGH_ROWS)
    following = np.append(suspects, len(stamps))[1:]
    likely = _may_shift(stamps, suspects, fs, reach, least)
    gaps, lost = [0], [0]
    for row, next_suspect in zip(suspects[likely], following[likely], strict=True):
        first, stop = max(row - reach, gaps[-1]), min(row + reach, len(stamps))
        late = (stamps[first:stop] - stamps[row]) * fs - np.arange(first, stop)
        before, after = late[: row - first], late[row - first :]
        # Delay only ever makes a stamp later, so the earliest on each side is the truest. The
        # medians guard against one stamp that stepped back.
        shift = after.min() - before.min()
        if shift > least and np.median(after[: next_suspect - row]) - np.median(before) > least:
            gaps.append(row)
            lost.append(round(min(shift, 2.0**52)))
    return np.array(gaps[1:], int), np.array(lost[1:], int)


def _may_shift(
    stamps: np.ndarray, suspects: np.ndarray, fs: float, reach: int, least: float
) -> np.ndarray:
    """A quick sieve, since a week of jitter has millions of long steps."""
    inner = (suspects >= reach) & (suspects + reach <= len(stamps))
    likely = ~inner
    if inner.sum() < 1000:
        return np.ones(len(suspects), bool)
    for some in np.array_split(np.flatnonzero(inner), min(len(stamps) // 10**6 + 1, 1000)):
        first, stop = suspects[some[0]] - reach, suspects[some[-1]] + reach
        earliest = ndimage.minimum_filter1d(stamps[first:stop] * fs - np.arange(first, stop), reach)
        middles = suspects[some] - first + reach // 2
        likely[some] = earliest[middles] - earliest[middles - reach] > least
    return likely


def _sampled_unevenly(values: np.ndarray, seconds: np.ndarray, gaps: np.ndarray) -> bool:
    """Whether the jitter of the stamps shows in the signal, as a camera's does.

    A sample that was really taken late is off its neighbours' line by the slope times the delay.
    One that was only stamped late is not, and moving it would add noise.
    """
    if (seconds[1:] <= seconds[:-1]).any():
        return False
    values, seconds = values[:100_000], seconds[:100_000]
    span, jitter = seconds[2:] - seconds[:-2], np.diff(seconds, 2)
    expected, seen = (values[2:] - values[:-2]) / span * jitter, np.diff(values, 2)
    keep = np.isfinite(expected + seen)
    keep &= ~np.isin(np.arange(len(keep)), [*(gaps - 1), *(gaps - 2)])
    if keep.sum() < 50 or jitter[keep].std() < 0.01 * np.median(span):
        return False
    # Start-up values and spikes would outweigh everything else.
    keep &= np.abs(seen) <= np.quantile(np.abs(seen[keep]), 0.98)
    keep &= np.abs(expected) <= np.quantile(np.abs(expected[keep]), 0.98)
    expected, seen = expected[keep], seen[keep]
    shared = expected @ seen
    beyond_chance = shared > 4 * np.linalg.norm(expected * seen)
    return bool(beyond_chance and shared > 0.5 * (expected @ expected))


def _drifting(seconds: np.ndarray, clock: Clock, fs: float) -> np.ndarray | None:
    """The rows' times without the stamps' jitter, if they stray too far from an even clock."""
    even = np.ones(len(seconds))
    even[clock.gaps] += clock.lost
    np.cumsum(even, out=even)
    even /= fs
    size = min(max(round(max(_SMOOTH_S, 4 * clock.tick) * fs / 10), 1), len(seconds))
    stamped, laid = (x[: len(x) // size * size].reshape(-1, size).mean(1) for x in (seconds, even))
    drift = ndimage.uniform_filter1d(stamped - laid, min(11, len(laid)))
    if np.ptp(drift) <= max(2 * _DRIFT_S, 0.5 * clock.tick):
        return None
    even += np.interp(even, laid, drift)
    return np.maximum.accumulate(even, out=even)


def _interpolate(
    values: np.ndarray, seconds: np.ndarray, gaps: np.ndarray, fs: float
) -> np.ndarray:
    grid = seconds[0] + np.arange(round((seconds[-1] - seconds[0]) * fs) + 1) / fs
    even = np.interp(grid, seconds, values)
    firsts = np.searchsorted(grid, seconds[gaps - 1], side="right")
    for first, stop in zip(firsts, np.searchsorted(grid, seconds[gaps]), strict=True):
        even[first:stop] = np.nan
    return even
