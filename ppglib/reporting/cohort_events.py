"""Which rows of the table given as --events belong to which recording."""

import os
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers.events import read_events
from ppglib.reporting.outputs import expanded, source_of


def share_out(path: Path, files: Sequence[str]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each file's events, and remarks on what found no match. A row that names no file is all's."""
    table = read_events(path)
    if table.empty:
        raise PPGError(f"{path} holds no events. Write a row for each, below the header.")
    if "file" not in table:
        return dict.fromkeys(files, table), []
    names, sources = table.pop("file"), {file: source_of(file) for file in files}
    spellings = {file: _spellings(file) for file in files}
    owned: dict[str, list[str]] = {file: [""] for file in files}
    strangers = []
    for name in filter(None, names.unique()):
        owners = _owners(name, path, sources, spellings)
        if len({sources[file] for file in owners}) > 1:
            raise PPGError(
                f"{path}: the file {name!r} could be {owners[0]} or {owners[1]}. "
                "Write more of its path."
            )
        for file in owners:
            owned[file].append(name)
        strangers += [] if owners else [name]
    events = {file: table[names.isin(owned[file])] for file in files}
    if all(rows.empty for rows in events.values()):
        raise PPGError(
            f"{path} names none of the recordings, but {_some(strangers)}. In its column 'file', "
            "write each recording's name or path."
        )
    remarks = [f"{path} has no event for {file}." for file in files if events[file].empty]
    if strangers:
        remarks.append(f"{path} also names {_some(strangers)}, not analysed here.")
    return events, remarks


def _owners(
    name: str, table: Path, sources: dict[str, Path], spellings: dict[str, list[set[str]]]
) -> list[str]:
    """The files that `name` fits best: as a path, as the end of one, and last as their folder."""
    name = name.replace("\\", "/")
    if "\0" in name:
        return []
    for place in (source_of(name), source_of(expanded(table).parent / name)):
        if owners := [file for file, source in sources.items() if source == place]:
            return owners
        if os.path.isfile(place):  # noqa: PTH113 - Path's own raises on a name that is too long
            return []  # another recording, though its name may be the same
    spelled = PurePosixPath(name).as_posix().casefold()
    for rank in range(3):
        if owners := [file for file, ranks in spellings.items() if spelled in ranks[rank]]:
            return owners
    return []


def _spellings(file: str) -> list[set[str]]:
    """The ends of its path: as they are, without the extensions, and without the file's name."""
    path = Path(os.path.normpath(expanded(file).absolute()))
    folders, bare = path.parent.parts[1:], Path(path.name.removesuffix(".gz")).stem
    return [
        {"/".join(parts[first:]).casefold() for first in range(len(parts))}
        for parts in ((*folders, path.name), (*folders, bare), folders)
    ]


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more
