"""Named arrays, as a table: MATLAB, NumPy, Parquet, HDF5, XDF, JSON, and one recording to a row."""

import math
import re
import struct
import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import cells, channels, choice, layout, limits, preamble, table, waveform
from ppglib.readers.cells import Row
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording
from ppglib.readers.sheets import Block

_RATE = channels.words("fs|sr|srate|sfreq", preamble.RATE_NAME)
_BLOCK = 2**19  # rows
_MOST_COLUMNS = 64
_MOST_CHANNELS = 8  # a longer list in each record is a packet of samples


def _check_shapes(shapes: list[tuple[int, ...]]) -> None:
    limits.check_samples(max((max(shape, default=0) for shape in shapes), default=0))
    limits.check_bytes(8 * sum(map(math.prod, shapes)), limits.ARRAY_BYTES, "unpacks to")


def read_matlab(path: Path, draft: Draft) -> Recording:
    import h5py
    import pymatreader
    import scipy.io

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            _check_shapes([item.shape or () for item in _datasets(file).values()])
    else:
        _check_shapes([shape for _, shape, _ in scipy.io.whosmat(path)])
        limits.check_bytes(_matlab_size(path), limits.ARRAY_BYTES, "unpacks to")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB's own classes, which hold no plain arrays
        found = {k: v for k, v in pymatreader.read_mat(path).items() if not k.startswith("__")}
    if {"data", "datastart", "titles"} <= found.keys():
        raise PPGError("is LabChart's, with all channels end to end. Export it as text instead.")
    if {"data", "labels", "isi"} <= found.keys() and found.get("isi_units") == "ms":  # Biopac's
        names = [channel.name for channel in channels.named(list(np.ravel(found["labels"])))]
        data = found["data"].reshape(len(found["data"]), -1)
        found = dict(zip(names, data.T, strict=True), fs=1000 / found["isi"])
    return read(found, "MATLAB file.", draft)


def _matlab_size(path: Path) -> int:
    """Each packed variable begins with its size, which also counts what lies within a struct."""
    total = path.stat().st_size
    with path.open("rb") as file:
        packable = file.read(128).endswith(b"IM")
        while packable and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack("<II", tag)
            start = file.read(min(size, 1024))
            if kind == 15:
                total += struct.unpack("<II", zlib.decompressobj().decompress(start, 8))[1] - size
            file.seek(size - len(start), 1)
    return total


def read_numpy(path: Path, draft: Draft) -> Recording:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            with zipfile.ZipFile(path) as zipped:
                _check_shapes([_numpy_shape(zipped.open(name)) for name in zipped.namelist()])
        else:
            _check_shapes([_numpy_shape(file)])
        file.seek(0)
        found = np.load(file, allow_pickle=False)
        return read(found if isinstance(found, np.ndarray) else dict(found), "NumPy file.", draft)


def _numpy_shape(file: IO[bytes]) -> tuple[int, ...]:
    file.seek(0)
    old = np.lib.format.read_magic(file) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, kind = header(file)
    if kind.hasobject:
        raise PPGError(
            "holds Python objects, which are never loaded, since that can run code. "
            "Save an array of numbers."
        )
    return shape


def read_parquet(path: Path, draft: Draft) -> Recording:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        _check_shapes([(file.metadata.num_rows, file.metadata.num_columns)])
        frame = file.read(use_threads=False).flatten().to_pandas(ignore_metadata=True)
    return read(frame, "Parquet file.", draft)


def read_hdf5(path: Path, draft: Draft) -> Recording:
    import h5py

    with h5py.File(path) as file:
        datasets = _datasets(file)
        _check_shapes([item.shape or () for item in datasets.values()])
        found = {name.replace("/", "."): item[()] for name, item in datasets.items()}
        # A rate is an attribute of its samples, or of a group above them.
        for item in {above for x in datasets.values() for above in (x, x.parent, file["/"])}:
            prefix = item.name.replace("/", ".")
            found |= {f"{prefix}.{key}": item.attrs[key] for key in item.attrs if _RATE.search(key)}
    return read(found, "HDF5 file.", draft)


def _datasets(file: Any) -> dict[str, Any]:
    """Those that the file itself holds: a data set may also point into other files."""
    names: list[str] = []
    file.visit(names.append)
    found = {name: item for name in names if hasattr(item := file[name], "shape")}
    return {name: item for name, item in found.items() if not (item.external or item.is_virtual)}


def read_xdf(path: Path, draft: Draft) -> Recording:
    import pyxdf

    limits.check_bytes(path.stat().st_size, limits.ARRAY_BYTES)
    # The stamps stay as they were recorded, since pyxdf's smoothing would hide short losses.
    streams, signals, marks = pyxdf.load_xdf(path, dejitter_timestamps=False)[0], {}, []
    for stream in streams:
        info, stamps, values = stream["info"], stream["time_stamps"], stream["time_series"]
        irregular = not float(info["nominal_srate"][0])
        if info["channel_format"] == ["string"] or (irregular and len(stamps) < 100):
            marks += [(at, str(row[0])) for at, row in zip(stamps, values, strict=True)]
            continue
        try:
            labels = [c["label"][0] for c in info["desc"][0]["channels"][0]["channel"]]
        except (LookupError, TypeError):
            labels = []
        kind = (info.get("type") or [""])[0] or ""
        for index, column in enumerate(values.T):
            label = labels[index] if index < len(labels) else f"channel {index + 1}"
            signals[f"{info['name'][0]}.{kind}.{label}".replace(f".{label}.", ".")] = stamps, column
    if not signals:
        raise PPGError("holds no stream of numbers. Record the PPG stream too.")
    stamps = signals[_lead({name: len(s[0]) for name, s in signals.items()}, draft.column)][0]
    draft.marks += [(at - stamps[0], at - stamps[0], label) for at, label in marks]
    own = {name: column for name, (times, column) in signals.items() if times is stamps}
    return read({"time (s)": stamps, **own}, "XDF file.", draft)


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
        # Names like s0, s1, s2, or the samples' numbers.
        if not found and (
            all(map(cells.is_text, row[:100])) or (np.diff(cells.roughly(row[10:-10])) == 1).all()
        ):
            stems = [re.sub(r"\d+", "", cell).strip() for cell in row]
            others = {at for at, stem in enumerate(stems) if stem != stems[50]}  # like id or label
            continue
        ends = {at for at in (0, len(row) - 1) if cells.is_text(row[at])}
        line = pd.Series(row).drop(list(others | ends), errors="ignore")
        limits.check_samples(total := total + len(line))
        values, bad = cells.numbers(line, cells.decimal_mark(row[:1000]) or ".")
        for at, cell in line[bad].items():
            raise PPGError(f"cell {at + 1} of {name!r} is {cell[:40]!r}. Correct it or empty it.")
        found[f"{name} (row {number})" if name in found else name] = values
    return read({**found, "fs": preamble.stated_rate(above)}, "One signal to a row.", draft)


def read(found: Any, kind: str, draft: Draft) -> Recording:
    """The table formed by the arrays that are as long as the likeliest pulse."""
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
    limits.check_samples(lengths[lead])
    hints = ["elapsed s" * (values.dtype.kind == "m") for values in group.values()]
    columns = (v / np.timedelta64(1, "s") if v.dtype.kind == "m" else v for v in group.values())
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    frame.index += 1

    def blocks() -> Iterator[Block]:
        return (Block(frame.iloc[at : at + _BLOCK]) for at in range(0, len(frame), _BLOCK))

    head = layout.head_of(list(map(cells.spell, row)) for row in frame.itertuples(index=False))
    described = layout.find(head, given=preamble.Header(list(group), hints, _rate(scalars, lead)))
    return table.read(replace(described, mark=described.mark or "."), blocks, draft)


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each run of values in nested structures, under a name that shows the way to it."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, list) and len(value) > 1 and all(isinstance(v, dict) for v in value):
        first = value[0]
        if len(value) > 9 or any(channels.TIME.search(k) and np.isscalar(first[k]) for k in first):
            value = pd.json_normalize(value)  # a record for each sample, or for each packet
    elif isinstance(value, dict) and value.keys() >= {"columns", "data"}:  # pandas's "split"
        value = pd.DataFrame(value["data"], value.get("index"), value["columns"]).reset_index()
    elif (
        isinstance(value, dict) and len(value) > 9 and not any(map(cells.is_text, list(value)[:99]))
    ):
        # pandas's "columns" and "index": the keys are the rows' numbers or times.
        yield "index", np.array(list(value))
        yield from _leaves(list(value.values()), name)
        return
    if isinstance(value, pd.DataFrame):
        yield from _records(value, name)
        return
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
    if (
        isinstance(value, list)
        and array.ndim == 2
        and array.dtype.kind in "if"
        and array.shape[1] > _MOST_CHANNELS
    ):
        # Lists that each go on where the last ended are packets.
        array = array.ravel() if waveform.adjoin(array[:-1, -1], array[1:, 0]) else array
    if array.ndim == 2 and array.size:
        word, lines = ("row", array) if len(array) < array.shape[1] else ("column", array.T)
        for number, line in enumerate(lines, 1):
            yield from _leaves(line, f"{name} {word} {number}".strip())
    elif array.ndim == 1 and array.dtype.kind in "iufUMm":
        yield name, array.astype(float, copy=False) if array.dtype.kind in "iuf" else array


def _records(frame: pd.DataFrame, name: str) -> Iterator[tuple[str, Any]]:
    """A table's columns. Packets of samples are joined, and each sample has its packet's time."""
    for key, column in frame.items():
        inner, filled = f"{name}.{key}".lstrip("."), column.dropna()
        if not len(filled) or not isinstance(filled.iloc[0], list | np.ndarray):
            constant = _RATE.search(inner) and filled.nunique() == 1
            yield inner, (filled[:1] if constant else column).reset_index(drop=True)
        elif (
            filled.map(len).nunique() == 1
            and len(filled.iloc[0]) <= _MOST_CHANNELS
            and not isinstance(filled.iloc[0][0], dict | list)
        ):
            yield from _leaves(filled.tolist(), inner)
        else:
            samples = filled[filled.map(len) > 0].explode()
            yield from _leaves(samples.tolist(), inner)
            for time in filter(channels.TIME.search, map(str, frame.columns.drop(key))):
                if np.ndim(frame[time].iloc[0]) == 0:
                    yield (
                        f"{time} of each packet",
                        frame[time][samples.index].reset_index(drop=True),
                    )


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
