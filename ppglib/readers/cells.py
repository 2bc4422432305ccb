"""What a cell holds, and numbers as people write them: decimal commas, thousands marks, "n/a"."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

Row = Sequence[str]
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|n/?a|<na>|nat|null|none|--?|\.|#[\w/]+[!?]|#n/?[av]"
)
_UNIT = re.compile(r"(?<=\d) ?(?:[mμun]?[sv]|m?secs?|seconds?|min|a\.?u\.?)$")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}(?:[-/.]\d\d?[-/.]|\W+{_MONTH}\W+)\d{{1,4}}|{_MONTH}\W+\d\d?\W+\d{{2,4}}"
)
STAMP = (
    r"^(?P<date>|[\w ./,-]*\d[\w ./,-]*?[ t_,-])(?P<a>\d\d?):(?P<b>[0-5]\d)(?::(?P<c>[0-6]\d))?"
    r"(?:[.,:](?P<part>\d+))? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>(?:z|utc|gmt)?(?:[-+]\d\d:?(?:\d\d)?)?)$"
)
_MARKS = ((".", ","), (",", "."))  # for decimals, and for thousands
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
    )
    for mark, other in _MARKS
}


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    return cell.strip().lower()


def unit_of(cell: str) -> str:
    return unit[0].strip() if (unit := _UNIT.search(tidy(cell))) else ""


def parse(cell: str, mark: str, unit: str | None = None) -> float | None:
    """The number, NaN for a missing one, or None for anything else. It may end in `unit`."""
    cell = tidy(cell)
    if _MISSING.fullmatch(cell):
        return np.nan
    cell = _UNIT.sub("", cell) if unit is None else cell.removesuffix(unit).rstrip()
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):  # an accountant's minus
        cell = "-" + cell[:-1].removeprefix("(")
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(re.sub(rf"[^-+\de{mark}]", "", cell).replace(",", "."))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(tidy(cell)))


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(parse(cell, mark) is not None for mark in ".,")


def is_dated(cell: str) -> bool:
    """Whether the cell is a date, a time of day or both."""
    return len(cell := tidy(cell)) < 48 and bool(re.match(STAMP, cell) or _DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_dated(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells prove, as "1.5" does and "1.234" doesn't, if they prove just one."""
    marked = {cell for cell in cells if "." in cell or "," in cell}
    proven = [
        mark
        for mark, other in _MARKS
        if any(parse(cell, other) is None and parse(cell, mark) is not None for cell in marked)
    ]
    return proven[0] if len(proven) == 1 else None


def roughly(cells: Sequence[str]) -> np.ndarray:
    """The cells as numbers or NaN, for a first look at a column. Never an error."""
    with suppress(ValueError):
        return np.array([cell or "nan" for cell in cells], float)
    mark = decimal_mark(cells) or ("," if "," in "".join(cells) else ".")
    return np.array([parse(cell, mark) for cell in cells], float)


def numbers(column: pd.Series, mark: str, unit: str = "") -> tuple[np.ndarray, np.ndarray]:
    """A column's numbers, and which of its cells are neither a number nor missing."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values), np.zeros(len(values), bool)
    codes, spellings = pd.factorize(column.astype("string").fillna(""))
    parsed = [parse(cell, mark, unit) for cell in spellings.tolist()]
    return np.array(parsed, float)[codes], np.array([x is None for x in parsed], bool)[codes]


def spell(value: object) -> str:
    """A cell of a workbook or an array as text, so that all tables are judged alike."""
    if isinstance(value, float):  # spelled so that its point can't be taken for a thousands mark
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        clock = (datetime.min + value % timedelta(1)).time()
        return f"{value.days} days {clock}".removeprefix("0 days ")
    return "" if value is None else str(value)
