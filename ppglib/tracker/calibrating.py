"""Fitting the RMSSD calibration, on recordings that are spoilt in known ways."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from scipy import ndimage

from ppglib.datasets import simulated_pulse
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


def with_swings(record: Record, depth: float, rng: Rng) -> Record:
    """Each pause between beats stretched or shortened, as by breathing, by about `depth`."""
    assert record.peaks is not None
    assert record.unscored is not None
    clock, count = np.arange(len(record.values)) / record.fs, len(record.peaks)
    breaths = np.cumsum(rng.lognormal(0, 0.25, count)) / np.exp(rng.uniform(1, 2.2))
    swings = np.sin(2 * np.pi * breaths) + rng.uniform(0, 0.5) * rng.normal(size=count).clip(-2, 2)
    number, part = np.divmod(np.interp(clock, record.peaks, np.arange(count)), 1)
    pause = 1.25 * (1 - np.cos(2 * np.pi * np.minimum(part / 0.8, 1)))  # spares the next upstroke
    later = np.cumsum(np.exp(depth * swings[number.astype(int)] * pause)) / record.fs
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
    often = np.full(int(record.duration_s) + 1, _size(1, 8, rng))
    motion = simulated_pulse.bursts(often, record.fs, rng)[0][: len(band)]
    size = _size(0.2, 1, rng) * height(band, record.fs)
    return replace(record, values=record.values + size * motion)


SENSORS: dict[str, Callable[[Record, Rng], Record]] = {
    "as recorded": lambda record, rng: record,
    "white noise": lambda record, rng: with_white_noise(record, rng.uniform(0.02, 0.35), rng),
    "a slow, coarse watch": _watch,
    "a camera": _camera,
    "a moving wrist": _moving,
}


def simulated(rng: Rng, irregular: bool) -> Record:
    """One of the made-up pulses of `labels`, whose beats are known exactly."""
    (piece,) = labels.simulated(rng, irregular, DURATION_S)
    count, clock = piece["count"], np.arange(len(piece["count"])) / labels.FS
    peaks = np.interp(np.arange(1, count[-1] - 0.5), count, clock) + 0.06
    name = f"{rng.integers(1 << 30)}"
    record = Record("simulated", name, name, "finger", piece["ppg"].astype(float), labels.FS)
    return replace(record, peaks=peaks, unscored=np.empty((0, 2)))


def draw(records: Sequence[Record], swinging: float, rng: Rng) -> tuple[Record, str]:
    """A part of one of the records at another speed, and the one of `SENSORS` that it went through.

    `swinging` is the chance that its intervals are made to swing with the breath.
    """
    record = records[int(rng.integers(len(records)))]
    sensor = str(rng.choice(["as recorded", *SENSORS]))  # twice as often, as the most usual case
    start_s = rng.uniform(0, max(record.duration_s - DURATION_S, 0))
    record, speed = excerpt(record, start_s, start_s + DURATION_S), _size(0.8, 1.2, rng)
    assert record.peaks is not None
    assert record.unscored is not None
    peaks, unscored = record.peaks / speed, record.unscored / speed
    record = replace(record, fs=record.fs * speed, peaks=peaks, unscored=unscored)
    if rng.random() < swinging and len(peaks) > 1:
        record = with_swings(record, _size(0.01, 0.12, rng), rng)
    return SENSORS[sensor](record, rng), sensor


SPANS_S = ((15, 50), (30, 40), (60, 30), (140, 70))  # lengths, and the steps between them
WIDTH, STEPS, DECAY = 16, 1000, 1e-4
CAUTION = 0.1  # the cost of leaving the beats' plain RMSSD, so that only a clear gain does
SMALL_MS = 8  # errors count as ratios, but 2 ms for 1 is no great fault
LEAST_MS = 2  # a heart that is steadier than this is paced, or made up
_TAIL = (1 - rmssd.LEVEL) / 2


def examples(model: Tracker, record: Record) -> pd.DataFrame:
    """Spans of several lengths, with the reference's `true_ms` and the track's `evidence`."""
    assert record.peaks is not None
    assert record.unscored is not None
    track = decode.track(model, record.values, record.fs)
    beats, rows = hrv.beat_table(record.peaks), []
    for span_s, step_s in SPANS_S:
        starts = window_starts(2, record.duration_s - 2, span_s, step_s)
        for start in starts[~hrv.overlaps(starts, starts + span_s, record.unscored)]:
            true_ms = hrv.time_domain(hrv.window_intervals(beats, start, start + span_s)[1])[
                "RMSSD"
            ]
            found = rmssd.evidence(track, start, start + span_s)
            if found is not None and true_ms > LEAST_MS:
                rows.append((span_s, true_ms, found))
    return pd.DataFrame(rows, columns=["span_s", "true_ms", "evidence"]).astype({"true_ms": float})


def fit(table: pd.DataFrame, seed: int) -> rmssd.Calibration:
    """From `examples`, by quantile regression of the logarithm: its median, and both ends."""
    if table.empty:
        raise PPGError("The tracker trusts too few beats to be calibrated. Train it for longer.")
    rows, count = np.stack(table["evidence"].tolist()), len(rmssd.CANDIDATES)
    least, most = np.percentile(rmssd.inputs(rows), [0.2, 99.8], axis=0)
    given = rmssd.inputs(rows).clip(least, most)
    mean, spread = given.mean(axis=0), given.std(axis=0) + 1e-3
    x, candidates, truth = (
        torch.tensor(array, dtype=torch.float32)
        for array in (
            (given - mean) / spread,
            rows[:, :count],
            np.log(table[["true_ms"]].to_numpy()),
        )
    )
    rng = np.random.default_rng(seed)
    hidden, last = (
        torch.tensor(0.1 * rng.normal(size=shape), dtype=torch.float32, requires_grad=True)
        for shape in ((len(mean) + 1, WIDTH), (WIDTH + 1, count + 2))
    )
    optimiser = torch.optim.Adam([hidden, last], 0.03)
    levels = torch.tensor([0.5, _TAIL, 1 - _TAIL])
    for step in range(STEPS):
        optimiser.param_groups[0]["lr"] = 0.03 * (1 - step / STEPS)
        out = torch.tanh(x @ hidden[:-1] + hidden[-1]) @ last[:-1] + last[-1]
        middle = (out[:, :count].softmax(1) * candidates).sum(1)
        down, up = out[:, count:].exp().T
        found = torch.stack([middle, middle.detach() - down, middle.detach() + up], 1)
        miss = (truth.exp() + SMALL_MS).log() - (found.exp() + SMALL_MS).log()
        loss = torch.maximum(levels * miss, (levels - 1) * miss).sum(1).mean()
        loss = loss + CAUTION * (middle - candidates[:, 0]).abs().mean()
        optimiser.zero_grad()
        (loss + DECAY * (hidden[:-1].square().sum() + last[:-1].square().sum())).backward()
        optimiser.step()
    first = hidden.detach().double().numpy()
    unscaled = np.vstack([first[:-1] / spread[:, None], first[-1] - mean / spread @ first[:-1]])
    return rmssd.Calibration(least, most, unscaled, last.detach().double().numpy(), np.ones(2))


def widened(calibration: rmssd.Calibration, table: pd.DataFrame) -> rmssd.Calibration:
    """With each end moved until the truth lies beyond it in one of twenty answered `examples`."""
    found = calibration(np.stack(table["evidence"].tolist()))
    answered = rmssd.answerable(*found.T)
    if not answered.any():
        return calibration
    middle, low, high = np.log(found[answered]).T
    miss = np.log(table["true_ms"].to_numpy()[answered]) - middle
    needed = np.quantile([miss / (low - middle), miss / (high - middle)], 1 - _TAIL, axis=1)
    return replace(calibration, widening=calibration.widening * needed.clip(min=0.5))


def applied(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """The `examples` with their plain RMSSD, and with what a saved calibration makes of them."""
    evidence = np.stack(table["evidence"].tolist())
    found, low, high = rmssd.Calibration.load(path)(evidence).T
    table = table.assign(plain_ms=np.exp(evidence[:, 0]), found_ms=found, low_ms=low, high_ms=high)
    return table.assign(answered=rmssd.answerable(found, low, high))
