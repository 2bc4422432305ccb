"""A recording's report and tables, and how to know them again.

The report's head names its recording and holds a hash of each file of the set, so a later run can
tell what is its own to replace, and what someone has edited since.
"""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from ppglib.reporting.file_results import Findings

REPORT = "report.html"
_UNHASHED = (REPORT, "beats.csv", "artifacts.csv", "heart_rate.csv", "stress.csv")
_SOURCE = re.compile(rb'<meta name="ppglib-source" content="(\w+)">\r?\n')
_HASHES = re.compile(rb'<meta name="ppglib-outputs" content="version=1 ([^"]*)">\r?\n')


def render(found: Findings) -> dict[str, bytes]:
    """Each file's contents by the ending of its name, the report first."""
    from ppglib.reporting import page  # Matplotlib is slow to import

    texts = {REPORT: page.render(found, mark_of(found.file))}
    for name, table in found.tables().items():
        texts[f"{name}.csv"] = table.round(4).to_csv(index=False, lineterminator="\n")
    contents = {ending: text.encode(errors="backslashreplace") for ending, text in texts.items()}
    hashes = " ".join(f"{ending}={digest(data)}" for ending, data in contents.items())
    line = f'<meta name="ppglib-outputs" content="version=1 {hashes}">\n'.encode()
    contents[REPORT] = _SOURCE.sub(lambda source: source[0] + line, contents[REPORT], 1)
    return contents


@dataclass(frozen=True)
class Saved:
    """The set that an earlier run wrote."""

    name: str
    mark: str
    hashes: dict[Path, str | None]  # None if the report is of a kind that holds none

    def is_edited(self, path: Path) -> bool:
        if self.hashes.get(path) is None or not path.is_file():
            return False
        return digest(_HASHES.sub(b"", path.read_bytes(), 1)) != self.hashes[path]


def saved_as(folder: Path, name: str) -> Saved | None:
    report = folder / f"{name}_{REPORT}"
    try:
        if not report.is_file():
            return None
        with report.open("rb") as file:
            head = file.read(1024)
    except OSError:  # someone else's, then
        return None
    if not (source := _SOURCE.search(head)):
        return None
    hashes: dict[str, str | None] = dict.fromkeys(_UNHASHED)
    if listed := _HASHES.search(head):
        hashes = dict(re.findall(r"([\w.]+)=(\w+)", listed[1].decode(errors="replace")))
    return Saved(name, source[1].decode(), {folder / f"{name}_{e}": h for e, h in hashes.items()})


def all_saved(folder: Path) -> list[Saved]:
    names = sorted(path.name.removesuffix(f"_{REPORT}") for path in folder.glob(f"*_{REPORT}"))
    return [saved for name in names if (saved := saved_as(folder, name))]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def mark_of(file: str | Path) -> str:
    return digest(os.fsencode(source_of(file)))


def source_of(file: str | Path) -> Path:
    return Path(os.path.realpath(expanded(file)))  # resolve() raises on a loop of links


def expanded(path: str | Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~$book.xlsx"
