"""Fitting an `rmssd.Calibration`: its network on some people's trials, its width on others'."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.signals import hrv
from ppglib.signals.series import window_starts
from ppglib.tracker import decode, rmssd
from ppglib.tracker.network import Tracker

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
