"""A recording in a text file or a workbook: which kind it is, and where its table lies."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.readers import archive, arrays, bids, empatica, layout, limits, pmu, sheets, table
from ppglib.readers.archive import File
from ppglib.readers.channels import by_name, find
from ppglib.readers.preamble import Header
from ppglib.readers.recording import Draft, Recording
from ppglib.readers.sheets import Sheet

_JSON = re.compile(r'\s*(\[\s*[-\d\[{]|\{\s*")')


def read(file: File, draft: Draft) -> Recording:
    sheet = sheets.of_text(file)
    with sheet.open() as stream:
        start = stream.read(2**16)
    if ".json" in file.name.lower():
        return _read_json(file, sheet, draft)
    if _JSON.match(start):
        with suppress(json.JSONDecodeError):  # a table may begin like JSON
            return _read_json(file, sheet, draft)
    if isinstance(file, Path):  # half the estimate, since the first lines may be the shortest
        limits.check_samples(file.stat().st_size * start.count("\n") // max(2 * len(start), 1))
    lines = [row[0] for row in layout.head_of([line] for line in sheet.lines())]
    if pmu.is_log(lines, file.name):
        return pmu.read("".join(lines), draft)
    sheet = sheets.with_columns(sheet, lines)
    given = Header(sheet.names) if sheet.names else bids.header(file, draft)
    return _read_sheet(sheet, lines, given, file, draft)


def _read_json(file: File, sheet: Sheet, draft: Draft) -> Recording:
    archive.check_size(file, limits.JSON_BYTES)
    with sheet.open() as stream:
        text = stream.read().strip()
    if re.match(r"\{.*\}\s*\n\s*\{|\[.*\]\s*\n\s*\[", text[: 2**20]):  # one value on each line
        text = "[" + re.sub(r"\n\s*", ",", text) + "]"
    return arrays.read(json.loads(text), "JSON.", draft)


def read_workbook(file: File, draft: Draft) -> Recording:
    """The only sheet with a table, or the only one with the pulse in its table."""
    every, tables, pulses = sheets.of_workbook(file), [], []
    for sheet in every if len(every) > 1 else ():
        with suppress(PPGError):
            found = layout.find(layout.head_of(sheet.rows()))
            if len(found.sample) >= 50:  # not a sheet of settings
                tables.append(sheet)
                asked = draft.column and find(found.channels, draft.column)
                pulses += [sheet] * bool(asked or by_name(found.channels))
    if len(best := pulses or tables or every[:1]) > 1:
        names = ", ".join(sheet.about.removeprefix("Excel sheet ") for sheet in best)
        raise PPGError(
            f"the sheets {names} could each hold the pulse. Pass a column that only one has, or "
            "save that sheet as a file of its own."
        )
    return _read_sheet(best[0], [], None, file, draft)


def _read_sheet(
    sheet: Sheet, lines: list[str], given: Header | None, file: File, draft: Draft
) -> Recording:
    draft.notes.append(f"{sheet.about}.")
    head = layout.head_of(sheet.rows())
    if layout.runs_sideways(head):
        return arrays.read_rows(sheet.rows(), draft)
    found = replace(layout.find(head, lines, given), spaced=sheet.separator == " ")
    draft.notes.append(f"The data starts at row {found.header.start + 1}.")
    if found.header.program == "E4":
        draft.start = found.header.zero
        empatica.add_e4_files(file, draft)
    blocks = partial(sheet.blocks, found.header.start, found.width, found.mark or ".")
    return table.read(found, blocks, draft, commas=sheet.separator == ",")
