"""Our tracker, as a method for the benchmark."""

from functools import partial

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Detection, Detector, as_given
from ppglib.signals import hrv
from ppglib.tracker import decode, rmssd
from ppglib.tracker.network import Tracker


def shipped() -> Tracker:
    return weight_files.shipped(Tracker, "tracker")


def tracker(
    model: Tracker | None = None,
    calibration: rmssd.Calibration | None = None,
    settings: decode.Settings = decode.DEFAULTS,
) -> Detector:
    """A trained tracker as a detector; by default the shipped one. Its `details` are the `Track`.

    As found, all its beats count. The shared post-processing was modelled on its own last steps,
    so it keeps those: only intervals between trusted beats count, and RMSSD is calibrated.
    """

    def run(record: Record) -> Detection:
        values, fs, _ = as_given(record)
        track = decode.track(model or shipped(), values, fs, settings)
        own = {"bpm": partial(hrv.heart_rate, track.beats)}
        trusted = Detection(
            track.trusted_beats, own | {"rmssd_ms": partial(_rmssd, track, calibration)}
        )
        return Detection(track.beats, postprocessed=trusted, details=track)

    return Detector(run)


def _rmssd(
    track: decode.Track,
    calibration: rmssd.Calibration | None,
    start_s: np.ndarray,
    end_s: np.ndarray,
) -> np.ndarray:
    spans = zip(start_s, end_s, strict=True)
    return np.array([rmssd.estimate(track, *span, calibration).rmssd_ms for span in spans])


METHODS = {"tracker": tracker()}
