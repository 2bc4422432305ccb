"""The rule by which a published claim gets its two verdicts: reproduced, and robust."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ppglib.benchmarking.bootstrap import Estimate
from ppglib.errors import PPGError

ANSWERS = YES, IN_PART, NO, INCONCLUSIVE, UNTESTABLE = (
    "yes",
    "in part",
    "no",
    "inconclusive",
    "not testable",
)
NOT_ASKED = "-"  # robustness, of a claim that was not reproduced or has no control
# The column `verdict` of claims.csv gives `reproduced` in these words.
VERDICTS = dict(
    zip(
        ANSWERS,
        ("holds", "partly", "does not hold", "inconclusive", "not testable here"),
        strict=True,
    )
)
MARGIN = 0.2  # 80 % of a gain, or 125 % of an error, still holds: the usual limits of equivalence
PART = 0.5  # half of a gain, or twice an error, holds in part
PLATEAU = 0.05  # a network still improves if the second half of its training gains this share


@dataclass(frozen=True)
class Check:
    """One measurement that bears on a claim: a part of it, or a control."""

    text: str
    claimed: float | None  # the paper's value; None if only the direction matters
    ours: Estimate
    baseline: float | None = 0.0  # the value if there is no effect; None if `claimed` is a bound
    lower: bool = False  # whether it is a low value that supports the claim
    effect: Estimate | None = None  # our lead over the baseline, paired within people
    margin: float = 0.0  # with no baseline: how far from `claimed`, in its unit, still agrees
    obstacle: str = ""  # why our number, whatever it is, says nothing about the claim
    improving: bool = False  # whether the network that it rests on was `still_improving`


@dataclass(frozen=True)
class Claim:
    """What a paper says. Each of the `controls` is worded so that "yes" means that it survives."""

    id: str
    paper: str
    text: str
    data: str
    notebook: str
    parts: Sequence[Check]  # the first gives the numbers that stand for the claim
    controls: Sequence[Check] = ()

    def reproduced(self, tolerance: float = 0.0) -> str:
        """Return "yes" if every testable part holds, and "in part" if only some do."""
        answers = _answers(self.parts, tolerance)
        if not answers or answers == {YES}:
            return YES if answers else UNTESTABLE
        return IN_PART if answers & {YES, IN_PART} else NO if NO in answers else INCONCLUSIVE

    def robust(self, tolerance: float = 0.0) -> str:
        """Return "yes" if the claim survives every control, and "no" if it fails any."""
        if self.reproduced(tolerance) not in (YES, IN_PART) or not self.controls:
            return NOT_ASKED
        answers = {judge(control, tolerance)[0] for control in self.controls}
        return NO if NO in answers else YES if answers <= {YES, IN_PART} else INCONCLUSIVE


def _answers(checks: Iterable[Check], tolerance: float) -> set[str]:
    return {judge(check, tolerance)[0] for check in checks} - {UNTESTABLE}


def late_gain(history: pd.DataFrame) -> float:
    """Return the share by which the second half of a training lowered the validation loss."""
    loss = history["validation"]
    return float(1 - loss.min() / loss.iloc[: max(len(loss) // 2, 1)].min())


def still_improving(*histories: pd.DataFrame) -> bool:
    """Return whether these trainings of one network, on average, had not reached a plateau."""
    return sum(map(late_gain, histories)) / len(histories) >= PLATEAU


def judge(check: Check, tolerance: float = 0.0) -> tuple[str, str]:
    """Return one of `ANSWERS`, and what a reader must know beside it.

    The interval says whether there is an effect, and the estimate how much of the paper's. A check
    fails if the estimate is under `PART` of that, and the interval rules out one within `MARGIN`.
    `tolerance` lowers the size that holds by a further share. A bound holds if the whole interval
    keeps to it, and fails if none does. All else is inconclusive, as a wider interval can only be.
    """
    answer, note = _by_the_numbers(check, tolerance)
    if answer == NO and check.improving:
        return INCONCLUSIVE, "our network falls short, but it was still improving"
    return answer, note


def _by_the_numbers(check: Check, tolerance: float) -> tuple[str, str]:
    mean, low, high = check.ours
    if check.obstacle or math.isnan(mean):
        return UNTESTABLE, check.obstacle or "not measured"
    if any(map(math.isnan, (low, high, *(check.effect or ())))):
        return INCONCLUSIVE, "no interval"
    sign = -1 if check.lower else 1
    worst, best = sorted((sign * low, sign * high))
    if check.baseline is None:
        if check.claimed is None:
            raise PPGError(f"The check {check.text!r} needs a baseline or the paper's value.")
        bound = sign * check.claimed - check.margin
        answer = YES if worst >= bound else NO if best < bound else INCONCLUSIVE
        return answer, f"within {check.margin:g}" if check.margin else ""
    nothing = sign * check.baseline
    least, most = check.effect[1:] if check.effect else (worst - nothing, best - nothing)
    if check.claimed is None:
        return YES if least > 0 else NO if most <= 0 else INCONCLUSIVE, ""
    if sign * check.claimed <= nothing:
        return UNTESTABLE, "here the baseline already reaches the claimed value"
    enough = (1 - MARGIN) * (1 - tolerance)
    size, largest = _share(check, mean), _share(check, sign * best)
    if size >= min(PART, enough) and least > 0:
        return YES if size >= enough else IN_PART, ""
    return NO if most <= 0 or (size < PART and largest < enough) else INCONCLUSIVE, ""


def _share(check: Check, value: float) -> float:
    """How much of the paper's result a value is: of its gain, or the inverse of the errors' ratio.

    A fixed guess is so far off that nearly any error would count as most of the gain over it.
    """
    assert check.claimed is not None and check.baseline is not None
    if check.lower and check.claimed > 0:
        return check.claimed / value if value > 0 else math.inf
    return (value - check.baseline) / (check.claimed - check.baseline)


def table(claims: Iterable[Claim], tolerance: float = 0.0) -> pd.DataFrame:
    """Return a row for each claim, with the numbers of its first part."""
    rows = []
    for claim in claims:
        first, reproduced = claim.parts[0], claim.reproduced(tolerance)
        rows.append(
            {
                "paper": claim.paper,
                "claim": claim.text,
                "paper_value": math.nan if first.claimed is None else first.claimed,
                **dict(zip(("our_value", "ci_low", "ci_high"), first.ours, strict=True)),
                "data": claim.data,
                "verdict": VERDICTS[reproduced],
                "notebook": claim.notebook,
                "id": claim.id,
                "reproduced": reproduced,
                "robust": claim.robust(tolerance),
                "measure": first.text,
            }
        )
    return pd.DataFrame(rows)
