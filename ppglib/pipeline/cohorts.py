"""The stage that loads or simulates, once, the data sets that many notebooks share."""

from pathlib import Path
from typing import Any

from ppglib.datasets import loaders, simulated
from ppglib.datasets.fetch import packaged_table
from ppglib.datasets.study_record import save_records
from ppglib.pipeline import provenance
from ppglib.pipeline.fingerprint import Fingerprint, digest
from ppglib.progress import progress

# Each cohort, and the loader of its real recordings.
SHARED = {
    "wesad": "wesad_ecg",
    **{
        name: name
        for name in (
            "stress_predict",
            "maus",
            "bidmc",
            "capnobase",
            "spc2015",
            "bami1",
            "troika_masks",
        )
    },
}


def build(root: Path, settings: Any) -> None:
    data, found = root / "data" / settings.study, Fingerprint(parameters={""})
    for dataset, loader in progress(SHARED.items(), "Loading the cohorts"):
        if settings.study == "demo":
            records = simulated.load(dataset, settings.people, settings.seed)
            found.follow_object(simulated.load)
        else:
            records = loaders.load(loader, root / "data/raw")
            found.follow_object(loaders.LOADERS[loader])
        save_records(data / "cohorts" / f"{dataset}.npz", records)
    record = provenance.gather(found, "cohorts", dict(settings), data)
    if settings.study == "paper":
        record["inputs"]["the recordings' hash"] = _recordings_hash()
    provenance.write(data / "cohorts", record)


def _recordings_hash() -> str:
    manifest = packaged_table("manifest.csv")
    files = manifest.loc[manifest["dataset"].isin([*SHARED, *SHARED.values()]), "sha256"]
    tables = (packaged_table(f"wesad_{name}.csv") for name in ("alignment", "segments"))
    return digest(repr([sorted(files), *(table.to_numpy().tolist() for table in tables)]))
