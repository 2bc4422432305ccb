"""Named arrays, as a table: MATLAB, NumPy, Parquet, JSON, and one recording to a row."""

import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, choice, layout, limits, preamble, table
from ppglib.readers.channels import Channel
from ppglib.readers.columns import Block
from ppglib.readers.layout import Row
from ppglib.readers.recording import Draft, Recording

_RATE = channels.words("fs|sr|srate|sfreq", preamble.RATE_NAME)
_BLOCK = 2**17  # rows
_MOST_COLUMNS = 64


def read_matlab(path: Path, draft: Draft) -> Recording:
    import pymatreader

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB's own classes, which hold no plain arrays
        found = {k: v for k, v in pymatreader.read_mat(path).items() if not k.startswith("__")}
    if {"data", "datastart", "titles"} <= found.keys():
        raise PPGError("is LabChart's, with all channels end to end. Export it as text instead.")
    if {"data", "labels", "isi"} <= found.keys() and found.get("isi_units") == "ms":  # Biopac's
        names, data = np.atleast_1d(found["labels"]), found["data"].reshape(len(found["data"]), -1)
        found = dict(zip(map(str.strip, names), data.T, strict=True), fs=1000 / found["isi"])
    return read(found, "MATLAB file.", draft)


def read_numpy(path: Path, draft: Draft) -> Recording:
    try:
        with path.open("rb") as file:
            found = np.load(file, allow_pickle=False)
            found = found if isinstance(found, np.ndarray) else dict(found)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise PPGError(
            "holds Python objects, which are never loaded, since that can run code. "
            "Save an array of numbers."
        ) from None
    return read(found, "NumPy file.", draft)


def read_parquet(path: Path, draft: Draft) -> Recording:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        limits.check_samples(file.metadata.num_rows)
        found = file.read(use_threads=False).flatten()
    columns = {
        name: column.to_pylist() if column.type.num_fields else column.combine_chunks()
        for name, column in zip(found.column_names, found.columns, strict=True)
    }
    return read(columns, "Parquet file.", draft)


def parse_json(stream: IO[str], name: str) -> Any:
    """One JSON value, or one on each line. None if the text only begins like that."""
    text = stream.read(limits.JSON_BYTES + 1)
    try:
        return json.loads(text)
    except ValueError as error:
        with suppress(ValueError):
            return [json.loads(line) for line in text.strip().split("\n")]
        if ".json" not in name.lower():
            return None
        limits.check_bytes(len(text), limits.JSON_BYTES)
        raise PPGError(f"is not valid JSON ({error}). Export it again.") from None


def read_rows(rows: Iterable[Row], draft: Draft) -> Recording:
    """Each long row is a signal, and a first cell of text is its name."""
    found: dict[str, Any] = {}
    above, others, total = [], set(), 0
    for number, row in enumerate(rows, 1):
        row = "\n".join(row).rstrip().split("\n")
        name = row[0].strip() if cells.is_text(row[0]) else f"row {number}"
        if len(row) < 100:
            above.append(" ".join(row))
            continue
        if not found and _is_header(row):
            stems = [re.sub(r"\d+", "", cell).strip() for cell in row]
            others = {at for at, stem in enumerate(stems) if stem != stems[50]}  # like id or label
            continue
        ends = {at for at in (0, len(row) - 1) if cells.is_text(row[at])}
        places = [at for at in range(len(row)) if at not in others and at not in ends]
        limits.check_samples(total := total + len(places))
        numbers = cells.Numbers(name, row[:1000], place="cell")
        numbers.add([row[at] for at in places], [at + 1 for at in places])
        found[f"{name} (row {number})" if name in found else name] = numbers.result()
    return read({**found, "fs": preamble.stated_rate(above)}, "One signal to a row.", draft)


def _is_header(row: Row) -> bool:
    """Names like s0, s1, s2, or the samples' numbers."""
    counted = (np.diff(cells.roughly(row[10:-10])) == 1).all()
    return bool(counted) or all(map(cells.is_text, row[:100]))


def read(found: Any, kind: str, draft: Draft) -> Recording:
    """The table formed by the arrays that are as long as the likeliest pulse."""
    import pyarrow as pa

    draft.notes.append(kind)
    groups: dict[int, dict[str, Any]] = defaultdict(dict)
    for name, values in _leaves(found, ""):
        groups[len(values)][name or "column 1"] = values
    scalars = groups.pop(1, {})
    lengths = {name: length for length, group in groups.items() for name in group if length > 9}
    if not lengths:
        raise PPGError(
            "holds no array of numbers with one or two dimensions. Save it so, or as CSV."
        )
    lead = _lead(lengths, draft.column)
    group = groups[lengths[lead]]
    if len(group) > _MOST_COLUMNS:  # a matrix of recordings, of which one was asked for
        group = {n: v for n, v in group.items() if n == lead or channels.TIME.search(n)}
    columns = [v if isinstance(v, pa.Array) else pa.array(v) for v in group.values()]
    limits.check_samples(lengths[lead])
    hints = ["elapsed s" * pa.types.is_duration(column.type) for column in columns]
    for at in np.flatnonzero(hints):
        columns[at] = pa.array(columns[at].to_pandas().dt.total_seconds())

    def rows(first: int, count: int) -> list[Row]:
        texts = (map(cells.spell, column.slice(first, count).to_pylist()) for column in columns)
        return list(zip(*texts, strict=True))

    def parse(first: int, types: dict[int, str], _: str) -> dict[int, Any]:
        return {i: columns[i].slice(first, _BLOCK).cast(kind) for i, kind in types.items()}

    def blocks(_: int) -> Iterator[Block]:
        for first in range(0, lengths[lead], _BLOCK):
            yield Block(partial(rows, first, _BLOCK), partial(parse, first))

    header = preamble.Header(list(group), hints, _rate(scalars, lead))
    head = layout.head_of(row for at in range(0, lengths[lead], 1000) for row in rows(at, 1000))
    return table.read(layout.find(head, given=header), blocks, draft)


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each run of values in nested structures, under a name that shows the way to it."""
    if hasattr(value, "null_count"):  # already an Arrow array
        yield name, value
        return
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, list) and len(value) > 9 and all(isinstance(v, dict) for v in value):
        value = pd.DataFrame(value).to_dict("list")  # a record for each sample
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name}.{key}".lstrip("."))
        return
    try:
        array = np.atleast_1d(np.squeeze(value))
        array = array.astype(float) if array.dtype == object else array
    except (ValueError, TypeError):  # of unequal lengths or kinds
        for number, inner in enumerate(value if isinstance(value, list) else (), 1):
            yield from _leaves(inner, f"{name} {number}".strip())
        return
    if array.ndim == 2 and array.size:
        word, lines = ("row", array) if len(array) < array.shape[1] else ("column", array.T)
        for number, line in enumerate(lines, 1):
            yield from _leaves(line, f"{name} {word} {number}".strip())
    elif array.ndim == 1 and array.dtype.kind in "iufUMm":
        yield name, array.astype(float) if array.dtype.kind in "iuf" else array


def _lead(lengths: dict[str, int], column: str | None) -> str:
    """The array that was asked for, or named as the pulse, or by far the longest."""
    every = [Channel(index, name) for index, name in enumerate(lengths)]
    if column is not None:
        return channels.find(every, column).name
    likely = next(iter(channels.by_name(every)), every)
    longest = max(likely, key=lambda channel: lengths[channel.name]).name
    rivals = [c for c in likely if 0.1 * lengths[longest] < lengths[c.name]]
    if len(rivals) > choice.MOST or len({lengths[c.name] for c in rivals}) > 1:
        raise PPGError(
            "holds several recordings, or one cut into packets. Join the packets, or pass column, "
            f"from: {channels.listed(rivals, 12)}."
        )
    return longest


def _rate(scalars: dict[str, Any], lead: str) -> float | None:
    """Of the numbers named as a rate, and not another sensor's, the one named most like `lead`."""
    own, ranked = set(re.split(r"[\W_]+", lead.lower())), defaultdict(set)
    for name, values in scalars.items():
        sensor = channels.other_sensor(name) or bool(channels.PULSE.search(name))
        fits = not sensor or sensor == (channels.other_sensor(lead) or True)
        if _RATE.search(name) and fits and (fs := cells.roughly([str(values[0])])[0]) > 0:
            shared = own & set(re.split(r"[\W_]+", name.lower()))
            ranked[len(shared), bool(sensor)].add(float(fs))
    best = ranked[max(ranked)] if ranked else set()
    return best.pop() if len(best) == 1 else None
