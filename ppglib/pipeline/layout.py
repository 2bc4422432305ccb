"""Where the bundle keeps things. docs/pipeline.md has the same as a table."""

import os
from pathlib import Path

from ppglib.errors import PPGError

READS_VARIABLE = "PPGLIB_READS"  # names the file in which a stage lists what it has read


def find_root() -> Path:
    """The bundle's folder: the nearest one, from here upwards, that holds dvc.yaml."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "dvc.yaml").is_file():
            return folder
    raise PPGError("There is no dvc.yaml here or above. Start inside the bundle's folder.")


def workspace(root: Path) -> Path:
    """The user's own folder, if `root` is the copy in which DVC runs a queued experiment."""
    return Path(os.environ.get("DVC_ROOT", root))


def results(root: Path, study: str) -> Path:
    """A run's executed notebooks, with its `figures` and the book, `html`. Git ignores it."""
    return root / "results" / study


def metrics(root: Path, study: str) -> Path:
    """Each stage's headline numbers. Git tracks these, so that DVC can compare commits."""
    return root / "metrics" / study


def command_for(study: str) -> str:
    """The command that runs a study, to quote in a message."""
    return "`make paper`" if study == "paper" else "`make`"
