"""Which stage fetches which data sets, and how much a run is about to download."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ruamel.yaml import YAML, YAMLError

DATASETS = {
    "cohorts": [
        *("wesad", "wesad_ecg", "stress_predict", "maus", "bidmc", "capnobase", "spc2015"),
        *("bami1", "troika_masks"),
    ],
    "07_stress_loso": ["heo_features"],
    "08a_tracker_training": ["challenge2015"],
    "08_phase_tracker": ["mimic_af"],
    "08b_tracker_stress": ["campanella", "cogwear"],
}
ANNOUNCED_VARIABLE = "PPGLIB_DOWNLOADS_ANNOUNCED"


def announce(root: Path, study: str, stages: Collection[str] = DATASETS) -> None:
    """Say what these stages may download, if anything."""
    if study != "paper" or os.environ.get(ANNOUNCED_VARIABLE):
        return
    from ppglib.datasets import fetch  # late, since the demo's quick stages need no pandas

    wanted = {stage: names for stage, names in DATASETS.items() if stage in stages}
    if mirror := fetch.mirror():
        names = dict.fromkeys(f"{name}.zip" for names in wanted.values() for name in names)
        if absent := [name for name in names if not (mirror / name).is_file()]:
            print(f"warning: The run will need {', '.join(absent)} in {mirror}.", flush=True)
        return
    sizes, seen = {}, set[str]()
    for stage, datasets in wanted.items():
        if missing := fetch.missing_sizes(set(datasets) - seen, root / "data/raw"):
            sizes[stage] = missing
        seen.update(datasets)
    if sizes:
        total = [size for part in sizes.values() for size in part]
        parts = ", ".join(f"{_megabytes(part)} for {stage}" for stage, part in sizes.items())
        files = f"{len(total)} file{'s' * (len(total) > 1)}"
        print(
            f"To download into data/raw: up to {_megabytes(total)} in {files} ({parts}).",
            flush=True,
        )


@contextmanager
def announced(root: Path, study: str, arguments: Sequence[str]) -> Iterator[None]:
    """Announce `dvc repro <arguments>`, and keep its stages from saying the same again."""
    with suppress(YAMLError):  # DVC will say what is wrong with its file
        announce(root, study, stages_reached(root, arguments))
    os.environ[ANNOUNCED_VARIABLE] = "1"
    try:
        yield
    finally:
        del os.environ[ANNOUNCED_VARIABLE]


def stages_reached(root: Path, arguments: Sequence[str]) -> set[str]:
    """The stages that `dvc repro <arguments>` may run. When in doubt, all of them."""
    stages = (YAML(typ="safe").load(root / "dvc.yaml") or {}).get("stages", {})
    flags = {word for word in arguments if word.startswith("-")}
    reached = {word.removeprefix("dvc.yaml:").split("@")[0] for word in set(arguments) - flags}
    wider = {"--downstream", "--pipeline", "-p", "--all-pipelines", "-P"}
    if not reached or not reached <= set(stages) or flags & wider:
        return set(stages)
    waiting = [] if flags & {"--single-item", "-s"} else list(reached)
    while waiting:
        # A stage writes to <folder>/${item}/<its name>.
        stage = stages[waiting.pop()]
        paths = (path for path in stage.get("do", stage).get("deps", []) if "/${item}/" in path)
        earlier = {Path(path.split("/")[2]).stem for path in paths} & set(stages) - reached
        reached |= earlier
        waiting += earlier
    return reached


def _megabytes(sizes: Sequence[int]) -> str:
    return f"{max(sum(sizes) / 1e6, 1):.0f} MB"
