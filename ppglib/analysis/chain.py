"""Another chain's beats and rates, trusted only where the recording itself shows them.

A denoiser can draw a convincing pulse at any rate. So the tracker reads the recording as it is,
and what it sees there decides which of the chain's answers count.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ppglib import methods
from ppglib.analysis.beats import Beats, frame_middles
from ppglib.signals import hrv
from ppglib.signals.series import runs
from ppglib.tracker import doubts, neighbours
from ppglib.tracker.doubts import Doubt
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.readout import FOLLOWED, RATE_WINDOW_S

SAME_BEAT_S = 0.1
SAME_RATE = 0.04  # the share by which two rates may differ, as medians over half a minute
SAME_RMSSD = (0.7, 2.0)  # the least and the most, as a multiple of the tracker's


def judged(
    seen: Beats, beats: pd.DataFrame, rates: pd.DataFrame, name: str
) -> tuple[Beats, methods.Estimator, list[Doubt]]:
    """Return a chain's `beats` and `rates` with the trust that the tracker's `seen` lends them."""
    times = beats["time_s"].to_numpy(float)
    nearest = np.searchsorted((seen.times[1:] + seen.times[:-1]) / 2, times)
    same = np.abs(times - seen.times[nearest]) < SAME_BEAT_S
    rate = methods.rates(rates["start_s"].to_numpy(), RATE_WINDOW_S, rates["bpm"].to_numpy())
    start_s = (frame_middles(seen) - RATE_WINDOW_S / 2).clip(0, rates["start_s"].max())
    bpm = rate(start_s, start_s + RATE_WINDOW_S)
    steady = pd.DataFrame({"own": bpm, "seen": seen.bpm}).rolling(15, 1, center=True).median()
    agrees = (np.abs(steady["own"] / steady["seen"] - 1) < SAME_RATE).to_numpy() & ~np.isnan(bpm)
    own = replace(
        seen,
        times=times,
        timings=None,
        confidence=seen.confidence[nearest] * same,
        trusted=seen.trusted[nearest] & same,
        rejected=beats["interval_s"].isna().to_numpy() | (np.diff(nearest, prepend=-1) != 1),
        bpm=np.where(agrees, bpm, seen.bpm),
    )
    found = []
    if len(apart := FRAME_S * runs(~agrees & (seen.support >= FOLLOWED))):
        reason = f"The rate that {name} gives is not the one that the recording itself shows."
        found.append(Doubt(doubts.EVERYTHING, reason, apart))
    theirs, ours = _rmssd(own), _rmssd(seen)
    if abs(theirs - ours) > 5 and not SAME_RMSSD[0] * ours < theirs < SAME_RMSSD[1] * ours:
        how = "evens out" if theirs < ours else "adds to"
        reason = f"{name} {how} the variability that the recording itself shows."
        found.append(Doubt(doubts.VARIABILITY, f"The chain {reason} Choose another for HRV."))
    return own, rate, found


def _rmssd(beats: Beats) -> float:
    interval_s = beats.trusted_beats["interval_s"].to_numpy(float)
    normal = np.where(neighbours.odd_intervals(interval_s)[0], np.nan, interval_s)
    return hrv.time_domain(1000 * normal)["RMSSD"]
