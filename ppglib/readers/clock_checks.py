"""Whether rows are in their true places, as the signal and the stamps themselves show it."""

import numpy as np
from scipy import ndimage, signal, stats

from ppglib.readers import rate
from ppglib.readers.clock import EXCERPT, PRECISE_S, Clock
from ppglib.readers.grid import Grid
from ppglib.signals import filters, per_beat
from ppglib.signals.series import divide, fill_gaps

SHORTEST_BEAT_S = 0.25
_STRETCH_S = 120  # up to ten of these show whether the beats are in their places


def misplaced_s(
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
    if size < 5 * grid.fs or (np.ptp(ours - seconds[rows]) < PRECISE_S / 2 and grid.exact is None):
        return 0
    closed = np.cumsum(steps.clip(max=SHORTEST_BEAT_S))
    beats = np.interp(_beats_s(values[rows], closed), closed, rows)
    broken = np.interp(beats, rows, np.cumsum(unsure[rows] | (steps > SHORTEST_BEAT_S)))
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


def steadier_by_stamps(values: np.ndarray, seconds: np.ndarray, clock: Clock, fs: float) -> bool:
    """Whether rough stamps still tell of a changing rate: by them, the pulse is more regular."""
    rows = np.arange(min([EXCERPT, len(values), *clock.gaps[clock.gaps > 30 * fs]]))
    times = np.maximum.accumulate(np.interp(rows, clock.knots, seconds[clock.knots]))
    followed = np.interp(np.linspace(times[0], times[-1], len(rows)), times, values[rows])
    theirs, ours = (per_beat.regularity(*rate.fast_enough(x, fs)) for x in (followed, values[rows]))
    return theirs > ours + 0.01


def jitter_shows(values: np.ndarray, seconds: np.ndarray, gaps: np.ndarray) -> bool:
    """Whether the jitter of the stamps shows in the signal, as a camera's does.

    A sample that was really taken late is off its neighbours' line by the slope times the delay.
    One that was only stamped late is not, and moving it would add noise.
    """
    if (seconds[1:] <= seconds[:-1]).any():
        return False
    values, seconds = values[:EXCERPT], seconds[:EXCERPT]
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


def skips_unplaced(seconds: np.ndarray, knots: np.ndarray, grid: Grid) -> bool:
    """Whether stamps that mostly tick evenly often skip a sample or packet that we don't place."""
    knots = knots[:EXCERPT]
    steps, rows = np.diff(seconds[knots]), np.diff(knots)
    tick_s = max(stats.mode((steps / rows).round(4)).mode, 1e-9)
    extra = steps / tick_s - rows
    placed = (rows == 1) & (np.diff(grid.seconds(knots)) > 0.75 * steps)
    placed |= np.diff(np.searchsorted(grid.cuts, knots, side="right")) > 0
    skips = ((np.abs(extra - 1) < 0.1) | (np.abs(extra - rows) < 0.1)) & ~placed
    # Rounded stamps skip too, but at a steady pace.
    uneven_s = tick_s * np.ptp(np.cumsum(skips - skips.mean()))
    often = 0.005 < skips.sum() / rows.sum() < 0.1
    return bool(np.mean(np.abs(extra) < 0.1) > 0.3 and often and uneven_s > 2 * PRECISE_S)
