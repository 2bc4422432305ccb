"""An RMSSD that allows for errors of timing, with an interval.

Noise adds to the RMSSD of beats that are timed sharply, and takes from that of beats that are timed
cautiously. So each beat is timed in several ways. The mean *product* of two ways' successive
differences keeps what they share. That is the heart, and some jitter: the pulse's time on its way
varies. The answer is a weighted mean of these `CANDIDATES`, less that jitter. How they differ tells
the noise, and from that a `Calibration` sets the weights, the jitter and the interval's width.
"""

import json
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.timing import ERRORS, WAYS

FORMAT_VERSION = 2  # version 1 has no jitter and no `limits`
LEVEL = 0.9  # the share of intervals that are to hold the truth
FEWEST_PAIRS = 5  # of neighbouring trusted intervals; with fewer there is no variability
AGREED = 0.1  # candidates whose logarithms differ by less than this show no noise
CANDIDATES = (
    *((way, way) for way in ("beats", "network", "upstroke", "whole", "top")),
    *(("early", "late"), ("network", "upstroke"), ("network", "whole"), ("upstroke", "top")),
)
_SERIES = ("beats", *WAYS)
_PAIRS = tuple(np.array([[_SERIES.index(way) for way in pair] for pair in CANDIDATES]).T)
_LEAST_MS = 0.5


def changes(track: Track, start_s: float, end_s: float) -> np.ndarray:
    """By how many ms each interval exceeds the last: a column for the beats, and each of `WAYS`.

    A row is NaN unless its three beats are trusted.
    """
    first, stop = np.searchsorted(track.times, [start_s, end_s])
    own = np.diff(track.trusted_beats["interval_s"].to_numpy()[first + 1 : stop])
    later = np.diff(_timings(track, first, stop)[:, : len(WAYS)], 2, axis=0)
    return 1000 * np.c_[own, own[:, None] + later]


def _timings(track: Track, first: int, stop: int) -> np.ndarray:
    if track.timings is None:
        return np.zeros((stop - first, len(WAYS) + len(ERRORS)))
    return track.timings[first:stop]


def evidence(
    track: Track, start_s: float, end_s: float, explained: np.ndarray | None = None
) -> np.ndarray | None:
    """The logarithm of each of `CANDIDATES`, and then signs of noise. None with too few beats.

    `explained` marks the beats whose interval is odd for a known cause, and so no sign of noise.
    """
    every = changes(track, start_s, end_s)
    known = ~np.isnan(every[:, 0])
    if known.sum() < FEWEST_PAIRS:
        return None
    steps = every[known]
    products = steps.T @ steps / len(steps) + _LEAST_MS**2 * np.eye(len(_SERIES))
    # By chance a product can be near 0 or below it. It then says no more than "small".
    least = max(products[0, 0] / 9, _LEAST_MS**2)
    candidates = 0.5 * np.log(products[_PAIRS].clip(min=least))

    first, stop = np.searchsorted(track.times, [start_s, end_s])
    middles = np.arange(first + 1, stop - 1)[known]
    errors_ms = 1000 * _timings(track, first, stop)[middles - first, len(WAYS) :]
    sizes = np.r_[np.sqrt((errors_ms**2).mean(axis=0)), np.sqrt(products.diagonal()[[4, 5]])]
    upstroke = np.nan_to_num(every[:, _SERIES.index("upstroke")])
    of_all = np.diff(track.times[first:stop] + _timings(track, first, stop)[:, 1], 2).clip(-1, 1)
    if explained is not None:
        of_all = of_all[~(explained[first + 1 : stop - 1] | explained[first + 2 : stop])]
    frames = (track.times[first:stop] // FRAME_S).astype(int)
    signs = [
        *(np.log(sizes + _LEAST_MS) - candidates[0]),
        np.log(np.abs(steps[:, 0]).mean() + _LEAST_MS) - candidates[0],  # do a few steps decide?
        upstroke[1:] @ upstroke[:-1] / (upstroke @ upstroke + 1e-9),  # -2/3 for pure timing noise
        np.log(np.mean(track.times[middles + 1] - track.times[middles])),
        np.log(1.005 - track.confidence[middles].mean()),
        np.log(1.005 - track.support[frames].mean()),  # an irregular heart has no one rate
        np.log(1000 * np.abs(of_all).mean() + _LEAST_MS) - candidates[0],
        np.log(len(steps)),
        known.mean(),
        np.sqrt((1 - known.mean()) / len(steps)),  # the error of taking a part for the whole
    ]
    return np.r_[candidates, signs]


def inputs(rows: np.ndarray) -> np.ndarray:
    """Rows of `evidence`, with the other candidates relative to the first."""
    relative = np.array(rows)
    relative[..., 1 : len(CANDIDATES)] -= relative[..., :1]
    return relative


@dataclass(frozen=True, eq=False)
class Calibration:
    """A network with one hidden layer, from `inputs` to the weights, two widths and the jitter."""

    least: np.ndarray  # inputs are kept within the range that it was fitted on
    most: np.ndarray
    hidden: np.ndarray  # the last row of each layer is its bias
    last: np.ndarray
    widening: np.ndarray  # of the interval downwards and upwards, as validation people call for
    limits: np.ndarray  # no answer if the interval exceeds so many times the value, and so many ms

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """For each row of `evidence`, the RMSSD and the ends of its interval, in ms."""
        hidden = np.tanh(
            inputs(rows).clip(self.least, self.most) @ self.hidden[:-1] + self.hidden[-1]
        )
        out, count = hidden @ self.last[:-1] + self.last[-1], len(CANDIDATES)
        mean = np.vecdot(special.softmax(out[..., :count], axis=-1), rows[..., :count])
        down, up, jitter_ms = np.moveaxis(np.exp(out[..., count:]), -1, 0)
        value = np.exp(mean) ** 2 / np.hypot(np.exp(mean), jitter_ms)
        low, high = value / np.exp(self.widening[0] * down), value * np.exp(self.widening[1] * up)
        return np.stack([value, low, high], axis=-1)

    def answerable(self, value: ArrayLike, low: ArrayLike, high: ArrayLike) -> np.ndarray:
        """Whether an interval is narrow enough for its value to be given."""
        widest, narrow_ms = self.limits
        return np.subtract(high, low) <= np.maximum(np.multiply(widest, value), narrow_ms)

    def save(self, path: Path, **notes: object) -> None:
        """Write it as JSON, with any `notes` on how it was chosen."""
        arrays = {f.name: getattr(self, f.name).round(5).tolist() for f in fields(self)}
        with atomic_path(path) as temporary:
            text = json.dumps({"version": FORMAT_VERSION, **arrays, **notes})
            temporary.write_text(text + "\n", newline="\n")

    @classmethod
    def load(cls, path: Path) -> "Calibration":
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] == 1:
                no_jitter = [0] * (len(stored["last"]) - 1) + [-50]
                stored |= {"last": np.c_[stored["last"], no_jitter], "limits": [6, 40]}
            if stored["version"] <= FORMAT_VERSION:
                return cls(*(np.array(stored[f.name], float) for f in fields(cls)))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise PPGError(f"{path.name} is missing or damaged ({error!r}). Restore it.") from None
        raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")


@cache
def shipped() -> Calibration:
    """The calibration that belongs to the shipped tracker."""
    return Calibration.load(Path(__file__).parents[1] / "weights/rmssd.json")


class Estimate(NamedTuple):
    rmssd_ms: float = np.nan
    rmssd_low_ms: float = np.nan
    rmssd_high_ms: float = np.nan
    note: str | None = None  # why there is none


def estimate(
    track: Track,
    start_s: float,
    end_s: float,
    calibration: Calibration | None = None,
    explained: np.ndarray | None = None,
) -> Estimate:
    """A span's RMSSD and its interval at `LEVEL`, or the reason why its beats support none."""
    found = evidence(track, start_s, end_s, explained)
    if found is None:
        pairs = np.count_nonzero(~np.isnan(changes(track, start_s, end_s)[:, 0]))
        needs = f"RMSSD needs {FEWEST_PAIRS} pairs of neighbouring trusted intervals"
        return Estimate(note=f"{needs}, and this span has {pairs or 'none'}.")
    calibration = calibration or shipped()
    value, low, high = map(float, calibration(found))
    if np.ptp(found[: len(CANDIDATES)]) < AGREED and not calibration.answerable(value, low, high):
        high = value**2 / low  # the calibration has not met this shape of pulse, but it is clean
    if not calibration.answerable(value, low, high):
        return Estimate(
            note=f"The beats are too noisy or too few for an RMSSD: it could be anything from "
            f"{low:.0f} to {high:.0f} ms. Record for longer, or with the sensor still and snug."
        )
    return Estimate(value, low, high)


def estimates(track: Track, spans: pd.DataFrame, calibration: Calibration) -> pd.DataFrame:
    """`estimate` for each row of `spans`, as `found`, `low` and `high`."""
    edges = spans[["start_s", "end_s"]].to_numpy()
    rows = [estimate(track, start_s, end_s, calibration)[:3] for start_s, end_s in edges]
    return pd.DataFrame(rows, spans.index, ["found", "low", "high"], float)
