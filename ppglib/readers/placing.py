"""From a fitted clock to each row's place, and to the rows whose places stay unsure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ppglib.readers import limits
from ppglib.readers.clock import EXCERPT, PRECISE_S, Clock
from ppglib.readers.clock_checks import (
    SHORTEST_BEAT_S,
    jitter_shows,
    misplaced_s,
    skips_unplaced,
    steadier_by_stamps,
)
from ppglib.readers.grid import Grid
from ppglib.readers.recording import Draft
from ppglib.signals.checks import LOWEST_FS

_SMOOTH_S = 10
_DRIFT_S = 0.2  # how far an even clock may slowly stray from the stamps
_ASTRAY_S = 0.012  # as `PRECISE_S`, for an estimate of the error, which comes out low
_GROSS_S = 0.06  # an error that spoils even the heart rate
_BRIDGED_S = 0.11  # the longest hole to interpolate over, such as a camera's dropped frames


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
    ends = np.flatnonzero(np.diff(at_s // SHORTEST_BEAT_S, prepend=-1, append=-1))
    draft.breaks_s += [*at_s[ends[:-1]], *at_s[ends[1:] - 1]]  # so that no beat fits between two
    if unsure.mean() > 0.2 or error_s > _ASTRAY_S or skips_unplaced(seconds, clock.knots, grid):
        draft.withheld["heart_rate" if error_s > _GROSS_S else "hrv"] = (
            "Samples were lost or the rate changes, and the timestamps are too rough to say where."
        )
    elif clock.hidden.any():
        draft.notes.append("Samples were lost within packets, and no interval is measured there.")
    if len(grid.cuts):
        draft.notes.append(f"Jumps in time, filled with NaN: {len(grid.cuts)}.")
    return grid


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
    resolution_s = max(2.5 * clock.noise, PRECISE_S, (packet_s * fs > 1.5) / fs)
    changing = ndimage.maximum_filter1d(np.abs(astray - drift) > resolution_s * fs, size)
    changing |= clock.noise > PRECISE_S and steadier_by_stamps(values, seconds, clock, fs)
    changing |= changing.any() and max(2 * clock.noise, packet_s - 1 / fs) < PRECISE_S
    changing &= follow
    # Small losses that we don't place make the clock wander. Chance and rounding don't add up so.
    wander = np.median(np.abs(astray - drift) * ~changing)
    wander *= 0.3 < wander < drift.std()

    def due(rows: np.ndarray) -> np.ndarray:
        return evenly(rows) + np.interp(rows, clock.rows, drift)

    grid, exact = Grid(fs, gaps, evenly(np.r_[0, gaps]).astype(int)), None
    if jitter_shows(values, seconds, gaps):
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
        unsure[followed] |= clock.noise > PRECISE_S or packet_s > SHORTEST_BEAT_S
        exact -= exact[0]
        unsure |= exact < (exact := np.maximum.accumulate(exact))
    else:
        unsure = _around_losses(seconds, clock, fs, due)
    if exact is not None:
        steps = np.diff(exact)
        bridged = max(_BRIDGED_S * fs, 3 * np.quantile(steps[:EXCERPT], 0.9))
        grid = _resampled(fs, np.flatnonzero(steps > bridged) + 1, exact)
    error_s = misplaced_s(values, seconds, clock, grid, unsure)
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
    rough = (clock.noise > PRECISE_S / 2) | (np.abs(lost - lost.round()) > PRECISE_S / 2 * fs)
    unsure[gaps[rough]] = True
    for gap, hidden in zip(gaps, clock.hidden, strict=True):
        unsure[gap : gap + hidden + 2 * bool(hidden)] = True
    if clock.hidden.sum() > clock.hidden.max():  # then the ends may hide losses too
        unsure[: knots[0]] = unsure[knots[-2] :] = True
    # While a stall is being made up, the loss may lie anywhere in it.
    late_s = np.clip(4 * clock.noise, 2 * PRECISE_S, 5 * PRECISE_S)
    parts = np.array_split(knots, len(knots) // EXCERPT + 1)
    on_time = [part[np.abs(seconds[part] - due(part) / fs) < late_s] for part in parts]
    prompt = np.concatenate([[0], *on_time, [len(seconds)]], dtype=np.int32)
    after = np.searchsorted(prompt, np.r_[gaps, 1, len(seconds)].astype(np.int32))
    for first, last in zip(prompt[after - 1], prompt[after], strict=True):
        unsure[first + 1 : last] |= last - first > 1.5 * len(seconds) / len(knots)
    return unsure
