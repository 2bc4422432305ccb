"""The public functions: any sampling rate, scale, offset and polarity, with gaps as NaN."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib import benchmarking, methods
from ppglib.benchmarking.postprocessing import postprocess, rated
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import Denoiser, Detector, as_given, labelled, upright
from ppglib.papers.rulpi import methods as rulpi
from ppglib.readers import rate
from ppglib.signals import checks, per_beat
from ppglib.signals.gaps import Shortened
from ppglib.signals.series import CELL_S, fill_gaps, mask_to_spans, resample, window_starts

if TYPE_CHECKING:
    from ppglib.tracker.decode import Track

Method = str | Callable[..., Any]  # a name, or a function of samples and their rate
TRACKER_S = 10  # the least that the tracker needs
_CLASSICAL = {**rulpi.METHODS, **benchmarking.TOOLS}


@cache
def all_methods() -> dict[str, Denoiser | Detector]:
    """Every named method. Those with a network are imported late, since torch is slow to load."""
    from ppglib.papers.davies import methods as davies
    from ppglib.papers.wang import methods as wang
    from ppglib.papers.zuo import methods as zuo
    from ppglib.tracker import methods as ours

    return {**ours.METHODS, **zuo.METHODS, **_CLASSICAL, **davies.METHODS, **wang.METHODS}


def names(kind: type) -> list[str]:
    """The names of every `Denoiser`, or of every `Detector`."""
    return [name for name, method in all_methods().items() if isinstance(method, kind)]


def _method(kind: type, given: Method) -> Any:
    if isinstance(given, kind):
        return given
    if callable(given):
        return (methods.plain_denoiser if kind is Denoiser else methods.plain_detector)(given)
    found = _CLASSICAL.get(str(given)) or all_methods().get(str(given))
    if not isinstance(found, kind):
        word, listed = kind.__name__.lower(), ", ".join(names(kind))
        raise PPGError(f"There is no method {given!r} among the {word}s. Choose from: {listed}.")
    return found


def chain(denoiser: Method | None, detector: Method) -> Detector:
    """A denoiser and the detector that reads its output, as one method for `benchmark`.

    Parameters
    ----------
    denoiser
        A name that `denoise` takes, a function `f(values, fs)` that gives as many samples, or None.
    detector
        A name that `detect_beats` takes, or a function `f(values, fs)` that gives times in seconds.

    Returns
    -------
    Detector
        A method to pass to `benchmark`.

    Examples
    --------
    >>> import ppglib
    >>> clipped = ppglib.chain(lambda values, fs: values.clip(-100, 100), "elgendi")
    >>> methods = {"clipped": clipped, "wavelet": ppglib.chain("wavelet", "elgendi")}
    """
    first = None if denoiser is None or denoiser == "none" else _method(Denoiser, denoiser)
    return methods.chain(first, _method(Detector, detector))


def denoise(values: ArrayLike, fs: float, method: str = "bandpass") -> np.ndarray:
    """The signal with less noise and no offset, at the same length, rate, scale and polarity.

    Parameters
    ----------
    values, fs
        The samples, and their rate in Hz.
    method
        "bandpass", "two-step", "two-step-strict", "fourier", "fourier-cycles", "wavelet",
        "wavelet-shrink", or a trained network: "dae", "conv-dae" or "gan".

    Returns
    -------
    numpy.ndarray
        Missing samples and flat stretches are NaN, and so are the cycles that a two-step method
        eliminates. "gan" changes only the spans that `find_artifacts` gives, so keeps the offset.

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> drifting = np.sin(np.arange(1280) / 8) + np.arange(1280) / 100
    >>> bool(abs(ppglib.denoise(drifting, fs=64).mean()) < 0.1)
    True
    """
    denoiser = _method(Denoiser, method)
    signal = Signal(values, fs, 8 if method in ("dae", "conv-dae") else checks.SHORTEST_S)
    pulse, _, sign = as_given(signal.record)
    result = denoiser.run(signal.record)
    if not denoiser.as_given:
        if method not in rulpi.ELIMINATING:  # the input's own gaps are sharper than resampled ones
            result = fill_gaps(result)
        result = sign * resample(result, signal.record.fs, fs, len(pulse))
    return signal.short.restored(np.where(np.isnan(pulse), np.nan, result))


def detect_beats(values: ArrayLike, fs: float, method: str = "tracker") -> np.ndarray:
    """The times of the systolic peaks, in seconds from the first sample.

    Parameters
    ----------
    values, fs
        At least 5 s of samples, and their rate in Hz.
    method
        A network: "tracker", "tau" or "tau-lite". Or "elgendi", "heartpy", "ensemble", one of the
        ensemble's five ("lmm", "bgm", "fda", "sfa" and "mad"), or, with NeuroKit2 installed,
        "nk-elgendi" or "msptdfast". Under 10 s, "tracker" gives Elgendi's beats.

    Returns
    -------
    numpy.ndarray
        No beat lies in a gap or a flat stretch. The tracker raises `PPGError` for a signal with no
        pulse, while the others find beats in any noise. `analyze` says which beats to trust.

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> since_beat_s = np.arange(20 * 64) / 64 % 0.8
    >>> pulse = since_beat_s**2 * np.exp(-since_beat_s / 0.08)
    >>> np.diff(ppglib.detect_beats(pulse, fs=64))[5:8].round(1).tolist()
    [0.8, 0.8, 0.8]
    """
    detector, signal = _method(Detector, method), Signal(values, fs)
    if method != "tracker":
        return signal.short.times(_beats(detector(signal.record))["time_s"].to_numpy(copy=True))
    beats = signal.track.beats if len(signal.pulse) >= round(TRACKER_S * fs) else _in_clip(signal)
    return beats["time_s"].to_numpy(copy=True)


def _in_clip(signal: "Signal") -> pd.DataFrame:
    """Elgendi's beats in a clip too short to track, if the tracker sees them or they are alike."""
    beats = rated(_beats(benchmarking.TOOLS["elgendi"](signal.record)), signal.record)
    seen = all_methods()["tracker"](signal.record).details.confidence > 0  # type: ignore[union-attr]
    if len(beats) < 2 or not (2 * seen.sum() > len(seen) or beats["correlation"].median() > 0.95):
        raise PPGError("No pulse was found in the signal. Pass a longer clip, or check fs.")
    return beats


def find_beats(
    values: ArrayLike, fs: float, denoiser: Method | None, detector: Method
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A chain's beats and rates, after the benchmark's post-processing.

    The beats have `time_s`, and an `interval_s` that is NaN unless it counts for HRV. The rates are
    `start_s`, `end_s` and `bpm` of 8 s windows. They are carried through noise, so may be guesses.
    """
    method, signal = chain(denoiser, detector), Signal(values, fs)
    found = postprocess(method(signal.record), signal.record)["shared"]
    beats, window_s, clock = _beats(found), methods.RATE_WINDOW_S, signal.short.times
    starts_s = window_starts(0, signal.record.duration_s, window_s, methods.RATE_STEP_S)
    bpm = found.estimators["bpm"](starts_s, starts_s + window_s)
    rates = {"start_s": clock(starts_s), "end_s": clock(starts_s) + window_s, "bpm": bpm}
    table = {"time_s": clock(beats["time_s"].to_numpy()), "interval_s": beats["interval_s"]}
    return pd.DataFrame(table), pd.DataFrame(rates)


def _beats(found: methods.Detection) -> pd.DataFrame:
    if found.beats is None:
        raise PPGError("That method gives only heart rates, and no beats. Choose another.")
    return found.beats


def find_artifacts(values: ArrayLike, fs: float) -> pd.DataFrame:
    """Where the signal is noisy, flat or missing, by the labeller of notebook 01.

    Parameters
    ----------
    values, fs
        The samples, and their rate in Hz.

    Returns
    -------
    pandas.DataFrame
        The `start_s` and `end_s` of each span, to the half second.

    Examples
    --------
    >>> import numpy as np, ppglib
    >>> pulse = np.sin(np.arange(30 * 64) / 8)
    >>> pulse[10 * 64 : 15 * 64] = np.nan
    >>> spans = ppglib.find_artifacts(pulse, fs=64)
    >>> len(spans.query("start_s <= 10 and end_s >= 15"))
    1
    """
    signal = Signal(values, fs)
    spans = mask_to_spans(np.asarray(labelled(signal.record).noisy), CELL_S)
    spans = signal.short.times(spans.clip(max=len(signal.short.values) / fs))
    return pd.DataFrame(spans, columns=["start_s", "end_s"])


class Signal:
    """A user's samples, checked once and, if asked for their `track`, tracked once."""

    def __init__(
        self, values: ArrayLike | Shortened, fs: float, shortest_s: float = checks.SHORTEST_S
    ) -> None:
        try:
            self.pulse, self.fs = _checked(values, rate.checked(fs), shortest_s), fs
        except PPGError as error:
            values = values.values if isinstance(values, Shortened) else values
            raise PPGError(f"{error}{_mistaken_for_pulse(values)}") from None
        self.short = Shortened.of(self.pulse, fs)
        known, fs = rate.fast_enough(per_beat.estimates(self.short.values), fs)
        # A noisy camera's brightness can look like a list of rates too, so the tracker has a say.
        # It has none on values that are held from beat to beat: their steps keep a heart's time.
        if per_beat.kind_of(known) and (
            per_beat.is_held(known, fs)
            or (per_beat.is_bare_list(known, fs) and self.track.beats["trusted"].mean() < 0.1)
        ):
            raise PPGError(f"No pulse was found.{_mistaken_for_pulse(self.short.values)}")

    @cached_property
    def record(self) -> Record:
        """The signal as the methods take it. Its clock is that of `short`."""
        return upright(self.short.values, self.fs)

    @cached_property
    def track(self) -> "Track":
        return tracked(self.pulse, self.fs)


def tracked(rows: np.ndarray, fs: float, **motion: Any) -> "Track":
    """`decode.track` with the shipped network, or an error that says why there is no pulse."""
    from ppglib.tracker import decode, doubts, methods  # torch is slow to import

    track = decode.track(methods.shipped(), rows, fs, **motion)
    if not track.has_pulse:
        advice = " Check that the sensor was worn, and the column and fs."
        values = Shortened.of(np.atleast_2d(rows)[0], fs).values
        beyond = doubts.rate_beyond_range(values, fs)
        hint = f" {beyond}" if beyond else _mistaken_for_pulse(values) or advice
        raise PPGError(f"No pulse was found in the signal.{hint}")
    return track


def _checked(values: ArrayLike | Shortened, fs: float, shortest_s: float) -> np.ndarray:
    """`checks.as_pulse`, also at the rates that are too low for anything but a heart rate."""
    if fs >= checks.LOWEST_FS:
        return checks.as_pulse(values, fs, shortest_s)
    pulse = checks.as_pulse(values, checks.LOWEST_FS, 0)
    if len(pulse) < round(shortest_s * fs):
        raise PPGError(f"The signal lasts {len(pulse) / fs:.3g} s, and needs {shortest_s:g} s.")
    return pulse


def _mistaken_for_pulse(values: ArrayLike) -> str:
    try:
        numbers = np.ravel(values)
        kind = per_beat.resembles(numbers.astype(float)) if numbers.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        return ""
    if kind is None or len(np.unique(numbers[:1000].astype(float))) < 3:
        return ""
    return f" The values look like {kind}. If they are, pass the pulse waveform instead."
