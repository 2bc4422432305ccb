"""Arousal, as heart rate above the person's own baseline."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppglib.analysis.measuring import Measures, joined
from ppglib.errors import PPGError
from ppglib.methods import WEIGHTS
from ppglib.stress import shipped_model
from ppglib.stress.shipped_model import SHORTEST_S, WINDOW_S, Span, StressModel

NO_REST = (
    "Arousal is heart rate above rest, so it needs a baseline. Pass rest: the start and end in "
    'seconds of a time at which the person sat calmly, the label of such an event, or "session" '
    "for the median of the recording."
)


class Baseline(NamedTuple):
    """What heart rate is compared with, or why there is nothing to compare it with."""

    name: str
    rest: shipped_model.Rest = None
    note: str = ""


class Arousal:
    """Applies the shipped stress model where no doubt spoils it."""

    def __init__(self, measures: Measures, values: np.ndarray, fs: float) -> None:
        self._measures, self._values, self._fs = measures, values, fs

    def at_rest(self, name: str, spans: list[Span]) -> Baseline:
        """Return the baseline that the calm spans give, as far as they lie in the recording."""
        edges = np.reshape(spans, (-1, 2)).clip(0, self._measures.duration_s)
        lengths_s = edges[:, 1] - edges[:, 0] + 1 / self._fs
        if lengths_s.max() < SHORTEST_S:
            held = f"The rest holds {lengths_s.max():.0f} s of the recording"
            return Baseline(name, note=f"{held}, and needs {SHORTEST_S} s. Five minutes is better.")
        long = [(first, last) for first, last in edges[lengths_s >= SHORTEST_S].tolist()]
        faults = [self._fault(*span) for span in long]
        if all(faults):
            return Baseline(name, note=f"The rest can't serve as a baseline. {faults[0]}")
        return Baseline(name, tuple(s for s, fault in zip(long, faults, strict=True) if not fault))

    def of_session(self) -> Baseline:
        """Return the baseline that the recording's own median gives."""
        spoiled = self._measures.withheld("stress", 0, self._measures.duration_s)
        return Baseline("session", "session", spoiled or self._judge.session_doubt() or "")

    def windows(self, start_s: np.ndarray, window_s: float, baseline: Baseline) -> np.ndarray:
        """Return each window's probability of stress."""
        found = np.full(len(start_s), np.nan)
        judged = np.flatnonzero(self._measures.recorded(start_s, window_s))
        judged = judged[[not self._fault(s, s + window_s) for s in start_s[judged]]]
        if len(judged) and not baseline.note:
            try:
                table = self._judge.windows(start_s[judged], window_s, baseline.rest)
            except PPGError:  # the rest has a rate, but no trusted beat
                return found
            found[judged] = table["probability"]
        return found

    def over(self, start_s: float, end_s: float, baseline: Baseline) -> tuple[pd.Series, str]:
        """Return the probabilities of windows that tile a span, or none and a note on why."""
        none, length_s = pd.Series(dtype=float), end_s - start_s
        size_s = next((s for s in (WINDOW_S, 60, SHORTEST_S) if s <= length_s + 1 / self._fs), 0)
        short = "" if size_s else f"Arousal needs {SHORTEST_S} s."
        spoiled = self._measures.withheld("stress", start_s, end_s)
        if note := spoiled or baseline.note or short or self._fault(start_s, end_s):
            return none, note
        room_s = max(length_s - size_s, 0)
        firsts = start_s + np.linspace(0, room_s, int(np.ceil(4 * room_s / size_s - 1e-9)) + 1)
        firsts = firsts[self._measures.recorded(firsts, size_s)]
        found = pd.Series(self.windows(firsts, size_s, baseline))
        if self._measures.stand_for(found, start_s, end_s):
            return found, ""
        in_part = self._measures.withheld("stress", start_s, end_s, 0)
        return none, joined("Arousal needs more trusted beats, here and in the rest.", in_part)

    def _fault(self, start_s: float, end_s: float) -> str:
        spoiled = self._measures.withheld("stress", start_s, end_s)
        return spoiled or self._measures.median_rate(start_s, end_s)[1]

    @cached_property
    def _judge(self) -> shipped_model.Judge:
        track = self._measures.beats.unsupported(self._measures.spans("stress"))
        return shipped_model.Judge(
            StressModel.load(WEIGHTS / "stress.json"), track, self._values, self._fs
        )
