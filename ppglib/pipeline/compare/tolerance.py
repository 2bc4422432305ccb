"""Telling rounding from a real change, in numbers and in text that holds numbers."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from enum import IntEnum

RELATIVE = 1e-3
ABSOLUTE = 1e-4  # the last digit that metrics.json keeps
STATED = (
    f"Rounding is a difference of at most {100 * RELATIVE:g} % or {ABSOLUTE:g}, or of one in the "
    'last digit of text such as "4.2 (3.1 to 5.0)". Counts and words must be equal.'
)

# A digit after a letter is part of a name, as in S2, F1 or sym4.
_NUMBER = r"(?<![\w.])[-+−]?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]{1,3})?"
_INTERVAL = re.compile(rf"{_NUMBER} \({_NUMBER} to {_NUMBER}\)")


class Change(IntEnum):
    NONE = 0
    ROUNDING = 1
    REAL = 2


def worst(changes: Iterable[Change]) -> Change:
    return max(changes, default=Change.NONE)


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def has_measurement(text: str) -> bool:
    """True of "4.2" and "57 (50 to 64)", but not of "SPC 2015" or "60"."""
    return bool(_INTERVAL.search(text)) or any(_unit(n) != 1 for n in re.findall(_NUMBER, text))


def between_numbers(old: float | None, new: float | None, unit: float = 0) -> Change:
    """`unit` is the last digit to which both were rounded, if they were."""
    if old == new:
        return Change.NONE
    if old is None or new is None or not math.isfinite(old - new):
        return Change.REAL
    if not unit and float(old).is_integer() and float(new).is_integer():  # counts
        return Change.REAL
    allowed = max(RELATIVE * max(abs(old), abs(new)), ABSOLUTE, unit)
    return Change.ROUNDING if abs(new - old) <= allowed * (1 + 1e-6) else Change.REAL


def between_cells(old: str, new: str) -> Change:
    """Two cells of a table."""
    if old == new:
        return Change.NONE
    if is_number(old) and is_number(new):  # "0.5" is 0.50000 here, so 0.6 is no rounding of it
        is_large = "e+" in old + new  # whole, but no count
        return between_numbers(_value(old), _value(new), ABSOLUTE * is_large)
    if re.split(_NUMBER, old) != re.split(_NUMBER, new):
        return Change.REAL
    intervals = [match.span() for match in _INTERVAL.finditer(old)]
    changes = [Change.ROUNDING]
    for before, after in zip(re.finditer(_NUMBER, old), re.finditer(_NUMBER, new), strict=True):
        unit = max(_unit(before[0]), _unit(after[0]))
        in_interval = any(start <= before.start() < end for start, end in intervals)
        is_count = unit == 1 and not in_interval  # as in "4 of 15"
        changes.append(
            between_numbers(_value(before[0]), _value(after[0]), 0 if is_count else unit)
        )
    return worst(changes)


def _value(number: str) -> float:
    return float(number.replace("−", "-"))


def _unit(number: str) -> float:
    return float(f"1e{Decimal(number.replace('−', '-')).as_tuple().exponent}")
