"""Text: its encoding, its separator, and the kinds of it that are no plain table."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import archive, arrays, cells, layout, limits, pmu, preamble, sidecars, table
from ppglib.readers.archive import File
from ppglib.readers.columns import Block
from ppglib.readers.layout import Layout, Row
from ppglib.readers.recording import Draft, Recording

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"  # a separator that splits nothing
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_JSON = re.compile(r'\s*(\[\s*[-\d\[{]|\{\s*")')
# A value with its name, as serial monitors print it: "red=512", "IR: 498" or "G[2974]".
_LABELLED = re.compile(r"([^\W\d]\w*) ?[=:\[] ?([-+]?\d+(?:\.\d+)?|nan)(?:\]|(?=[\s,;|]|$))")
# What a serial monitor, Python's print or PhysioNet puts around cells: 10:00:01.250 -> 512,
# (0.02, 512), b'512\r\n' and '0:00.020',512.
_WRAPPING = re.compile(r"(?<=\d) -> |^\((?=.*, )|(?<=\d)\)$|^b?'|(?:\\r)?(?:\\n)?'$|'(?=,)|(?<=,)'")
_BLOCK = 2**20  # characters


def read(file: File, draft: Draft) -> Recording:
    with archive.opened(file) as raw:
        start = raw.read(65_536)
    encoding = cells.encoding(start)
    decoded = start.decode(encoding, "replace")
    if len(_CONTROL.findall(decoded)) > 0.01 * len(decoded):
        raise PPGError(
            "is not text, nor in a format that can be read here. Save it as CSV or EDF; "
            "for WFDB, keep the .hea file beside it."
        )
    if isinstance(file, Path):  # half the estimate, since the first lines may be the shortest
        limits.check_samples(file.stat().st_size * decoded.count("\n") // max(2 * len(start), 1))

    @contextmanager
    def opened() -> Iterator[IO[str]]:
        # A byte that can't be decoded does no harm in a remark, and is refused in a number.
        with archive.opened(file) as raw:
            yield io.TextIOWrapper(raw, encoding, errors="replace")

    with opened() as stream:
        like_json = _JSON.match(decoded) or file.name.lower().endswith(".json")
        if like_json and (found := arrays.parse_json(stream, file.name)) is not None:
            return arrays.read(found, "JSON.", draft)
    with opened() as stream:
        lines = [row[0] for row in layout.head_of([line] for line in _lines(stream))]
    if pmu.is_log(lines, file.name):
        return pmu.read("".join(lines), draft)
    labels, separator = _labels(lines), _separator(lines)
    split = partial(_labelled_rows, labels) if labels else partial(_rows, separator=separator)
    if wrapped := not labels and _is_wrapped(lines):
        split, separator = partial(_unwrapped_rows), ","
    shape = f"separated by {_SEPARATORS[separator]}" if separator != _NONE else "one column"
    shape = "a name before each value" if labels else shape
    draft.notes.append(f"Text in {encoding.removesuffix('-sig').upper()}, {shape}.")
    head = list(split(lines))
    if layout.runs_sideways(head):
        with opened() as stream:
            return arrays.read_rows(split(_lines(stream)), draft)
    given = preamble.Header(labels) if labels else sidecars.bids_header(file, draft)
    found = layout.find(head, lines, given)
    draft.notes.append(f"The data starts at row {found.header.start + 1}.")
    if found.header.program == "E4":
        draft.start = found.header.zero
        sidecars.add_e4_tags(file, draft)

    def blocks(start: int) -> Iterator[Block]:
        with opened() as stream:
            list(islice(split(_lines(stream)), start))
            for text in _pieces(stream):
                rows = partial(_split, split, text, start)
                parse = None if labels or wrapped else partial(_parse, text, separator, found)
                yield Block(rows, parse, padded=separator != " ")
                start += text.count("\n")

    return table.read(found, blocks, draft, commas=separator == ",")


def _lines(stream: IO[str]) -> Iterator[str]:
    for line in iter(partial(stream.readline, limits.LINE_CHARACTERS), ""):
        limits.check_line(len(line))
        yield line


def _pieces(stream: IO[str]) -> Iterator[str]:
    """Whole lines, about a block at a time."""
    while text := stream.read(_BLOCK):
        for line in islice(_lines(stream), 20):  # a remark in quotes may span a few lines
            text += line
            if '"' not in text or text.count('"') % 2 == 0:
                break
        yield text


def _split(split: Callable[..., Iterator[Row]], text: str, above: int) -> list[Row]:
    return list(split(io.StringIO(text), above=above))


def _parse(
    text: str, separator: str, table: Layout, types: dict[int, str], mark: str
) -> dict[int, Any]:
    """The columns as Arrow arrays, or ValueError unless each line is a plain row."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    last = list(_rows([text[text.rfind("\n", 0, -1) + 1 :]], separator, strict=False))
    if not last or table.is_footer(last[0]) or max(types) >= table.usual_width:
        raise ValueError
    if separator == " ":
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        text = text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")
    columns = {str(index): kind for index, kind in types.items()}
    names = [str(index) for index in range(table.usual_width)]
    parsed = arrow.read_csv(
        pa.BufferReader(text.encode()),
        arrow.ReadOptions(use_threads=False, column_names=names),
        arrow.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        arrow.ConvertOptions(
            column_types=columns,
            include_columns=columns,
            decimal_point=mark,
            null_values=["", "NA", "n/a", "N/A", "null"],
            strings_can_be_null=True,
        ),
    )
    if '"' in text and len(parsed) != text.count("\n") + (text[-1] != "\n"):
        raise ValueError  # a quote has swallowed a line end
    return {index: parsed[str(index)].combine_chunks() for index in types}


def _labels(lines: list[str]) -> list[str]:
    """The names in lines like "red=512, ir=498", if they hold nothing else but maybe a time."""
    body = [row[0] for row in layout.body_of([[line] for line in lines])]
    found = [[name for name, _ in _LABELLED.findall(line[:1000])] for line in body]
    if not body or sum(map(bool, found)) < 0.8 * len(body):
        return []
    before = _before_labels(body[0])
    if any(map(cells.is_number, re.split(r"[,;\t]", before))):  # a table with a remark in each row
        return []
    return ["time"] * cells.is_dated(before) + [*dict.fromkeys(n for row in found for n in row)]


def _before_labels(line: str) -> str:
    return _LABELLED.split(line)[0].strip(" \t->,;")


def _labelled_rows(names: list[str], lines: Iterable[str], above: int = 0) -> Iterator[Row]:
    for line in lines:
        values = {
            "time": _before_labels(line),
            **dict(_LABELLED.findall(line)),
        }
        known = len(values.keys() & set(names)) > ("time" in names)
        yield [values.get(name, "") for name in names] if known else [line.strip()]


def _is_wrapped(lines: list[str]) -> bool:
    body = layout.body_of([[line.strip()] for line in lines])
    return bool(body) and all(
        re.match(r"[\d:.]+ -> |\([^()]+, [^()]+\)$|b?'\d", r[0]) for r in body
    )


def _unwrapped_rows(lines: Iterable[str], above: int = 0) -> Iterator[Row]:
    for line in lines:
        line = _WRAPPING.sub(lambda found: "," * ("->" in found[0]), line.strip())
        yield re.split(r" *[,;\t] *|(?<=\d) +(?=-?[\d.]+(?: |$))", line)


def _rows(
    lines: Iterable[str], separator: str, strict: bool = True, above: int = 0
) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# " * (not above)) for line in lines)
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
                f"line {above + row_end + 1} opens a quote that never ends. Remove it."
            ) from None


def _swallowed(row: Row) -> bool:
    return any(re.search(r"\n[-\d][\d.,;:\t /T-]*\d\W", cell) for cell in row)


def _separator(head: list[str]) -> str:
    """The one that leaves the largest share of cells as numbers and times."""
    body = [row[0][:2000] for row in layout.body_of([[line] for line in head])]
    shares = {}
    for separator in _SEPARATORS:
        rows = list(_rows(body, separator, strict=False))
        filled = [cell for row in rows for cell in row if cell.strip()]
        if filled and sum(len(row) > 1 for row in rows) > len(rows) / 2:
            words = [c for c in filled if cells.is_text(c) and not layout.WITH_UNIT.fullmatch(c)]
            shares[separator] = round(1 - len(words) / len(filled), 1)
    best = max(shares, key=lambda separator: shares[separator], default=_NONE)
    return _NONE if best == "," and _decimal_commas(head, body) else best


def _decimal_commas(head: list[str], body: list[str]) -> bool:
    """Whether lines like "12,5" are one column: there is one name above them, and no counter."""
    if any(", " in line or len(line) > 99 for line in body) or sum(
        map(cells.is_number, body)
    ) < 0.9 * len(body):
        return False
    filled = [line.strip() for line in head if line.strip()]
    start = next(i for i, line in enumerate(filled) if cells.is_number(line))
    if preamble.empatica_rate(filled[start : start + 20]):
        return "," in filled[start + 1].rstrip(",")
    steps = np.diff(cells.roughly([line.split(",")[0] for line in filled[start:]]))
    counts = not (steps < 0).any() and (steps > 0).any()
    return start > 0 and "," not in filled[start - 1] and not counts
