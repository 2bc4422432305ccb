"""A paper's claims: judged and shown in its own notebook, and saved as numbers for notebook 10."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ppglib.benchmarking import claims
from ppglib.benchmarking.claims import Check, Claim, Estimate
from ppglib.files import atomic_path
from ppglib.pipeline.notebook.stage import Stage, say

FILE = "verdicts.json"


class Verdicts:
    """The claims of one `paper`, by their ids."""

    def __init__(self, stage: Stage, paper: str) -> None:
        self.stage, self.paper = stage, paper
        self.claims: dict[str, Claim] = {}

    def add(
        self, id: str, text: str, data: str, parts: Iterable[Check], controls: Iterable[Check] = ()
    ) -> None:
        """Add a claim, or replace the one with this `id`."""
        data = f"simulated {data}" if self.stage.simulated else data
        claim = Claim(id, self.paper, text, data, self.stage.name, [*parts], [*controls])
        # Judged as saved, so that no rounding can part this verdict from the front page's.
        self.claims[id] = _claim(_stored(claim))

    def show(self) -> None:
        """Save the claims. Show their verdicts, and under those every check behind them."""
        own = [self.claims[id] for id in sorted(self.claims)]
        with atomic_path(self.stage.result(FILE)) as temporary:
            text = json.dumps([*map(_stored, own)], indent=1, ensure_ascii=False, allow_nan=False)
            temporary.write_text(text + "\n", encoding="utf-8", newline="\n")
        rows = [
            [f"{claim.id}, {kind}: {check.text}", *_numbers(check), *_baseline_and_answer(check)]
            for claim in own
            for kind, checks in (("part", claim.parts), ("control", claim.controls))
            for check in checks
        ]
        header = ["what is measured", "claimed", "ours", "with no effect", "holds?"]
        say(
            f"{scorecard(own)}\n\nThe numbers are those of each claim's first part. "
            "[Notebook 10](10_findings.ipynb) gives the rule behind the verdicts.\n\n"
            f"<details><summary>Every part and control</summary>\n\n{markdown(header, rows)}"
            "\n\n</details>"
        )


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
    """The claim as JSON takes it. The numbers of its first part also stand at the top."""
    parts, controls = ([*map(_plain, checks)] for checks in (claim.parts, claim.controls))
    first = {"theirs" if name == "claimed" else name: value for name, value in parts[0].items()}
    reproduced = claim.reproduced()
    verdicts = {"reproduced": reproduced, "robust": claim.robust()}
    own = asdict(claim) | {"parts": parts, "controls": controls, "differs": []}
    return first | own | verdicts | {"verdict": claims.VERDICTS[reproduced]}


def _plain(check: Check) -> dict[str, Any]:
    def number(value: float | None) -> float | None:
        return None if value is None or not math.isfinite(value) else float(f"{value:.6g}")

    return asdict(check) | {
        **{name: number(getattr(check, name)) for name in ("claimed", "baseline", "margin")},
        **{name: bool(getattr(check, name)) for name in ("lower", "improving")},
        "ours": [*map(number, Estimate(*check.ours))],
        "effect": None if check.effect is None else [*map(number, check.effect)],
    }


def _claim(row: dict[str, Any]) -> Claim:
    def estimate(values: list[float | None]) -> Estimate:
        return Estimate(*(math.nan if value is None else value for value in values))

    def check(own: dict[str, Any]) -> Check:
        effect = own["effect"] and estimate(own["effect"])
        return replace(Check(**own), ours=estimate(own["ours"]), effect=effect)

    names = {name: row[name] for name in ("id", "paper", "text", "data", "notebook")}
    return Claim(
        **names, parts=[*map(check, row["parts"])], controls=[*map(check, row["controls"])]
    )


def link(notebook: str, text: str = "") -> str:
    """A Markdown link that shows `text`, or the notebook's number."""
    return f"[{text or notebook.split('_')[0]}]({notebook}.ipynb)"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table, which unlike a DataFrame can hold links and wrap its sentences."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def scorecard(own: Sequence[Claim], tolerance: float = 0.0) -> str:
    """A Markdown table with a row for each claim."""
    rows = [
        [
            f"{link(claim.notebook, claim.id)}. {claim.text} "
            f"<small>{claim.parts[0].text} ({claim.data})</small>",
            *_numbers(claim.parts[0]),
            f"**{claim.reproduced(tolerance)}**",
            f"**{claim.robust(tolerance)}**".replace(f"**{claims.NOT_ASKED}**", "–"),
        ]
        for claim in own
    ]
    return markdown(["claim", "paper", "ours", "reproduced?", "robust?"], rows)


def _numbers(check: Check) -> list[str]:
    mean, low, high = map(_number, check.ours)
    ours = mean if low == "–" else f"{mean} <small>({low}&nbsp;to&nbsp;{high})</small>"
    return [_number(check.claimed, 4), ours]


def _baseline_and_answer(check: Check) -> list[str]:
    answer, note = claims.judge(check)
    return [_number(check.baseline), f"{answer} <small>{note}</small>" if note else answer]


def _number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", "−")  # + 0.0 unsigns a zero
