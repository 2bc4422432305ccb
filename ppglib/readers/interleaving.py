"""Tables in long form, where one column holds the samples of several sensors in turn."""

from collections import defaultdict

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import cells
from ppglib.readers.channels import Channel
from ppglib.readers.layout import Layout, cell

_MOST_SENSORS = 8
_LEAST_TURNS = 10


def check(table: Layout, pulse: Channel) -> None:
    """Refuse a pulse column that jumps whenever a label in another column changes.

    Read as one signal, it would have a multiple of the true rate and a saw-tooth on top.
    """
    rows = [row for row in table.sample if cells.is_number(cell(row, pulse.index))]
    values = cells.roughly(cell(row, pulse.index) for row in rows)
    if len(values) != len(rows):
        return
    for index in set(range(table.width)) - {pulse.index}:
        labels = [cell(row, index).strip() for row in rows]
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
