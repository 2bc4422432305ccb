"""What was done to a recording or a cohort, in words that can go into a paper."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata

import pandas as pd

from ppglib.benchmarking import summarize
from ppglib.methods import WEIGHTS
from ppglib.signals.hrv import BANDS_HZ
from ppglib.tracker.readout import RATE_WINDOW_S

SCORES = WEIGHTS / "leaderboard.parquet"
OWN_BEATS = "your own beats"  # in place of a detector's name


@cache
def software() -> str:
    """Return the version, with a hash of the models, since a checkout can retrain them."""
    models = sorted(path for path in WEIGHTS.iterdir() if path.suffix in (".json", ".safetensors"))
    checksum = hashlib.sha256(b"".join(path.read_bytes() for path in models)).hexdigest()[:8]
    version = next((found.version for found in metadata.distributions(name="ppglib")), "(checkout)")
    return f"ppglib {version}, models {checksum}"


def baseline(rest: str | tuple[float, float]) -> str:
    """Return what arousal is measured against, in words."""
    if rest == "session":
        return "the recording's own median"
    if isinstance(rest, str):
        return f"the person's own “{rest}”"
    return f"the rest from {rest[0]:g} to {rest[1]:g} s"


def steps(
    denoiser: str | None,
    detector: str,
    rests: Iterable[str | tuple[float, float] | None],
    corrections: int,
) -> Iterator[str]:
    """Yield the sentences from the signal to the measures. Arousal has none without a rest."""
    if denoiser:
        yield f"The signal was denoised with the method “{denoiser}”."
    if detector == OWN_BEATS:
        yield "The times of the beats were given, and all were trusted."
    else:
        tracker = "A convolutional network that tracks the cardiac phase"
        finder = tracker if detector == "tracker" else f"The detector “{detector}”"
        yield f"{finder} located the beats."
        yield "Only beats that could be timed reliably in the unprocessed recording were trusted."
    if corrections:
        yield f"Corrections made by hand, {corrections:,} in all, were applied."
    corrected = ", corrected for errors of beat timing" * (detector == "tracker" and not denoiser)
    low, high = ("{:g}–{:g} Hz".format(*BANDS_HZ[band]) for band in ("LF", "HF"))
    yield (
        f"Heart rate was the median over the {RATE_WINDOW_S:g} s windows in which the pulse "
        "could be followed. Pulse-rate variability was computed from the intervals between "
        "neighbouring trusted beats, leaving out those next to a premature, false or missed beat "
        f"and replacing none: RMSSD{corrected}; SDNN; pNN50; and, from stretches of at least 2 min "
        f"that such intervals nearly filled, the power in the LF ({low}) and HF ({high}) bands. "
        "A measure that the signal could not support was treated as missing."
    )
    if baselines := dict.fromkeys(map(baseline, filter(None, rests))):
        yield (
            "Arousal was a logistic function, fitted to five laboratory studies of stress, of the "
            f"heart rate above {' or '.join(baselines)}."
        )


def validation(denoiser: str | None, detector: str) -> str:
    """Return how far a chain was from the ECG, by the scores published with the package."""
    chain = " + ".join(filter(None, [denoiser, detector]))
    wanted = {"dataset": "wesad", "postprocessing": "shared", "method": chain}
    scores = pd.read_parquet(SCORES, filters=[(name, "==", own) for name, own in wanted.items()])
    if scores.empty:
        return "No comparison of this chain with an ECG has been published with the package."
    measures = ["hr_error_bpm", "rmssd_error_ms"]
    scores = scores[scores["measure"].isin(measures)]
    rate, rmssd = summarize(scores).set_index("measure").loc[measures].to_dict("records")
    return (
        f"Against a chest ECG, on the wrists of the {rate['people']} people of WESAD (Schmidt et "
        f"al. 2018), this chain's mean absolute error in {scores['window_s'].max():g} s windows "
        f"was {rate['mean']:.1f} bpm for heart rate (95 % interval {rate['low']:.1f} to "
        f"{rate['high']:.1f}) and {rmssd['mean']:.1f} ms for RMSSD ({rmssd['low']:.1f} to "
        f"{rmssd['high']:.1f}), with a window that had no answer scored as a fixed guess."
    )
