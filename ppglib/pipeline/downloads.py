"""Which stage fetches which data sets, and how much a run is about to download."""

from pathlib import Path

from ppglib.datasets import fetch
from ppglib.pipeline.cohorts import SHARED

DATASETS = {
    "cohorts": [*SHARED, "wesad_ecg"],
    "07_stress_loso": ["heo_features"],
    "08a_tracker_training": ["challenge2015"],
    "08_phase_tracker": ["mimic_af"],
    "08b_tracker_stress": ["campanella", "cogwear"],
}


def announce(root: Path) -> None:
    """Say what the real study will download, if anything."""
    if mirror := fetch.mirror():
        names = (f"{name}.zip" for names in DATASETS.values() for name in names)
        if absent := [name for name in names if not (mirror / name).is_file()]:
            print(f"warning: The whole study needs {', '.join(absent)} in {mirror}.")
        return
    sizes = {stage: fetch.missing_sizes(own, root / "data/raw") for stage, own in DATASETS.items()}
    parts = [f"{max(sum(own) / 1e6, 1):.0f} MB for {stage}" for stage, own in sizes.items() if own]
    if parts:
        print(f"To download into data/raw, as each stage is reached: {', '.join(parts)}.")
