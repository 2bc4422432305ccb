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


def test_the_shipped_stress_model_reads_no_signal_quality():
    model = StressModel.load(WEIGHTS / "stress.json")
    for part in (model.absolute, model.from_rest):
        assert not {"support", "coverage", "size", "size_spread"} & set(part.weights)


def test_stress_does_not_depend_on_the_signals_unit_or_polarity():
    values, rest = rising(70, 15), (0, 170)
    usual, turned = (ppglib.analyze(v, 64).stress(rest) for v in (values, 5e4 - 1e3 * values))
    assert turned["probability"].tolist() == pytest.approx(usual["probability"].tolist(), abs=0.01)


def test_a_newer_stress_model_is_refused(tmp_path):
    (tmp_path / "stress.json").write_text(json.dumps({"version": 99}))
    with pytest.raises(PPGError, match="newer"):
        StressModel.load(tmp_path / "stress.json")


def test_without_a_baseline_there_is_no_stress_and_the_note_says_what_to_pass(one_task):
    table, event = one_task.stress(), one_task.by_event({"start_s": [0], "end_s": [200]}).iloc[0]
    assert table["probability"].isna().all()
    assert np.isnan(
        [event["stress_probability"], one_task.stress_summary()["stress_probability"]]
    ).all()
    assert {*table["baseline"], event["stress_baseline"]} == {"none"}
    assert "Pass rest" in one_task.stress_note()
    assert one_task.stress_note() in event["note"]


def test_the_session_finds_a_task_in_a_fast_heart_but_gives_no_headline(one_task):
    found = one_task.stress("session").set_index("start_s")["probability"]
    assert found[[0, 90, 510]].max() < 0.5 < 0.7 < found[300]
    assert np.isnan(one_task.stress_summary("session")["stress_probability"])
    assert "the same for everybody" in one_task.stress_note("session")


@pytest.mark.parametrize(
    ("rates", "seconds", "cause"),
    [([70], 200, "needs 300"), ([70, 95], [180, 480], "calmest"), ([110], 400, "calm adult")],
)
def test_a_session_whose_median_is_no_rest_gives_no_stress(rates, seconds, cause):
    analysis = ppglib.analyze(paced(rates, seconds), 64, rest="session")
    assert analysis.stress()["probability"].isna().all()
    assert cause in analysis.stress_note()


@pytest.mark.parametrize(
    ("rest", "cause"),
    [((0, 170), "can't serve"), ((340, 900), "needs 30 s"), ("calm", "labels are 'task'")],
)
def test_a_rest_that_this_recording_lacks_costs_only_the_stress(rest, cause):
    events = pd.DataFrame({"start_s": [180], "end_s": [360], "label": "task"})
    values = shaken(rising(70, 25), 0, 160, size=30)
    (row,) = ppglib.analyze(values, 64, rest=rest, events=events).by_event().itertuples()
    assert row.median_hr_bpm == pytest.approx(95, abs=2)
    assert np.isnan(row.stress_probability)
    assert cause in row.note


def test_a_label_takes_every_event_that_has_it_as_the_rest():
    analysis = ppglib.analyze(paced([65, 72, 80], 150), 64)
    labels = ["Rest", "task", "rest "]
    events = pd.DataFrame({"start_s": [0, 150, 300], "end_s": [150, 300, 450], "label": labels})
    table = analysis.by_event(events, rest="rest")
    at_own_rest = analysis.by_event(events, rest=(150, 300))["stress_probability"][1]
    assert table["stress_probability"][1] == pytest.approx(
        at_own_rest, abs=0.06
    )  # either alone: 0.2 off
    assert set(table["stress_baseline"]) == {"rest"}


@pytest.mark.parametrize("rest", [(0, 200), np.array([0, 200]), "session"])
def test_an_event_is_judged_as_its_windows_are(one_task, rest):
    edges = [(300, 420), (270, 450), (310, 350), (10, 39), (650, 900), (-50, 120)]
    spans = pd.DataFrame(edges, list("abcdeg"), ["start_s", "end_s"])
    found = one_task.by_event(spans, rest)["stress_probability"]
    windows = one_task.stress(rest).set_index("start_s")["probability"]
    expected = [windows[300], windows[[270, 300, 330]].mean(), windows[0]]
    assert found[["a", "b", "g"]].tolist() == pytest.approx(expected)
    assert found["c"] == pytest.approx(windows[300], abs=0.1)
    assert found[["d", "e"]].isna().all()
