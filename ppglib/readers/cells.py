"""What a cell holds, and numbers as people write them: decimal commas, thousands marks, "n/a"."""

import codecs
import re
import unicodedata
from array import array
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

import numpy as np

from ppglib.errors import PPGError

_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|n/?a|<na>|nat|null|none|--?|\.|#[\w/]+[!?]|#n/?[av]"
)
_NUMERIC = re.compile(r"[-+(]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?[-)]?")
STAMP = re.compile(
    r"(?P<date>.*?)(?<![\d:])(?P<a>\d\d?):(?P<b>\d\d)(?::(?P<c>\d\d))?(?:[.,:](?P<part>\d+))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}(?:[-/.]\d\d?[-/.]|\W+{_MONTH}\W+)\d{{1,4}}|{_MONTH}\W+\d\d?\W+\d{{2,4}}"
)
_BEFORE_TIME = re.compile(r"|[\w ./,-]*\d[\w ./,-]*")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# A mark that cannot be grouping thousands: "1.5", "0.123" and "1234.567", but not "1.234".
_DECIMAL = {
    mark: re.compile(
        rf"[{mark}](?:\d{{1,2}}|\d{{4,}})(?![\d.,])|[{mark}]\d+[eE]"
        rf"|(?:(?<![\d.,])0|\d{{4}}|[{other}]\d{{3}})[{mark}]\d"
    )
    for mark, other in (".,", ",.")
}
_TWICE = {mark: re.compile(rf"[{other}]\d{{3}}[{other}]") for mark, other in (".,", ",.")}
_BARE = re.compile(r"^ *-?[1-9]\d{1,2} *$", re.MULTILINE)
_MARKS = (  # UTF-32's mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def encoding(start: bytes) -> str:
    for marks, name in _MARKS:
        if start.startswith(marks):
            return name
    for half, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > 0.9 * len(half) and start.count(0) < 0.6 * len(start):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page, so only names can suffer
    return "utf-8-sig"


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    return cell.strip().lower()


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(tidy(cell)))


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return bool(_NUMERIC.fullmatch(cell)) and any(parse(cell, m) is not None for m in ".,")


def is_dated(cell: str) -> bool:
    """Whether the cell is a date, a time of day or both."""
    cell = cell.strip().lower()
    stamp = STAMP.fullmatch(cell) if len(cell) < 48 else None
    return bool(_BEFORE_TIME.fullmatch(stamp["date"]) if stamp else _DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or is_dated(cell))


def spell(value: object) -> str:
    """A cell of a workbook or an array as text, so that all tables are judged alike."""
    if isinstance(value, float):
        return f"{value:.17e}"  # a spelling whose point can't be taken for a thousands mark
    if isinstance(value, timedelta):
        return f"{value.days} days {(datetime.min + value % timedelta(1)).time()}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value)


def roughly(cells: Sequence[str]) -> np.ndarray:
    """The cells as numbers or NaN, for a first look at a column. Never an error."""
    with suppress(ValueError):
        return np.array([cell or "nan" for cell in cells], float)
    cells = [tidy(cell) for cell in cells]
    mark = decimal_mark("\n".join(cells)) or ("," if "," in "".join(cells) else ".")
    return np.array([parse(cell, mark) for cell in cells], float)


def decimal_mark(text: str) -> str | None:
    """The decimal mark that the numbers in `text` prove, if they prove just one."""
    proven = [m for m in ".," if (m in text and _DECIMAL[m].search(text)) or _TWICE[m].search(text)]
    return proven[0] if len(proven) == 1 else None


class Numbers:
    """Converts one column, a batch of rows at a time. `sample` is its first cells."""

    def __init__(
        self, name: str, sample: Sequence[str], table_mark: str | None = None, place: str = "row"
    ) -> None:
        text = "\n".join(sample)
        self._name, self._place = name, place
        self._mark = decimal_mark(text) or table_mark
        self._bare = bool(_BARE.search(text))
        self._numbers = array("d")  # grows in place, where joining arrays would double the memory
        self.assumed = ""
        self.mark = self._mark or "."
        # What a parser of plain numbers may take the column for. While the mark is open, it must
        # fail on any that appears among whole numbers.
        self.kind = "float64" if self._mark or ("." in text and not self._bare) else "int64"

    def takes(self, numbers: np.ndarray) -> bool:
        """Whether numbers parsed as `kind` can be trusted: 1.002 beside 998 needs a closer look."""
        if self._mark or self.kind == "int64":
            return True
        return not (np.abs(np.diff(numbers, prepend=self._numbers[-1:])) > 500).any()

    def extend(self, numbers: np.ndarray) -> None:
        self._numbers.frombytes(np.where(np.isinf(numbers), np.nan, numbers).tobytes())

    def add(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        text = "\n".join(cells)
        mark = self._mark or self._find_mark(text, cells, rows)
        try:
            if "_" in text or (mark == "," and "." in text):  # float() would accept these
                raise ValueError
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            numbers = np.array([cell or "nan" for cell in plain], float)
        except ValueError:
            numbers = np.array([self._one(*pair, mark) for pair in zip(cells, rows, strict=True)])
        self.extend(numbers)

    def result(self) -> np.ndarray:
        return np.frombuffer(self._numbers)

    def _find_mark(self, text: str, cells: Sequence[str], rows: Sequence[int]) -> str:
        self._bare = self._bare or bool(_BARE.search(text))
        if "." not in text and "," not in text:
            return "."
        self._mark = decimal_mark(text)
        if self._mark:
            self.mark, self.kind = self._mark, "float64"
            return self._mark
        at = next(i for i, cell in enumerate(cells) if "." in cell or "," in cell)
        mark = "," if "," in cells[at] else "."
        if not is_number(cells[at]):
            return "."
        # Where every cell has the mark, a wrong choice changes only the scale.
        if self._bare:
            raise PPGError(
                f"{self._place} {rows[at]} of {self._name!r} is {cells[at]!r}, where {mark!r} "
                "could mark decimals or thousands. Save the numbers without thousands marks."
            )
        if mark == ",":
            self.assumed = f"The comma in {cells[at]!r} is taken to mark decimals."
        return mark

    def _one(self, cell: str, row: int, mark: str) -> float:
        number = np.nan if is_missing(cell) else parse(tidy(cell), mark)
        if number is None:
            why = f" with {mark!r} for decimals, like the others" if is_number(cell) else ""
            raise PPGError(
                f"{self._place} {row} of {self._name!r} is {cell[:40]!r}, which is not a "
                f"number{why}. Correct the cell or empty it."
            )
        return number


def parse(cell: str, mark: str) -> float | None:
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):  # an accountant's minus
        cell = "-" + cell[:-1].removeprefix("(")
    if not _SPELLINGS[mark].fullmatch(cell):
        return None
    try:
        return float(re.sub(rf"[^-+\de{mark}]", "", cell).replace(",", "."))
    except ValueError:
        return None
