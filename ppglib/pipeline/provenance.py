"""How a result came about: its settings, its inputs and its code, but not its own bytes.

Another processor rounds differently, so the hash of a stage's data cannot say whether a network
is still valid. Each stage leaves this record beside its data instead, and the next builds on it.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ppglib.datasets.splits import HELD_OUT
from ppglib.files import atomic_path
from ppglib.pipeline.fingerprint import ORDER, Fingerprint, digest

FILE = "provenance.json"
Provenance = dict[str, dict[str, Any]]  # "settings", "inputs" and "code"


def gather(found: Fingerprint, section: str, values: Mapping[str, Any], data: Path) -> Provenance:
    """A fingerprint's code and parameters, with those of the stages in `data` that it reads."""
    used = values if "" in found.parameters else found.parameters & set(values)
    settings = {f"{section}.{name}": values[name] for name in used}
    record: Provenance = {"settings": settings, "inputs": {}, "code": found.hashes()}
    for stage in sorted(found.stages):
        path = data / stage / FILE
        # Data of unknown origin matches no published network.
        unknown = {"inputs": {stage: "unknown"}}
        for part, entries in (json.loads(path.read_bytes()) if path.exists() else unknown).items():
            record[part] |= entries
    return json.loads(json.dumps(record, sort_keys=True))


def write(folder: Path, record: Provenance) -> None:
    with atomic_path(folder / FILE) as temporary:
        temporary.write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", newline="\n")


def annotations(folder: Path) -> str:
    """A hash of people's corrections, but for those to the sets whose labels train nothing."""
    found = {}
    for path in sorted(folder.glob("*/*.json")):
        try:
            corrections = json.loads(path.read_bytes())["corrections"]
        except (ValueError, KeyError, TypeError):
            corrections = "damaged"  # notebook 01 says how
        if corrections and path.parent.name not in HELD_OUT:
            found[f"{path.parent.name}/{path.name}"] = corrections
    return digest(json.dumps(found, sort_keys=True)) if found else "none"


def differences(then: Provenance, now: Provenance) -> list[str]:
    """What has changed, in words. Nothing, if a network made `then` is valid `now`."""
    found = [
        f"{name} is {now[part].get(name)}, not {then[part].get(name)}"
        for part in ("settings", "inputs")
        for name in sorted({*then[part], *now[part]})
        if then[part].get(name) != now[part].get(name)
    ]
    edited = {(then["code"] | now["code"])[key] for key in then["code"].keys() ^ now["code"].keys()}
    if names := sorted(edited - {ORDER} or edited):
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        found.append(f"the code changed ({', '.join(names[:3])}{more})")
    return found


def key(record: Provenance) -> str:
    """A short name that two records share if they have no `differences`."""
    return digest(json.dumps(record | {"code": sorted(record["code"])}, sort_keys=True))
