"""The 26 heart-rate variability features of Rulpi et al. 2022."""

import numpy as np
import pandas as pd

from ppglib.entropy import approximate_entropy, correlation_dimension, shannon_entropy
from ppglib.methods import Detection
from ppglib.signals import hrv, lf_hf

TIME_FEATURES = (
    *("MeanHR", "StdHR", "MeanNN", "SDNN", "MedNN", "MeanSD"),
    *("SDSD", "RMSSD", "pNN20", "pNN50", "TINN"),
)
FREQUENCY_FEATURES = ("LF", "HF", "LF/HF", "ULF", "VLF", "P", "LF/P", "HF/P")
NONLINEAR_FEATURES = ("SD1", "SD2", "pQ", "pA", "ApEn", "ShanEn", "D2")
FEATURES = (*TIME_FEATURES, *FREQUENCY_FEATURES, *NONLINEAR_FEATURES)
BIN_MS = 1000 / 128  # the histogram bin of the 1996 Task Force standard


def features(times: np.ndarray, nn: np.ndarray) -> dict[str, float]:
    """`FEATURES` in ms, ms², bpm and per cent, from what `window_intervals` gives.

    MeanSD is the mean size of the successive differences, since their signed mean is about 0.
    Two minutes cannot resolve ULF: what lands there is leakage from slow changes.
    """
    known, paired = ~np.isnan(nn), ~np.isnan(np.diff(nn))
    if paired.sum() < hrv.FEWEST_PAIRS:
        return dict.fromkeys(FEATURES, np.nan)
    plain = hrv.time_domain(nn)
    steps, sums = np.diff(nn)[paired], (nn[1:] + nn[:-1])[paired]
    times, nn = times[known], nn[known]
    edges = BIN_MS * np.arange(nn.min() // BIN_MS, nn.max() // BIN_MS + 2)
    sd1, sd2 = steps.std(ddof=1) / np.sqrt(2), sums.std(ddof=1) / np.sqrt(2)
    power = dict(zip(hrv.BANDS_HZ, lf_hf.powers(times, nn, tuple(hrv.BANDS_HZ)), strict=True))
    total = power["VLF"] + power["LF"] + power["HF"]
    found = {
        **plain,
        "StdHR": np.std(60_000 / nn, ddof=1),
        "MeanNN": nn.mean(),
        "MedNN": np.median(nn),
        "MeanSD": np.abs(steps).mean(),
        "SDSD": steps.std(ddof=1),
        "pNN20": 100 * np.mean(np.abs(steps) > 20),
        "TINN": _triangle_base(np.histogram(nn, edges)[0]) * BIN_MS,
        **power,
        "P": total,
        "LF/HF": _ratio(power["LF"], power["HF"]),
        "LF/P": _ratio(power["LF"], total),
        "HF/P": _ratio(power["HF"], total),
        "SD1": sd1,
        "SD2": sd2,
        "pQ": _ratio(sd1, sd2),
        "pA": sd1 * sd2,
        "ApEn": approximate_entropy(nn),
        "ShanEn": shannon_entropy(nn, edges),
        "D2": correlation_dimension(nn),
    }
    return {name: float(found[name]) for name in FEATURES}


def table(found: Detection, windows: pd.DataFrame, limit_ms: float) -> pd.DataFrame:
    """One row of `FEATURES` for each row of `windows`, which has `start_s` and `end_s`."""
    spans = windows[["start_s", "end_s"]].to_numpy()
    rows = [
        features(*hrv.window_intervals(found.beats, start, end, limit_ms)) for start, end in spans
    ]
    return pd.DataFrame(rows, index=windows.index, columns=list(FEATURES))


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 1e-12 else np.nan


def _triangle_base(counts: np.ndarray) -> int:
    """The base, in bins, of the triangle that fits a histogram best with its apex on the mode."""

    def half(side: np.ndarray) -> int:
        widths = np.arange(1, len(side) + 1)[:, None]
        slopes = side[0] * (1 - np.arange(len(side)) / widths).clip(min=0)
        return int(((slopes - side) ** 2).sum(axis=1).argmin()) + 1

    mode = int(counts.argmax())
    return half(counts[mode:]) + half(counts[mode::-1])
