"""Heart rate and variability, as they are read off a track."""

import numpy as np
import pandas as pd

from ppglib.signals import hrv, lf_hf
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.rmssd import FEWEST_PAIRS, Calibration, estimate

MEASURES = (
    *("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "rmssd_low_ms", "rmssd_high_ms"),
    *("pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf"),
)
SPECTRUM_S, SPECTRUM_COVERAGE = 120, 0.8  # what LF and HF need
FOLLOWED = 0.35  # a rate with less support than this is a guess


def heart_rate(track: Track, start_s: np.ndarray, end_s: np.ndarray) -> pd.DataFrame:
    """Each window's `bpm`, from all its beats, and the mean support for it as `confidence`."""
    bpm = hrv.heart_rate(track.beats, start_s, end_s)
    edges, total = FRAME_S * np.arange(len(track.support) + 1), np.r_[0, np.cumsum(track.support)]
    support = np.interp(end_s, edges, total) - np.interp(start_s, edges, total)
    confidence = np.where(np.isnan(bpm), 0, support * FRAME_S / (end_s - start_s)).clip(0, 1)
    return pd.DataFrame({"start_s": start_s, "bpm": bpm, "confidence": confidence})


def median_rate(beats: pd.DataFrame, spans: pd.DataFrame) -> np.ndarray:
    """Each span's heart rate from its median interval, which a few wrong beats do not move."""
    every = (
        hrv.window_intervals(beats, *span)[1] for span in spans[["start_s", "end_s"]].to_numpy()
    )
    rows = (nn[~np.isnan(nn)] for nn in every)
    return np.array([60_000 / np.median(nn) if len(nn) else np.nan for nn in rows])


def rmssd(beats: pd.DataFrame, spans: pd.DataFrame, limit_ms: float = np.inf) -> np.ndarray:
    """Each span's RMSSD in ms, without intervals more than `limit_ms` from its mean."""
    return hrv.time_domain_table(beats, spans, limit_ms, FEWEST_PAIRS)["RMSSD"].to_numpy()


def variability(
    track: Track, start_s: float, end_s: float, calibration: Calibration | None = None
) -> dict[str, float]:
    """`MEASURES` and `coverage`, the share of the time that lies between trusted neighbours.

    Where noise hides the RMSSD it hides pNN50 and HF too, which also rest on single beats.
    """
    times, nn = hrv.window_intervals(track.trusted_beats, start_s, end_s)
    known, plain = ~np.isnan(nn), hrv.time_domain(nn, FEWEST_PAIRS)
    coverage = nn[known].sum() / 1000 / (end_s - start_s)
    found = dict.fromkeys(MEASURES, np.nan)
    if not np.isnan(plain["RMSSD"]):
        # The heart is faster while the wrist moves, so trusted beats alone would read low.
        every = hrv.window_intervals(track.beats, start_s, end_s)[1]
        followed = known | (track.support[(times // FRAME_S).astype(int)] >= FOLLOWED)
        found["mean_hr_bpm"] = 60_000 / np.nanmean(every[followed])
        value, low, high, note = estimate(track, start_s, end_s, calibration)
        found.update(rmssd_ms=value, rmssd_low_ms=low, rmssd_high_ms=high)
        found.update(sdnn_ms=plain["SDNN"], pnn50_percent=plain["pNN50"])
        recorded_s = end_s - start_s - np.diff(track.gaps.clip(start_s, end_s)).sum()
        needed_s = SPECTRUM_COVERAGE * max(recorded_s, SPECTRUM_S)
        if end_s - start_s >= SPECTRUM_S and nn[known].sum() / 1000 >= needed_s:
            low, high = lf_hf.powers(times[known], nn[known])
            found.update(lf_ms2=low, hf_ms2=high, lf_hf=low / high if high > 0 else np.nan)
        if note:
            found.update(pnn50_percent=np.nan, hf_ms2=np.nan, lf_hf=np.nan)
    return {name: float(value) for name, value in (found | {"coverage": coverage}).items()}


def rmssd_note(track: Track, start_s: float, end_s: float) -> str | None:
    """Why `variability` gives no RMSSD for this span; None if it gives one."""
    return estimate(track, start_s, end_s).note
