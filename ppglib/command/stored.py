"""`NAME_result.json`: all that the tables and the cohort's page need of one recording."""

import hashlib
import json
import re
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from ppglib.errors import PPGError

Row = dict[str, Any]  # plain values, with None for what was not measured
VERSION = 2  # version 1 kept every recording's row in one file, `LEDGER`
RESULT, REPORT, LEDGER = "result.json", "report.html", ".ppglib-tables.json"


class Method(BaseModel, frozen=True):
    """What must be the same for results to be pooled."""

    software: str
    denoiser: str | None
    detector: str


class Result(BaseModel):
    version: int = VERSION
    position: int = 0  # among the rows of the tables
    samples: str | None = None  # a hash; a failure has none, and nor has a result of version 1
    method: Method | None = None
    rest: str | tuple[float, float] | None = None
    row: Row
    files: dict[str, str] = Field(default_factory=dict)  # hashes, by the ending of each name

    @property
    def failed(self) -> bool:
        return "error" in self.row

    def encoded(self) -> bytes:
        """With a hash of its own, by which an edit is known."""
        fields = self.model_dump()
        fields["checksum"] = digest(json.dumps(fields).encode())
        return json.dumps(fields, indent=1).encode()


def digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def load(folder: Path) -> dict[str, Result]:
    """The folder's results by NAME, in order. A file that is not one of ours is passed over."""
    results = {}
    for path in folder.glob(f"*_{RESULT}"):
        fields = read_json(path)
        if "checksum" in fields and "row" in fields:
            _check_version(fields, VERSION, folder)
            try:
                results[path.name.removesuffix(f"_{RESULT}")] = Result(**fields)
            except ValidationError:
                raise PPGError(f"{path} is damaged. Move it away, and analyse again.") from None
    return dict(sorted(results.items(), key=lambda item: (item[1].position, item[0])))


def load_ledger(folder: Path) -> tuple[dict[str, Result], dict[str, str]]:
    """The results of a folder of version 1, and the hashes of its tables."""
    ledger = read_json(folder / LEDGER)
    _check_version(ledger, 1, folder)
    rows, results = ledger.get("rows", {}), {}
    typed = [row["file"] for row in rows.values()]
    for position, (source, row) in enumerate(rows.items()):
        # This kind of path understands either system's separators.
        if PureWindowsPath(row["file"]).root or typed.count(row["file"]) > 1:
            row["file"] = "/".join(PureWindowsPath(source).parts[-2:])
        report = PureWindowsPath(row.pop("report", f"failed_{position + 1}_{REPORT}")).name
        name = report.removesuffix(f"_{REPORT}")
        results[name] = Result(position=position, row=row, files=_listed_in(folder / report))
    return results, ledger.get("hashes", {})


def _listed_in(report: Path) -> dict[str, str]:
    """The hashes in the head of a report of version 1. Its own was taken without that line."""
    page = report.read_bytes() if report.is_file() else b""
    line = re.search(rb'<meta name="ppglib-outputs" content="version=1 ([^"]*)">\r?\n', page)
    if not line:
        return {}
    hashes = dict(pair.split("=") for pair in line[1].decode().split())
    if digest(page.replace(line[0], b"", 1)) == hashes[REPORT]:
        hashes[REPORT] = digest(page)
    return hashes


def read_json(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(path.read_bytes())
    except (FileNotFoundError, IsADirectoryError, ValueError):
        return {}
    return fields if isinstance(fields, dict) else {}


def _check_version(fields: dict[str, Any], newest: int, folder: Path) -> None:
    if fields.get("version", 0) > newest:
        raise PPGError(f"{folder} was written by a newer ppglib. Update, or pass another --out.")
