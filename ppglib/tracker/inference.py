"""Running the network over one whole signal: its filter, its polarity, and the outputs."""

from typing import NamedTuple

import numpy as np
import torch
from scipy import special

from ppglib.signals import checks, filters
from ppglib.signals.series import inside, resample, runs
from ppglib.tracker import following
from ppglib.tracker.network import BAND_HZ, FRAME, FS, Tracker, features

FINE_FS = 2 * FS  # beats are timed on the signal at this rate
_CHUNK, _MARGIN = 256 * FRAME, 16 * FRAME


def prepare(values: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The band-passed pulse at `FINE_FS`, and a mask of its gaps."""
    missing = np.isnan(values)
    level = resample(checks.without_jumps(values, fs), fs, FINE_FS)
    lost = runs(missing)
    lost = lost[lost[:, 1] - lost[:, 0] > max(0.06 * fs, 1)]  # a line bridges a shorter one well
    missing = inside(np.arange(len(level)) / FINE_FS, lost / fs)
    return filters.butterworth(level, FINE_FS, *BAND_HZ), missing


@torch.no_grad()
def polarity(model: Tracker, pulse: np.ndarray, missing: np.ndarray) -> int:
    """1 if a pulse at `FS` points up, and -1 if down.

    Its skew usually tells. If not, the network is asked: it expects less jitter in the clean parts
    when they are the right way up. A wrong answer puts the beats on the feet, but keeps the rate.
    """
    lean = checks.uprightness(np.where(missing, np.nan, pulse), FS) or 0.1  # in doubt, as given
    if abs(lean) < 0.5:
        size = min(_MARGIN, len(pulse) // FRAME * FRAME)
        starts = np.linspace(0, len(pulse) - size, min(len(pulse) // size + 1, 8)).astype(int)
        rows = starts[:, None] + np.arange(size)
        inputs = np.concatenate([features(sign * pulse[rows], missing[rows]) for sign in (1, -1)])
        phase, logit, jitter, _ = model(torch.from_numpy(inputs))
        weights = (phase[:, 0].clamp(min=0) * logit.sigmoid()).reshape(2, -1) ** 4 + 1e-9
        up, down = (weights * jitter.log().reshape(2, -1)).sum(1) / weights.sum(1)
        lean += 1.5 * float(down - up)
    return -1 if lean < 0 else 1


class Output(NamedTuple):
    """The network's answers for a whole recording, at `FS`. The first three are 0 in gaps."""

    phase: np.ndarray  # complex; its angle is 0 at each upstroke
    confidence: np.ndarray
    jitter_s: np.ndarray
    rates: np.ndarray  # frames by BPM: probabilities, which are even in a gap


@torch.no_grad()
def run_network(model: Tracker, pulse: np.ndarray, missing: np.ndarray) -> Output:
    """Run the network over a pulse at `FS`, in chunks that overlap by more than it can see."""
    # Beyond its ends a recording looks like a gap, as short ones did in training.
    around = (_MARGIN, _MARGIN + -len(pulse) % FRAME)
    padded, gaps = np.pad(pulse, around), np.pad(missing, around, constant_values=True)
    series, logits = [], []
    for start in range(0, len(pulse), _CHUNK):
        part = slice(start, start + _CHUNK + 2 * _MARGIN)
        inputs = torch.from_numpy(features(padded[part], gaps[part]))
        phase, logit, jitter, rates = model(inputs[None])
        series.append(torch.cat([phase[0], logit.sigmoid(), jitter])[:, _MARGIN:-_MARGIN])
        logits.append(rates[0, _MARGIN // FRAME : -_MARGIN // FRAME])
    cosine, sine, confidence, jitter_s = torch.cat(series, 1).numpy()[:, : len(pulse)] * ~missing
    phase, rates = cosine + 1j * sine, torch.cat(logits).numpy()
    rates = rates - following.contradiction(pulse, confidence, len(rates))
    rates = rates - following.out_of_phase(phase, confidence, len(rates))
    blind = np.pad(missing, (0, -len(missing) % FRAME), "edge").reshape(-1, FRAME).all(axis=1)
    return Output(phase, confidence, jitter_s, special.softmax(rates * ~np.c_[blind], axis=1))
