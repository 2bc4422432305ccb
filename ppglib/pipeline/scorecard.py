"""The front page's files: the other notebooks' tables in, and the list of claims out."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ppglib.errors import PPGError
from ppglib.evidence import claims
from ppglib.files import atomic_path
from ppglib.pipeline.notebook.stage import Stage


def read(stage: Stage, name: str, index: Any = 0, **options: Any) -> pd.DataFrame:
    """A table that another notebook saved, such as "03_dae/psqi", indexed by `index`."""
    path = stage.root / "figures" / stage.study / f"{name}.csv"
    if not path.exists():
        command = "make" if stage.simulated else "make paper"
        raise PPGError(f"figures/{stage.study}/{name}.csv is missing. Run `{command}` to make it.")
    return pd.read_csv(path, index_col=index, **options)


def means(cells: pd.Series) -> pd.Series:
    """A column of cells such as "4.2 (3.1 to 5.0)", without the intervals."""
    return cells.map(lambda cell: claims.estimate(cell).mean)


def save(stage: Stage, table: pd.DataFrame) -> None:
    """Write claims.csv. It belongs to the whole study, so it lies beside the stages' folders."""
    with atomic_path(stage.root / "figures" / stage.study / "claims.csv") as temporary:
        table.to_csv(temporary, index=False, float_format="%.4g", lineterminator="\n")


def link(notebook: str) -> str:
    """A Markdown link that shows a notebook's number."""
    return f"[{notebook.split('_')[0]}]({notebook}.ipynb)"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table, which unlike a DataFrame can hold links and wrap its sentences."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def scorecard(own: Sequence[claims.Claim], tolerance: float) -> str:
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
