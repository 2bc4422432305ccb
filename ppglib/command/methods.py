"""What was done to a recording or a cohort, in words that can go into a paper."""

from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING

import pandas as pd

from ppglib.benchmarking import summarize
from ppglib.command import wording
from ppglib.command.stored import Method, digest
from ppglib.methods import WEIGHTS
from ppglib.signals.hrv import BANDS_HZ

if TYPE_CHECKING:
    from ppglib.analysis import Analysis

HEART_RATE_WINDOW_S, STRESS_WINDOW_S, HRV_WINDOW_S = 8, 120, 300
SCORES = WEIGHTS / "leaderboard.parquet"
TRUSTED = (
    "A beat is trusted if the pulse around it is clear enough to say when it happened, to about "
    "40 ms. Variability uses only the intervals between two trusted beats, and coverage is the "
    "share of the time that those intervals fill."
)


@cache
def software() -> str:
    """With a hash of the models, since a checkout can retrain them."""
    models = sorted(path for path in WEIGHTS.iterdir() if path.suffix in (".json", ".safetensors"))
    checksum = digest(b"".join(path.read_bytes() for path in models))[:8]
    version = next((found.version for found in metadata.distributions(name="ppglib")), "(checkout)")
    return f"ppglib {version}, models {checksum}"


def method_of(analysis: "Analysis") -> Method:
    return Method(software=software(), denoiser=analysis.denoiser, detector=analysis.detector)


def paragraph(analysis: "Analysis", rest: str | tuple[float, float] | None = None) -> str:
    """The methods of one recording. Arousal is left out if there is no `rest`."""
    method = method_of(analysis)
    sentences = [
        f"The photoplethysmogram ({analysis.fs:.5g} Hz) was analysed with {method.software}.",
        *steps(method, [rest], len(analysis.corrections)),
        f"The intervals that counted covered {wording.share(analysis.coverage)} of the recording.",
        validation(method),
    ]
    return " ".join(sentences)


def steps(
    method: Method, rests: Iterable[str | tuple[float, float] | None], corrections: int
) -> Iterable[str]:
    if method.denoiser:
        yield f"The signal was denoised with the method “{method.denoiser}”."
    if method.detector == "tracker":
        yield "A convolutional network that tracks the cardiac phase located the beats."
    else:
        yield f"The detector “{method.detector}” located the beats."
    yield "Only beats that could be timed reliably in the unprocessed recording were trusted."
    if corrections:
        yield f"Corrections made by hand, {corrections:,} in all, were applied."
    corrected = ", corrected for errors of beat timing" if method.detector == "tracker" else ""
    low, high = ("{:g}–{:g} Hz".format(*BANDS_HZ[band]) for band in ("LF", "HF"))
    yield (
        f"Heart rate was the median over the {HEART_RATE_WINDOW_S} s windows in which the pulse "
        "could be followed. Pulse-rate variability was computed from the intervals between "
        "neighbouring trusted beats, leaving out those next to a premature, false or missed beat "
        f"and replacing none: RMSSD{corrected}; SDNN; pNN50; and, from stretches of at least 2 min "
        f"that such intervals nearly filled, the power in the LF ({low}) and HF ({high}) bands. "
        "A measure that the signal could not support was treated as missing."
    )
    if baselines := dict.fromkeys(map(wording.baseline, filter(None, rests))):
        yield (
            "Arousal was a logistic function, fitted to five laboratory studies of stress, of the "
            f"heart rate above {' or '.join(baselines)}."
        )


def validation(method: Method) -> str:
    """How far the chain was from the ECG, by the scores that are published with the package."""
    chain = " + ".join(filter(None, [method.denoiser, method.detector]))
    wanted = {"dataset": "wesad", "postprocessing": "shared", "method": chain}
    filters = [(name, "==", value) for name, value in wanted.items()]
    scores = pd.read_parquet(SCORES, filters=filters)
    if scores.empty:
        return "No comparison of this chain with an ECG has been published with the package."
    found = summarize(scores[scores["measure"].isin(["hr_error_bpm", "rmssd_error_ms"])])
    rate, rmssd = (
        found.set_index("measure").loc[measure] for measure in ("hr_error_bpm", "rmssd_error_ms")
    )
    return (
        f"Against a chest ECG, on the wrists of the {rate['people']} people of WESAD (Schmidt et "
        f"al. 2018), this chain's mean absolute error in {scores['window_s'].max():g} s windows "
        f"was {rate['mean']:.1f} bpm for heart rate (95 % interval {rate['low']:.1f} to "
        f"{rate['high']:.1f}) and {rmssd['mean']:.1f} ms for RMSSD ({rmssd['low']:.1f} to "
        f"{rmssd['high']:.1f}), with a window that had no answer scored as a fixed guess."
    )
