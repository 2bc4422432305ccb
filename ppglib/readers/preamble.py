"""What the rows above a table say about it."""

import json
import re
from collections.abc import Sequence

from ppglib.readers import cells, channels, rate

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|frame[ _]?rate|abtastrate|\bfs\b)"
    r"[\W_]*(?:(?:in )?(k?)hz\W*)?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    # Not the start of a longer number, nor one in another unit: "16 000", "20 ms", "600/min".
    r"(?![.,' ]?\d{3}|[.,]?\d|e[-+]?\d)"
    r"(?![\s,;(\[]*(?:[mµμun]?s(?:ecs?|econds?)?\b|milli|micro|mhz|(?:samples?)? ?(?:/|per) ?min))"
    r"\s*(k(?=hz))?",
    re.IGNORECASE,
)


def stated_rate(lines: Sequence[str]) -> float | None:
    """The rate in a line like "Sampling rate: 64 Hz", unless the lines give several."""
    rates = {
        float(number.replace(",", ".")) * (1000 if before or after else 1)
        for line in lines
        if channels.PULSE.search(line) or not channels.OTHER_SENSOR.search(line) or "{" in line
        for before, number, after in _RATE.findall(line)
    }
    return rates.pop() if len(rates) == 1 and rate.usable(*rates) else None


def opensignals(lines: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The column names and their sensors, from a line of JSON with one entry a device."""
    for line in lines:
        try:
            devices = json.loads(line.lstrip("# ")).values()
            pairs = [
                (str(name), str(dict(zip(d["label"], d["sensor"], strict=False)).get(name, "")))
                for d in devices
                for name in d["column"]
            ]
        except (ValueError, AttributeError, KeyError, TypeError):
            continue
        return [name for name, _ in pairs], [sensor for _, sensor in pairs]
    return None


def empatica_rate(column: Sequence[str]) -> float | None:
    """The rate, if the column starts as an E4's does: a start time, a rate, then the samples."""
    if len(column) < 3 or len(rest := cells.roughly(column[1:20])) < 2:
        return None
    start = cells.roughly(column[:1])
    timed = cells.is_dated(column[0]) or (len(start) and 1e9 < start[0] < 4e9)
    if timed and cells.is_number(column[1]) and rest[0] > 0 and abs(rest).max() < 1e6:
        return float(cells.roughly(column[1:2])[0])
    return None
