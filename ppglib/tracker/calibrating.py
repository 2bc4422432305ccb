"""Fitting the RMSSD calibration, on recordings with an ECG that are spoilt in known ways."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from scipy import ndimage

from ppglib.datasets import reference, simulated_pulse
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.signals import filters, hrv
from ppglib.signals.series import cut, fill_gaps, window_starts, windows
from ppglib.tracker import decode, labels, rmssd
from ppglib.tracker.network import Tracker

Rng = np.random.Generator
DURATION_S = 180


def height(values: np.ndarray, fs: float) -> float:
    """The pulse's usual height, from foot to top."""
    return float(np.nanmedian(np.ptp(windows(filters.elgendi(values, fs), fs, 2, 2), axis=1)))


def excerpt(record: Record, start_s: float, end_s: float) -> Record:
    """A part of a record that has `peaks` and `unscored`, with no other reference."""
    assert record.peaks is not None
    assert record.unscored is not None
    start_s = round(start_s * record.fs) / record.fs
    values = fill_gaps(cut(record.values, record.fs, start_s, end_s))
    peaks = record.peaks[(record.peaks > start_s) & (record.peaks < end_s)] - start_s
    part = Record(record.dataset, record.name, record.person, record.site, values, record.fs)
    return replace(part, peaks=peaks, unscored=record.unscored - start_s)


def with_ecg(wrist: Record, finger: Record) -> Record:
    """A wrist whose `peaks` keep the intervals of the ECG that was recorded with the finger."""
    assert wrist.peaks is not None
    assert finger.peaks is not None
    lag_s, _ = reference.clearest_lag(reference.lag_correlation(finger.peaks, wrist.peaks))
    return with_peaks(wrist, reference.transfer(finger.peaks, lag_s, wrist.values, wrist.fs))


def with_peaks(record: Record, peaks: np.ndarray) -> Record:
    """The record with other reference beats, unscored where they are implausible."""
    unscored = reference.implausible_spans(peaks, record.duration_s)
    return replace(record, peaks=peaks, unscored=unscored)


def with_swings(record: Record, depth: float, rng: Rng) -> Record:
    """Each pause between beats stretched or shortened, as by breathing, by about `depth`."""
    assert record.peaks is not None
    count = len(record.peaks)
    breaths = np.cumsum(rng.lognormal(0, 0.25, count)) / np.exp(rng.uniform(1, 2.2))
    swings = np.sin(2 * np.pi * breaths) + rng.uniform(0, 0.5) * rng.normal(size=count).clip(-2, 2)
    return _stretched(record, depth * swings)


def steadier(record: Record, share: float) -> Record:
    """With that share of the heart's quick variability taken out, and the pulse's own left in."""
    assert record.peaks is not None
    intervals = np.diff(record.peaks)
    excess = np.log(intervals / ndimage.uniform_filter1d(intervals, 9)).clip(-0.3, 0.3)
    return _stretched(record, -share * np.r_[excess, 0])


def _stretched(record: Record, shares: np.ndarray) -> Record:
    """With the interval after each beat longer by about its share."""
    assert record.peaks is not None
    assert record.unscored is not None
    clock = np.arange(len(record.values)) / record.fs
    number, part = np.divmod(np.interp(clock, record.peaks, np.arange(len(shares))), 1)
    pause = 1.25 * (1 - np.cos(2 * np.pi * np.minimum(part / 0.8, 1)))  # spares the next upstroke
    later = np.cumsum(np.exp(shares[number.astype(int)] * pause)) / record.fs
    places = np.interp(np.arange(0, later[-1], 1 / record.fs), later, clock) * record.fs
    return replace(
        record,
        values=ndimage.map_coordinates(record.values, [places], mode="nearest"),
        peaks=np.interp(record.peaks, clock, later),
        unscored=np.interp(record.unscored, clock, later),
    )


def with_white_noise(record: Record, size: float, rng: Rng) -> Record:
    """`size` is the noise's standard deviation, as a share of the pulse's height."""
    noise = size * height(record.values, record.fs) * rng.normal(size=len(record.values))
    return replace(record, values=record.values + noise)


def _sampled(record: Record, fs: float, shaky_s: float, rng: Rng) -> Record:
    clock = np.arange(0, record.duration_s, 1 / fs)
    places = (clock + shaky_s * rng.normal(size=len(clock))) * record.fs
    values = ndimage.map_coordinates(record.values, [places], mode="nearest")
    return replace(record, values=values, fs=fs)


def _size(low: float, high: float, rng: Rng) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _rumble(record: Record, size: float, rng: Rng) -> Record:
    """With noise in the pulse's own band, which comes and goes."""
    count, fs = len(record.values), record.fs
    noise = simulated_pulse.wander(count, fs, 0.2, _size(1.5, 7, rng), rng)
    noise *= np.exp(rng.uniform(0, 0.9) * simulated_pulse.wander(count, fs, 0.02, 0.2, rng))
    return replace(record, values=record.values + size * height(record.values, fs) * noise)


def _watch(record: Record, rng: Rng) -> Record:
    record = _sampled(_rumble(record, _size(0.01, 0.12, rng), rng), rng.uniform(16, 30), 0, rng)
    step = _size(0.01, 0.2, rng) * height(record.values, record.fs)
    noisy = with_white_noise(record, _size(0.01, 0.15, rng), rng)
    return replace(noisy, values=step * np.round(noisy.values / step))


def _camera(record: Record, rng: Rng) -> Record:
    soft = filters.butterworth(record.values, record.fs, 0.2, rng.uniform(2.5, 6))
    record = _rumble(replace(record, values=soft), _size(0.02, 0.2, rng), rng)
    record = _sampled(record, 30, rng.uniform(0, 0.005), rng)
    return with_white_noise(record, _size(0.01, 0.25, rng), rng)


def _moving(record: Record, rng: Rng) -> Record:
    band = filters.butterworth(record.values, record.fs, _size(0.4, 1.5, rng), _size(3, 8, rng))
    record = _rumble(replace(record, values=band), _size(0.02, 0.2, rng), rng)
    return _shaken(record, _size(1, 8, rng), _size(0.2, 1, rng), rng)


def _gestures(record: Record, rng: Rng) -> Record:
    """Few beats stay trusted. Without this, only an irregular heart would lose so many."""
    band = filters.butterworth(record.values, record.fs, _size(0.4, 1, rng), _size(4, 8, rng))
    return _shaken(replace(record, values=band), _size(4, 14, rng), _size(0.4, 2.5, rng), rng)


def _shaken(record: Record, per_minute: float, size: float, rng: Rng) -> Record:
    often = np.full(int(record.duration_s) + 1, per_minute)
    motion = simulated_pulse.bursts(often, record.fs, rng)[0][: len(record.values)]
    return replace(record, values=record.values + size * height(record.values, record.fs) * motion)


SENSORS: dict[str, Callable[[Record, Rng], Record]] = {
    "white noise": lambda record, rng: with_white_noise(record, rng.uniform(0.02, 0.35), rng),
    "a slow, coarse watch": _watch,
    "a camera": _camera,
    "a moving wrist": _moving,
    "large gestures": _gestures,
}


def simulated(rng: Rng, irregular: bool) -> Record:
    """One of the made-up pulses of `labels`, whose beats are known exactly."""
    (piece,) = labels.simulated(rng, irregular, DURATION_S)
    count, clock = piece["count"], np.arange(len(piece["count"])) / labels.FS
    peaks = np.interp(np.arange(1, count[-1] - 0.5), count, clock) + 0.06
    name = f"{rng.integers(1 << 30)}"
    record = Record("simulated", name, name, "finger", piece["ppg"].astype(float), labels.FS)
    return replace(record, peaks=peaks, unscored=np.empty((0, 2)))


class Source(NamedTuple):
    """Records to draw trials from, their share of the trials, and what is done to them."""

    records: Sequence[Record]
    weight: float
    fastest: float = 1.2  # they are played at from 0.8 of their speed up to this
    swinging: float = 0.0  # the share that is given deeper breathing
    steadied: float = 0.0  # the share that is given a steadier heart
    spoiled: float = 0.7  # the share that goes through one of `SENSORS`


def trial(source: Source, rng: Rng) -> tuple[Record, str]:
    """A changed part of one of the records, and the name of its sensor."""
    record = source.records[int(rng.integers(len(source.records)))]
    start_s = rng.uniform(0, max(record.duration_s - DURATION_S, 0))
    record, speed = excerpt(record, start_s, start_s + DURATION_S), _size(0.8, source.fastest, rng)
    assert record.peaks is not None
    assert record.unscored is not None
    peaks, unscored = record.peaks / speed, record.unscored / speed
    record = replace(record, fs=record.fs * speed, peaks=peaks, unscored=unscored)
    chance = rng.random() if len(peaks) > 1 else 1
    if chance < source.swinging:
        record = with_swings(record, _size(0.01, 0.12, rng), rng)
    elif chance < source.swinging + source.steadied:
        record = steadier(record, rng.uniform(0.4, 1))
    if rng.random() >= source.spoiled:
        return record, "as recorded"
    sensor = str(rng.choice(list(SENSORS)))
    return SENSORS[sensor](record, rng), sensor


SPANS_S = ((15, 70), (30, 60), (60, 30), (140, 70))  # lengths, and the steps between them
STEPS, BATCHES = 400, 4
SMALL_MS = 8  # errors count as ratios, but 2 ms for 1 is no great fault
LEAST_MS = 1  # a heart that is steadier than this is paced, or made up
QUANTILES = (0.5, (1 - rmssd.LEVEL) / 2, (1 + rmssd.LEVEL) / 2)


def examples(model: Tracker, record: Record) -> pd.DataFrame:
    """Spans of several lengths, with the reference's `true_ms` and the track's `evidence`."""
    assert record.peaks is not None
    assert record.unscored is not None
    track, rows = decode.track(model, record.values, record.fs), []
    for span_s, step_s in SPANS_S:
        starts = window_starts(2, record.duration_s - 2, span_s, step_s)
        for start in starts[~hrv.overlaps(starts, starts + span_s, record.unscored)]:
            steps = np.diff(
                record.peaks[slice(*record.peaks.searchsorted([start, start + span_s]))], 2
            )
            true_ms = 1000 * np.sqrt(steps @ steps / max(len(steps), 1))
            found = rmssd.evidence(track, start, start + span_s)
            if found is not None and true_ms > LEAST_MS:
                rows.append((span_s, true_ms, found))
    return pd.DataFrame(rows, columns=["span_s", "true_ms", "evidence"]).astype({"true_ms": float})


def pinball(found_ms: torch.Tensor, true_ms: torch.Tensor) -> torch.Tensor:
    """The loss that is least when the three rows of `found_ms` are the truth's `QUANTILES`."""
    miss = (true_ms + SMALL_MS).log() - (found_ms + SMALL_MS).log()
    levels = torch.tensor(QUANTILES)[:, None]
    return torch.maximum(levels * miss, (levels - 1) * miss).sum(0).mean()


def fit(
    table: pd.DataFrame, seed: int, units: int = 8, decay: float = 5e-4, caution: float = 0.05
) -> rmssd.Calibration:
    """A calibration for `examples`, which is not yet widened and withholds nothing.

    `caution` is the cost of leaving the beats' plain RMSSD, so that only a clear gain does.
    """
    if table.empty:
        raise PPGError("The tracker trusts too few beats to be calibrated. Train it for longer.")
    rows, count = np.stack(table["evidence"].tolist()), len(rmssd.CANDIDATES)
    least, most = np.percentile(rmssd.inputs(rows), [0.2, 99.8], axis=0)
    given = rmssd.inputs(rows).clip(least, most)
    mean, spread = given.mean(axis=0), given.std(axis=0) + 1e-3
    arrays = (given - mean) / spread, rows[:, :count], table["true_ms"].to_numpy()
    tensors = [torch.tensor(array, dtype=torch.float32) for array in arrays]
    rng = np.random.default_rng(seed)
    first, second = (
        0.1 * rng.normal(size=s) for s in ((len(mean) + 1, units), (units + 1, count + 3))
    )
    second[-1, -1] = np.log(4.5)  # a jitter near 0 would have no gradient to start from
    hidden, last = (
        torch.tensor(w, dtype=torch.float32, requires_grad=True) for w in (first, second)
    )
    optimiser = torch.optim.Adam([hidden, last])
    for step in range(STEPS):
        optimiser.param_groups[0]["lr"] = 0.04 * (1 - step / STEPS)
        x, candidates, true_ms = (own[step % BATCHES :: BATCHES] for own in tensors)
        out = (torch.tanh(x @ hidden[:-1] + hidden[-1]) @ last[:-1] + last[-1]).T.contiguous()
        mean_ms = (out[:count].softmax(0) * candidates.T).sum(0).exp()
        down, up, jitter_ms = out[count:].exp()
        value = mean_ms**2 / mean_ms.hypot(jitter_ms)
        found = torch.stack([value, value.detach() / down.exp(), value.detach() * up.exp()])
        loss = pinball(found, true_ms) + caution * (value.log() - candidates[:, 0]).abs().mean()
        optimiser.zero_grad()
        (loss + decay * (hidden[:-1].square().sum() + last[:-1].square().sum())).backward()
        optimiser.step()
    first, second = (w.detach().double().numpy() for w in (hidden, last))
    unscaled = np.vstack([first[:-1] / spread[:, None], first[-1] - mean / spread @ first[:-1]])
    return rmssd.Calibration(least, most, unscaled, second, np.ones(2), np.full(2, 1e9))


def applied(calibration: rmssd.Calibration, table: pd.DataFrame) -> pd.DataFrame:
    """The `examples` with their plain RMSSD, and with what a calibration makes of them.

    `inside` is 100 if the interval holds the truth and 0 if not. `width` is a share of the value.
    """
    evidence = np.stack(table["evidence"].tolist())
    found, low, high = calibration(evidence).T
    table = table.assign(plain_ms=np.exp(evidence[:, 0]), found_ms=found, low_ms=low, high_ms=high)
    inside, answered = table["true_ms"].between(low, high), calibration.answerable(found, low, high)
    return table.assign(inside=100.0 * inside, width=(high - low) / found, answered=answered)
