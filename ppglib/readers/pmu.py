"""The logs of a Siemens scanner's physiological monitoring unit: .puls, .resp, .ecg and .ext."""

import re

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import choice, rate
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording

_SUFFIX = re.compile(r"\.(puls|resp|ecg|ext)\d?(?:\.gz)?$", re.IGNORECASE)
_KIND = re.compile(r"LOGVERSION_(PULS|RESP|ECG|EXT)|Logging (PULS|RESP|ECG|EXT)")
_RATES = (50.0, 100.0, 200.0, 400.0)
_BREATH_SETTINGS = "1 2 20 2 "  # how those logs begin


def is_log(lines: list[str], name: str) -> bool:
    if not lines or not re.match(r"(\d+ ){5}", lines[0]):
        return False
    return bool(_SUFFIX.search(name)) or any("LogStartMDHTime" in line for line in lines[-30:])


def read(text: str, draft: Draft) -> Recording:
    """Four settings, then samples and markers up to 5003, with remarks from 5002 to 6002."""
    draft.notes.append("Siemens PMU log, less its markers.")
    unremarked = re.sub(r"(?s)\b5002\s.*?\b6002\b", " ", text)
    words = re.split(r"\s5003\b|ECG +Freq", unremarked)[0].split()
    if stray := next((word for word in words if not word.isdigit()), None):
        raise PPGError(f"has {stray[:40]!r} among its samples. Copy the log again.")
    values = np.array(words[4:], float)
    values = values[(values < 5000) | (values > 6003)]
    kind = _KIND.search(text) or _SUFFIX.search(draft.name)
    sensor = kind[kind.lastindex or 0] if kind else "resp" * text.startswith(_BREATH_SETTINGS)
    channel = Channel(0, "line 1", sensor)
    choice.choose([channel], lambda _: [choice.Signal(channel, values, None)], draft)
    found, source = None, "is cut short before the times that give its rate"
    times = re.search(r"LogStartMDHTime:\s*(\d+)\s+LogStopMDHTime:\s*(\d+)", text)
    if stated := re.search(r"_SAMPLES_PER_SECOND = (\d+)", text):
        found, source = float(stated[1]), "the log's header"
    elif times and (span_ms := (int(times[2]) - int(times[1])) % 86_400_000):
        counted, source = 1000 * len(values) / span_ms, "the log's start and stop times"
        found = next((fs for fs in _RATES if rate.agree(counted, fs)), None)
        source = source if found else f"has {counted:.5g} samples a second, which no scanner logs"
    return draft.finish(values, rate.settle(draft.fs, found, source, draft.notes), channel.name)
