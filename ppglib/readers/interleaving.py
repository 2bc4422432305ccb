"""Tables where a column is not one signal: it holds several in turn, or only part of one."""

from collections import defaultdict

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers.channels import Channel
from ppglib.readers.layout import Layout

_MOST_SENSORS = 8
_LEAST_TURNS = 10
_LEAST_PAIRS = 9
_CLOSER = 0.75  # with two samples a row, a step along the row is half of a step down


def check(table: Layout, pulse: Channel, stamped: bool) -> None:
    rows = np.flatnonzero(np.isfinite(table.numbers(pulse.index)))
    _check_one_sensor(table, rows, pulse)
    if not stamped:
        _check_one_per_row(table, rows, pulse)


def _check_one_sensor(table: Layout, rows: np.ndarray, pulse: Channel) -> None:
    """Refuse a pulse column that jumps whenever a label in another column changes.

    Read as one signal, it would have a multiple of the true rate and a saw-tooth on top.
    """
    values = table.numbers(pulse.index)[rows]
    for index in set(range(table.width)) - {pulse.index}:
        labels = np.array(table.column(index), object)[rows].tolist()
        if 2 <= len(set(labels)) <= _MOST_SENSORS and _take_turns(values, labels):
            raise PPGError(
                f"{pulse.name!r} holds several signals in turn, marked "
                f"{', '.join(map(repr, sorted(set(labels))))} in column {index + 1}. "
                "Keep the rows of one, or give each a column of its own."
            )


def _take_turns(values: np.ndarray, labels: list[str]) -> bool:
    turns = np.array(labels[1:]) != np.array(labels[:-1])
    if turns.sum() < _LEAST_TURNS:
        return False
    series = defaultdict(list)
    for label, value in zip(labels, values, strict=True):
        series[label].append(value)
    # Against the spread and not the steps, or a column that marks the beats would count.
    spread = np.median([np.std(own) for own in series.values()])
    return bool(np.median(np.abs(np.diff(values))[turns]) > 3 * spread)


def _check_one_per_row(table: Layout, rows: np.ndarray, pulse: Channel) -> None:
    """Refuse a signal that runs along each row and on into the next.

    Unless stamps give the rows a usable rate, one column would pass for too fast a pulse.
    """

    def column(index: int) -> np.ndarray:
        return table.numbers(index)[rows] if index in table.numeric else np.full(len(rows), np.nan)

    first = last = pulse.index
    while _adjoin(column(first - 1), column(first)):
        first -= 1
    while _adjoin(column(last), column(last + 1)):
        last += 1
    # Sensors side by side may agree too, but one's row doesn't lead into the other's next.
    if first < last and _adjoin(column(last)[:-1], column(first)[1:]):
        raise PPGError(
            f"columns {first + 1} to {last + 1} hold one signal, with {last - first + 1} samples "
            "in each row. Put the samples in a single column, in order."
        )


def _adjoin(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether two columns are clearly closer to each other than each is to its own next row."""
    known = np.isfinite(before) & np.isfinite(after)
    if known.sum() < _LEAST_PAIRS:
        return False
    before, after = before[known], after[known]
    down = min(np.abs(np.diff(before)).mean(), np.abs(np.diff(after)).mean())
    return bool(np.abs(after - before).mean() < _CLOSER * down)
