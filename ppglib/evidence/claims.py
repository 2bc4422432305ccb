"""The rule by which a published claim gets its verdict."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ppglib.errors import PPGError

VERDICTS = HOLDS, PARTLY, FAILS, UNTESTABLE = (
    "holds",
    "partly",
    "does not hold",
    "not testable here",
)
COLUMNS = [
    *("paper", "claim", "paper_value", "our_value", "ci_low", "ci_high"),
    *("data", "verdict", "notebook"),
]
_NUMBER = r"([+-]?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|nan))"
_CELL = re.compile(rf"(?:[a-z ]+: )?{_NUMBER}(?: \({_NUMBER} to {_NUMBER}\))?(?:, .*)?")


class Estimate(NamedTuple):
    """A mean over people and its 95 % interval. What is not known is NaN."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


def estimate(cell: str | float) -> Estimate:
    """Read a table's cell back: a number, "4.2 (3.1 to 5.0)", "holds: +0.3 (…)" or "–"."""
    if cell == "–":
        return Estimate()
    found = _CELL.fullmatch(str(cell).replace("−", "-"))
    if found is None:
        raise PPGError(f"{cell!r} is neither a number nor like '4.2 (3.1 to 5.0)'.")
    return Estimate(*map(float, found.groups("nan")))


@dataclass(frozen=True)
class Claim:
    """What a paper says, and our measurement of the same thing."""

    paper: str
    text: str
    theirs: float | None  # None if the paper gives only a direction
    ours: Estimate
    data: str
    notebook: str
    baseline: float | None = 0.0  # the value if there is no effect; None for a reported failure
    lower: bool = False  # whether it is a low value that supports the claim
    differs: tuple[str, ...] = ()  # how our data or training departs from the paper's
    obstacle: str = ""  # why our number, whatever it is, says nothing about the claim


def judge(claim: Claim, tolerance: float = 0.0) -> tuple[str, list[str]]:
    """One of `VERDICTS`, and what a reader must know beside it.

    Two questions are put to our interval, or to our value if it has none. Is all of it better
    than the baseline? Does any of it reach the paper's value? Twice yes holds, and twice no does
    not. A clear but smaller effect holds partly. An interval that allows both no effect and the
    paper's cannot test the claim. `tolerance` is the share of the paper's effect that is forgiven.
    """
    mean, low, high = claim.ours
    notes = list(claim.differs)
    if claim.obstacle or math.isnan(mean):
        return UNTESTABLE, [claim.obstacle or "not measured", *notes]
    if math.isnan(low) or math.isnan(high):
        low = high = mean
        notes.insert(0, "no interval")
    sign = -1 if claim.lower else 1
    worst, best = sorted((sign * low, sign * high))
    if claim.baseline is None:
        if claim.theirs is None:
            raise PPGError(f"The claim {claim.text!r} needs a baseline or the paper's value.")
        return HOLDS if best >= sign * claim.theirs else FAILS, notes
    nothing = sign * claim.baseline
    if claim.theirs is None:
        reached = best > nothing
    else:
        target = sign * claim.theirs
        reached = best >= target - tolerance * max(target - nothing, 0)
    if worst > nothing:
        return HOLDS if reached else PARTLY, notes
    return (
        (UNTESTABLE, ["could be no effect, or the paper's", *notes]) if reached else (FAILS, notes)
    )


def table(claims: Iterable[Claim], tolerance: float = 0.0) -> pd.DataFrame:
    """A row of `COLUMNS` for each claim. Any notes on the verdict follow `data`, in brackets."""
    rows = []
    for claim in claims:
        word, notes = judge(claim, tolerance)
        data = f"{claim.data} ({'; '.join(notes)})" if notes else claim.data
        theirs = math.nan if claim.theirs is None else claim.theirs
        rows.append((claim.paper, claim.text, theirs, *claim.ours, data, word, claim.notebook))
    return pd.DataFrame(rows, columns=COLUMNS)
