"""What a channel's name says about it, and which channel is the pulse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ppglib.errors import PPGError


def words(whole: str, anywhere: str = "(?!)") -> re.Pattern[str]:
    """A pattern in which digits and underscores end a word. Case can't, since files change it."""
    return re.compile(rf"(?<![^\W\d_])(?:{whole})(?![^\W\d_])|{anywhere}", re.IGNORECASE)


HEART_RATE = words("hrm?|bpm", r"tohr|(?:heart|pulse)[\W_]*rate")
INTERVAL = words("ibi|rri?|ppi?|nni?", "interval")
TIME = words(
    "t|ts|ms|secs?|seconds?|millis|micros|epoch|unix|utc|elapsed|clock|zeit|temps|tiempo|tempo|tijd",
    "time|millisec|microsec|zeitstempel",
)
PULSE = words("ppg", "ppg|bvp|pleth|blood.?volume")
OTHER_SENSOR = words(
    "ecg|ekg|eeg|emg|eda|gsr|abp|acc[xyz]?|gyro?[xyz]?|resp|temp|ii",
    "accel|temperature|respirat|pressure|spo2|ambient",
)
_DERIVED = words(
    "sqi|gain|id|index|counter|rate|fs|current", "quality|status|flag|peak|label|artifact|valid"
)
# Green is least disturbed by motion, and infrared gives a larger pulse than red.
_COLOURS = (words("green|pg"), words("ir|pi", "infra"), words("red|pr"))
_FINGER = words("finger")
_WEAK = words("pulse?|pulso|pouls")
_NUMBERED = re.compile(r"channel \d$", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    """A column or signal. `hint` is its unit or sensor, where the file gives one."""

    index: int
    name: str
    hint: str = ""

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(f"{self.name} {self.hint}".strip()))


def named(names: Sequence[str], hints: Sequence[str] = ()) -> list[Channel]:
    """Channels with names that tell them apart, so that each can be asked for."""
    channels: dict[str, Channel] = {}
    for index, raw in enumerate(names):
        name = " ".join(raw.split()).rstrip(",") or f"column {index + 1}"
        if name.casefold() in channels:
            name += f" (column {index + 1})"
        hint = hints[index].strip() if index < len(hints) else ""
        channels[name.casefold()] = Channel(index, name, hint)
    return list(channels.values())


def choose(channels: Sequence[Channel], column: str | None) -> tuple[list[Channel], str]:
    """The channels that may be the pulse, likeliest first, and the reason."""
    if column is not None:
        return [_find(channels, column)], "as asked"
    if found := _by_name(channels):
        return found, "by its name"
    if len(channels) == 1 and not channels[0].says(OTHER_SENSOR):
        return list(channels), "the only signal"
    if not channels:
        raise PPGError("has no signal besides its times. Export the raw PPG signal.")
    if rates := [c for c in channels if c.says(HEART_RATE) or c.says(INTERVAL)]:
        aside = f" ({listed(rates)} seems to hold heart rates or intervals, not a waveform)"
    else:
        aside = ""
    raise PPGError(
        f"no name says which is the pulse{aside}. Pass column, from: {listed(channels)}."
    )


def is_optical(channel: Channel) -> bool:
    """Whether the name says that this is a pulse waveform, or light."""
    return any(map(channel.says, (PULSE, *_COLOURS))) or channel.name.lower() in ("r", "g", "b")


def note(chosen: Channel, candidates: Sequence[Channel], reason: str) -> str:
    others = [channel for channel in candidates if channel != chosen]
    also = f" Pass column for another: {listed(others)}." if others else ""
    return f"Pulse: {chosen.name!r}, {reason}.{also}"


def listed(channels: Sequence[Channel], most: int = 40) -> str:
    names = ", ".join(repr(channel.name) for channel in channels[:most])
    return names + (f" and {len(channels) - most} more" if len(channels) > most else "")


def _find(channels: Sequence[Channel], column: str) -> Channel:
    wanted = " ".join(column.split()).rstrip(",").casefold()
    found = [c for c in channels if c.name.casefold() == wanted]
    found = found or [c for c in channels if wanted and c.hint.casefold() == wanted]
    if len(found) != 1:
        raise PPGError(f"has no signal named {column!r}. Pass column, from: {listed(channels)}.")
    return found[0]


def _by_name(channels: Sequence[Channel]) -> list[Channel]:
    excluded = (HEART_RATE, INTERVAL, OTHER_SENSOR, _DERIVED)
    possible = [c for c in channels if not any(map(c.says, excluded))]
    plain = {c.name.casefold(): c for c in channels}
    tiers = (
        [c for c in possible if c.says(PULSE)],
        [c for c in possible if any(map(c.says, _COLOURS))],
        [plain[colour] for colour in "grb"] if plain.keys() >= set("rgb") else [],
        # Numbered channels beside one for ambient light are optical.
        [c for c in possible if _NUMBERED.match(c.name) and "ambient" in plain],
        [c for c in possible if c.says(_WEAK)],
    )
    best = next(filter(None, tiers), [])
    if best is tiers[2]:
        return best
    # Never by position, so that moving a column changes nothing.
    preferred = (*_COLOURS, _FINGER)
    return sorted(best, key=lambda c: ([not c.says(p) for p in preferred], c.name.casefold()))
