"""Trained networks on disk: the published ones, and those that this machine has trained.

Each is a pair of files, its weights and a JSON record. The record is written last and holds the
weights' hash, so a pair that a stopped run left half written is never taken for a network.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ppglib.errors import PPGError
from ppglib.files import atomic_path

FORMAT_VERSION = 2
USED = "networks.json"  # among a stage's data: each network's name, and the record that it took
MODE_VARIABLE = "PPGLIB_NETWORKS"
RETRAIN, ADOPT = "retrain", "adopt"
LARGEST_BYTES = 5_000_000
SHIPPED = {
    "01_annotate": ["labeller.json"],
    "03_dae": ["dae-both.safetensors", "conv-dae.safetensors"],
    "04_gan_reconstruction": ["gan.safetensors"],
    "05a_tau_training": ["tau-lite.safetensors", "tau.safetensors"],
    "08a_tracker_training": ["tracker.safetensors", "rmssd.json"],
    "08b_tracker_stress": ["stress.json"],
    "08c_chain": ["leaderboard.parquet"],
}


def published(root: Path, stage: str) -> Path:
    return root / "data/models" / stage


def local(root: Path, study: str, stage: str) -> Path:
    """No stage owns this folder, so DVC never empties it."""
    return root / "data" / study / "networks" / stage


def retraining_mark(root: Path) -> Path:
    """It exists from the start of `make retrain` to its end. Only what is newer counts."""
    return root / "data/paper/networks/retraining"


def refusals(root: Path) -> Path:
    """It lists the networks that `make adopt` could not keep."""
    return root / "data/paper/not-adopted.txt"


def weights_of(record: Path) -> Path:
    return record.with_suffix(".safetensors")


def write(path: Path, record: dict[str, Any]) -> None:
    """Write the record of the weights that lie beside `path`, or of a trial that keeps none."""
    whole = record | {"version": FORMAT_VERSION, "sha256": _hash(weights_of(path))}
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(whole, indent=1, sort_keys=True) + "\n", newline="\n")


def read(path: Path) -> dict[str, Any] | None:
    """A record; None if it is absent or damaged, or if the weights are not the ones it names."""
    try:
        record = json.loads(path.read_bytes())
        newer, sha256 = record["version"] > FORMAT_VERSION, record.get("sha256")
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")
    if record["version"] == 1:
        record = _from_version_1(record)
    return record if sha256 == _hash(weights_of(path)) else None


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 has no sketch of the data, so it matches nothing until `make adopt` adds one."""
    settings = record.pop("provenance")["settings"]
    own = {k: v for k, v in settings.items() if "." not in k and k not in ("network", "source")}
    return record | {"fingerprint": {"settings": own, "code": {}, "sketches": {}}}


def publish(root: Path, stages: Sequence[str], ship_only: Sequence[str] = ()) -> list[Path]:
    """Publish the networks of the real study's last run, and ship its models in the package.

    Nothing is written unless all of it is there. It gives the files that changed.
    """
    copies: dict[Path, Path] = {}
    obsolete = []
    for stage in (*stages, *ship_only):
        data = root / "data/paper" / stage
        copies |= {root / "ppglib/weights" / name: data / name for name in SHIPPED.get(stage, [])}
    for stage in stages:
        folder, listing = published(root, stage), root / "data/paper" / stage / USED
        for name, place in json.loads(_present(root, listing).read_bytes()).items():
            source, target = _present(root, root / place), folder / f"{name}.json"
            if (record := read(source)) is None:
                raise PPGError(f"{place} or its weights are damaged. Run `make paper` again.")
            if record["sha256"]:
                copies[weights_of(target)] = weights_of(source)
            copies[target] = source
        old = [*folder.glob("*.json"), *folder.glob("*.safetensors")]
        obsolete += [path for path in old if path not in copies]
    contents = {target: _present(root, source).read_bytes() for target, source in copies.items()}
    for target, content in contents.items():
        if len(content) > LARGEST_BYTES:
            raise PPGError(f"{target.name} has over 5 MB, too much for git. Make it narrower.")
    changed = [to for to in contents if not to.exists() or to.read_bytes() != contents[to]]
    for target in changed:
        with atomic_path(target) as temporary:
            temporary.write_bytes(contents[target])
    for path in obsolete:
        path.unlink()
    return changed + obsolete


def _present(root: Path, path: Path) -> Path:
    if not path.exists():
        name = path.relative_to(root).as_posix()
        raise PPGError(f"{name} is missing. Run `make paper` to make it.")
    return path


def _hash(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None
