"""The front page's files: the other notebooks' numbers in, and the list of claims out."""

import json
from typing import Any

import pandas as pd

from ppglib.files import atomic_path
from ppglib.pipeline.notebook.stage import Stage


def read(stage: Stage, name: str, index: Any = 0, **options: Any) -> pd.DataFrame:
    """A table that another notebook saved, such as "03_dae/psqi", indexed by `index`."""
    return pd.read_csv(stage.result_of(f"{name}.csv"), index_col=index, **options)


def numbers(stage: Stage, notebook: str) -> pd.Series:
    """Another notebook's headline numbers."""
    return pd.Series(
        json.loads(stage.result_of(f"{notebook}/metrics.json").read_bytes()), dtype=float
    )


def save(stage: Stage, table: pd.DataFrame) -> None:
    """Write claims.csv. It belongs to the whole study, so it lies beside the stages' folders."""
    with atomic_path(stage.result("").with_name("claims.csv")) as temporary:
        table.to_csv(temporary, index=False, float_format="%.4g", lineterminator="\n")
