import os
import signal
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, lab_url, page  # noqa: F401 (fixtures)
from hypothesis import settings

from ppglib.datasets import simulated_pulse

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tiny networks crawl when threads share a busy core
os.environ.setdefault("MPLBACKEND", "agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
settings.register_profile("quick", derandomize=True, max_examples=20, deadline=None, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).parents[2] / "shared"


def known_pulse(bpm=70, seconds=60, fs=64, dicrotic=0.35, seed=0):
    """A clean simulated pulse and the exact times of its peaks."""
    rng = np.random.default_rng(seed)
    peaks = simulated_pulse.beat_times(
        np.full(seconds, float(bpm)), simulated_pulse.Body(rest_bpm=bpm), rng
    )
    return simulated_pulse.pulse(peaks, seconds, fs, dicrotic), peaks


def two_waves(peaks, seconds, fs, second=0.35, after_s=0.3, heights=1.0):
    """A pulse of two bells for each beat, whose shape does not change with the rate."""
    t = np.arange(round(seconds * fs))[:, None] / fs - peaks
    bells = np.exp(-0.5 * (t / 0.08) ** 2) + second * np.exp(-0.5 * ((t - after_s) / 0.1) ** 2)
    return (heights * bells).sum(axis=1) + np.random.default_rng(0).normal(0, 0.01, len(t))


def tone(hz, seconds=60, fs=64):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)


def shaken(values, start_s, end_s, size=2.0, fs=64, seed=1):
    """A copy with a burst of simulated motion."""
    first, stop = round(start_s * fs), round(end_s * fs)
    result = values.copy()
    result[first:stop] += size * simulated_pulse.wander(
        stop - first, fs, 0.5, 4, np.random.default_rng(seed)
    )
    return result


@pytest.fixture
def mirror(monkeypatch):
    """Point ppglib at the real data sets."""
    folder = Path(os.environ.get("PPGLIB_MIRROR") or SHARED / "data")
    if not (folder / "wesad.zip").exists():
        pytest.skip("needs the real data sets, in ../shared/data or PPGLIB_MIRROR")
    monkeypatch.setenv("PPGLIB_MIRROR", str(folder))
    return folder
