"""Cutting a filtered signal into cycles, and eliminating the odd ones (Rulpi et al. 2022, 3.2)."""

import numpy as np
import pandas as pd

from ppglib.signals.series import across_gaps, divide, fill_gaps, moving_average, runs


def valleys(filtered: np.ndarray, shortest: float = 0) -> np.ndarray:
    """The lowest sample of each excursion below the mean, over `shortest` samples from the last."""
    filtered = fill_gaps(filtered)
    found: list[int] = []
    for start, stop in runs(filtered < filtered.mean()).tolist():
        lowest = start + int(filtered[start:stop].argmin())
        if not found or lowest - found[-1] > shortest:
            found.append(lowest)
    return np.array(found, int)


def cycle_statistics(filtered: np.ndarray, shortest: float = 0) -> pd.DataFrame:
    """For each cycle, valley to valley: its start and stop sample, sd, kurtosis and skewness."""
    edges = valleys(filtered, shortest)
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


def block_statistics(filtered: np.ndarray, block: int, shortest: float = 0) -> pd.DataFrame:
    """`cycle_statistics` averaged over each `block` cycles in a row. The last may have fewer."""
    cycles = cycle_statistics(filtered, shortest)
    if cycles.empty:
        return cycles
    first = np.arange(0, len(cycles), block)
    counts = np.diff(first, append=len(cycles))
    start, stop, *moments = cycles.to_numpy().T
    edges = [start[first].astype(int), stop[first + counts - 1].astype(int)]
    means = [np.add.reduceat(moment, first) / counts for moment in moments]
    return pd.DataFrame(dict(zip(cycles.columns, [*edges, *means], strict=True)))


def cleanest_stretch(noise: np.ndarray, cell_s: float, duration_s: float) -> tuple[float, float]:
    """Start and end time of the stretch with the lowest mean noise score."""
    cells = min(round(duration_s / cell_s), len(noise))
    first = int(np.convolve(noise, np.ones(cells), "valid").argmin())
    return first * cell_s, (first + cells) * cell_s


def eliminate(
    filtered: np.ndarray,
    fs: float,
    allowed: dict[str, tuple[float, float]],
    block: int = 1,
    shortest: float = 0,
) -> np.ndarray:
    """The signal smoothed once more, with NaN over each `block` cycles outside `allowed`.

    The thesis joins the remaining cycles up. We leave gaps, so that no false interval is made.
    """
    blocks = block_statistics(filtered, block, shortest)
    kept = np.all([blocks[name].between(*limits) for name, limits in allowed.items()], axis=0)
    result = across_gaps(lambda x: moving_average(x, 3 * fs / 64), filtered)
    for start, stop in zip(blocks["start"][~kept], blocks["stop"][~kept], strict=True):
        result[start:stop] = np.nan
    return result
