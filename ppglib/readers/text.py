"""Delimited text: its encoding and its separator."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import IO

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells, layout, limits, preamble, table
from ppglib.readers.layout import Row
from ppglib.readers.recording import Recording

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"  # a separator that splits nothing
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read(
    opener: Callable[[], IO[bytes]], size: int, fs: float | None, column: str | None
) -> Recording:
    with opener() as file:
        start = file.read(65_536)
    encoding = cells.encoding(start)
    decoded = start.decode(encoding, "replace")
    if len(_CONTROL.findall(decoded)) > 0.01 * len(decoded):
        raise PPGError(
            "is damaged, or is not text, xlsx, zip, Avro or EDF. Unpack it or save it as CSV; "
            "for WFDB, keep the .hea file beside it."
        )
    # Half the estimate, because the first lines may be shorter than the rest.
    limits.check_samples(size * len(decoded.splitlines()) // max(2 * len(start), 1))
    # A byte that can't be decoded does no harm in a remark, and is refused in a number.
    with io.TextIOWrapper(opener(), encoding, errors="replace") as stream:
        lines = _lines(stream)
        head = list(islice(lines, layout.HEAD_ROWS))
        separator = _separator(head)
        shape = f"separated by {_SEPARATORS[separator]}" if separator != _NONE else "one column"
        notes = [f"Text in {encoding.removesuffix('-sig').upper()}, {shape}."]
        return table.read(_rows(chain(head, lines), separator), fs, column, notes, head)


def _lines(stream: IO[str]) -> Iterator[str]:
    for line in iter(partial(stream.readline, limits.LINE_CHARACTERS), ""):
        if len(line) == limits.LINE_CHARACTERS:
            raise PPGError(
                f"has a line over the limit of {len(line):,} characters. Save one sample a row."
            )
        yield line


def _rows(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    row_end = 0
    try:
        for row in reader:
            # A remark may span a few lines, but a stray quote swallows the samples after it.
            if strict and reader.line_num - row_end > 1 and _swallowed(row):
                raise csv.Error
            row_end = reader.line_num
            yield row
    except csv.Error:
        if strict:
            raise PPGError(
                f"line {row_end + 1} opens a quote that never ends. Remove it."
            ) from None


def _swallowed(row: Row) -> bool:
    return any(re.search(r"\n[-\d][\d.,;:\t /T-]*\d\W", cell) for cell in row)


def _separator(head: list[str]) -> str:
    """The one that leaves the largest share of cells as numbers and times."""
    body = [row[0] for row in layout.body_of([[line] for line in head])]
    shares = {}
    for separator in _SEPARATORS:
        rows = list(_rows(body, separator, strict=False))
        filled = [cell for row in rows for cell in row if cell.strip()]
        if filled and sum(len(row) > 1 for row in rows) > len(rows) / 2:
            shares[separator] = round(1 - sum(map(cells.is_text, filled)) / len(filled), 1)
    best = max(shares, key=lambda separator: shares[separator], default=_NONE)
    return _NONE if best == "," and _decimal_commas(head, body) else best


def _decimal_commas(head: list[str], body: list[str]) -> bool:
    """Whether lines like "12,5" are one column: there is one name above them, and no counter."""
    if sum(map(cells.is_number, body)) < 0.9 * len(body) or any(", " in line for line in body):
        return False
    filled = [line.strip() for line in head if line.strip()]
    start = next(i for i, line in enumerate(filled) if cells.is_number(line))
    if preamble.empatica_rate(filled[start : start + 20]):
        return "," in filled[start + 1].rstrip(",")
    steps = np.diff(cells.roughly(line.split(",")[0] for line in filled[start:]))
    counts = (steps >= 0).all() and (steps > 0).any()
    return start > 0 and "," not in filled[start - 1] and not counts
