"""Our tracker, as a method for the benchmark."""

from functools import partial
from pathlib import Path

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Detection, Detector, as_given
from ppglib.signals import hrv
from ppglib.tracker import decode, rmssd
from ppglib.tracker.network import Tracker


def shipped() -> Tracker:
    return weight_files.shipped(Tracker, "tracker")


def load(weights: Path, calibration: Path, **settings: float) -> Detector:
    """The `tracker` of a network's file and its calibration's, with `decode.Settings`."""
    model = weight_files.load(Tracker, weights)
    return tracker(model, rmssd.Calibration.load(calibration), decode.Settings(**settings))


def tracker(
    model: Tracker | None = None,
    calibration: rmssd.Calibration | None = None,
    settings: decode.Settings = decode.DEFAULTS,
) -> Detector:
    """A trained tracker as a detector; by default the shipped one."""

    def run(record: Record) -> Detection:
        values, fs, _ = as_given(record)
        rows = values if record.channels is None or record.given else record.channels
        found = decode.track(model or shipped(), rows, fs, settings, record.acc, record.acc_fs)
        return detection(found, calibration)

    return Detector(run)


def detection(track: decode.Track, calibration: rmssd.Calibration | None) -> Detection:
    """As found, all the track's beats count. The track itself is kept as `details`.

    The shared post-processing was modelled on the tracker's own last steps, so it keeps those:
    only intervals between trusted beats count, and RMSSD is calibrated.
    """
    bpm, rmssd_ms = partial(hrv.heart_rate, track.beats), partial(_rmssd, track, calibration)
    trusted = Detection(track.trusted_beats, {"bpm": bpm, "rmssd_ms": rmssd_ms})
    return Detection(track.beats, postprocessed=trusted, details=track)


def _rmssd(
    track: decode.Track,
    calibration: rmssd.Calibration | None,
    start_s: np.ndarray,
    end_s: np.ndarray,
) -> np.ndarray:
    spans = zip(start_s, end_s, strict=True)
    return np.array([rmssd.estimate(track, *span, calibration).rmssd_ms for span in spans])


METHODS = {"tracker": tracker()}
