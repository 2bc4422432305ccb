"""What each stage is made from, in a small file that DVC watches in place of the things themselves.

DVC can only hash whole files and folders, named in advance. Then a comment, or an output that
JupyterLab has saved, would rerun a stage, and a new import or a replaced recording would not.
"""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import layout, params
from ppglib.pipeline.source_code import PACKAGE, Modules, digest

# These check, report or store. They cannot change a result.
_NEUTRAL = {
    *(f"ppglib.{name}" for name in ("errors", "files", "progress")),
    *(f"ppglib.pipeline.{name}" for name in ("layout", "params", "network_store", "source_code")),
}
_DATA_SUFFIXES = {".csv", ".json", ".parquet", ".js", ".css"}


def write(root: Path, study: str, stages: Iterable[str]) -> None:
    """Write data/<study>/sources/<stage>.json for each of these stages."""
    content, modules = params.read(root), Modules(own=root / "notebooks")
    for stage in stages:
        cells = [] if stage == "cohorts" else _cells(root / "notebooks" / f"{stage}.ipynb")
        code = [text for kind, _, text in cells if kind == "code"]
        used = modules.used_by(code or ["import ppglib.pipeline.cohorts"], skip=_NEUTRAL)
        folders = {modules.files[name].parent for name in used if name.startswith("ppglib.")}
        tables = (p for folder in folders for p in folder.iterdir() if p.suffix in _DATA_SUFFIXES)
        values = params.section(content, params.NOTEBOOKS.get(stage, stage), {"study": study})
        outside = [*_named_files(layout.workspace(root), dict(values))]
        if study == "paper" and any("official_records" in text for text in code):
            outside += _archives(root / "data/raw")
        record = {
            "cells": digest(json.dumps(cells)),
            "code": used,
            "tables": sorted(digest(path.read_bytes()) for path in tables),
            # By size and time, since an archive can have gigabytes.
            "files": sorted({(p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in outside}),
        }
        with atomic_path(root / "data" / study / "sources" / f"{stage}.json") as temporary:
            temporary.write_text(json.dumps(record, indent=1) + "\n", newline="\n")


def _cells(path: Path) -> list[tuple[str, list[str], str]]:
    """Each cell's kind, tags and text, without what running it has added."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        found = [
            (c["cell_type"], c["metadata"].get("tags", []), "".join(c["source"])) for c in cells
        ]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise PPGError(f"notebooks/{path.name} is missing or damaged ({error}).") from None
    return [cell for cell in found if cell[2].strip()]  # Shift+Enter adds an empty one at the end


def _named_files(root: Path, values: Mapping[str, Any]) -> Iterator[Path]:
    """The files that parameters name, such as `recording.path`, and those read with them."""
    for value in (value for value in values.values() if isinstance(value, str)):
        for name in filter(None, {value, value.rpartition(":")[0]}):  # also file.py:function
            path = root / Path(name).expanduser()
            path = path if path.exists() else root / "notebooks" / name  # uploaded in JupyterLab
            if path.is_dir() and value != values["study"]:
                yield from _files_in(path)
            elif path.is_file():
                # A header, an E4's other channels, and the user's corrections lie beside it.
                beside = (other for other in path.parent.iterdir() if other.is_file())
                yield from (p for p in beside if p.stem == path.stem or p.suffix == path.suffix)
                yield from _files_in(path.parent / "ppglib-corrections")


def _archives(raw: Path) -> Iterator[Path]:
    """What the user has put into data/raw. Downloads are checked against their hashes instead."""
    with (PACKAGE / "datasets/manifest.csv").open(encoding="utf-8") as manifest:
        downloads = {raw / row["dataset"] / row["path"] for row in csv.DictReader(manifest)}
    return (path for path in _files_in(raw) if path not in downloads)


def _files_in(folder: Path) -> Iterator[Path]:
    return (path for path in folder.rglob("[!.]*") if path.is_file())
