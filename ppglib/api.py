"""The public functions: any sampling rate, scale, offset and polarity, with gaps as NaN."""

from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib.errors import PPGError
from ppglib.labelling.labeller import Labeller, cell_features
from ppglib.papers.rulpi import denoisers, detectors
from ppglib.signals import checks, filters, heartpy_adapter, peak_finding, per_beat
from ppglib.signals.gaps import Shortened
from ppglib.signals.series import CELL_S, fill_gaps, mask_to_spans, resample

if TYPE_CHECKING:
    from ppglib.tracker.decode import Track
    from ppglib.tracker.network import Tracker

WEIGHTS = Path(__file__).with_name("weights")
AUTOENCODERS = ("dae", "conv-dae")
_CLASSICAL = (*(name for name in denoisers.NAMES if name != "raw"), denoisers.STRICT)
DENOISERS = (*_CLASSICAL, *AUTOENCODERS, "gan")
DETECTORS = ("tracker", "ensemble", "elgendi", "heartpy", "tau-lite", *detectors.DETECTORS)
_FS = 64  # the methods' settings were chosen at this rate
_TRACKER_S = 10  # the least that the tracker needs


def denoise(values: ArrayLike, fs: float, method: str = "bandpass") -> np.ndarray:
    """The signal with less noise and no offset, at the same length, rate, scale and polarity.

    `fs` is in Hz. `method` is "bandpass", "two-step", "two-step-strict", "fourier",
    "fourier-cycles", "wavelet", "wavelet-shrink", or a trained network: "dae", "conv-dae" or "gan".
    Missing samples and flat stretches come back as NaN, and so do the cycles that a two-step method
    eliminates. "gan" changes only the spans that `find_artifacts` gives, and so keeps the offset.
    """
    _check_method(method, DENOISERS)
    short = Signal(values, fs, 8 if method in AUTOENCODERS else checks.SHORTEST_S).short
    return short.restored(_denoised(short.values, fs, method))


def _denoised(pulse: np.ndarray, fs: float, method: str) -> np.ndarray:
    upright, sign = _upright(pulse, fs)
    if method == "gan":
        return sign * _repair(sign * pulse, fs, _noise(upright) > 0.5)
    eliminates = method in ("two-step", denoisers.STRICT)
    noise = _noise(upright) if eliminates else np.empty(0)
    if method in AUTOENCODERS:
        result = _autoencode(method, upright)
    else:
        result = denoisers.denoise(method, upright, _FS, noise, denoisers.Settings())
    if not eliminates:  # the input's own gaps, below, are sharper than resampled ones
        result = fill_gaps(result)
    return np.where(np.isnan(pulse), np.nan, sign * resample(result, _FS, fs, len(pulse)))


def detect_beats(values: ArrayLike, fs: float, method: str = "elgendi") -> np.ndarray:
    """The times of the systolic peaks, in seconds from the first sample.

    `fs` is in Hz. `method` is "elgendi", "heartpy", a network ("tracker" or "tau-lite"),
    "ensemble", or one of the ensemble's five: "lmm", "bgm", "fda", "sfa" and "mad". No beat lies
    in a gap or a flat stretch, but all do give beats in noise: `analyze` says which to trust.
    """
    _check_method(method, DETECTORS)
    if method == "tracker":
        return Signal(values, fs, _TRACKER_S).track.beats["time_s"].to_numpy(copy=True)
    short = Signal(values, fs).short
    pulse = short.values
    upright, _ = _upright(pulse, fs)
    if method == "heartpy":
        times, accepted = heartpy_adapter.heartpy_beats(fill_gaps(filters.rulpi(upright, _FS)), _FS)
        times = times[accepted]
    elif method == "tau-lite":
        times = _tau_lite(upright)
    elif method == "elgendi":
        times = peak_finding.elgendi(upright, _FS)
    else:
        times = detectors.find_beats(filters.rulpi(upright, _FS), _FS, [method])[method]
    return short.times(times[np.interp(times * fs, np.arange(len(pulse)), np.isnan(pulse)) == 0])


def find_artifacts(values: ArrayLike, fs: float) -> pd.DataFrame:
    """The `start_s` and `end_s` of each noisy, flat or missing span, to the half second."""
    short = Signal(values, fs).short
    spans = mask_to_spans(_noise(_upright(short.values, fs)[0]) > 0.5, CELL_S)
    spans = short.times(spans.clip(max=len(short.values) / fs))
    return pd.DataFrame(spans, columns=["start_s", "end_s"])


def _check_method(method: str, known: Sequence[str]) -> None:
    if method not in known:
        raise PPGError(f"There is no method {method!r}. Choose from: {', '.join(known)}.")


class Signal:
    """A user's samples, checked once and, if asked for their `track`, tracked once."""

    def __init__(self, values: ArrayLike, fs: float, shortest_s: float = checks.SHORTEST_S) -> None:
        try:
            self.pulse, self.fs = checks.as_pulse(values, fs, shortest_s), fs
        except PPGError as error:
            raise PPGError(f"{error}{_mistaken_for_pulse(values)}") from None
        self.short = Shortened.of(self.pulse, fs)
        known = per_beat.estimates(self.short.values)
        # A noisy camera's brightness can look like a list of rates too, so the tracker has a say.
        # It has none on values that are held from beat to beat: their steps keep a heart's time.
        if per_beat.kind_of(known) and (
            per_beat.is_held(known, fs)
            or (per_beat.is_bare_list(known, fs) and self.track.beats["trusted"].mean() < 0.1)
        ):
            raise PPGError(f"No pulse was found.{_mistaken_for_pulse(self.short.values)}")

    @cached_property
    def track(self) -> "Track":
        from ppglib.tracker import decode, doubts

        track = decode.track(_tracker(), self.pulse, self.fs)
        if not track.has_pulse:
            advice = " Check that the sensor was worn, and the column and fs."
            values = self.short.values
            beyond = doubts.rate_beyond_range(values, self.fs)
            hint = f" {beyond}" if beyond else _mistaken_for_pulse(values) or advice
            raise PPGError(f"No pulse was found in the signal.{hint}")
        return track


def _mistaken_for_pulse(values: ArrayLike) -> str:
    try:
        numbers = np.ravel(values)
        kind = per_beat.resembles(numbers.astype(float)) if numbers.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        return ""
    if kind is None or len(np.unique(numbers[:1000].astype(float))) < 3:
        return ""
    return f" The values look like {kind}. If they are, pass the pulse waveform instead."


@cache
def _tracker() -> "Tracker":
    from ppglib.learning import weight_files
    from ppglib.tracker.network import Tracker

    return weight_files.load(Tracker, WEIGHTS / "tracker.safetensors")


def _upright(pulse: np.ndarray, fs: float) -> tuple[np.ndarray, int]:
    """The pulse at `_FS` and pointing up, and the sign that turned it."""
    level = np.where(np.isnan(pulse), np.nan, checks.without_jumps(pulse, fs))
    even = resample(level - np.nanmedian(level), fs, _FS)
    sign = checks.polarity(even, _FS)
    return sign * even, sign


def _autoencode(method: str, upright: np.ndarray) -> np.ndarray:
    from ppglib.learning import weight_files
    from ppglib.papers.davies import dae  # torch is slow to import

    kind, name = (dae.Autoencoder, "dae-both") if method == "dae" else (dae.ConvAutoencoder, method)
    model = weight_files.load(kind, WEIGHTS / f"{name}.safetensors")
    return dae.usual_range(upright, _FS) * dae.denoise(model, upright, _FS)


def _repair(upright: np.ndarray, fs: float, noisy: np.ndarray) -> np.ndarray:
    from ppglib.learning import weight_files
    from ppglib.papers.wang import gan, reconstruction

    model = weight_files.load(gan.Generator, WEIGHTS / "gan.safetensors")
    return reconstruction.repair(model, upright, fs, noisy)


def _tau_lite(upright: np.ndarray) -> np.ndarray:
    from ppglib.learning import weight_files
    from ppglib.papers.zuo import segments, tau

    model = weight_files.load(tau.TAU, WEIGHTS / "tau-lite.safetensors")
    return segments.find_beats(model, upright, _FS)


def _noise(upright: np.ndarray) -> np.ndarray:
    return Labeller.load(WEIGHTS / "labeller.json").score(cell_features(upright, _FS))
