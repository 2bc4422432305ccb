"""Where a table's data starts and what its columns are called, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, dates, limits, preamble
from ppglib.readers.cells import Row
from ppglib.readers.channels import Channel
from ppglib.readers.preamble import Header

HEAD_ROWS = 1000
MOST_ABOVE = 10_000
_DIGITS = re.compile(r"[\d\W]+")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mµμun]?[sv]|m?secs?|seconds?|min|minutes|a\.?u\.?|bpm|counts?|units?|adc|raw|lsb|%|-|.*:.*"
)
TOTAL = channels.words("(?:grand )?totals?|sum|summe|gesamt|mean|average")


@dataclass(frozen=True)
class Layout:
    channels: list[Channel]  # those seen to hold values, or named as a pulse
    empty: list[Channel]  # named, but with nothing in the rows that were looked at
    numeric: list[int]  # the columns seen to hold numbers or times
    width: int
    least_width: int  # a row with fewer cells has lost some
    sample: list[Row]
    header: Header
    above: set[str]  # the rows above the data, each with its cells joined
    units: dict[int, str]  # what every cell of a column ends in, like "ms"
    mark: str | None  # for decimals, if the first rows prove one
    spaced: bool = False  # spaces separate the cells, so a short row has lost one somewhere

    def column(self, index: int) -> list[str]:
        return [cell(row, index).strip() for row in self.sample]

    def numbers(self, index: int) -> np.ndarray:
        return cells.roughly(self.column(index))

    def is_footer(self, row: Row) -> bool:
        at, first = next(((i, c.strip()) for i, c in enumerate(row) if c.strip()), (0, ""))
        if not cells.is_text(first) or first[0].isdigit():
            return False
        return at in self.numeric or len(row) < self.least_width or bool(TOTAL.match(first))


def cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def is_unit(name: str) -> bool:
    return bool(_UNIT.fullmatch(name.lower()))


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


def head_of(rows: Iterator[Row]) -> list[Row]:
    """The first rows, and more while they are remarks, or blank as when a sensor starts up."""
    head: list[Row] = []
    data = words = size = 0
    for row in rows:
        head.append(row)
        text = "".join(row)
        size += len(text)
        limits.check_line(size)
        if text.strip(' \t\n",;'):
            start = text[:200].lstrip()
            wordy = start[:1] == "#" or 2 * len(_DIGITS.sub("", start)) > len(start)
            data, words = (0, words + 1) if wordy and data < 20 else (data + 1, words)
        if len(head) >= HEAD_ROWS and (data >= 250 or words > MOST_ABOVE or len(head) > 200_000):
            break
    return head


def runs_sideways(head: Sequence[Row]) -> bool:
    """Whether each long row is a recording: there are few, or a wave runs along each."""
    filled = [row for row in head if not is_blank(row)]
    long = [row for row in filled[-20:] if len(row) >= 100]
    long = [row for row in long if sum(map(cells.is_number, row[:100])) > 50]
    if not long or len(filled) < min(len(long[-1]) / 2, HEAD_ROWS / 4):
        return bool(long)
    values = cells.roughly(long[-1][:2000])
    low, high = np.nanpercentile(values, [25, 75])
    return bool(np.median(np.abs(np.diff(values[~np.isnan(values)]))) < 0.4 * (high - low))


def body_of(head: Sequence[Row]) -> list[Row]:
    """Rows far enough down to be data, whatever stands above it."""
    filled = [row for row in head if not is_blank(row)]
    return filled[len(filled) // 2 :][-60:]


def find(head: Sequence[Row], lines: Sequence[str] = (), given: Header | None = None) -> Layout:
    """`lines` are the same rows unsplit, if the table is text. `given` comes from elsewhere."""
    if not body_of(head):
        raise PPGError("is empty. Export it again.")
    body = body_of(head)
    usual = Counter(map(len, body)).most_common(1)[0][0]
    numeric, wordy = _kinds(body, max(map(len, body)))
    if not numeric:
        raise PPGError(
            f"has no column of numbers down to row {len(head):,}, where it reads "
            f"{' '.join(body[-1])[:40]!r}. Save one sample a row, with the pulse in a column."
        )
    if len(body) < 2:
        raise PPGError("has too few rows for a recording. Save one sample a row.")
    header = _header(head, body, lines, numeric, given)
    names, first = header.names, header.start
    if names and numeric[-1] >= len(names):
        raise PPGError(
            f"its header has {len(names)} names, but row {first + 1} has more cells. Name every "
            "column, and with decimal commas separate the columns by semicolons."
        )
    width = max(usual, len(names), numeric[-1] + 1)
    units = {i: cells.unit_of(cell(body[0], i)) for i in numeric}
    hints = [f"{cell(header.hints, i)} {units.get(i, '')}" for i in range(width)]
    every = channels.named([cell(names, i) for i in range(width)], hints)
    every = [c for c in every if c.index not in (*wordy, header.ignored)]
    usable = [c for c in every if c.index in numeric or c.says(channels.PULSE)]
    empty = [c for c in every if c not in usable and cell(names, c.index)]
    full = [i for i in numeric if sum(i < len(row) for row in body) >= 0.8 * len(body)]
    above = {"".join(row) for row in head[:first] if any(map(cells.is_text, row))}
    sample = [row for row in head[first:] if not is_blank(row)][:HEAD_ROWS]
    least = max(full, default=0) + 1
    mark = cells.decimal_mark(cell(row, i) for row in [*sample[:20], *body] for i in numeric)
    layout = Layout(usable, empty, numeric, width, least, sample, header, above, units, mark)
    while sample and layout.is_footer(sample[-1]):
        sample.pop()
    return layout


def has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether lines like "12,5" are one column: there is one name above them, and no counter."""
    filled = [line.strip() for line in lines if line.strip()]
    start = next(i for i, line in enumerate(filled) if cells.is_number(line))
    if preamble.empatica_rate(filled[start : start + 20]):
        return "," in filled[start + 1].rstrip(",")
    steps = np.diff(cells.roughly([line.split(",")[0] for line in filled[start:]]))
    counts = not (steps < 0).any() and (steps > 0).any()
    return start > 0 and "," not in filled[start - 1] and not counts


def _header(
    head: Sequence[Row],
    body: list[Row],
    lines: Sequence[str],
    numeric: list[int],
    given: Header | None,
) -> Header:
    # A column of codes may hold letters now and then, as Philips's hexadecimal marks do.
    clean = [i for i in numeric if not any(cells.is_text(cell(row, i)) for row in body)]
    start = _first_data_row(head, clean or numeric)
    top = [text.strip() for text in head[start] if text.strip()]
    if len(top) > 1 and any(top == [str(i + n) for i in range(len(top))] for n in (0, 1)):
        start += 1  # a header of the columns' numbers
    header = Header(start=start)
    if (at := _header_row(head[:start], numeric)) is not None:
        # A row with a bad cell is still data, and must not vanish.
        start = next((i for i in range(at + 1, start) if _holds_data(head[i], numeric)), start)
        names = [name.lstrip("#% ").strip() for name in head[at]]
        header = Header(names, _units(head[at + 1 : start]), start=start)
    if given:  # with no text above it, even a first row of "n/a" is a sample
        headed = any(cells.is_text(text) for row in head[:start] for text in row)
        return replace(given, names=given.names or header.names, start=start if headed else 0)
    lines = lines or [" ".join(row) for row in head[:start]]
    header = preamble.amend(header, head, lines, numeric[-1] + 1)
    data = list(islice((i for i in range(start, len(head)) if not is_blank(head[i])), 20))
    column = [cell(head[i], numeric[0]) for i in data]
    if fs := preamble.empatica_rate(column):
        header = replace(
            header, fs=fs, zero=dates.moment(column[0]), start=data[1] + 1, program="E4"
        )
        if len(numeric) == 1 and fs == 64 and not header.names:
            before = [""] * numeric[0]
            header = replace(header, names=[*before, "BVP.csv"], hints=[*before, "BVP"])
    elif len(numeric) == 1 and preamble.starts_with_time(column):
        header = replace(header, zero=dates.moment(column[0]), start=data[0] + 1)
    return header


def _kinds(body: Sequence[Row], width: int) -> tuple[list[int], list[int]]:
    """The columns of values and the columns of text. An empty one is neither."""
    numeric: list[int] = []
    wordy: list[int] = []
    for index in range(width):
        filled = [text for row in body if (text := cell(row, index).strip())]
        if filled and sum(index < len(row) for row in body) > 0.1 * len(body):
            (wordy if sum(map(cells.is_text, filled)) > len(filled) / 2 else numeric).append(index)
    return numeric, wordy


def _first_data_row(head: Sequence[Row], numeric: Sequence[int]) -> int:
    """The first of three rows running that have no text where the numbers belong."""
    run: list[int] = []
    for index, row in enumerate(head):
        if is_blank(row):
            continue
        values = [cell(row, i) for i in numeric]
        too_short = len(row) <= numeric[len(numeric) // 2] and not run
        no_units = not "".join(values).strip("- ") and not run  # a dash where a unit would be
        if too_short or no_units or is_blank(values) or any(map(cells.is_text, values)):
            run = []
            continue
        run.append(index)
        if len(run) == 3:
            break
    if not run:
        raise PPGError("has no rows of numbers alone. Remove the text from among the samples.")
    return run[0]


def _header_row(above: Sequence[Row], numeric: Sequence[int]) -> int | None:
    ranked = []
    for index, row in enumerate(above):
        values = [cell(row, i).strip() for i in numeric]
        names = [name for name in values if cells.is_text(name)]
        if not names or any(map(cells.is_number, values)) or row[0].startswith(("```", "# {")):
            continue
        known = sum(bool(channels.PULSE.search(n) or channels.TIME.search(n)) for n in names)
        # A title fills the first cell alone, and a saved index leaves only that one empty.
        indexed = not values[0] and len(names) == len(numeric) - 1
        if len(names) > len(numeric) / 2 or indexed or known > 1:
            units = all(map(is_unit, names))
            ranked.append((not units, len(set(names)), known > 0, index))
    return max(ranked)[-1] if ranked else None


def _holds_data(row: Row, numeric: Sequence[int]) -> bool:
    values = [cell(row, i) for i in numeric]
    if is_blank(row):  # empty cells are missing samples, but an empty line is only spacing
        return len(row) > numeric[-1] and not "".join(row)
    return not row[0].endswith("=") and any(cells.is_number(x) or cells.is_dated(x) for x in values)


def _units(between: Sequence[Row]) -> list[str]:
    width = max(map(len, between), default=0)
    return [" ".join(cell(row, i) for row in between) for i in range(width)]
