"""A paper's claims: judged and shown in its own notebook, and saved as numbers for notebook 10."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ppglib.benchmarking import claims
from ppglib.benchmarking.claims import Claim, Estimate
from ppglib.files import atomic_path
from ppglib.pipeline.notebook.stage import Stage, say

FILE = "verdicts.json"


class Verdicts:
    """The claims of one `paper`. `differs` is how our data or training departs from it."""

    def __init__(self, stage: Stage, paper: str, *differs: str) -> None:
        self.stage, self.paper = stage, paper
        self.differs = ("simulated data, so not a result",) if stage.simulated else differs
        self._claims: dict[tuple[str, str], Claim] = {}  # so that a cell can be run twice

    def add(
        self, text: str, theirs: float | None, ours: Sequence[float], data: str, **options: Any
    ) -> None:
        """`ours` is a mean and its interval, or () if unmeasured. `Claim` explains the options."""
        data = f"simulated {data}" if self.stage.simulated else data
        options["differs"] = (*options.get("differs", ()), *self.differs)
        claim = Claim(self.paper, text, theirs, Estimate(*ours), data, self.stage.name, **options)
        # Judged as saved, so that no rounding can part this verdict from the front page's.
        self._claims[text, data] = _claim(_stored(claim))

    def verdict(self, start: str) -> str:
        """The verdict on the first claim whose text starts like this, for use in prose."""
        return next(claims.judge(c)[0] for c in self._claims.values() if c.text.startswith(start))

    def show(self) -> None:
        """Save the claims, and show them with their verdicts."""
        own = list(self._claims.values())
        rows = [_stored(claim) | {"verdict": claims.judge(claim)[0]} for claim in own]
        with atomic_path(self.stage.result(FILE)) as temporary:
            text = json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False)
            temporary.write_text(text + "\n", encoding="utf-8", newline="\n")
        rule = "[Notebook 10](10_findings.ipynb) gives the rule behind the verdicts."
        say(f"{scorecard(own, 0)}\n\n{rule}")


def read(stage: Stage, notebook: str) -> list[Claim]:
    """The claims that a notebook saved."""
    return [_claim(row) for row in json.loads(stage.result_of(f"{notebook}/{FILE}").read_bytes())]


def save(stage: Stage, listed: Sequence[Claim], tolerance: float) -> pd.DataFrame:
    """Judge all the study's claims, and write claims.csv beside the stages' folders."""
    table = claims.table(listed, tolerance)
    with atomic_path(stage.result("").with_name("claims.csv")) as temporary:
        table.to_csv(temporary, index=False, float_format="%.4g", lineterminator="\n")
    return table


def _stored(claim: Claim) -> dict[str, Any]:
    def plain(value: float | None) -> float | None:
        return None if value is None or not math.isfinite(value) else float(f"{value:.6g}")

    numbers = {name: plain(getattr(claim, name)) for name in ("theirs", "baseline", "margin")}
    effect = None if claim.effect is None else list(map(plain, claim.effect))
    ours = list(map(plain, claim.ours))
    return asdict(claim) | numbers | {"ours": ours, "effect": effect, "lower": bool(claim.lower)}


def _claim(row: dict[str, Any]) -> Claim:
    def estimate(values: list[float | None]) -> Estimate:
        return Estimate(*(math.nan if value is None else value for value in values))

    claim = Claim(**{name: value for name, value in row.items() if name != "verdict"})
    effect = row["effect"] and estimate(row["effect"])
    return replace(claim, ours=estimate(row["ours"]), effect=effect, differs=tuple(row["differs"]))


def link(notebook: str) -> str:
    """A Markdown link that shows a notebook's number."""
    return f"[{notebook.split('_')[0]}]({notebook}.ipynb)"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table, which unlike a DataFrame can hold links and wrap its sentences."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def scorecard(own: Sequence[Claim], tolerance: float) -> str:
    """One paper's claims as a Markdown table. Notes that they all share are said once, below."""
    shared = [note for note in own[0].differs if all(note in claim.differs for claim in own)]
    rows = []
    for claim in own:
        word, notes = claims.judge(claim, tolerance)
        remarks = "; ".join(note for note in notes if note not in shared)
        mean, low, high = map(_number, claim.ours)
        rows.append(
            [
                f"{claim.text} <small>{claim.data}, {link(claim.notebook)}</small>",
                _number(claim.theirs, 4),
                mean if low == "–" else f"{mean} <small>({low}&nbsp;to&nbsp;{high})</small>",
                _number(claim.baseline),
                f"**{word}** <small>{remarks}</small>" if remarks else f"**{word}**",
            ]
        )
    note = f"\n\nFor every row: {'; '.join(shared)}." if shared else ""
    return markdown(["claim", "paper", "ours", "baseline", "verdict"], rows) + note


def _number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{value + 0.0:.{digits}g}".replace("-", "−")  # adding 0.0 drops the sign of −0.0
