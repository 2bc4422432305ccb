"""Several channels and an accelerometer, as one pulse and one output of the network.

The network reads several views: each channel, their mean, and that mean less the motion which the
accelerometer explains. All views vote on the rate. Those that agree with it give the beats.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ppglib.signals import filters
from ppglib.signals.gaps import Shortened
from ppglib.signals.series import divide, fill_gaps, moving_average, resample
from ppglib.tracker import following
from ppglib.tracker.inference import FINE_FS, Output, polarity, prepare, run_network
from ppglib.tracker.network import BAND_HZ, FRAME, FRAME_S, Tracker

AROUND_S = 8  # a view's size and weight, and how motion enters it, hold for about this long
LAGS = (-8, -4, 0, 4, 8)  # samples at `FINE_FS` by which the light may follow the movement
RIDGE = 0.01  # keeps a weak axis from explaining the pulse by luck
# The share of a signal that a still accelerometer explains by luck, and one that takes real motion.
EXPLAINED = (0.35, 0.55)


class View(NamedTuple):
    """A signal at `FINE_FS` with its pulse up, its gaps, and what the network makes of it."""

    pulse: np.ndarray
    missing: np.ndarray
    output: Output


def fused(
    model: Tracker, rows: np.ndarray, fs: float, motion: np.ndarray | None, drift_bpm: float
) -> tuple[np.ndarray, np.ndarray, Output, int]:
    """Return the parts of one `View` of all the rows, and which row shows the beats best."""

    def view(pulse: np.ndarray, missing: np.ndarray) -> View:
        return View(pulse, missing, run_network(model, pulse[::2], missing[::2]))

    views = []
    for row in rows:
        pulse, missing = prepare(row, fs)
        pulse *= polarity(model, pulse[::2], missing[::2])
        views.append(view(pulse, missing))
    if len(views) == 1 and motion is None:
        return *views[0], 0
    missing = np.all([own.missing for own in views], axis=0)
    surest = max(views, key=lambda own: own.output.confidence.mean())
    views = [_aligned(own, surest) for own in views]
    mean, rates = views[0].pulse, views[0].output.rates
    if len(rows) > 1:
        # A dead or noisy channel shows no rate clearly. One that shows the steps does, and stays:
        # given both, the network knows a pulse from steps better than it does given either.
        clarity = [following.clarity(own.output.rates) ** 2 for own in views]
        mean = _mixed([own.pulse for own in views], _shares(clarity, views))
        views.append(view(mean, missing))
        each = np.mean([own.output.rates for own in views[:-1]], axis=0)
        rates = np.sqrt(each * views[-1].output.rates)
    if motion is not None:
        views.append(view(without_motion(mean, motion), missing))
        rates = np.sqrt(rates * views[-1].output.rates)
    rates = divide(rates, rates.sum(axis=1, keepdims=True))
    bpm = following.follow(rates, drift_bpm)
    shares = _shares([_merit(own.output, bpm) for own in views], views)
    series = zip(*(own.output[:3] for own in views), strict=True)
    phase, confidence, jitter_s = (_mixed(own, shares[:, ::2]) for own in series)
    best = int(np.argmax([_merit(own.output, bpm).mean() for own in views[: len(rows)]]))
    pulse = _mixed([own.pulse for own in views], shares)
    return pulse, missing, Output(phase, confidence, jitter_s, rates), best


def acceleration(acc: np.ndarray, acc_fs: float, short: Shortened) -> np.ndarray | None:
    """Return a band-passed row for each axis, at `FINE_FS` on the clock of the `short` signal."""
    clock = short.times(np.arange(round(len(short.values) * FINE_FS / short.fs)) / FINE_FS)
    rows = []
    for axis in acc.T:
        if acc_fs > FINE_FS:
            axis = resample(axis, acc_fs, FINE_FS)
        level = fill_gaps(np.interp(clock * min(acc_fs, FINE_FS), np.arange(len(axis)), axis))
        if np.ptp(level) > 0:
            rows.append(filters.butterworth(level - level[0], FINE_FS, *BAND_HZ))
    return np.array(rows) if rows else None


def without_motion(pulse: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Return the pulse less what a least-squares filter of the `motion` explains of each window."""
    hop = AROUND_S * FINE_FS // 2

    def windows(row: np.ndarray) -> np.ndarray:
        padded = np.pad(row.astype(np.float32), (hop, hop + -len(row) % hop))
        return sliding_window_view(padded, 2 * hop)[::hop]

    taper, waves = signal.get_window("hann", 2 * hop).astype(np.float32), windows(pulse)
    axes = [windows(np.roll(row, lag)) for row in motion / np.abs(motion).max() for lag in LAGS]
    fits = []
    for first in range(0, len(waves), 256):  # in batches, to bound the memory
        wave = waves[first : first + 256]
        lagged = np.stack([axis[first : first + 256] for axis in axes], axis=1)
        tapered = lagged * taper
        products = (tapered @ lagged.mT).astype(float)
        size = products.diagonal(axis1=1, axis2=2).mean(axis=1)[:, None, None]
        products += (RIDGE * size + 1e-12) * np.eye(len(axes))
        fit = (np.linalg.solve(products, tapered @ wave[..., None]).mT @ tapered)[:, 0]
        explained = divide(np.vecdot(fit, wave), wave**2 @ taper)
        fits.append(fit * np.interp(explained, EXPLAINED, (0, 1))[:, None])
    fitted = np.concatenate(fits)
    return pulse - (fitted[:-1, hop:] + fitted[1:, :hop]).ravel()[: len(pulse)]


def _aligned(own: View, to: View) -> View:
    """The view at a size of 1, and the same way up and in the same phase as another."""
    pulse, other = (
        divide(x.pulse, moving_average(np.abs(x.pulse), AROUND_S * FINE_FS).clip(min=0))
        for x in (own, to)
    )
    sure = (own.output.confidence * to.output.confidence) ** 2
    pulse *= np.copysign(1, sure @ (pulse * other)[::2])
    turn = np.exp(1j * np.angle(sure @ (to.output.phase * own.output.phase.conj())))
    return View(pulse, own.missing, own.output._replace(phase=own.output.phase * turn))


def _merit(output: Output, bpm: np.ndarray) -> np.ndarray:
    """For each frame, the squared odds that a view's beats are right, given the followed rate."""
    confidence = np.resize(output.confidence, (len(bpm), FRAME)).mean(axis=1)
    agreement = divide(following.support(output.rates, bpm), following.clarity(output.rates))
    sure = moving_average(confidence * agreement.clip(max=0.3) / 0.3, AROUND_S / FRAME_S)
    return (sure.clip(0.02, 0.995) / (1 - sure.clip(0.02, 0.995))) ** 2


def _shares(weights: list[np.ndarray], views: list[View]) -> np.ndarray:
    """Each view's share of each sample, from its weight in each frame."""
    frames = np.arange(len(views[0].pulse)) / FINE_FS / FRAME_S - 0.5
    smooth = (moving_average(own, AROUND_S / FRAME_S).clip(min=1e-6) for own in weights)
    rows = np.array([np.interp(frames, np.arange(len(own)), own) for own in smooth], np.float32)
    rows *= ~np.array([own.missing for own in views])
    return divide(rows, rows.sum(axis=0))


def _mixed(rows: list[np.ndarray] | tuple[np.ndarray, ...], shares: np.ndarray) -> np.ndarray:
    return np.asarray(sum(row * share for row, share in zip(rows, shares, strict=True)))
