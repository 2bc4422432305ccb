"""Which channel is the pulse, by the names and by what the channels hold."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft

from ppglib.errors import PPGError
from ppglib.readers import channels, motion, rate, waveform
from ppglib.readers.channels import Channel, listed
from ppglib.readers.recording import Draft
from ppglib.signals import checks, per_beat
from ppglib.signals.series import divide, z_score

MOST = 8  # channels to compare, since each is held in memory
_HISS = 0.02  # noise below this share of the pulse's power hardly moves a beat
_SHARP = 0.3  # and more than this is an ECG's spikes, or else a poor sensor
_CLEARER = 0.2  # in regularity
_LEANING, _SLOWEST_STEPS = 0.4, 90


@dataclass
class Signal:
    channel: Channel
    values: np.ndarray
    fs: float | None
    origin: Any = None  # whatever else the reader learned in loading it
    others: list["Signal"] = field(default_factory=list)  # further channels of the same pulse

    @cached_property
    def alive(self) -> bool:
        varies = len(self.values) and np.fmax.reduce(self.values) > np.fmin.reduce(self.values)
        return bool(varies) and not waveform.listed_kind(self.values, self.fs, self.channel)

    @cached_property
    def sampled(self) -> tuple[np.ndarray, float]:
        assert self.fs
        return rate.fast_enough(self.values, self.fs)

    @cached_property
    def bpm(self) -> np.ndarray:
        """The pace of each excerpt, or NaN."""
        usable = self.fs and rate.usable(self.fs)
        return per_beat.rates(*self.sampled) if usable else np.array([np.nan])

    @cached_property
    def regularity(self) -> float:
        # A slow wave, like breathing, resembles itself a beat later without having any pace.
        if not self.fs or np.isnan(self.bpm).all():
            return 0.0
        # Counters and triggers repeat well too, but with only a few sizes of step.
        steps = np.diff(self.values[:: max(round(self.fs / 25), 1)][:100_000])
        varied = len(np.unique(steps.round(12))) > 6
        return per_beat.regularity(*self.sampled) if varied else 0.0

    @property
    def regular(self) -> bool:
        return self.regularity >= per_beat.REGULAR

    @cached_property
    def noise(self) -> float:
        """The power above a pulse's frequencies, as a share of the power within them."""
        values, fs = self.sampled
        high = per_beat.excerpts(values, fs, (min(8, 0.35 * fs), min(20, 0.49 * fs))).var(axis=1)
        return float(np.median(divide(high, per_beat.excerpts(values, fs).var(axis=1))))

    @cached_property
    def lean(self) -> float:
        """How much faster it rises than it falls: about 1 for a pulse, and less for steps."""
        values, fs = self.sampled
        return abs(checks.uprightness(values[: round(600 * fs)], fs)) if self.regular else 0.0

    def outshines(self, other: "Signal") -> bool:
        """Whether this is shaped like a pulse, and the other like steps."""
        steps = other.lean < _LEANING or np.nanmedian(other.bpm) > _SLOWEST_STEPS
        return bool(steps and self.lean > max(_LEANING, 2 * other.lean))

    def in_step(self, other: "Signal") -> bool:
        """Whether one lag fits the two throughout, as on one body. Two hearts drift apart."""
        (values, fs), others = self.sampled, other.sampled[0]
        if len(values) != len(others):
            return False
        if (both := ~np.isnan(values + others)).sum() < 8 * fs:
            return True
        ours, theirs = (rfft(z_score(per_beat.excerpts(x[both], fs))) for x in (values, others))
        shared, own = (irfft((ours * x.conj()).mean(axis=0)) for x in (theirs, ours))
        return bool(np.abs(shared).max() > 0.35 * own[0])

    def follows(self, other: "Signal") -> bool:
        """Whether both could be one heart's. By pace, since the shape differs from site to site."""
        apart = (
            np.abs(self.bpm / other.bpm - 1) if len(self.bpm) == len(other.bpm) else self.bpm[:0]
        )
        return bool(np.count_nonzero(apart < 0.05) >= np.count_nonzero(apart >= 0.05))


Load = Callable[[Sequence[Channel]], list[Signal]]


def choose(available: Sequence[Channel], load: Load, draft: Draft, paired: bool = False) -> Signal:
    """`paired` asks for a second channel with the same pulse before a nameless one is taken."""
    if draft.column is not None:
        chosen = load([channels.find(available, draft.column)])[0]
        draft.notes.append(f"Pulse: {chosen.channel.name!r}, as asked.")
    else:
        chosen = _unasked(available, load, draft, paired)
    name, suggested = chosen.channel.name, channels.other_sensor(draft.name)
    optical = channels.by_name([chosen.channel]) or channels.PULSE.search(draft.name)
    if kind := channels.other_sensor(chosen.channel.label):
        draft.warn(f"The file calls {name!r} {kind}, so it may be no pulse.")
        if kind != channels.SOME_SENSOR and not channels.is_optical(chosen.channel):
            measure = "hrv" if kind == "an ECG" else "heart_rate"
            draft.withheld[measure] = f"The file calls {name!r} {kind}, and not a pulse."
    elif suggested not in (None, channels.SOME_SENSOR) and not optical:
        draft.warn(f"The file's name suggests {suggested}, so {name!r} may be no pulse.")
    return chosen


def warn_of_spikes(signal: Signal, draft: Draft) -> None:
    """For a channel whose name leaves the sensor open, as BIDS's "cardiac" does."""
    known = channels.is_optical(signal.channel) or signal.channel.says(channels.OTHER_SENSOR)
    if not known and signal.regular and signal.noise > _SHARP:
        name = signal.channel.name
        draft.warn(f"{name!r} has spikes like an ECG's, or much noise, so it may be no pulse.")


def _unasked(available: Sequence[Channel], load: Load, draft: Draft, paired: bool) -> Signal:
    def noted(chosen: Signal, among: Sequence[Channel], reason: str, doubt: bool = False) -> Signal:
        others = [channel for channel in among if channel != chosen.channel]
        also = f" Pass column for another: {listed(others)}." if others else ""
        say = draft.warn if doubt else draft.notes.append
        say(f"Pulse: {chosen.channel.name!r}, {reason}.{also}")
        return chosen

    first, best, tier, rivals = _named(available, load)
    if first and best:
        remedy = f"Pass column, from: {listed(tier)}."
        best = one_heart(best, rivals, bool(motion.axes(available)), remedy)
        reason = f"since {first.channel.name!r} shows a fainter pulse or none"
        return noted(best, tier, "by its name" if best is first else reason)
    if not first and len(available) == 1 and not available[0].says(channels.OTHER_SENSOR):
        return noted(load(available)[0], [], "the only signal")
    nameless, live = channels.nameless(available), []
    with suppress(PPGError):  # whatever is wrong may be in a column that is not the pulse
        live = [s for s in load(nameless) if s.alive] if 0 < len(nameless) <= MOST else []
    if len(live) == 1 and len(nameless) == len(available) and not paired:
        return noted(live[0], [], "the only signal that is not flat")
    pulses = [s for s in live if s.regular and s.noise < _SHARP]
    if len(pulses) > paired and all(pulses[0].follows(other) for other in pulses[1:]):
        best = min(pulses, key=lambda signal: signal.noise)
        best = one_heart(best, pulses, False, "Pass column.")
        reason = "a guess: no name tells, and it holds the clearest pulse"
        return noted(best, [signal.channel for signal in live], reason, doubt=True)
    if first:
        return noted(first, [], "by its name")
    raise PPGError(_question(available, unrated=len(live) > 1 and not live[0].fs))


def one_heart(best: Signal, rivals: list[Signal], moves: bool, remedy: str) -> Signal:
    """Return the heart's channel, `best` if it can be, with the `others` that may show it too.

    Channels that have no wave in common are not mixed. If they beat differently, only their shape
    can tell the heart from the steps, or else an accelerometer, which `moves` says there is.
    """
    live = [best, *(s for s in rivals if s is not best and s.alive)]
    regular = [s for s in live if s.regular]
    strangers = [s for s in regular[1:] if not regular[0].in_step(s)]
    if not all(regular[0].follows(s) for s in strangers):
        best = max(regular[0], *strangers, key=lambda signal: signal.lean)
        strangers = [s for s in regular if not best.in_step(s)]
    for other in strangers:
        # One pace with no wave in common is two hearts, unless they may just be two blurred pulses.
        if best.follows(other) and (moves or min(best.lean, other.lean) < _LEANING):
            continue
        if not best.follows(other) and not best.outshines(other):
            if moves:
                continue
            both = (f"{s.channel.name!r} ({np.nanmedian(s.bpm):.0f} bpm)" for s in (best, other))
            raise PPGError(
                f"{' and '.join(both)} beat differently, so one may follow motion or another "
                f"person. {remedy}"
            )
        live = [s for s in live if s is not other]
    best.others = [s for s in live if s is not best and s.fs == best.fs]
    return best


def _named(
    available: Sequence[Channel], load: Load
) -> tuple[Signal | None, Signal | None, list[Channel], list[Signal]]:
    """The signal that the names alone would give, and the best one, with its tier and its rivals.

    The best has one of the plainest names, unless only a vaguer name has a regular pulse.
    """
    tiers = channels.by_name(available)
    groups = [(tier, tier[at : at + MOST]) for tier in tiers for at in range(0, len(tier), MOST)]
    if not groups:
        return None, None, [], []
    first, best = (signals := load(groups[0][1]))[0], _best(signals)
    least = max(per_beat.REGULAR, best.regularity + _CLEARER if best else 0)
    for tier, group in groups[1:5] if first.fs and not (best and best.regular) else ():
        with suppress(PPGError):
            if (better := _best(others := load(group))) and better.regularity >= least:
                return first, better, tier, others
    return first, best, tiers[0], signals


def _best(signals: list[Signal]) -> Signal | None:
    """The first that is not flat, unless another has a pulse where it has none, or a cleaner."""
    signals = [signal for signal in signals if signal.alive]
    if not signals:
        return None
    first, top = signals[0], max(signals, key=lambda signal: signal.regularity)
    if first.regularity < min(per_beat.REGULAR, top.regularity - _CLEARER):
        first = top
    if first.regularity == 0 or first.noise < _HISS:
        return first
    rivals = [s for s in signals if s.regularity > max(first.regularity - 0.05, 0)]
    cleanest = min(rivals, key=lambda signal: signal.noise, default=first)
    return cleanest if cleanest.noise < first.noise / 4 else first


def _question(available: Sequence[Channel], unrated: bool) -> str:
    if not available:
        return "has no signal besides its times. Export the raw PPG signal."
    cause = "no name says which is the pulse"
    if rates := [c for c in available if c.says(channels.HEART_RATE) or c.says(channels.INTERVAL)]:
        cause += f" ({listed(rates)} seems to hold heart rates or intervals, not a waveform)"
    elif len(available) == 1:
        cause = f"calls its only signal {channels.other_sensor(available[0].label)}, not a pulse"
    elif unrated:
        cause += ", and without fs the signals can't be compared"
    return f"{cause}. Pass column, from: {listed(available)}."
