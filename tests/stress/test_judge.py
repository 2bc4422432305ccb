"""`Analysis.stress` with the shipped weights, on simulated pulses whose heart rate is known."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import shaken

import ppglib
from ppglib import PPGError
from ppglib.datasets import simulated_pulse
from ppglib.methods import WEIGHTS
from ppglib.stress.shipped_model import StressModel


def paced(rates, seconds):
    bpm = np.repeat(rates, seconds).astype(float)
    body, rng = simulated_pulse.Body(min(rates)), np.random.default_rng(0)
    return simulated_pulse.pulse(simulated_pulse.beat_times(bpm, body, rng), len(bpm), 64)


def rising(rest_bpm, rise_bpm):
    return paced([rest_bpm, rest_bpm + rise_bpm], 180)


@pytest.fixture(scope="module")
def one_task():
    return ppglib.analyze(paced([88, 112, 88], [270, 180, 210]), 64)


@pytest.mark.parametrize("rest_bpm", [55, 90])
def test_stress_follows_the_rise_from_a_persons_own_rest(rest_bpm):
    found = ppglib.analyze(rising(rest_bpm, 25), 64).stress(rest=(0, 170))
    assert found["start_s"].tolist() == list(range(0, 241, 30))
    assert found["probability"].iloc[0] < 0.45 < 0.6 < found["probability"].iloc[-1]


def test_noise_alone_does_not_read_as_stress():
    values = rising(70, 0)
    for start_s in range(190, 350, 12):
        values = shaken(values, start_s, start_s + 4, size=3, seed=start_s)
    found = ppglib.analyze(values, 64).stress(rest=(0, 170))
    assert found["coverage"].iloc[-1] < 0.8
    assert found["probability"].max() < 0.5


@pytest.mark.parametrize("gain", [0.25, 4])
def test_a_change_of_the_sensors_gain_does_not_read_as_stress(gain):
    values = rising(70, 0)
    values[180 * 64 :] *= gain
    found = ppglib.analyze(values, 64).stress(rest=(0, 170))["probability"]
    assert found.iloc[-1] == pytest.approx(found.iloc[0], abs=0.05)


def test_lasting_noise_does_not_read_as_stress():
    values = shaken(rising(70, 0), 180, 360, size=0.3)
    assert ppglib.analyze(values, 64).stress(rest=(0, 170))["probability"].max() < 0.5


def test_a_rest_that_shows_little_pulse_is_used_with_a_warning():
    values = rising(70, 0)
    values[45 * 64 : 170 * 64] = np.nan
    analysis = ppglib.analyze(values, 64)
    with pytest.warns(UserWarning, match="% of the rest"):
        assert analysis.stress((0, 170), 60)["probability"].notna().any()
    assert analysis.stress_warnings((180, 350)) == []


def test_a_session_that_is_fast_throughout_gets_a_warning():
    (sentence,) = ppglib.analyze(paced([110], 660), 64).stress_warnings("session")
    assert "110 bpm, is high for a calm adult" in sentence


def test_the_shipped_stress_model_reads_no_signal_quality():
    model = StressModel.load(WEIGHTS / "stress.json")
    for part in (model.absolute, model.from_rest):
        assert not {"support", "coverage", "size", "size_spread"} & set(part.weights)


@pytest.mark.parametrize("rest", [None, (0, 170)])
def test_stress_does_not_depend_on_the_signals_unit_or_polarity(rest):
    values = rising(70, 15)
    usual, turned = (ppglib.analyze(v, 64).stress(rest) for v in (values, 5e4 - 1e3 * values))
    assert turned["probability"].tolist() == pytest.approx(usual["probability"].tolist(), abs=0.01)


def test_a_newer_stress_model_is_refused(tmp_path):
    (tmp_path / "stress.json").write_text(json.dumps({"version": 99}))
    with pytest.raises(PPGError, match="newer"):
        StressModel.load(tmp_path / "stress.json")


@pytest.mark.filterwarnings("error")
def test_the_session_finds_a_task_in_a_fast_heart_with_no_rest_marked(one_task):
    found = one_task.stress("session").set_index("start_s")["probability"]
    assert found[[0, 90, 510]].max() < 0.5 < 0.7 < found[300]
    assert one_task.stress_warnings("session") == []


def test_a_short_session_is_answered_with_a_warning():
    short = ppglib.analyze(rising(70, 0), 64)
    with pytest.warns(UserWarning, match="for 6 min.*needs 10 min"):
        found = short.stress("session")
    assert found["probability"].notna().all()
    assert found.attrs["warnings"] == short.stress_warnings("session")
    assert short.stress_warnings() == short.stress_warnings((0, 100)) == []


def test_a_session_that_is_mostly_stress_is_answered_with_a_warning():
    with pytest.warns(UserWarning, match=r"9\d bpm, is well above its calmest, [67]\d bpm"):
        ppglib.analyze(paced([70, 95], [180, 480]), 64).stress("session")


@pytest.mark.parametrize("rest", [None, (0, 200), np.array([0, 200]), "session"])
def test_any_span_is_judged_as_its_windows_are(one_task, rest):
    edges = [(300, 420), (270, 450), (310, 350), (10, 39), (650, 900), (np.nan, 9), (-50, 120)]
    spans = pd.DataFrame(edges, list("abcdefg"), ["start_s", "end_s"])
    found = one_task._stress_in(spans, rest)["probability"]
    windows = one_task.stress(rest).set_index("start_s")["probability"]
    expected = [windows[300], windows[[270, 300, 330]].mean(), windows[0]]
    assert found[["a", "b", "g"]].tolist() == pytest.approx(expected)
    assert found["c"] == pytest.approx(windows[300], abs=0.1)
    assert found[["d", "e", "f"]].isna().all()


@pytest.mark.parametrize("rest", ["Session", "12", ""])
def test_another_word_for_the_rest_is_refused(one_task, rest):
    with pytest.raises(PPGError, match='or "session"'):
        one_task.stress(rest)
