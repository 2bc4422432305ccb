"""The stage that loads or simulates, once, the data sets that many notebooks share."""

from pathlib import Path
from typing import Any

from ppglib.datasets import loaders, simulated
from ppglib.datasets.study_record import save_records
from ppglib.progress import progress

SHARED = (
    *("wesad", "stress_predict", "maus", "bidmc", "capnobase", "spc2015", "bami1"),
    "troika_masks",
)


def build(root: Path, settings: Any) -> None:
    """Write each cohort's records to data/<study>/cohorts."""
    for dataset in progress(SHARED, "Loading the cohorts"):
        if settings.study == "demo":
            records = simulated.load(dataset, settings.people, settings.seed)
        else:
            records = loaders.load(dataset, root / "data/raw")
        save_records(root / "data" / settings.study / "cohorts" / f"{dataset}.npz", records)
