"""The one way in for signals, events and sidecars: a text file or a workbook, as rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import IO, NamedTuple

import charset_normalizer
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import archive, cells, layout, limits
from ppglib.readers.archive import File
from ppglib.readers.cells import Row

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"  # a separator that splits nothing
_BLOCK = 2**22  # characters
# Mostly digits give no clue to a code page, and a wrong multi-byte one would swallow separators.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp850"]
# A value with its name, as serial monitors print it: "red=512", "IR: 498" or "G[2974]".
_LABELLED = re.compile(r"([^\W\d]\w*) ?[=:\[] ?([-+]?\d+(?:\.\d+)?|nan)(?:\]|(?=[\s,;|]|$))")
# What a serial monitor, Python's print or PhysioNet puts around cells: 10:00:01.250 -> 512,
# (0.02, 512), b'512\r\n' and '0:00.020',512.
_WRAPPED = re.compile(r"[\d:.]+ -> |\([^()]+, [^()]+\)$|b?'\d")
_WRAPPING = re.compile(r"^\((?=.*, )|(?<=\d)\)$|^b?'|(?:\\r)?(?:\\n)?'$|'(?=,)|(?<=,)'")
_BETWEEN = re.compile(r" *[,;\t] *|(?<=\d) -> |(?<=\d) +(?=-?[\d.]+(?: |$))")


class Block(NamedTuple):
    frame: pd.DataFrame  # indexed by the rows' numbers in the file
    row: Callable[[int], Row] | None = None  # gives one of them as it was written
    last: bool = False


@dataclass(frozen=True)
class Sheet:
    open: Callable[[], AbstractContextManager[IO[str]]]
    about: str
    separator: str = "\t"
    rewrite: Callable[[str], str] | None = None  # makes a plain row of a line
    names: tuple[str, ...] = ()  # of the columns, if each line gives them

    def lines(self) -> Iterator[str]:
        with self.open() as stream:
            yield from self._lines(stream)

    def rows(self, lines: Iterable[str] | None = None, above: int = 0) -> Iterator[Row]:
        """Rows of any length, to find a table in or to name what is wrong with one."""
        reader, end = _split(self.lines() if lines is None else lines, self.separator), 0
        try:
            for row in reader:
                # A remark may span a few lines, but a stray quote swallows the rows after it.
                inner = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
                if any(cells.is_number(c) for line in inner for c in line.split(self.separator)):
                    raise csv.Error
                end += 1
                yield row
        except csv.Error:
            raise PPGError(
                f"row {above + end + 1} opens a quote that never ends. Remove it."
            ) from None

    def blocks(self, start: int, width: int, mark: str) -> Iterator[Block]:
        """The rows after `start`, a few megabytes at a time, with a column beyond `width`."""
        with self.open() as stream:
            list(islice(self.rows(self._lines(stream)), start))
            following = self._piece(stream)
            while text := following:
                following = self._piece(stream)
                row: Callable[[int], Row] = partial(self._row, cache(partial(text.split, "\n")))
                rows = self.rows(io.StringIO(text), start) if '"' in text else None
                if rows and text.count('"') % 2:  # names a quote that would stop pandas
                    row, rows = list(rows).__getitem__, None
                frame = _parse(text, self.separator, width + 1, mark)
                if rows and len(frame) != text.count("\n"):  # a remark spans several lines
                    row = list(rows).__getitem__
                frame.index = pd.RangeIndex(start + 1, (start := start + len(frame)) + 1)
                yield Block(frame, row, last=not following)

    def _row(self, lines: Callable[[], list[str]], at: int) -> Row:
        return next(_split([lines()[at]], self.separator), [])

    def _lines(self, stream: IO[str]) -> Iterator[str]:
        for line in iter(partial(stream.readline, limits.LINE_CHARACTERS), ""):
            limits.check_line(len(line))
            yield self.rewrite(line.strip(" \n")) + "\n" if self.rewrite else line

    def _piece(self, stream: IO[str]) -> str:
        lines = self._lines(stream)
        text = "".join(islice(lines, _BLOCK // 40)) if self.rewrite else stream.read(_BLOCK)
        for line in islice(lines, 20):  # a remark in quotes may span a few lines
            text += line
            if '"' not in text or text.count('"') % 2 == 0:
                break
        return text.replace("\0", "\ufffd")  # pandas would end a number at a null


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _parse(text: str, separator: str, width: int, mark: str) -> pd.DataFrame:
    # pandas takes the width from the first row, and refuses to end within a quote.
    first = separator.join(['""'] * width) + "\n"
    last = '"' * bool(re.search(rf'[\n{separator}]"[^"\n]+\Z', text[-1000:]))
    return pd.read_csv(
        io.BytesIO((first + text + last).encode()),
        sep=r"\s+" if separator == " " else separator,
        header=None,
        usecols=range(width),
        decimal="." if mark == separator else mark,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    ).iloc[1:]


def of_text(file: File) -> Sheet:
    with archive.opened(file) as raw:
        start = raw.read(2**16)
        while start[-1:] >= b"\x80" and len(start) < 2**17 and (more := raw.read(4)):
            start += more  # so as not to end within a character
    found = charset_normalizer.from_bytes(start, threshold=2, cp_isolation=_ENCODINGS).best()
    if not found or len(re.findall(r"[\x00-\x08\x0e-\x19]", str(found).rstrip("\0"))) > max(
        0.01 * len(start), 2
    ):
        raise PPGError(
            "is not text, nor in a format that can be read here. Save it as CSV or EDF; "
            "for WFDB, keep the .hea file beside it."
        )
    encoding = found.encoding

    @contextmanager
    def opened() -> Iterator[IO[str]]:
        # A byte that can't be decoded does no harm in a remark, and is refused in a number.
        with archive.opened(file) as raw:
            yield io.TextIOWrapper(raw, encoding.replace("utf_8", "utf_8_sig"), errors="replace")

    return Sheet(opened, f"Text in {encoding.upper().replace('_', '-')}")


def is_workbook(file: File) -> bool:
    with archive.opened(file) as stream:
        start = stream.read(4)
    if start != b"PK\x03\x04":
        return start == b"\xd0\xcf\x11\xe0" and file.name.lower().endswith(".xls")
    with archive.on_disk(file) as path, zipfile.ZipFile(path) as zipped:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(zipped.namelist()))


def of_workbook(file: File) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    with archive.on_disk(file) as path, path.open("rb") as stream:
        limits.check_bytes(archive.unpacked_size(path), limits.WORKBOOK_BYTES, "unpacks to")
        book, sheets = CalamineWorkbook.from_filelike(stream), []
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
            writer.writerows(map(cells.spell, row) for row in rows)
            sheets.append(Sheet(partial(io.StringIO, text.getvalue()), f"Excel sheet {name!r}"))
    return sheets


def with_columns(sheet: Sheet, head: list[str]) -> Sheet:
    """The text, split in the way that its first lines call for."""
    body = [row[0].strip("\n")[:2000] for row in layout.body_of([[line] for line in head])]
    if names := _labels(body):
        about = f"{sheet.about}, a name before each value"
        return Sheet(sheet.open, about, "\t", partial(_labelled_row, names), names)
    if body and all(_WRAPPED.match(line.strip()) for line in body):
        return replace(sheet, rewrite=lambda line: _BETWEEN.sub("\t", _WRAPPING.sub("", line)))
    shares = {}  # of the cells that are numbers and times
    for separator in SEPARATORS:
        rows = list(_split(body, separator))
        filled = [cell for row in rows for cell in row if cell.strip()]
        if filled and sum(len(row) > 1 for row in rows) > len(rows) / 2:
            shares[separator] = round(1 - sum(map(cells.is_text, filled)) / len(filled), 1)
    best = max(shares, key=lambda separator: shares[separator], default=_NONE)
    whole = sum(map(cells.is_number, body)) >= 0.9 * len(body)
    if (
        best == _NONE
        or (whole and shares[best] < 0.9)
        or (whole and best == "," and layout.has_decimal_commas(head))
    ):
        return replace(sheet, about=f"{sheet.about}, one column", separator=_NONE)
    return replace(sheet, about=f"{sheet.about}, separated by {SEPARATORS[best]}", separator=best)


def _labels(body: list[str]) -> tuple[str, ...]:
    """The names in lines like "red=512, ir=498", if they hold nothing else but maybe a time."""
    found = [[name for name, _ in _LABELLED.findall(line)] for line in body]
    if not body or sum(map(bool, found)) < 0.8 * len(body):
        return ()
    before = _before_labels(body[0])
    if any(map(cells.is_number, re.split(r"[,;\t]", before))):  # a table with a remark in each row
        return ()
    return ("time",) * cells.is_dated(before) + (*dict.fromkeys(n for row in found for n in row),)


def _before_labels(line: str) -> str:
    return _LABELLED.split(line)[0].strip(" \t->,;")


def _labelled_row(names: tuple[str, ...], line: str) -> str:
    values = {"time": _before_labels(line), **dict(_LABELLED.findall(line))}
    known = len(values.keys() & set(names)) > ("time" in names)
    return "\t".join(values.get(name, "") for name in names) if known else line
