"""The stage that loads or simulates every data set once, for all notebooks."""

from pathlib import Path
from typing import Any

from ppglib.datasets import loaders, simulated
from ppglib.datasets.study_record import save_records
from ppglib.progress import progress


def build(root: Path, settings: Any) -> None:
    for dataset in progress(simulated.STAND_INS, "Loading the cohorts"):
        if settings.study == "demo":
            records = simulated.load(dataset, settings.people, settings.seed)
        else:
            records = loaders.load(
                "wesad_ecg" if dataset == "wesad" else dataset, root / "data/raw"
            )
        save_records(root / "data" / settings.study / "cohorts" / f"{dataset}.npz", records)
