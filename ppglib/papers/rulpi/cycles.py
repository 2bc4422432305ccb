"""Cutting a filtered signal into cycles, and eliminating the odd ones (Rulpi et al. 2022, 3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppglib.signals.series import across_gaps, divide, fill_gaps, moving_average, runs


@dataclass(frozen=True)
class Margins:
    """How far a cycle may be from the reference stretch's mean. These are the thesis's values.

    The thesis adds alpha in the units of its device. Here it is a share of the reference's
    standard deviation, so that it means the same on every device.
    """

    alpha: float = 1.0  # standard deviation, above
    beta: float = 2.0  # kurtosis, above
    gamma: float = 1.8  # skewness, below
    delta: float = 1.5  # skewness, above


def valleys(filtered: np.ndarray) -> np.ndarray:
    """The lowest sample of each excursion below the signal's mean."""
    filtered = fill_gaps(filtered)
    below = runs(filtered < filtered.mean())
    return np.array([start + filtered[start:stop].argmin() for start, stop in below], int)


def cycle_statistics(filtered: np.ndarray) -> pd.DataFrame:
    """For each cycle, valley to valley: its start and stop sample, sd, kurtosis and skewness."""
    edges = valleys(filtered)
    if len(edges) < 2:
        return pd.DataFrame(columns=["start", "stop", "sd", "kurtosis", "skewness"], dtype=int)
    lengths = np.diff(edges)

    def mean(samples: np.ndarray) -> np.ndarray:
        return np.add.reduceat(samples, edges[:-1] - edges[0]) / lengths

    samples = fill_gaps(filtered)[edges[0] : edges[-1]]
    centred = samples - np.repeat(mean(samples), lengths)
    sd = np.sqrt(mean(centred**2))
    standard = divide(centred, np.repeat(sd, lengths))
    moments = {"sd": sd, "kurtosis": mean(standard**4), "skewness": mean(standard**3)}
    return pd.DataFrame({"start": edges[:-1], "stop": edges[1:], **moments})


def cleanest_stretch(noise: np.ndarray, cell_s: float, duration_s: float) -> tuple[float, float]:
    """Start and end time of the stretch with the lowest mean noise score."""
    cells = min(round(duration_s / cell_s), len(noise))
    first = int(np.convolve(noise, np.ones(cells), "valid").argmin())
    return first * cell_s, (first + cells) * cell_s


def thresholds(reference: np.ndarray, margins: Margins) -> dict[str, tuple[float, float]]:
    """The allowed range of each statistic, from a clean stretch of filtered signal."""
    usual = cycle_statistics(reference).mean()
    return {
        "sd": (0.0, usual["sd"] * (1 + margins.alpha)),
        "kurtosis": (0.0, usual["kurtosis"] + margins.beta),
        "skewness": (usual["skewness"] - margins.gamma, usual["skewness"] + margins.delta),
    }


def eliminate(
    filtered: np.ndarray, fs: float, allowed: dict[str, tuple[float, float]]
) -> np.ndarray:
    """The signal smoothed once more, with NaN over each cycle outside the `allowed` ranges.

    The thesis joins the remaining cycles up. We leave gaps, so that no false interval is made.
    """
    cycles = cycle_statistics(filtered)
    kept = np.all([cycles[name].between(*limits) for name, limits in allowed.items()], axis=0)
    result = across_gaps(lambda x: moving_average(x, 3 * fs / 64), filtered)
    for start, stop in cycles.loc[~kept, ["start", "stop"]].to_numpy():
        result[start:stop] = np.nan
    return result
