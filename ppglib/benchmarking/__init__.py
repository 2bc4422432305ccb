"""One benchmark for every method: the run, the shared post-processing, measures and intervals."""

from ppglib.benchmarking.bootstrap import Estimate, estimate, interval, summarize
from ppglib.benchmarking.claims import Check, judge, late_gain, still_improving
from ppglib.benchmarking.measures import BASELINES, GUESS, Protocol, beat_f1, reference_windows
from ppglib.benchmarking.postprocessing import (
    AS_FOUND,
    BOTH,
    SHARED,
    Gate,
    Postprocessing,
    passed,
    postprocess,
    rated,
)
from ppglib.benchmarking.public_tools import METHODS as TOOLS
from ppglib.benchmarking.run import beats_table, benchmark, by_person, detect, saved
from ppglib.datasets.study_record import Record
from ppglib.methods import Denoiser, Detection, Detector, chain

__all__ = [
    "AS_FOUND",
    "BASELINES",
    "BOTH",
    "GUESS",
    "SHARED",
    "TOOLS",
    "Check",
    "Denoiser",
    "Detection",
    "Detector",
    "Estimate",
    "Gate",
    "Postprocessing",
    "Protocol",
    "Record",
    "beat_f1",
    "beats_table",
    "benchmark",
    "by_person",
    "chain",
    "detect",
    "estimate",
    "interval",
    "judge",
    "late_gain",
    "passed",
    "postprocess",
    "rated",
    "reference_windows",
    "saved",
    "still_improving",
    "summarize",
]
