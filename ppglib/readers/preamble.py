"""What the rows above a table say about it, in general and in each known program's way."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from ppglib.readers import cells, channels, dates, rate
from ppglib.readers.cells import Row

RATE_NAME = r"sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|frame[ _]?rate|abtastrate|\bfs\b"
_RATE = re.compile(
    rf"(?:{RATE_NAME})"
    r"[\W_]*(?:(?:in )?(k?)hz\W*)?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    # Not the start of a longer number, nor one in another unit: "16 000", "20 ms", "600/min".
    r"(?![.,' ]?\d{3}|[.,]?\d|e[-+]?\d)"
    r"(?![\s,;(\[]*(?:[mµμun]?s(?:ecs?|econds?)?\b|milli|micro|mhz|(?:samples?)? ?(?:/|per) ?min))"
    r"\s*(k(?=hz))?",
    re.IGNORECASE,
)
_STEP = re.compile(r"(\d[\d.,]*(?:e[-+]?\d+)?) ?(m|milli|[uµ]|micro|)s", re.IGNORECASE)
_INTERVAL = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:interval|period|time|step|rate)|time[ _]?step"
    r"|abtastintervall|^\W*(?:interval|period|dt))"
    r"[\W_]*(?:(?:in )?([mµu]?s)(?:ec)?\W*)?(\d[\d.,]*(?<!,)(?:e[-+]?\d+)?)[\s,;]*([a-zµ]*)",
    re.IGNORECASE,
)
_USUAL_RATES = (1, 4, 25, 32, 50, 64, 100, 125, 128, 200, 250, 256, 500, 512, 1000)
_SENSOR = re.compile(r"\W*(?:signal|sensor|channel|modality|(?:\w+ ?)?type)\s*[:=,;\t](.*)", re.I)
_WAVES = ("an ECG", "breathing", "motion")
SPREADSHEET_ZERO = datetime(1899, 12, 30)


@dataclass(frozen=True)
class Header:
    """What is known of a table besides its cells."""

    names: Sequence[str] = ()
    hints: Sequence[str] = ()  # each column's unit or sensor
    fs: float | None = None
    zero: datetime | None = None  # what the time column counts from, or else the first sample
    start: int = 0  # the rows above the data
    ignored: int | None = None  # a column that must not be used
    program: str = ""
    assumed: str = ""  # why `fs` is only a guess


def amend(header: Header, head: Sequence[Row], lines: Sequence[str], width: int) -> Header:
    """`header` is what the layout alone suggests, and `width` counts the columns of values."""
    lines = [line.strip() for line in lines[: header.start]]
    header = replace(header, fs=stated_rate(lines))
    for dialect in (_labchart, _biopac, _scanner, _opensignals):
        if found := dialect(header, head, lines, width):
            return found
    if labels := _after(head, lines, "labels:="):  # BioSPPy's
        return replace(header, names=labels if len(labels) == width else header.names)
    sensors = [named[1] for line in lines if (named := _SENSOR.match(line))]
    if width <= 2 and not channels.PULSE.search(" ".join([*header.names, *sensors])):
        kinds = [sensor for sensor in sensors if channels.other_sensor(sensor) in _WAVES]
        return replace(header, hints=[""] * (width - 1) + kinds[:1]) if kinds else header
    return header


def stated_rate(lines: Sequence[str]) -> float | None:
    """The rate in a line like "fs = 64" or "Sampling interval: 20 ms", unless there are several."""
    lines = [
        x
        for x in lines
        if channels.PULSE.search(x) or not channels.OTHER_SENSOR.search(x) or "{" in x
    ]
    rates = {
        float(number.replace(",", ".")) * (1000 if before or after else 1)
        for line in lines
        for before, number, after in _RATE.findall(line)
    } or {
        fs
        for line in lines
        for before, number, after in _INTERVAL.findall(line)
        if (fs := _per_second(f"{number} {before or after}"))
    }
    return rates.pop() if len(rates) == 1 and rate.usable(*rates) else None


def _per_second(text: str) -> float | None:
    """The rate for a step like "5 msec"."""
    if not (step := _STEP.search(text)) or not (size := float(step[1].replace(",", "."))):
        return None
    return {"": 1, "m": 1e3, "milli": 1e3}.get(step[2].lower(), 1e6) / size


def _labchart(
    header: Header, head: Sequence[Row], lines: Sequence[str], width: int
) -> Header | None:
    fields = {name.lower(): rest.strip() for name, _, rest in (x.partition("=") for x in lines)}
    if "channeltitle" not in fields:
        return None
    titles, units = (_after(head, lines, name) for name in ("channeltitle=", "unitname="))
    fs = _per_second(fields.get("interval", ""))
    # The time and the date are optional and have no title, and a last channel may be empty.
    steps = np.diff(cells.roughly([row[0] for row in head[header.start :][:20] if row]))
    clocks = max(width - len(titles), int(bool(fs and np.allclose(steps * fs, 1, 0.01))))
    from_block = "startofblock" in fields.get("timeformat", "startofblock").lower()
    return Header(
        ["time (s)"] * clocks + titles,
        [""] * clocks + units,
        None if clocks else fs,
        next(filter(None, map(block_start, lines)), None) if from_block else None,
        header.start,
        program="LabChart",
    )


def _after(head: Sequence[Row], lines: Sequence[str], name: str) -> list[str]:
    """The cells that follow `name` in a row above the table, at tabs if that row has any."""
    for row, line in zip(head, lines, strict=False):
        if line.lower().lstrip('# "').startswith(name):
            parts = line.partition("=")[2].split("\t") if "\t" in line or len(row) < 2 else row[1:]
            return "\t".join(parts).strip().split("\t")
    return []


def block_start(line: str) -> datetime | None:
    """When a LabChart block began. The line has the day as a number, then in local spelling."""
    if not (found := re.match(r"(?i)\s*exceldatetime=\W*(\d[\d.,e+]*)\W+\S+ +(\d+:.*)", line)):
        return None
    day = SPREADSHEET_ZERO + timedelta(int(cells.roughly([found[1]])[0]))
    return dates.moment(f"{day:%Y-%m-%d} {found[2].strip()}")


def _biopac(header: Header, head: Sequence[Row], lines: Sequence[str], width: int) -> Header | None:
    """The step, "2 channels", two lines on each, then maybe their numbers and their lengths."""
    at = next((i for i, line in enumerate(lines) if re.match(r"\d+ channels?\W*$", line)), None)
    step = next((line for line in lines if "sec/sample" in line), None)
    if at is None or step is None:
        return None
    count = int(lines[at].split()[0])
    start, clocks = at + 1 + 2 * count, max(width - count, 0)
    sensors = names = ["time"] * clocks + [line.strip(",;") for line in lines[at + 1 : start : 2]]
    if any(re.fullmatch(r"\s*CH\d+\s*", cell) for cell in head[start]):
        names, start = list(head[start]), start + 1
        clocks = next(i for i, name in enumerate(names) if name.strip().startswith("CH"))
        sensors = [""] * clocks + sensors[-count:]
    if all(re.fullmatch(r"\s*(\d+( samples)?)?\s*", cell) for cell in head[start]):
        start += not (clocks and head[start][0].strip())
    began = next((line.partition(":")[2] for line in lines if line.startswith("Recording on")), "")
    # The times are rounded to six digits, which in minutes is soon coarser than the samples.
    zero, ignored = dates.moment(began.strip(" ,;")), 0 if clocks else None
    return Header(names, sensors, _per_second(step), zero, start, ignored, "Biopac")


def _scanner(header: Header, head: Sequence[Row], lines: Sequence[str], _: int) -> Header | None:
    text = "\n".join(lines)
    if kind := re.search(r"LogDataType\s*=\s*(\w+)", text):
        day = re.search(r"ScanDate\s*=\s*(\d{4})(\d\d)(\d\d)", text)
        hints = [kind[1] if name == "VALUE" else "" for name in header.names]
        zero = day and dates.moment(f"{'-'.join(day.groups())} 00:00:00")
        return replace(header, hints=hints, zero=zero or None, program="Siemens")
    if "v1raw" in header.names:
        day = re.search(r"(\d\d)-(\d\d)-(\d{4}) (\S+)", text)
        zero = day and dates.moment(day.expand(r"\3-\2-\1 \4"))
        doubt = "a Philips log states no rate: wireless sensors have 496 Hz, and wired ones 500"
        return replace(header, fs=496.0, zero=zero or None, program="Philips", assumed=doubt)
    return None


def _opensignals(
    header: Header, _: Sequence[Row], lines: Sequence[str], width: int
) -> Header | None:
    """A line of JSON with one entry a device. A short one names only the last columns' sensors."""
    for line in lines:
        try:
            devices = list(json.loads(line.lstrip("# ").rstrip(",;")).values())
            sensors = [str(sensor) for device in devices for sensor in device["sensor"]]
            names, hints = [], [""] * (width - len(sensors)) + sensors
            if all("column" in device for device in devices):
                labels = [dict(zip(d["label"], d["sensor"], strict=False)) for d in devices]
                pairs = [(n, s) for d, s in zip(devices, labels, strict=True) for n in d["column"]]
                names, hints = [str(n) for n, _ in pairs], [str(s.get(n, "")) for n, s in pairs]
            zero = dates.moment(f"{devices[0].get('date')} {devices[0].get('time')}")
        except (ValueError, AttributeError, LookupError, TypeError):
            continue
        return replace(header, names=names, hints=hints, zero=zero, program="OpenSignals")
    return None


def starts_with_time(column: Sequence[str]) -> bool:
    """Whether a start time stands above the samples."""
    rest = cells.roughly(column[1:20])
    if np.isfinite(rest).sum() < 2 or np.nanmax(abs(rest)) > 1e8:
        return False
    return cells.is_dated(column[0]) or 1e9 < cells.roughly(column[:1])[0] < 4e12


def empatica_rate(column: Sequence[str]) -> float | None:
    """The rate, if the column starts as an E4's does: a start time, a rate, then the samples."""
    if len(column) < 4 or not starts_with_time(column):
        return None
    fs, rest = cells.roughly(column[1:2])[0], cells.roughly(column[2:20])
    # A first sample may be 64 too, but it is written like the next and lies near them.
    decimals = [len(re.sub(r"^[^.,]*", "", text.strip(" ,"))) for text in column[1:20]]
    apart = decimals[0] not in decimals[1:] or abs(fs - rest[0]) > 3 * np.abs(np.diff(rest)).max()
    return float(fs) if fs in _USUAL_RATES and apart else None
