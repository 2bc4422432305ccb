"""The feature formulas of Heo, Kwon and Lee 2021, and their published tables.

The thesis follows their method. They cut out what two-step denoising eliminates before they lay
their windows, so that arm has fewer windows than the others.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import interpolate
from scipy.spatial.distance import pdist

from ppglib.datasets.fetch import fetch
from ppglib.methods import Detection
from ppglib.papers.rulpi.hrv_features import FEATURES
from ppglib.signals import hrv

FILES = {
    "raw": "data_merged_ens.csv",
    "bandpass": "data_merged_bp_ens.csv",
    "two-step": "data_merged_bp_time_ens.csv",
}
CONDITIONS = {0: "amusement", 1: "baseline", 2: "stress"}
OUR_NAMES = {
    **{"HR_mean": "MeanHR", "HR_std": "StdHR", "meanNN": "MeanNN", "medianNN": "MedNN"},
    **{"meanSD": "MeanSD", "LFHF": "LF/HF", "total_power": "P", "lfp": "LF/P", "hfp": "HF/P"},
    "shanEn": "ShanEn",
}
FS = 64  # of WESAD's wristband; their beats lie on its samples
BANDS_HZ = hrv.BANDS_HZ | {"HF": (0.15, 0.5)}


def features(nn: np.ndarray) -> dict[str, float]:
    """`FEATURES` as their code defines them, from a window's kept intervals in ms.

    Unlike in `hrv_features`, the intervals on either side of a dropped one are neighbours. pNN20
    and pNN50 are counts, TINN is the range, and SD2 is 1.5 times the differences' variance.
    """
    if len(nn) <= hrv.FEWEST_PAIRS:
        return dict.fromkeys(FEATURES, np.nan)
    bpm, steps = 60_000 / nn, np.abs(np.diff(nn))
    for at in np.flatnonzero((nn < 400) | (nn > 1500)):
        bpm[at] = bpm[max(at - 10, 0) : at].mean() if at else 60
    power, variance = _band_powers(nn), np.diff(nn).var(ddof=1)
    total = power["VLF"] + power["LF"] + power["HF"]
    sd1, sd2 = np.sqrt(variance / 2), 1.5 * variance
    ratios = {
        **{"LF/HF": (power["LF"], power["HF"]), "pQ": (sd1, sd2)},
        **{"LF/P": (power["LF"], total), "HF/P": (power["HF"], total)},
    }
    shares = np.unique(nn, return_counts=True)[1] / len(nn)
    found = {
        **{"MeanHR": bpm.mean(), "StdHR": bpm.std(), "TINN": np.ptp(nn)},
        **{"MeanNN": nn.mean(), "SDNN": nn.std(), "MedNN": np.median(nn)},
        **{"MeanSD": steps.mean(), "SDSD": steps.std(), "RMSSD": np.sqrt(np.mean(steps**2))},
        **{"pNN20": np.sum(steps > 20), "pNN50": np.sum(steps > 50)},
        **{**power, "P": total, "SD1": sd1, "SD2": sd2, "pA": sd1 * sd2},
        **{name: over / under if under > 1e-12 else 0 for name, (over, under) in ratios.items()},
        "ApEn": _approximate_entropy(nn),
        "ShanEn": -np.sum(shares * np.log2(shares)),
        "D2": _correlation_dimension(nn),
    }
    return {name: float(found[name]) for name in FEATURES}


def _band_powers(nn: np.ndarray) -> dict[str, float]:
    """From an untapered spectrum. ULF is 0 unless the window is long enough to give it two bins.

    Their smoothing spline can diverge, so ours goes through the intervals.
    """
    times = np.cumsum(nn) / 1000
    count = round(10 * times[-1])
    even = interpolate.CubicSpline(times, nn)(np.linspace(times[0], times[-1], count))
    hz, power = np.fft.rfftfreq(count, 0.1), np.abs(np.fft.rfft(even) / count) ** 2
    return {
        band: float(np.trapezoid(power[(hz >= low) & (hz < high)]))
        for band, (low, high) in BANDS_HZ.items()
    }


def _approximate_entropy(nn: np.ndarray) -> float:
    """With a tolerance of 3 ms, so that only equal intervals match."""
    close = np.abs(nn[:, None] - nn) <= 3
    pairs = close[:-1, :-1] & close[1:, 1:]
    triples = pairs[:-1, :-1] & close[2:, 2:]
    return abs(np.log(pairs.mean(axis=1)).mean() - np.log(triples.mean(axis=1)).mean())


def _correlation_dimension(nn: np.ndarray) -> float:
    """Over radii of 0.1 to 0.5 standard deviations, with each point its own neighbour."""
    points = np.column_stack([nn[:-1], nn[1:]])
    radii = np.geomspace(0.1, 0.5, 55)
    close = len(points) + 2 * np.sort(pdist(points)).searchsorted(radii * nn.std())
    return np.polyfit(np.log(radii), np.log(close), 1)[0]


def table(found: Detection, windows: pd.DataFrame, limit_ms: float) -> pd.DataFrame:
    """`features` for each row of `windows`, from the beats moved to whole samples."""
    assert found.beats is not None
    times = np.round(found.beats["time_s"] * FS) / FS
    intervals = times.diff().where(found.beats["interval_s"].notna())
    whole = pd.DataFrame({"time_s": times, "interval_s": intervals})
    start_s, end_s = windows[["start_s", "end_s"]].to_numpy().T
    rows = [
        features(nn[~np.isnan(nn)]) for nn in hrv.interval_rows(whole, start_s, end_s, limit_ms)
    ]
    return pd.DataFrame(rows, windows.index, list(FEATURES))


def published_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """By denoiser, each window's `person`, `condition`, `stress` and `FEATURES`.

    All come from their ensemble of detectors, and keep their units. The files are downloaded into
    `folder` if need be.
    """
    files = fetch("heo_features", folder)
    return {denoiser: _read(files[name]) for denoiser, name in FILES.items()}


def _read(content: bytes) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content)).rename(columns=OUR_NAMES)
    person, condition = "S" + table["subject"].astype(str), table["label"].map(CONDITIONS)
    labels = {
        "dataset": "wesad",
        "person": person,
        "condition": condition,
        "stress": condition == "stress",
    }
    return pd.DataFrame(labels).join(table[list(FEATURES)])
