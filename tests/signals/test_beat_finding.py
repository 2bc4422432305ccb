import numpy as np
import pytest
from conftest import known_pulse, shaken

from ppglib.benchmarking import beat_f1
from ppglib.signals import heartpy_adapter, peak_finding


def test_elgendi_agrees_with_neurokit():
    import neurokit2 as nk

    values = shaken(known_pulse(fs=128)[0], 20, 30, 0.3, fs=128)
    theirs = nk.ppg_findpeaks(nk.ppg_clean(values, 128), 128, method="elgendi")["PPG_Peaks"] / 128
    assert beat_f1(peak_finding.elgendi(values, 128), theirs, 0.02) > 0.96


def test_heartpy_gives_all_seven_features_or_says_nothing():
    values, peaks = known_pulse(seconds=180)
    found = heartpy_adapter.heartpy_features(values, 64)
    assert found["bpm"] == pytest.approx(60 / np.diff(peaks).mean(), abs=0.3)
    assert found["rmssd"] == pytest.approx(1000 * np.sqrt(np.mean(np.diff(peaks, 2) ** 2)), abs=2)
    assert np.isfinite(list(found.values())).all()
    assert np.isnan(list(heartpy_adapter.heartpy_features(np.zeros(640), 64).values())).all()
