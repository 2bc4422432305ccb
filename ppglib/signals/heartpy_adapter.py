"""HeartPy 1.2.7, made to run beside current setuptools and NumPy, and with a spline that holds."""

import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import resources
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy.interpolate import UnivariateSpline

from ppglib.signals.series import min_max, resample

HEARTPY_FS = 256  # HeartPy times peaks to the sample, and its authors advise a high rate
HEARTPY_FEATURES = ("bpm", "sdnn", "rmssd", "pnn50", "lf", "hf", "lf/hf")
_ONE_AT_A_TIME = threading.Lock()


@cache
def _heartpy() -> ModuleType:
    # HeartPy imports pkg_resources, which is gone, for one function that we do not call.
    stand_in = ModuleType("pkg_resources")
    stand_in.__dict__["resource_filename"] = None
    real = sys.modules.pop("pkg_resources", None)
    sys.modules["pkg_resources"] = stand_in
    try:
        import heartpy
    finally:
        del sys.modules["pkg_resources"]
        if real is not None:
            sys.modules["pkg_resources"] = real
    return heartpy


@cache
def _mended_process() -> Callable[..., tuple[dict, dict]]:
    """A copy of HeartPy's `process` with a few names replaced, so the user's stays as it is."""

    def copy(function: FunctionType, **names: Any) -> FunctionType:
        return FunctionType(
            function.__code__, function.__globals__ | names, None, function.__defaults__
        )

    numpy = ModuleType("numpy")
    numpy.__dict__.update(vars(np), trapz=np.trapezoid)
    # Its smoothing spline through the intervals can swing without limit between two of them, and
    # LF and HF with it. One that passes through every interval stays near them.
    spline, heartpy = partial(UnivariateSpline, s=0), _heartpy()
    return copy(
        heartpy.process,
        calc_fd_measures=copy(heartpy.analysis.calc_fd_measures, np=numpy, UnivariateSpline=spline),
        # Nothing here uses the breathing rate, which takes a third of the time.
        calc_breathing=lambda _, method, measures, working_data: (measures, working_data),
    )


def process(
    values: np.ndarray, fs: float, spectrum: bool, clock_hz: float = HEARTPY_FS
) -> tuple[dict, dict] | None:
    scaled = 1024 * min_max(resample(values, fs, clock_hz))  # its thresholds assume this range
    # It warns about every window under five minutes. Two threads at once would leave that muted.
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        try:
            return _mended_process()(scaled, clock_hz, calc_freq=spectrum, bpmmin=35, bpmmax=210)
        except (_heartpy().exceptions.BadSignalWarning, ValueError, IndexError, TypeError):
            return None


def heartpy_beats(values: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Times of HeartPy's peaks, and whether it accepts each; empty where it gives up."""
    result = process(values, fs, spectrum=False)
    if result is None:
        return np.empty(0), np.empty(0, bool)
    return np.array(result[0]["peaklist"]) / HEARTPY_FS, np.array(
        result[0]["binary_peaklist"], bool
    )


def heartpy_features(
    values: np.ndarray, fs: float, clock_hz: float = HEARTPY_FS
) -> dict[str, float]:
    """`HEARTPY_FEATURES` in HeartPy's units; NaN for those it cannot give.

    The signal is resampled to `clock_hz`, and each beat falls on one of those samples.
    """
    result = process(values, fs, spectrum=True, clock_hz=clock_hz)
    found = {} if result is None else result[1]
    numbers = {
        name: float(np.ma.filled(found.get(name, np.nan), np.nan)) for name in HEARTPY_FEATURES
    }
    return {name: value if np.isfinite(value) else np.nan for name, value in numbers.items()}


def heartpy_example() -> tuple[np.ndarray, float]:
    """A real two-minute recording that ships with HeartPy (van Gent et al. 2019), and its rate."""
    with resources.files(_heartpy()).joinpath("data/data2.csv").open() as file:
        milliseconds, values = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
    return values, 1000 * (len(values) - 1) / (milliseconds[-1] - milliseconds[0])
