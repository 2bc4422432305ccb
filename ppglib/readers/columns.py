"""Streaming chosen columns out of a table, so that a week of text never sits in memory."""

import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, dates, limits, preamble
from ppglib.readers.cells import Row
from ppglib.readers.channels import Channel
from ppglib.readers.layout import Layout, is_blank
from ppglib.readers.recording import Draft
from ppglib.readers.sheets import Block
from ppglib.readers.timing import TimeColumn


class Columns:
    """`values` by channel, and the number in the file of each of their `rows`.

    Text in a `wanted` channel or the time is refused. In an `optional` one it counts as missing.
    """

    def __init__(
        self,
        table: Layout,
        blocks: Iterable[Block],
        wanted: Sequence[Channel],
        optional: Sequence[Channel],
        time: TimeColumn | None,
        draft: Draft,
    ) -> None:
        self._table, self._time, self._notes = table, time, draft.notes
        self._timed = time is not None and not time.counter
        self._dates = dates.Dates(time.channel.name) if time and time.dated else None
        self._strict = [*wanted, *([time.channel] if time else [])]
        # These grow in place, where joining arrays would double the memory.
        self._values = {c: array("f") for c in optional} | {c: array("d") for c in self._strict}
        self._rows, self._blanks = array("i"), array("i")
        self._footer: tuple[int, str] | None = None  # its first row, and the error if data follows
        self._restarts: list[tuple[int, datetime]] = []  # LabChart's blocks
        self.comments: list[tuple[int, str]] = []  # by row number
        for block in blocks:
            self._add(block)
            limits.check_samples(len(self._rows))
        keep = self._without_spacing()
        self.rows = np.frombuffer(self._rows, np.intc)[keep]
        self.values = {c: np.frombuffer(v, v.typecode)[keep] for c, v in self._values.items()}
        del self._values
        for channel in () if table.mark else self._strict:
            self._check_thousands(channel)
        self.stamps = self.values.pop(time.channel) if time else None
        self.zero = table.header.zero
        if self._dates and self.stamps is not None:
            self.zero = self._dates.settle(self.stamps, self.rows, draft.notes)
        before = self.zero
        for row, began in self._restarts:  # each block counts from its own start
            if before and self.stamps is not None:
                self.stamps[self.rows > row] += (began - before).total_seconds()
                before = began

    def _add(self, block: Block) -> None:
        table, frame, time = self._table, block.frame, self._time
        values, bad = {}, {}
        for channel in self._values:
            column = frame[channel.index]
            if time and self._dates and channel == time.channel:
                column = dates.joined(frame[time.date.index], column) if time.date else column
                values[channel], bad[channel] = self._dates.convert(column)
            else:
                commas = (
                    column.dtype.kind == "O" and column.astype("string").str.contains(",").any()
                )
                mark, unit = table.mark or ".,"[bool(commas)], table.units.get(channel.index, "")
                values[channel], bad[channel] = cells.numbers(column, mark, unit)
        # Only rows that are not plain numbers of the usual width are looked at one by one.
        odd = np.any([bad[channel] for channel in self._strict], axis=0)
        keep = np.ones(len(frame), bool)
        if block.row:
            odd |= frame[table.width].notna().to_numpy()
            odd |= np.all([np.isnan(values[channel]) for channel in self._strict], axis=0)
            odd |= table.spaced and frame[table.least_width - 1].isna().to_numpy()
            odd[-20:] |= block.last
            if table.header.program == "LabChart":
                odd |= frame.iloc[:, table.numeric[-1] + 1 :].notna().to_numpy().any(axis=1)
        for at in np.flatnonzero(odd).tolist():
            row = block.row(at) if block.row else list(map(cells.spell, frame.iloc[at]))
            wrong = next((channel for channel in self._strict if bad[channel][at]), None)
            keep[at] = self._is_data(row, frame.index[at], wrong, block.last and at == len(odd) - 1)
        rows = frame.index.to_numpy(np.intc)[keep]
        if self._footer and not np.isin(rows[rows > self._footer[0]], self._blanks).all():
            raise PPGError(self._footer[1])
        self._rows.frombytes(rows.tobytes())
        for channel, found in self._values.items():
            found.frombytes(values[channel][keep].astype(found.typecode, copy=False).tobytes())

    def _is_data(self, row: Row, number: int, wrong: Channel | None, last: bool) -> bool:
        table = self._table
        if is_blank(row):
            # In a single column, an empty line is how an empty cell is saved.
            if missing := not self._timed and not len(row) < table.least_width > 1:
                self._blanks.append(number)
            return missing
        first, labchart = row[0].strip(), table.header.program == "LabChart"
        if "".join(row) in table.above or (labchart and first.endswith("=")):
            if not self._timed:
                raise PPGError(
                    f"row {number} repeats the header, and no times say how long the break was. "
                    "Split the file there."
                )
            if began := preamble.block_start(" ".join(row)):
                self._restarts.append((number, began))
            self._notes.append("The header is repeated among the rows, and left out there.")
            return False
        if first.startswith("#") and cells.is_text(first) and 0 in table.numeric:
            self._notes.append("Rows that start with # are left out.")
            return False
        short, fault = len(row) < table.least_width, ""
        if wrong:
            kind = "a time" if self._dates and wrong == self._strict[-1] else "a number"
            fault = (
                f"row {number} of {wrong.name!r} is {''.join(row[wrong.index :][:1])[:40]!r}, "
                f"which is not {kind} like the others. Correct the cell or empty it."
            )
        if (short and table.spaced) or any(map(cells.is_number, row[table.width :])):
            fault = (
                f"row {number} has {len(row)} cells where the others have {table.width}, so the "
                "file is cut short or damaged there. Correct or delete that row."
            )
        # Where no other row is short, the last was cut off, and maybe within a number.
        cut_off = last and short and all(len(r) >= table.least_width for r in table.sample[:-1])
        if cut_off or table.is_footer(row):
            self._notes.append(f"Row {number} is not data: {' '.join(row).strip()[:40]!r}.")
            self._footer = self._footer or ((number, fault) if fault else None)
            return False
        if fault:
            raise PPGError(fault)
        if labchart:
            marks = re.split(r"#(?:\*|\d+) ", " ".join(row[table.numeric[-1] + 1 :]))[1:]
            self.comments += [(number, mark.strip()) for mark in marks]
        return True

    def _without_spacing(self) -> np.ndarray | slice:
        """Which rows to keep. With no clock to ask, a blank row is a missing sample."""
        if not self._blanks:
            return slice(None)
        blank = np.isin(self._rows, self._blanks)
        blank = blank[: len(blank) - int(np.argmin(blank[::-1]))]
        if blank[1::2].all() and not blank[::2].any():  # double-spaced
            return np.flatnonzero(~blank)
        if blank.any():
            self._notes.append(
                f"Empty rows, kept as missing samples so that the clock doesn't shift: "
                f"{blank.sum()}, from row {self._blanks[0]}."
            )
        return slice(len(blank))

    def _check_thousands(self, channel: Channel) -> None:
        """If all cells have the mark, it changes only the scale. 1.002 beside 998 is in doubt."""
        values = self.values[channel]
        small = np.flatnonzero((values > 1) & (values < 10))
        beside = np.fmax(values.take(small - 1, mode="clip"), values.take(small + 1, mode="clip"))
        if len(at := small[(values[small] % 1).any() & (beside > 500) & (beside % 1 == 0)]):
            raise PPGError(
                f"row {self.rows[at[0]]} of {channel.name!r} reads as {values[at[0]]:.3f}, but its "
                "mark could be for decimals or thousands. Save the numbers without thousands marks."
            )
