"""The files that belong to a BIDS recording: its description and its events."""

import json
import math
import re
from collections.abc import Iterator

from ppglib.errors import PPGError
from ppglib.readers import archive, cells, channels, events, sheets
from ppglib.readers.archive import File
from ppglib.readers.preamble import Header
from ppglib.readers.recording import Draft

_MOST_LEVELS = 5  # from a session's folder for one kind of data up to the data set's


def header(file: File, draft: Draft) -> Header | None:
    """The names and the rate from the JSON of a BIDS recording, whose events go into `draft`."""
    stem = re.sub(r"\.[a-z]+(\.gz)?$", "", file.name, flags=re.IGNORECASE)
    fields: dict = {}
    for sidecar in _applying(file, stem, f"{stem.rpartition('_')[2]}.json"):
        try:
            fields = {**json.loads("".join(sheets.of_text(sidecar).lines())), **fields}
        except (ValueError, TypeError):
            if stem.endswith("physio"):
                raise PPGError(f"{sidecar.name} is not valid JSON. Correct it.") from None
    if "SamplingFrequency" not in fields:
        return None
    stated = fields["SamplingFrequency"], fields.get("StartTime") or 0
    fs, first_s = map(float, cells.roughly([str(number).strip("[]") for number in stated]))
    if not fs > 0:
        raise PPGError("its JSON needs a number for SamplingFrequency. Correct it.")
    for table in list(_applying(file, stem, "events.tsv"))[:1]:
        if math.isnan(first_s):
            draft.warn("The events are left out, because the JSON's StartTime is not a number.")
            break
        try:
            found = events.place(events.parse(table), None, math.inf).itertuples(index=False)
            draft.marks += [(row[0] - first_s, row[1] - first_s, row[2]) for row in found]
        except PPGError as error:
            draft.warn(f"The events are left out, because of {table.name}: {error}")
    names = [str(name) for name in fields.get("Columns") or ()]
    return Header(names, [_sensor(str(fields.get(name))) for name in names], fs, program="BIDS")


def _sensor(description: str) -> str:
    """The word for the sensor, since "cardiac" can be a pulse or an ECG."""
    found = channels.PULSE.search(description) or re.search("(?i)e[ck]g|electrocardio", description)
    return found[0] if found else ""


def _applying(file: File, stem: str, ending: str) -> Iterator[File]:
    """Nearest first, the files with that ending whose other name parts are all in `stem`."""
    folder = archive.folder_of(file)
    for _ in range(_MOST_LEVELS if stem.startswith("sub-") else 1):
        entries: list[File] = list(folder.iterdir()) if stem.startswith("sub-") else []
        entries.append(folder / (stem[: stem.rfind("_") + 1] + ending))
        for entry in sorted(entries, key=lambda entry: -len(entry.name)):
            *parts, last = entry.name.split("_")
            if last == ending and set(parts) <= set(stem.split("_")) and entry.is_file():
                yield entry
        if (folder / "dataset_description.json").exists() or getattr(folder, "at", None) == "":
            return
        folder = archive.folder_of(folder)
