"""What a channel's name says about it."""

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
PULSE = words("ppu|plet", "ppg|bvp|pleth|blood.?volume|spo2.?wave")
SOME_SENSOR = "another sensor"
_SENSORS = {
    "an ECG": words("ecg|ekg|^(?:lead.?|ml)?ii", "electrocardio"),
    "breathing": words("resp|rsp", "respirat|^(?!.*ppg).*breath"),
    "motion": words("acc[xyz]?|gyro?[xyz]?", r"accel|gyroscop|\bm/s\W?[2²]|^a_?[xyz]\b"),
    SOME_SENSOR: words(
        "eeg|emg|eda|gsr|abp|temp|co2",
        # An oximeter's waveform is "SpO2 Pleth" or "SpO2 wave", and its "SpO2" is a percentage.
        "temperature|pressure|ambient|^(?!.*(?:pleth|ppg|wave)).*spo2",
    ),
}
OTHER_SENSOR = re.compile("|".join(p.pattern for p in _SENSORS.values()), re.IGNORECASE)
_DERIVED = words(
    "sqi|gain|id|index|counter|rate|fs|current", "quality|status|flag|peak|label|artifact|valid"
)
# Green is least disturbed by motion, and infrared gives a larger pulse than red.
_LIGHT = "(?:raw|led|avg)?(?:{})(?:val(?:ue)?|led|counts?|data|raw|signal|buffer)?"
_COLOURS = (
    words(_LIGHT.format("green") + "|pg"),
    words(_LIGHT.format("ir") + "|pi", "infra"),
    words(_LIGHT.format("red") + "|pr"),
)
_FINGER = words("finger")
_WEAK = words("pulse?|pulso|pouls|cardiac(?!.?out)|wave(?:form)?")
_BLAND = words(
    "column|row|ch|a|ai|adc|analog|led|val|values?|sig|signal|data|raw|sensor", "channel"
)
_NUMBERED = re.compile(r"channel \d$", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    """A column or signal. `hint` is its unit or sensor, where the file gives one."""

    index: int
    name: str
    hint: str = ""

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(self.label))

    @property
    def label(self) -> str:
        return f"{self.name} {self.hint}".strip()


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


def is_optical(channel: Channel) -> bool:
    """Whether the name says that this is a pulse waveform, or light."""
    return any(map(channel.says, (PULSE, *_COLOURS))) or channel.name.lower() in ("r", "g", "b")


def other_sensor(label: str) -> str | None:
    """What else the label says that a signal is."""
    return next((kind for kind, pattern in _SENSORS.items() if pattern.search(label)), None)


def listed(channels: Sequence[Channel], most: int = 40) -> str:
    names = ", ".join(repr(channel.name) for channel in channels[:most])
    return names + (f" and {len(channels) - most} more" if len(channels) > most else "")


def find(channels: Sequence[Channel], column: str) -> Channel:
    wanted = " ".join(column.split()).rstrip(",").casefold()
    found = [c for c in channels if c.name.casefold() == wanted]
    found = found or [c for c in channels if wanted and c.hint.casefold() == wanted]
    if len(found) != 1:
        raise PPGError(f"has no signal named {column!r}. Pass column, from: {listed(channels)}.")
    return found[0]


def by_name(channels: Sequence[Channel]) -> list[list[Channel]]:
    """Groups of channels whose names suggest a pulse, from the plainest names to the vaguest."""
    possible = _possible(channels)
    plain = {c.name.casefold(): c for c in channels}
    lights = plain.keys() >= set("rgb") or plain.keys() >= {"r", "ir"}
    preferred = (*_COLOURS, _FINGER)
    # Never by position, so that moving a column changes nothing.
    possible.sort(key=lambda c: ([not c.says(p) for p in preferred], c.name.casefold()))
    tiers = (
        [c for c in possible if c.says(PULSE)],
        [c for c in possible if any(map(c.says, _COLOURS))]
        + [plain[colour] for colour in "grb" if lights and colour in plain],
        # Numbered channels beside one for ambient light are optical.
        [c for c in possible if _NUMBERED.match(c.name) and "ambient" in plain],
        [c for c in possible if c.says(_WEAK)],
    )
    return list(filter(None, tiers))


def nameless(channels: Sequence[Channel]) -> list[Channel]:
    """The channels whose names say nothing, like "column 2", "CH1" and "A0"."""
    return [channel for channel in _possible(channels) if _BLAND.search(channel.name)]


def _possible(channels: Sequence[Channel]) -> list[Channel]:
    excluded = (HEART_RATE, INTERVAL, OTHER_SENSOR, _DERIVED)
    return [c for c in channels if not any(map(c.says, excluded))]
