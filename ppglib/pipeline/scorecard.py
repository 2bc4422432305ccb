"""The front page's files: the other notebooks' tables in, and the list of claims out."""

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
