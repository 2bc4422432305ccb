import sys

import numpy as np
import pytest
from conftest import known_pulse

from ppglib.signals import heartpy_adapter


def pulse(intervals_s, fs=256):
    peaks = 1 + np.r_[0, np.cumsum(intervals_s)]
    time = np.arange(0, peaks[-1] + 1, 1 / fs)
    return np.exp(-(((time[:, None] - peaks) / 0.12) ** 2)).sum(axis=1)


@pytest.mark.parametrize(("seed", "spread"), [(34, 8), (196, 16), (110, 24)])
def test_the_bands_hold_their_share_of_the_variance(seed, spread):
    # On these, HeartPy's own spline reaches 1e10 ms and more.
    intervals = np.random.default_rng(seed).integers(200 - spread, 200 + spread, 150) / 256
    found = heartpy_adapter.heartpy_features(pulse(intervals), 256)
    # Independent intervals have a flat spectrum up to half of the heart rate.
    share = (0.4 - 0.04) / (0.5 / intervals.mean())
    assert found["lf"] + found["hf"] == pytest.approx(share * np.var(1000 * intervals), rel=0.4)


@pytest.mark.parametrize(("hz", "band"), [(0.1, "lf"), (0.25, "hf")])
def test_a_swing_of_known_size_lands_in_its_band(hz, band):
    intervals = 0.8 + 0.04 * np.sin(2 * np.pi * hz * 0.8 * np.arange(150))
    found = heartpy_adapter.heartpy_features(pulse(intervals), 256)
    assert found[band] == pytest.approx(40**2 / 2, rel=0.05)


def test_a_slow_clock_gives_a_steady_heart_one_tick_of_rmssd():
    steady = pulse(12.5 / 16 + 0.002 * np.sin(np.arange(100)))  # 12 and 13 ticks by turns
    assert heartpy_adapter.heartpy_features(steady[4:], 256)["rmssd"] < 4
    slow = heartpy_adapter.heartpy_features(steady[4:], 256, clock_hz=16)
    assert slow["rmssd"] == pytest.approx(1000 / 16, rel=0.05)


def test_the_users_own_heartpy_is_never_patched_even_while_ours_runs(monkeypatch):
    heartpy_adapter.heartpy_beats(known_pulse()[0], 64)
    heartpy, seen = sys.modules["heartpy"], []

    def names():
        return (
            heartpy.analysis.UnivariateSpline,
            heartpy.heartpy.calc_breathing,
            hasattr(np, "trapz"),
        )

    before, real = names(), heartpy.peakdetection.detect_peaks
    monkeypatch.setattr(
        heartpy.peakdetection, "detect_peaks", lambda *a, **k: seen.append(names()) or real(*a, **k)
    )
    assert heartpy_adapter.heartpy_features(known_pulse(70, 120)[0], 64)["lf"] > 0
    assert set(seen) == {before}
