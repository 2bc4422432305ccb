"""What `ppglib.analyze` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ppglib.analysis import arousal, description
from ppglib.analysis.arousal import Baseline
from ppglib.analysis.beats import Beats
from ppglib.analysis.events import MARK_NOTE, as_spans
from ppglib.analysis.measuring import HRV, Measures, joined
from ppglib.analysis.movement import WALKING, Movement
from ppglib.annotations import AnyCorrection
from ppglib.errors import PPGError
from ppglib.methods import Estimator
from ppglib.readers.recording import Recording
from ppglib.signals.series import runs, window_starts
from ppglib.stress.shipped_model import SHORTEST_S as SHORTEST_STRESS_S
from ppglib.tracker.doubts import EVERYTHING, VARIABILITY, Doubt

if TYPE_CHECKING:
    from anywidget import AnyWidget
    from matplotlib.figure import Figure


Rest = tuple[float, float] | str | None

SHORTEST_HRV_S = 10
_SPOILS = {"heart_rate": EVERYTHING, "hrv": VARIABILITY}  # by the keys of `Recording.withheld`
_EDGE_S = 2.5  # this much may lie outside the first and last trusted beat without being an artifact
_SESSION_NOTE = (
    "Against the session's own median, the whole recording scores the same for everybody. "
    "Compare its windows or events, or mark a calm stretch as the rest."
)


@dataclass(frozen=True, eq=False)
class Findings:
    """What was found in a recording, before anyone corrected it."""

    recording: Recording  # with the checked channel that shows the beats, and the events to use
    movement: Movement
    beats: Beats
    detector: str
    denoiser: str | None = None
    doubts: Sequence[Doubt] = ()  # about the signal and the chain
    jumps: np.ndarray = field(default_factory=lambda: np.empty(0))  # of the signal's level, in s
    rate: Estimator | None = None  # a chain's own, if its heart rate is not that of its beats
    is_ours: bool = True  # whether the names are those of the package's own methods
    channels: int = 1  # how many the detector read


class Analysis:
    """Beats, heart rate, variability and stress of one recording. Times are seconds from its start.

    A number that the recording can't support is NaN, and a note says why. Each table is a fresh
    copy, so changing one changes no later answer. With an accelerometer, `summary` and each table
    of windows also have `movement_g`.

    Attributes
    ----------
    values, fs, duration_s, start
        The signal with NaN in its gaps, its rate in Hz, its length, and its clock time or None.
    column
        The name of that signal: of several channels, the one that shows the beats best.
    coverage
        The share of the time that lies between trusted neighbouring beats.
    denoiser, detector
        The names of the methods that found the beats.
    corrections
        A person's corrections that were applied, each with its `kind`.

    Examples
    --------
    The methods' examples go on from this one, of two minutes at 75 bpm.

    >>> import numpy as np, ppglib
    >>> since_beat_s = np.arange(120 * 64) / 64 % 0.8
    >>> analysis = ppglib.analyze(since_beat_s**2 * np.exp(-since_beat_s / 0.08), fs=64)
    """

    def __init__(
        self, findings: Findings, corrections: Sequence[AnyCorrection], saved_at: Path, rest: Rest
    ) -> None:
        recording = findings.recording
        self.values, self.fs, self.start = recording.values, float(recording.fs), recording.start
        self.values.flags.writeable = False
        self.duration_s = len(self.values) / self.fs
        self.column, self._movement = recording.column, findings.movement
        self.denoiser, self.detector = findings.denoiser, findings.detector
        self.corrections = tuple(corrections)
        beats = findings.beats.corrected(corrections) if corrections else findings.beats
        found = [Doubt(_SPOILS[group], reason) for group, reason in recording.withheld.items()]
        walking = self._movement.walking
        found += [*findings.doubts, *[Doubt(("stress",), WALKING, walking)] * bool(len(walking))]
        self._measures = Measures(beats, self.duration_s, found, findings.jumps, findings.rate)
        self.coverage = self._measures.beats.coverage(0, self.duration_s).item()
        self._arousal = arousal.Arousal(self._measures, self.values, self.fs)
        self._findings, self._saved_at, self._rest = findings, saved_at, _checked_rest(rest)

    @property
    def events(self) -> pd.DataFrame:
        """The `start_s`, `end_s` and `label` of the events given to `analyze`, or of the file's."""
        return self._findings.recording.events.copy()

    @property
    def warnings(self) -> list[str]:
        """Sentences on what the reader doubted, and on why measures are withheld."""
        said = list(self._findings.recording.warnings)
        for doubt in self._measures.doubts:
            percent = max(round(100 * float(doubt.share(0, self.duration_s))), 1)
            part = f" This holds for {percent} % of the recording." if percent < 90 else ""
            said.append(doubt.reason + part)
        return list(dict.fromkeys(said))

    @property
    def withheld(self) -> dict[str, str]:
        """Why the whole recording gets no "heart_rate", "hrv", "spectrum" (LF, HF) or "stress"."""
        reasons = {name: self._measures.withheld(name, 0, self.duration_s) for name in EVERYTHING}
        return {name: reason for name, reason in reasons.items() if reason}

    @property
    def beats(self) -> pd.DataFrame:
        """Each systolic peak's `time_s`, `confidence`, `trusted`, `premature` and `interval_ms`.

        `interval_ms` is the time since the beat before, and NaN unless that counts for HRV.
        A beat with confidence 0 was not seen: it carries the rate on through noise.
        """
        beats = self._measures.normal.trusted_beats
        return beats[["time_s", "confidence", "trusted"]].assign(
            premature=self._measures.premature.copy(), interval_ms=1000 * beats["interval_s"]
        )

    @property
    def artifacts(self) -> pd.DataFrame:
        """The `start_s` and `end_s` of each span that is not between two trusted neighbours."""
        beats = self._measures.beats.trusted_beats
        edges = np.r_[0, beats["time_s"], self.duration_s]
        spans = edges[runs(np.r_[beats["interval_s"].isna(), True])]
        outermost = (spans[:, 0] == 0) | (spans[:, 1] == self.duration_s)
        spans = spans[~outermost | (spans[:, 1] - spans[:, 0] > _EDGE_S)]
        return pd.DataFrame(spans, columns=["start_s", "end_s"])

    @property
    def gaps(self) -> pd.DataFrame:
        """The `start_s` and `end_s` of each span in which samples are missing or flat."""
        return pd.DataFrame(self._measures.beats.gaps, columns=["start_s", "end_s"], copy=True)

    def heart_rate(self, window_s: float = 8, step_s: float = 2) -> pd.DataFrame:
        """Return the heart rate in each whole window.

        Parameters
        ----------
        window_s, step_s
            The windows' length, at least 2 s, and the time from one to the next.

        Returns
        -------
        pandas.DataFrame
            `start_s`, `bpm`, `confidence` (0 to 1) and `guess_bpm`. `bpm` is NaN where the rate is
            a guess, and `guess_bpm` is the best estimate even there.

        Examples
        --------
        >>> round(analysis.heart_rate()["bpm"].median())
        75
        """
        start_s = self._windows(window_s, step_s, 2)
        return self._with_movement(self._measures.heart_rate(start_s, window_s), window_s)

    def hr_note(self, start_s: float | None = None, end_s: float | None = None) -> str | None:
        """Say why a span has no heart rate.

        Parameters
        ----------
        start_s, end_s
            The span, by default the whole recording.

        Returns
        -------
        str or None
            None if it has one.

        Examples
        --------
        >>> analysis.hr_note(0, 5)
        'A heart rate needs 8 s of signal.'
        """
        return self._measures.median_rate(*self._span(start_s, end_s))[1] or None

    def hrv(self, start_s: float | None = None, end_s: float | None = None) -> dict[str, float]:
        """Return a span's variability, from the normal intervals between trusted beats.

        Parameters
        ----------
        start_s, end_s
            The span, by default the whole recording.

        Returns
        -------
        dict
            `mean_hr_bpm`, `sdnn_ms`, `rmssd_ms` with its 90 % interval from `rmssd_low_ms` to
            `rmssd_high_ms`, `pnn50_percent`, `lf_ms2`, `hf_ms2`, `lf_hf`, and the `coverage` by
            trusted beats. A measure that the beats can't support is NaN, and `hrv_note` says why.

        Examples
        --------
        >>> round(analysis.hrv(0, 60)["mean_hr_bpm"])
        75
        """
        return self._measures.variability(*self._span(start_s, end_s))[0]

    def hrv_note(self, start_s: float | None = None, end_s: float | None = None) -> str | None:
        """Say why a measure of `hrv` is NaN.

        Parameters
        ----------
        start_s, end_s
            The span, by default the whole recording.

        Returns
        -------
        str or None
            None if no measure is.

        Examples
        --------
        >>> "LF and HF power need" in analysis.hrv_note(0, 60)
        True
        """
        return self._measures.variability(*self._span(start_s, end_s))[1] or None

    def hrv_windows(self, window_s: float = 300, step_s: float = 60) -> pd.DataFrame:
        """Return the variability in each whole window.

        Parameters
        ----------
        window_s, step_s
            The windows' length, at least 10 s, and the time from one to the next.

        Returns
        -------
        pandas.DataFrame
            `start_s`, and what `hrv` gives.

        Examples
        --------
        >>> analysis.hrv_windows(60, 60)["start_s"].tolist()
        [0.0, 60.0]
        """
        start_s = self._windows(window_s, step_s, SHORTEST_HRV_S)
        recorded = np.flatnonzero(self._measures.recorded(start_s, window_s))
        rows = [self.hrv(start, start + window_s) for start in start_s[recorded]]
        table = pd.DataFrame(rows, recorded, list(HRV), float).reindex(range(len(start_s)))
        table = table.fillna({"coverage": 0}).assign(start_s=start_s)[["start_s", *HRV]]
        return self._with_movement(table, window_s)

    def by_event(self, events: pd.DataFrame | None = None, rest: Rest = None) -> pd.DataFrame:
        """Return each event with its heart rate, HRV, movement and stress.

        Parameters
        ----------
        events
            A table of `start_s`, `end_s` and `label`; by default, `Analysis.events`. Its other
            columns are kept. A mark without a length lasts until the next event, or the end.
        rest
            As in `stress`.

        Returns
        -------
        pandas.DataFrame
            Every row in its place, even one outside the recording. Its `note` explains any NaN.

        Examples
        --------
        >>> events = {"start_s": [0, 60], "end_s": [60, 120], "label": ["rest", "task"]}
        >>> analysis.by_event(events, rest="rest")["median_hr_bpm"].round().tolist()
        [75.0, 75.0]
        """
        spans, marks = self._spans(events)
        baseline = self._baseline(rest, events)
        edges = spans[["start_s", "end_s"]].to_numpy()
        rows = [
            self._event(a, b, mark, baseline) for (a, b), mark in zip(edges, marks, strict=True)
        ]
        numbers = ["median_hr_bpm", *HRV, "premature_beats", "movement_g", "stress_probability"]
        found = pd.DataFrame(rows, spans.index, [*numbers, "note"])
        found = found.astype({**dict.fromkeys(numbers, float), "note": str})
        found.insert(len(numbers), "stress_baseline", baseline.name)
        if self.start:
            near = np.where(np.abs(edges[:, 0]) < 1e9, edges[:, 0], np.nan)  # or it is no date
            since = pd.to_timedelta(near, "s").round("ms")
            found.insert(0, "start_time", pd.Timestamp(self.start) + since)
        table = spans.rename(columns={name: f"{name}_user" for name in found})
        return table.assign(**{name: found[name].array for name in found})

    def stress(
        self,
        rest: Rest = None,
        window_s: float = 120,
        step_s: float = 30,
        events: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Return each whole window's arousal, as heart rate above rest. It is no diagnosis.

        Parameters
        ----------
        rest
            A time at which the person sat calmly: its start and end, or its label in `events`.
            "session" takes the recording's own median. By default, the one given to `analyze`.
        window_s, step_s
            The windows' length, at least 30 s, and the time from one to the next.
        events
            As in `by_event`.

        Returns
        -------
        pandas.DataFrame
            `start_s`, `probability`, `coverage` and `baseline`. The probability is NaN without a
            baseline, as `stress_note` explains, in a walk, and where too little pulse shows.

        Examples
        --------
        >>> analysis.stress(rest=(0, 60))["probability"].lt(0.5).tolist()
        [True]
        """
        start_s = self._windows(window_s, step_s, SHORTEST_STRESS_S)
        baseline = self._baseline(rest, events)
        table = {
            "start_s": start_s,
            "probability": self._arousal.windows(start_s, window_s, baseline),
            "coverage": self._measures.beats.coverage(start_s, start_s + window_s),
            "baseline": baseline.name,
        }
        return self._with_movement(pd.DataFrame(table), window_s)

    def stress_summary(
        self, rest: Rest = None, events: pd.DataFrame | None = None
    ) -> dict[str, Any]:
        """Return the whole recording's arousal.

        Parameters
        ----------
        rest, events
            As in `stress`.

        Returns
        -------
        dict
            The windows' median as `stress_probability`, and the `stress_baseline`.

        Examples
        --------
        >>> analysis.stress_summary(rest=(0, 60))["stress_probability"] < 0.5
        True
        """
        baseline = self._baseline(rest, events)
        return {"stress_probability": self._overall(baseline)[0], "stress_baseline": baseline.name}

    def stress_note(self, rest: Rest = None, events: pd.DataFrame | None = None) -> str | None:
        """Say why `stress_summary` has no probability.

        Parameters
        ----------
        rest, events
            As in `stress`.

        Returns
        -------
        str or None
            None if it has one.

        Examples
        --------
        >>> "needs a baseline" in analysis.stress_note()
        True
        """
        return self._overall(self._baseline(rest, events))[1] or None

    def summary(self) -> dict[str, float]:
        """Return the whole recording's main numbers.

        Returns
        -------
        dict
            `fs_hz`, `duration_s`, `median_hr_bpm`, `rmssd_ms`, `sdnn_ms`, `coverage` and
            `premature_beats`.

        Examples
        --------
        >>> analysis.summary()["duration_s"]
        120.0
        """
        whole, moved = self.hrv(), {"movement_g": self._movement.mean_g(0, self.duration_s).item()}
        return {
            "fs_hz": self.fs,
            "duration_s": self.duration_s,
            "median_hr_bpm": self._measures.median_rate(0, self.duration_s)[0],
            **{name: whole[name] for name in ("rmssd_ms", "sdnn_ms", "coverage")},
            "premature_beats": self._premature(0, self.duration_s),
            **(moved if self._movement else {}),
        }

    def plot(
        self,
        start_s: float | None = None,
        end_s: float | None = None,
        events: pd.DataFrame | None = None,
    ) -> "Figure":
        """Draw the signal with beats and artifacts, the heart rate, and its confidence.

        Parameters
        ----------
        start_s, end_s
            The span, by default the whole recording.
        events
            As in `by_event`. They are numbered from 1, in the order of their rows.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and a script calls its `savefig`.

        Examples
        --------
        >>> figure = analysis.plot(0, 20)
        """
        from ppglib.analysis.plot import draw  # matplotlib is slow to import

        return draw(self, *self._span(start_s, end_s), self._spans(events)[0])

    def plot_hrv(self, window_s: float = 300, step_s: float = 60) -> "Figure":
        """Draw `hrv_windows` over time: RMSSD and SDNN, and LF and HF if they were measured.

        Parameters
        ----------
        window_s, step_s
            As in `hrv_windows`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = analysis.plot_hrv(window_s=60, step_s=30)
        """
        from ppglib.analysis import figures

        return figures.variability(self, self.hrv_windows(window_s, step_s), window_s)

    def plot_stress(self, rest: Rest = None, window_s: float = 120, step_s: float = 30) -> "Figure":
        """Draw `stress` over time. Without a baseline it raises `PPGError`, and says why.

        Parameters
        ----------
        rest, window_s, step_s
            As in `stress`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = analysis.plot_stress(rest=(0, 120), window_s=60)
        """
        from ppglib.analysis import figures

        rest = _checked_rest(rest) or self._rest
        if (note := self._baseline(rest, None).note) or rest is None:
            raise PPGError(note)
        return figures.stress(self, self.stress(rest, window_s, step_s), window_s, rest)

    def methods_paragraph(self, rest: Rest = None) -> str:
        """Return what was done to the recording, in words for a paper.

        Parameters
        ----------
        rest
            As in `stress`.

        Returns
        -------
        str

        Examples
        --------
        >>> analysis.methods_paragraph().startswith("The photoplethysmogram")
        True
        """
        rest, chain = _checked_rest(rest) or self._rest, (self.denoiser, self.detector)
        rests = [] if self._baseline(rest, None).note else [rest]
        read = [f"{self.fs:.5g} Hz", f"{self._findings.channels} channels"]
        read = read[: self._findings.channels] + ["with an accelerometer"] * bool(self._movement)
        software = description.software()
        return joined(
            f"The photoplethysmogram ({', '.join(read)}) was analysed with {software}.",
            *description.steps(*chain, rests, len(self.corrections)),
            f"Trusted beats covered {100 * self.coverage:.0f} % of the recording.",
            description.validation(*chain) if self._findings.is_ours else "",
        )

    def review(self) -> "AnyWidget":
        """Open a widget, in a notebook, to add, move and delete beats and to mark noise.

        Returns
        -------
        anywidget.AnyWidget
            It saves each edit at once, and the next `analyze` of this signal applies it.

        Examples
        --------
        >>> widget = analysis.review()
        """
        from ppglib.labelling.review import review  # anywidget is slow to import

        path = self._findings.recording.path
        corrected = partial(Analysis, self._findings, saved_at=self._saved_at, rest=self._rest)
        return review(corrected, self._saved_at, path.name if path else "")

    def __repr__(self) -> str:
        found, beats = self.summary(), self.beats

        def measure(name: str, unit: str) -> str:
            return "withheld" if np.isnan(found[name]) else f"{found[name]:.0f} {unit}"

        missing = np.isnan([found["median_hr_bpm"], found["rmssd_ms"]]).any()
        notes = joined(*self.warnings, self.hrv_note() if missing else None)
        return (
            f"Analysis of {self.duration_s:,.0f} s at {self.fs:.5g} Hz\n"
            f"  {len(beats):,} beats, {beats['premature'].sum():,} premature; "
            f"{beats['trusted'].sum():,} are trusted, and cover "
            f"{100 * self.coverage:.0f} % of the time\n"
            f"  median heart rate {measure('median_hr_bpm', 'bpm')}, "
            f"RMSSD {measure('rmssd_ms', 'ms')}, SDNN {measure('sdnn_ms', 'ms')}"
            + f"\n  corrections applied: {len(self.corrections)}" * bool(self.corrections)
            + f"\n  {notes}" * bool(notes)
        )

    def _event(
        self, start_s: float, end_s: float, mark: bool, baseline: Baseline
    ) -> dict[str, Any]:
        first, last = max(start_s, 0), min(end_s, self.duration_s)
        if first >= last:
            note = f"It lies outside the recording, which lasts {self.duration_s:.0f} s."
            return {"coverage": 0.0, "note": note}
        found, hrv_note = self._measures.variability(first, last)
        stress, stress_note = self._arousal.over(first, last, baseline)
        recorded_s = last - first - np.diff(self._measures.beats.gaps.clip(first, last)).sum()
        cut = f"Only {recorded_s:.0f} s were recorded." if end_s - start_s > recorded_s + 1 else ""
        found["coverage"] *= (last - first) / (end_s - start_s)  # of all the event
        return found | {
            "median_hr_bpm": self._measures.median_rate(first, last)[0],
            "premature_beats": self._premature(first, last),
            "movement_g": self._movement.mean_g(first, last).item(),
            "stress_probability": stress.mean(),
            "note": joined(MARK_NOTE if mark else "", cut, hrv_note, stress_note),
        }

    def _with_movement(self, windows: pd.DataFrame, window_s: float) -> pd.DataFrame:
        moved_g = self._movement.mean_g(windows["start_s"], windows["start_s"] + window_s)
        return windows.assign(movement_g=moved_g) if self._movement else windows

    def _premature(self, start_s: float, end_s: float) -> float:
        if self._measures.withheld("hrv", start_s, end_s):
            return np.nan
        first, stop = np.searchsorted(self._measures.beats.times, [start_s, end_s])
        return int(self._measures.premature[first:stop].sum())

    def _overall(self, baseline: Baseline) -> tuple[float, str]:
        if baseline.rest == "session":
            return np.nan, baseline.note or _SESSION_NOTE
        found, note = self._arousal.over(0, self.duration_s, baseline)
        return float(found.median()), note

    def _baseline(self, rest: Rest, events: pd.DataFrame | None) -> Baseline:
        rest = self._rest if rest is None else _checked_rest(rest)
        if rest is None:
            return Baseline("none", note=arousal.NO_REST)
        if not isinstance(rest, str):
            return self._arousal.at_rest(f"{rest[0]:g}–{rest[1]:g} s", [rest])
        if rest == "session":
            return self._arousal.of_session()
        spans = self._spans(events)[0]
        labels = spans["label"].astype(str)
        calm = spans[labels.str.strip().str.casefold() == rest.strip().casefold()]
        if calm.empty:
            known = ", ".join(map(repr, labels.unique()[:10]))
            has = f"The labels are {known}." if known else "The recording has no events."
            return Baseline(rest, note=f"No event has the label {rest!r} of the rest. {has}")
        return self._arousal.at_rest(rest, calm[["start_s", "end_s"]].to_numpy().tolist())

    def _spans(self, events: pd.DataFrame | None) -> tuple[pd.DataFrame, np.ndarray]:
        return as_spans(self.events if events is None else events, self.duration_s, self.start)

    def _windows(self, window_s: float, step_s: float, shortest_s: float) -> np.ndarray:
        _check_seconds("window_s", window_s, shortest_s)
        _check_seconds("step_s", step_s, 0.05)
        # A recording of "two minutes" is often a sample short.
        start_s = window_starts(0.0, self.duration_s + 1 / self.fs, window_s, step_s)
        if not len(start_s):
            raise PPGError(
                f"The recording lasts {self.duration_s:.1f} s, and a window needs {window_s:g} s. "
                f"Record for longer, or lower window_s (to {shortest_s:g} at the least)."
            )
        return start_s

    def _span(self, start_s: float | None, end_s: float | None) -> tuple[float, float]:
        start_s, end_s = start_s or 0, self.duration_s if end_s is None else end_s
        _check_seconds("start_s", start_s, 0)
        _check_seconds("end_s", end_s, 0)
        if start_s >= min(end_s, self.duration_s):
            raise PPGError(
                f"The span from {start_s:g} to {end_s:g} s holds none of the recording, which "
                f"lasts {self.duration_s:.1f} s. Give a start and a later end, in seconds."
            )
        return start_s, min(end_s, self.duration_s)


def _checked_rest(rest: Any) -> Rest:
    if rest is None or isinstance(rest, str):
        return rest
    try:
        start_s, end_s = map(float, rest)
        if 0 <= start_s < end_s:
            return start_s, end_s
    except (TypeError, ValueError):
        pass
    raise PPGError(
        f'rest is {rest!r:.60}. Pass (start_s, end_s) in seconds, an event\'s label, or "session".'
    )


def _check_seconds(name: str, value: float, least: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < np.inf:
        raise PPGError(f"{name} is {value!r}. Pass a number of seconds, at least {least:g}.")
