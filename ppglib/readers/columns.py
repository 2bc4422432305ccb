"""Streaming chosen columns out of a table, so that a week of text never sits in memory.

Arrow parses each block of plain rows. A block with anything else in it is gone through row by
row, which is how a bad row gets named.
"""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, limits, preamble
from ppglib.readers.channels import Channel
from ppglib.readers.dates import MIDNIGHT, Dates, dated
from ppglib.readers.layout import Layout, Row, is_blank, without_units
from ppglib.readers.recording import Draft
from ppglib.readers.timing import TimeColumn

_FOOTER_ROWS = 50


class Block(NamedTuple):
    rows: Callable[[], list[Row]]
    # From the columns' types by index, and the decimal mark, to Arrow arrays. It may raise.
    parse: Callable[[dict[int, str], str], dict[int, Any]] | None = None
    padded: bool = True  # whether a short row can be one that lacks only its last, empty cells


class Columns:
    """`signals` and `stamps`, and the number in the file of each of their `rows`."""

    def __init__(
        self, layout: Layout, wanted: Sequence[Channel], time: TimeColumn | None, draft: Draft
    ) -> None:
        self._layout, self._time, self._notes = layout, time, draft.notes
        self._timed = time is not None and not time.counter
        self._dates = Dates(time.channel.name) if time and time.dated else None
        seen = (c for row in layout.sample[:20] + layout.sample[-50:] for c in row)
        mark = cells.decimal_mark("\n".join(filter(cells.is_number, seen)))
        self._numbers = {
            c.index: cells.Numbers(c.name, layout.column(c.index), mark)
            for c in [*wanted, *([time.channel] if time and not time.dated else [])]
        }
        self._wanted, self._next = wanted, layout.header.start + 1
        self._rows, self._blanks = array("i"), array("i")
        self._restarts: list[tuple[int, datetime]] = []  # LabChart's blocks
        self.comments: list[tuple[int, str]] = []  # by row number
        self.stated_fs = layout.header.fs  # of the rows that are kept
        self.skipped = 0.0  # from the first row's stamp to that of the first row that is kept

    def load(self, blocks: Iterable[Block]) -> None:
        held: list[Row] = []  # the last rows may be totals or remarks
        padded = True
        for block in blocks:
            padded = block.padded
            if parsed := self._parsed(block):
                self._add_rows(held, padded)
                held = [] if self._add_arrays(parsed) else block.rows()
            else:
                held += block.rows()
            self._add_rows(held[:-_FOOTER_ROWS], padded)
            held = held[-_FOOTER_ROWS:]
            limits.check_samples(self._next + len(held))
        self._add_rows(self._without_footer(held), padded)
        keep = self._spacing_dropped()
        self._notes += [n.assumed for n in self._numbers.values() if n.assumed][:1]
        self.rows = np.frombuffer(self._rows, np.intc)[keep]
        self.signals = [self._numbers[channel.index].result()[keep] for channel in self._wanted]
        self.stamps, self.zero = None, self._layout.header.zero
        if self._dates:
            self.stamps, self.zero = self._dates.result()[keep], self._dates.zero
        elif self._time:
            self.stamps = self._numbers[self._time.channel.index].result()[keep]
            for row, began in self._restarts if self.zero else ():
                # Each block counts from its own start.
                previous = max(t for r, t in [(0, self.zero), *self._restarts] if r < row and t)
                self.stamps[self.rows > row] += (began - previous).total_seconds()

    def keep(self, own: np.ndarray) -> None:
        self.signals, self.rows = [values[own] for values in self.signals], self.rows[own]
        self.stamps = None if self.stamps is None else self.stamps[own]
        self._notes.append("Most rows belong to other sensors, and are left out.")

    def _parsed(self, block: Block) -> dict[int, Any] | None:
        types = {index: numbers.kind for index, numbers in self._numbers.items()}
        if self._time and self._dates:
            types |= {c.index: "string" for c in (self._time.channel, self._time.date) if c}
        try:
            return block.parse and block.parse(types, self._numbers[self._wanted[0].index].mark)
        except ValueError:
            return None

    def _add_arrays(self, parsed: dict[int, Any]) -> bool:
        import pyarrow.compute as pc

        numbers = {i: parsed[i].to_numpy(zero_copy_only=False) for i in self._numbers}
        if not all(reader.takes(numbers[i]) for i, reader in self._numbers.items()):
            return False
        if all(column.null_count for column in parsed.values()):  # maybe a blank row
            return False
        if self._time and self._dates:
            stamps = parsed[self._time.channel.index]
            if self._time.date:
                days = parsed[self._time.date.index].dictionary_encode()
                plain = pc.replace_substring_regex(days.dictionary, MIDNIGHT.pattern, "")
                stamps = pc.binary_join_element_wise(plain.take(days.indices), stamps, " ")
            if stamps.null_count or not self._dates.add_alike(stamps):
                return False
        for index, reader in self._numbers.items():
            reader.extend(numbers[index])
        count = len(next(iter(parsed.values())))
        self._rows.frombytes(np.arange(self._next, self._next + count, dtype=np.intc).tobytes())
        self._next += count
        return True

    def _add_rows(self, rows: list[Row], padded: bool) -> None:
        layout, time = self._layout, self._time
        width, key = layout.width, layout.numeric[0]
        kept, numbers = [], []
        for number, row in enumerate(rows, self._next):
            row = without_units(row, layout.units) if layout.units else row
            plain = len(row) == width and "+" <= row[key] < ":"  # it starts like a number
            if plain or self._is_data(row, number, padded):
                kept.append(row if plain else [*row, *[""] * (width - len(row))])
                numbers.append(number)
        for index, reader in self._numbers.items():
            reader.add([row[index] for row in kept], numbers)
        if time and self._dates:
            stamps = [row[time.channel.index] for row in kept]
            if time.date:
                stamps = list(map(dated, [row[time.date.index] for row in kept], stamps))
            self._dates.add(stamps, numbers)
        self._rows.extend(numbers)
        self._next += len(rows)

    def _is_data(self, row: Row, number: int, padded: bool) -> bool:
        layout = self._layout
        if is_blank(row):
            # In a single column, an empty line is how an empty cell is saved.
            if missing := not self._timed and not len(row) < layout.least_width > 1:
                self._blanks.append(number)
            return missing
        first, labchart = row[0].strip(), layout.header.program == "LabChart"
        if "".join(row) in layout.above or (labchart and first.endswith("=")):
            if not self._timed:
                raise PPGError(
                    f"row {number} repeats the header, and no times say how long the break was. "
                    "Split the file there."
                )
            if began := preamble.block_start(" ".join(row)):
                self._restarts.append((number, began))
            self._notes.append("The header is repeated among the rows, and left out there.")
            return False
        if first.startswith("#") and cells.is_text(first) and 0 in layout.numeric:
            self._notes.append("Rows that start with # are left out.")
            return False
        extra = [cell.strip() for cell in row[layout.width :] if cell.strip()]
        if not all(map(cells.is_text, extra)) or (len(row) < layout.least_width and not padded):
            raise PPGError(
                f"row {number} has {len(row)} cells where the others have {layout.width}, so the "
                "file is cut short or damaged there. Correct or delete that row."
            )
        if labchart:
            marks = re.split(r"#(?:\*|\d+) ", " ".join(row[layout.numeric[-1] + 1 :]))[1:]
            self.comments += [(number, mark.strip()) for mark in marks]
        return True

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        layout = self._layout
        # Where no other row is short, the last was cut off, and maybe within a number.
        whole = all(len(row) >= layout.least_width for row in layout.sample[:-1])
        while rows:
            last = without_units(rows[-1], layout.units)
            if not is_blank(last):
                if not layout.is_footer(last) and not (whole and len(last) < layout.least_width):
                    break
                number = self._next + len(rows) - 1
                self._notes.append(f"Row {number} is not data: {' '.join(last).strip()[:40]!r}.")
            rows.pop()
        return rows

    def _spacing_dropped(self) -> np.ndarray | slice:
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
