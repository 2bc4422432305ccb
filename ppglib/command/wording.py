"""Numbers and names as the console and the pages spell them, and the templates' setting."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import jinja2

AROUSAL = (
    "Arousal is heart rate above rest, on a scale from 0 to 1 that five small lab studies of "
    "stress have set. Exercise and standing raise it too. It is for research, not for diagnosis."
)
_ARGUMENT = re.compile(r"\b([Pp]ass|as|Leave|check) (fs|column|rest|denoiser|detector)\b(?!=)")
_SUBJECT = re.compile(r"^(?=(?:fs|rest) (?:is|holds) )")


def amount(value: float | None, unit: str = "", digits: int = 0) -> str:
    return "n/a" if value is None or math.isnan(value) else f"{value:z.{digits}f} {unit}".strip()


def share(value: float | None) -> str:
    return amount(None if value is None else 100 * value, "%")


def rmssd(row: Mapping[str, Any], unit: str = "ms", dash: str = "–") -> str:
    """With its interval, as in 28 (22–35) ms."""
    if row["rmssd_ms"] is None or row.get("rmssd_low_ms") is None:
        return amount(row["rmssd_ms"], unit)
    interval = f"{row['rmssd_low_ms']:.0f}{dash}{amount(row['rmssd_high_ms'])}"
    return f"{row['rmssd_ms']:.0f} ({interval}) {unit}".strip()


def what_was_read(row: Mapping[str, Any]) -> str:
    text = f"{duration(row['duration_s'])} of {row['column']!r} at {row['fs_hz']:.5g} Hz"
    if not row["start_time"]:
        return text
    start = datetime.fromisoformat(row["start_time"])
    return f"{text}, from {start:%Y-%m-%d %H:%M:%S} {start.tzname() or ''}".strip()


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def printable(text: str) -> str:
    """With line breaks, terminal codes and a file name's undecodable bytes spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_text(cell: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    # The csv module leaves a lone \r unquoted, and what follows it would start a new row.
    text = re.sub(r"\r\n?", "\n", cell)
    return f"'{text}" if re.match(r"\s*[-+=@]|[\t\r]", cell) else text


def with_options(message: str) -> str:
    """The library's advice, with its arguments named as the command's options."""
    return _SUBJECT.sub("--", _ARGUMENT.sub(r"\1 --\2", message))


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ppglib.command"),
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,  # not a macro's HTML
)
TEMPLATES.globals.update(AROUSAL=AROUSAL)
TEMPLATES.filters |= {own.__name__: own for own in (amount, duration, rmssd, share, what_was_read)}
