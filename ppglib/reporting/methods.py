"""What was done to a recording, in words that can go into a paper."""

import hashlib
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING

import pandas as pd

from ppglib.analysis.events import MARK_NOTE
from ppglib.methods import WEIGHTS
from ppglib.reporting.file_results import HEART_RATE_WINDOW_S, STRESS_WINDOW_S
from ppglib.signals.hrv import BANDS_HZ
from ppglib.tracker.decode import DEFAULTS

if TYPE_CHECKING:
    from ppglib.analysis import Analysis
    from ppglib.stress.judge import Rest

TRUSTED = (
    "The network gives each beat a confidence: the probability that it keeps time with its "
    "neighbours to 40 ms. A beat is trusted if it is one of three in a row with a confidence of "
    f"at least {DEFAULTS.trusted:g}. Coverage is the share of the time that lies between trusted "
    "neighbours. Trusted means well timed, and not normal: premature beats are kept."
)


@cache
def version() -> str:
    """With a hash of the models, since a checkout can retrain them."""
    try:
        number = metadata.version("ppglib")
    except metadata.PackageNotFoundError:
        number = "(not installed)"
    names = ("tracker.safetensors", "rmssd.json", "stress.json")
    models = b"".join((WEIGHTS / name).read_bytes() for name in names)
    return f"ppglib {number}, models {hashlib.sha256(models).hexdigest()[:8]}"


def paragraph(
    analysis: "Analysis",
    rest: "Rest" = None,
    stress_window_s: float | None = STRESS_WINDOW_S,
    by_event: pd.DataFrame | None = None,
) -> str:
    """Stress is left out if `stress_window_s` is None. `by_event` is that method's table."""
    low, high = ("{:g}–{:g} Hz".format(*BANDS_HZ[band]) for band in ("LF", "HF"))
    sentences = [
        f"The photoplethysmogram ({analysis.fs:.5g} Hz) was analysed with {version()}.",
        "A convolutional network that tracks the cardiac phase located the beats and gave each a "
        "confidence.",
        "Beats were trusted if at least three in a row had a confidence of "
        f"{DEFAULTS.trusted:g} or more; intervals between trusted neighbours covered "
        f"{100 * analysis.coverage:.0f} % of the recording.",
        "Pulse-rate variability was computed from those intervals only, without replacing missing "
        "ones or removing premature beats: RMSSD, corrected for errors of beat timing and with a "
        "90 % interval for what remains; "
        f"SDNN, pNN50, and the power in the LF ({low}) and HF ({high}) bands, averaged over "
        "segments of about 5 min.",
        f"Heart rate was the median over {HEART_RATE_WINDOW_S} s windows in which it could be "
        "followed.",
    ]
    if stress_window_s:
        sentences.append(
            "The probability of stress came from a logistic model of the heart rate, trained on "
            f"five laboratory studies, in {stress_window_s:g} s windows, {basis(rest)}."
        )
    if by_event is not None and len(by_event):
        sentences.append("Each event was measured over its own span.")
        if by_event["note"].str.contains(MARK_NOTE, regex=False).any():
            sentences.append(
                "A mark was taken to last until the next event or the recording's end."
            )
    return " ".join(sentences)


def basis(rest: "Rest") -> str:
    if rest is None:
        return "with no personal baseline"
    if isinstance(rest, str):
        return "against the recording's own median"
    return f"against the rest from {rest[0]:g} to {rest[1]:g} s"
