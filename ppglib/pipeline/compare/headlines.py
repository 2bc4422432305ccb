"""The stages' headline numbers, before and after."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ppglib.errors import PPGError
from ppglib.pipeline.compare.tolerance import Change, between_numbers

Numbers = dict[str, float | None]  # by "stage/name"


class Headline(NamedTuple):
    """Its values are text, since one may be "absent" or "no value"."""

    name: str
    old: str
    new: str
    change: Change


def parse(files: Mapping[str, bytes]) -> Numbers:
    """From each stage's metrics.json."""
    numbers: Numbers = {}
    for stage, content in sorted(files.items()):
        try:
            for name, value in json.loads(content).items():
                numbers[f"{stage}/{name}"] = None if value is None or math.isnan(value) else value
        except (ValueError, TypeError, AttributeError) as error:
            raise PPGError(f"The metrics of {stage} cannot be read ({error}).") from None
    return numbers


def read(folder: Path) -> Numbers:
    """From a folder with a file for each stage."""
    return parse({path.stem: path.read_bytes() for path in folder.glob("*.json")})


def compare(old: Numbers, new: Numbers) -> list[Headline]:
    def text(numbers: Numbers, name: str) -> str:
        if name not in numbers:
            return "absent"
        return "no value" if numbers[name] is None else f"{numbers[name]:.12g}"

    def change(name: str) -> Change:
        return between_numbers(old[name], new[name]) if name in old and name in new else Change.REAL

    return [Headline(name, text(old, name), text(new, name), change(name)) for name in new | old]


def moved(numbers: Iterable[Headline]) -> list[str]:
    """A line for each number that changed by more than rounding."""
    real = [number for number in numbers if number.change is Change.REAL]
    width = max((len(number.name) for number in real), default=0)
    return [f"  {number.name:{width}}  {number.old} -> {number.new}" for number in real]
