"""What the first three stages hand to every later notebook."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ppglib.datasets import loaders, official, reference, simulated
from ppglib.datasets.stretches import Stretch, cut_stretches
from ppglib.datasets.study_record import Record, load_records, save_records
from ppglib.pipeline.notebook.stage import Stage

FS = 64  # the rate of every record that notebook 02 prepares
TITLES = {
    "wesad": "WESAD",
    "stress_predict": "Stress-Predict",
    "maus": "MAUS",
    "bidmc": "BIDMC",
    "capnobase": "CapnoBase",
    "spc2015": "SPC 2015",
    "bami1": "BAMI",
    "troika_masks": "TROIKA masks",
}
COHORTS = tuple(name for name in TITLES if name != "troika_masks")  # the masks are SPC's signal
REFERENCED = ("capnobase", "bidmc", "maus", "spc2015", "bami1")  # these have reference beats


def cohort(stage: Stage, dataset: str) -> list[Record]:
    """A data set as its loader gave it."""
    return load_records(stage.input(f"cohorts/{dataset}.npz"))


def noise(stage: Stage) -> dict[str, pd.DataFrame]:
    """By `Record.key`, each half second's `score` and its verdict `noisy`, with corrections."""
    cells = pd.read_parquet(stage.input("01_annotate/cells.parquet"))
    return dict(iter(cells.groupby("record", observed=True)))


def keep_records(stage: Stage, dataset: str, prepared: Sequence[Record]) -> None:
    """Save what `records` reads."""
    save_records(stage.output(f"{dataset}.npz"), prepared)


def records(stage: Stage, dataset: str, split: str | None = None) -> list[Record]:
    """A data set at `FS` with its reference beats and artifact labels; or one split of it."""
    splits = pd.read_parquet(stage.input("02_preprocess/splits.parquet"))
    people = set(splits.loc[(splits["dataset"] == dataset) & (splits["split"] == split), "person"])
    found = load_records(stage.input(f"02_preprocess/{dataset}.npz"))
    cells = noise(stage)
    return [
        replace(r, noise=cells[r.key]["score"].to_numpy(), noisy=cells[r.key]["noisy"].to_numpy())
        for r in found
        if split is None or r.person in people
    ]


def scored_records(stage: Stage, split: str = "test") -> list[Record]:
    """One split's records that have reference beats."""
    found = (record for dataset in REFERENCED for record in records(stage, dataset, split))
    return [record for record in found if record.peaks is not None or record.ecg_beats is not None]


def contest_records(stage: Stage) -> list[Record]:
    """The records on which each paper's notebook saves its methods' beats, for notebook 08.

    They are WESAD, the test people, and the validation people's wrists.
    """
    wrists = [record for record in scored_records(stage, "validation") if record.site == "wrist"]
    return records(stage, "wesad") + scored_records(stage) + wrists


def resting_fingers(stage: Stage, split: str) -> list[Record]:
    """MAUS's fingers at rest, at `FS`, with reference beats from the ECG that only these have.

    The simulated MAUS has no ECG, so in the demo the patients' fingers stand in.
    """
    people, found = {record.person for record in records(stage, "maus", split)}, []
    for record in cohort(stage, "maus"):
        if record.ecg is not None and record.person in people:
            found.append(reference.from_ecg(record))
    return found or records(stage, "bidmc", split)


def with_reference(stage: Stage, dataset: str, simulated_people: int) -> list[Record]:
    """A data set that notebook 02 does not prepare, at `FS` and with its reference beats."""
    loaded = further_set(stage, dataset, simulated_people)
    return [reference.with_reference(record) for record in loaded]


def further_set(stage: Stage, dataset: str, simulated_people: int) -> list[Record]:
    """A data set that only one notebook reads, as its loader gives it."""
    if stage.simulated:
        return simulated.load(dataset, simulated_people, stage.params.seed)
    return loaders.load(dataset, stage.root / "data/raw")


def official_records(stage: Stage) -> list[Record]:
    """The records of any official archive that the user has put in data/raw."""
    raw = stage.root / "data/raw"
    names = [] if stage.simulated else official.find_official(raw)
    return [record for name in names for record in official.load(name, raw)]


def official_span(stage: Stage, record: Record) -> tuple[int, int]:
    """The first sample and the length of the part of a WESAD record that its official file has."""
    if stage.simulated:
        return 0, len(record.values)
    table = loaders.packaged_table("wesad_alignment.csv").set_index("subject")
    return table.at[record.person, "offset_samples"], table.at[record.person, "n_samples"]


def patients(stage: Stage) -> list[Record]:
    """MIMIC PERform AF at `FS`, as two data sets: one for each rhythm."""
    loaded = with_reference(stage, "mimic_af", 6)
    rhythms = ((r, r.conditions["condition"][0]) for r in loaded if r.conditions is not None)
    return [replace(record, dataset=f"MIMIC, {rhythm}") for record, rhythm in rhythms]


def stretches(
    stage: Stage,
    kind: str,
    split: str,
    datasets: Sequence[str] | None = None,
    through: Callable[[np.ndarray, float], np.ndarray] = lambda values, fs: values,
) -> list[Stretch]:
    """One split's "clean" or "artifact" stretches at `FS`, cut after going `through` a filter."""
    spans = pd.read_parquet(stage.input("01_annotate/spans.parquet"))
    spans = spans[spans["kind"] == kind]
    return [
        stretch
        for dataset in (np.unique(spans["dataset"]) if datasets is None else datasets)
        for record in records(stage, dataset, split)
        for stretch in cut_stretches(
            replace(record, values=through(record.values, FS)), spans[spans["record"] == record.key]
        )
    ]
