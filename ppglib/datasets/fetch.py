"""A data set's files, downloaded or read from a mirror, and always checked against their hashes."""

import hashlib
import os
import sys
import zipfile
import zlib
from collections.abc import Collection
from contextlib import closing
from importlib import resources
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from ppglib.datasets.download import download
from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.progress import PIPELINE_VARIABLE

MIRROR_VARIABLE = "PPGLIB_MIRROR"


def packaged_table(name: str) -> pd.DataFrame:
    """One of the CSV tables that ship beside this module."""
    with resources.files("ppglib.datasets").joinpath(name).open("rb") as file:
        return pd.read_csv(file)


def mirror() -> Path | None:
    """The folder of zips that replaces the downloads, if the user has named one."""
    folder = os.environ.get(MIRROR_VARIABLE)
    return Path(folder).expanduser() if folder else None


def missing_sizes(datasets: Collection[str], folder: Path) -> list[int]:
    """The size in bytes of each file of these data sets that is not in `folder` yet."""
    return [
        entry["bytes"]
        for entry in packaged_table("manifest.csv").to_dict("records")
        if entry["dataset"] in datasets and not (folder / entry["dataset"] / entry["path"]).exists()
    ]


def fetch(dataset: str, folder: Path, manifest: pd.DataFrame | None = None) -> dict[str, bytes]:
    """The checked content of each of a data set's files, by its path in the manifest.

    Files come from `<PPGLIB_MIRROR>/<dataset>.zip` if that variable is set. Otherwise they come
    from `folder/<dataset>`, and those that are not there yet are downloaded.
    """
    manifest = packaged_table("manifest.csv") if manifest is None else manifest
    entries = manifest[manifest["dataset"] == dataset].to_dict("records")
    if not entries:
        known = ", ".join(manifest["dataset"].unique())
        raise PPGError(f"There is no data set called {dataset!r}. Choose from: {known}.")
    if archives := mirror():
        return _from_mirror(archives / f"{dataset}.zip", entries)

    folder = Path(folder) / dataset
    if missing := [entry for entry in entries if not (folder / entry["path"]).exists()]:
        _download(dataset, missing, folder)
    files = {entry["path"]: (folder / entry["path"]).read_bytes() for entry in entries}
    for entry in entries:
        where = str(folder / entry["path"])
        _check(files[entry["path"]], entry, where, "Delete it, and the next run fetches it again.")
    return files


def _check(content: bytes, entry: dict, where: str, remedy: str) -> None:
    if len(content) < entry["bytes"]:
        raise PPGError(f"{where} is truncated: {len(content)} of {entry['bytes']} bytes. {remedy}")
    if hashlib.sha256(content).hexdigest() != entry["sha256"]:
        raise PPGError(f"{where} is altered: its SHA-256 is not the published file's. {remedy}")


def _from_mirror(archive: Path, entries: list[dict]) -> dict[str, bytes]:
    remedy = f"Put a whole copy in the mirror, or unset {MIRROR_VARIABLE} to download the files."
    if not archive.is_file():
        raise PPGError(f"{archive} is missing. {remedy}")
    files = {}
    try:
        with zipfile.ZipFile(archive) as zipped:
            names = set(zipped.namelist())
            for entry in entries:
                where = f"{entry['path']} in {archive}"
                if entry["path"] not in names:
                    raise PPGError(f"{where} is missing. {remedy}")
                with zipped.open(entry["path"]) as member:
                    # One byte over is enough to fail the check, however large the member is.
                    files[entry["path"]] = member.read(entry["bytes"] + 1)
                _check(files[entry["path"]], entry, where, remedy)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise PPGError(f"{archive} is truncated or damaged ({error}). {remedy}") from error
    return files


def _download(dataset: str, entries: list[dict], folder: Path) -> None:
    remedy = (
        f"Run again to resume, or set {MIRROR_VARIABLE} to a folder that holds "
        f"{dataset}.zip (see data/README.md)."
    )
    # In the pipeline, progress goes to the terminal, and not into the report.
    stream = sys.__stderr__ if os.environ.get(PIPELINE_VARIABLE) else sys.stderr
    files = [(entry["url"], entry["bytes"]) for entry in entries]
    total = sum(size for _, size in files)
    with (
        tqdm(
            desc=f"Downloading {dataset}", total=total, unit="B", unit_scale=True, file=stream
        ) as bar,
        closing(download(files, remedy, lambda line: bar.write(line, stream))) as arrivals,
    ):
        for place, content in arrivals:
            entry = entries[place]
            _check(content, entry, f"The download of {entry['url']}", remedy)
            _save(content, folder / entry["path"])
            bar.update(len(content))


def _save(content: bytes, path: Path) -> None:
    try:
        with atomic_path(path) as temporary:
            temporary.write_bytes(content)
    except OSError as error:
        raise PPGError(
            f"Could not write {path} ({error.strerror}). Mend that, and run again to resume."
        ) from error
