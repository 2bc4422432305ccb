"""Which rows of the table given as --events belong to which recording."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from ppglib.command.paths import absolute, real
from ppglib.errors import PPGError
from ppglib.readers.events import read_events

_OF_PEOPLE = re.compile(r"(participant|subj(ect)?|sub|person|patient)[ _.-]?(id|code|name|no|nr)?")
_OF_FILES = re.compile(r"(recording|file)[ _.-]?(id|name|path)?")
Owners = dict[str, set[str]]  # for each value in a column, the files that it names


def share_out(path: Path, files: Sequence[str]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each file's events, and remarks on what found no match. A row that names no file is all's."""
    table = read_events(path)
    if table.empty:
        raise PPGError(f"{path} holds no events. Write a row for each, below the header.")
    cells = table.drop(columns=["start_s", "end_s"]).map(_as_typed)
    naming = _naming_columns(cells, path, files)
    if not naming:
        return dict.fromkeys(files, table), []
    owned = pd.DataFrame(False, table.index, list(dict.fromkeys(files)))
    strangers = []
    # Two columns, such as the person and the visit, may name a recording together.
    for values, rows in cells.groupby(list(naming), sort=False):
        named = {column: value for column, value in zip(naming, values, strict=True) if value}
        owners = sorted(set(files).intersection(*(naming[c][v] for c, v in named.items())))
        if any(map(_is_of_owners, named)) and len(set(map(real, owners))) > 1:
            raise PPGError(
                f"{path}: {' '.join(named.values())!r} could be {owners[0]} or {owners[1]}. "
                "Write more of its path."
            )
        owned.loc[rows.index, owners] = True
        strangers += [] if owners else [" ".join(named.values())]
    if not owned.any(axis=None):
        raise PPGError(
            f"{path} names none of the recordings, but {some(strangers)}. In its column "
            f"{next(iter(naming))!r}, write each recording's name or path."
        )
    events = {file: table[owned[file]].drop(columns="file", errors="ignore") for file in files}
    remarks = [f"{path} has no event for {file}." for file in files if events[file].empty]
    if strangers:
        remarks.append(f"{path} also names {some(strangers)}, not analysed here.")
    if guessed := [column for column in naming if not _is_of_owners(column)]:
        remarks.append(f"{path}: the column {some(guessed)} says whose each row is.")
    return events, remarks


def is_of_people(column: str) -> bool:
    """Whether a column's name says that it holds the person, as "participant" does."""
    return bool(_OF_PEOPLE.fullmatch(column.casefold()))


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more


def _naming_columns(cells: pd.DataFrame, table: Path, files: Sequence[str]) -> dict[str, Owners]:
    """The columns that say whose a row is. One may name only people who are not analysed here."""
    spellings = {file: _spellings(file) for file in files}
    owners = {
        column: {value: _owners(value, table, spellings) for value in set(cells[column]) - {""}}
        for column in (["file"] if "file" in cells else cells)
    }
    if "file" in owners:
        return owners
    labels = owners.pop("label")
    fitting = {column: named for column, named in owners.items() if any(named.values())}
    # A block's number or a rating can equal a recording's name by chance.
    numeric = [c for c in fitting if all(map(str.isdecimal, owners[c])) and not _is_of_owners(c)]
    if sure := {column: named for column, named in fitting.items() if column not in numeric}:
        return sure
    if complete := [c for c in numeric if set().union(*owners[c].values()) == set(files)]:
        numeric = complete
    if len(complete) == 1:
        return {complete[0]: owners[complete[0]]}
    if numeric:
        raise PPGError(
            f"{table}: the numbers in {some(numeric)} may or may not name the recordings. Add a "
            "column 'file' with each row's recording, empty where a row is for all of them."
        )
    # A table's only column of text is read as its labels, even if it holds people.
    one_each = sorted(f for named in labels.values() if len(named) == 1 for f in named)
    if one_each == sorted(spellings) and (len(one_each) > 1 or _forms(labels)):
        return {"label": labels}
    forms = _forms(name for ranks in spellings.values() for rank in ranks for name in rank)
    absent = (
        column
        for column, named in owners.items()
        if (_is_of_owners(column) and len(named) > 1) or _forms(named) & forms
    )
    return {column: owners[column] for column in absent}


def _owners(name: str, table: Path, spellings: dict[str, list[set[str]]]) -> set[str]:
    """The files that `name` fits best: as a path, or else as the first of their `spellings`."""
    name = name.replace("\\", "/").replace("\0", "")
    if "." in name or "/" in name:
        for place in (real(name), real(absolute(table).parent / name)):
            if owners := {file for file in spellings if real(file) == place}:
                return owners
            if len(name) < 255 and place.is_file():
                return set()  # another recording, though its name may be the same
    spelled = PurePosixPath(name).as_posix().casefold()
    by_rank = ({f for f, ranks in spellings.items() if spelled in ranks[at]} for at in range(4))
    return next(filter(None, by_rank), set())


def _spellings(file: str) -> list[set[str]]:
    """The ends of its path: whole, without the extension, and without its name. Then its codes."""
    path = absolute(file)
    folders, bare = path.parent.parts[1:], Path(path.name.removesuffix(".gz")).stem
    ends = [
        {"/".join(parts[first:]).casefold() for first in range(len(parts))}
        for parts in ((*folders, path.name), (*folders, bare), folders)
    ]
    words = re.split(r"[_ /]", "/".join([*folders[-3:], bare]).casefold())
    return [*ends, {word for word in words if _forms([word])}]  # as S1 in S1_E4.zip


def _forms(names: Iterable[str]) -> set[str]:
    """Of those names that are codes of letters and digits: s# for S1 and for S12."""
    codes = (name.casefold() for name in names if re.search(r"\d", name))
    return {re.sub(r"\d+", "#", code) for code in codes if re.search(r"[^\W\d]", code)}


def _is_of_owners(column: str) -> bool:
    return is_of_people(column) or bool(_OF_FILES.fullmatch(column.casefold()))


def _as_typed(cell: object) -> str:
    return "" if pd.isna(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)
