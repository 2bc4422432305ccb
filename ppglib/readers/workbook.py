"""Excel workbooks, as rows of text for the table reader."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from ppglib.errors import PPGError
from ppglib.readers import arrays, cells, channels, layout, table
from ppglib.readers.columns import Block
from ppglib.readers.layout import Row
from ppglib.readers.recording import Draft, Recording


def read(path: Path, draft: Draft) -> Recording:
    import openpyxl  # late, like each format's library: a file needs only one of them

    def blocks(start: int) -> Iterator[Block]:
        rows = islice(_rows(sheet), start, None)
        while batch := list(islice(rows, 5000)):
            yield Block(batch.copy)

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which aren't read
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheet = _choose(book.worksheets, draft.column)
            draft.notes.append(f"Excel sheet {sheet.title!r}.")
            head = layout.head_of(_rows(sheet))
            if layout.runs_sideways(head):
                return arrays.read_rows(_rows(sheet), draft)
            return table.read(layout.find(head), blocks, draft)


def _choose(sheets: list[Any], column: str | None) -> Any:
    """The only sheet with a table, or the only one with the pulse in its table."""
    tables, pulses = [], []
    for sheet in sheets if len(sheets) > 1 else ():
        try:
            found = layout.find(layout.head_of(_rows(sheet)))
            if len(found.sample) >= 50:  # not a sheet of settings
                tables.append(sheet)
                if (
                    channels.find(found.channels, column)
                    if column
                    else channels.by_name(found.channels)
                ):
                    pulses.append(sheet)
        except PPGError:
            continue
    best = pulses or tables or sheets[:1]
    if len(best) > 1:
        raise PPGError(
            f"the sheets {', '.join(repr(sheet.title) for sheet in best)} could each hold the "
            "pulse. Pass a column that only one has, or save that sheet as a file of its own."
        )
    return best[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a size that would cut the data short
    width = 0
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))  # empty cells at the end of a row are not stored
        yield [*map(cells.spell, row), *[""] * (width - len(row))]
