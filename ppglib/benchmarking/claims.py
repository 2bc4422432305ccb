"""The rule by which a published claim gets its verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ppglib.benchmarking.bootstrap import Estimate
from ppglib.errors import PPGError

VERDICTS = HOLDS, PARTLY, FAILS, INCONCLUSIVE, UNTESTABLE = (
    "holds",
    "partly",
    "does not hold",
    "inconclusive",
    "not testable here",
)
MARGIN = 0.2  # 80 % of a gain, or 125 % of an error, still holds: the usual limits of equivalence
PART = 0.5  # half of a gain, or twice an error, holds partly
COLUMNS = [
    *("paper", "claim", "paper_value", "our_value", "ci_low", "ci_high"),
    *("data", "verdict", "notebook"),
]


@dataclass(frozen=True)
class Claim:
    """What a paper says, and our measurement of the same thing."""

    paper: str
    text: str
    theirs: float | None  # None if the paper gives only a direction
    ours: Estimate
    data: str
    notebook: str
    baseline: float | None = 0.0  # the value if there is no effect; None if `theirs` is a bound
    lower: bool = False  # whether it is a low value that supports the claim
    differs: tuple[str, ...] = ()  # how our data or training departs from the paper's
    obstacle: str = ""  # why our number, whatever it is, says nothing about the claim
    effect: Estimate | None = None  # our lead over the baseline, paired within people
    margin: float = 0.0  # with no baseline: how far from `theirs`, in its unit, still agrees


def judge(claim: Claim, tolerance: float = 0.0) -> tuple[str, list[str]]:
    """One of `VERDICTS`, and what a reader must know beside it.

    The interval says whether there is an effect, and the estimate how much of the paper's. A claim
    fails if the estimate is under `PART` of that, and the interval rules out one within `MARGIN`.
    `tolerance` lowers the size that holds by a further share. A bound holds if the whole interval
    keeps to it, and fails if none does. All else is inconclusive, as a wider interval can only be.
    """
    mean, low, high = claim.ours
    notes = list(claim.differs)
    if claim.obstacle or math.isnan(mean):
        return UNTESTABLE, [claim.obstacle or "not measured", *notes]
    if any(map(math.isnan, (low, high, *(claim.effect or ())))):
        return INCONCLUSIVE, ["no interval", *notes]
    sign = -1 if claim.lower else 1
    worst, best = sorted((sign * low, sign * high))
    if claim.baseline is None:
        if claim.theirs is None:
            raise PPGError(f"The claim {claim.text!r} needs a baseline or the paper's value.")
        bound = sign * claim.theirs - claim.margin
        notes = [f"within {claim.margin:g}", *notes] if claim.margin else notes
        return HOLDS if worst >= bound else FAILS if best < bound else INCONCLUSIVE, notes
    nothing = sign * claim.baseline
    least, most = claim.effect[1:] if claim.effect else (worst - nothing, best - nothing)
    if claim.theirs is None or sign * claim.theirs <= nothing:
        if claim.theirs is not None:
            return UNTESTABLE, ["here the baseline already reaches the paper's value", *notes]
        return HOLDS if least > 0 else FAILS if most <= 0 else INCONCLUSIVE, notes
    enough = (1 - MARGIN) * (1 - tolerance)
    size, largest = _share(claim, mean), _share(claim, sign * best)
    if size >= min(PART, enough) and least > 0:
        return HOLDS if size >= enough else PARTLY, notes
    if most <= 0 or (size < PART and largest < enough):
        return FAILS, notes
    return INCONCLUSIVE, notes


def _share(claim: Claim, value: float) -> float:
    """How much of the paper's result a value is: of its gain, or the inverse of the errors' ratio.

    A fixed guess is so far off that nearly any error would count as most of the gain over it.
    """
    assert claim.theirs is not None and claim.baseline is not None
    if claim.lower and claim.theirs > 0:
        return claim.theirs / value if value > 0 else math.inf
    return (value - claim.baseline) / (claim.theirs - claim.baseline)


def table(claims: Iterable[Claim], tolerance: float = 0.0) -> pd.DataFrame:
    """A row of `COLUMNS` for each claim. Any notes on the verdict follow `data`, in brackets."""
    rows = []
    for claim in claims:
        word, notes = judge(claim, tolerance)
        data = f"{claim.data} ({'; '.join(notes)})" if notes else claim.data
        theirs = math.nan if claim.theirs is None else claim.theirs
        rows.append((claim.paper, claim.text, theirs, *claim.ours, data, word, claim.notebook))
    return pd.DataFrame(rows, columns=COLUMNS)
