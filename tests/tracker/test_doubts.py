"""`Analysis.warnings` on simulated signals: each speaks for its own cause, and is else silent."""

import numpy as np
import pytest
from conftest import SHARED, known_pulse, shaken, tone, two_waves
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import interp1d

import ppglib
from ppglib.datasets import simulated_pulse
from ppglib.tracker import sensor


def said(values, fs=64):
    try:
        return " ".join(ppglib.analyze(values, fs).warnings)
    except ppglib.PPGError as error:
        return str(error)


def pulse_of(intervals_s):
    peaks = np.cumsum(intervals_s)
    return simulated_pulse.pulse(peaks, peaks[-1] + 0.5, 64)


@given(st.floats(42, 180), st.floats(0, 0.6), st.integers(0, 1000))
def test_an_ordinary_pulse_gets_no_warning(bpm, dicrotic, seed):
    values = known_pulse(bpm, dicrotic=dicrotic, seed=seed)[0]
    assert "outside" not in said(values)
    if bpm < 120:
        assert said(shaken(values, 20, 26, seed=seed)) == ""


@pytest.mark.parametrize(("fs", "bpm"), [(64 / 3, 24), (64 * 3.5, 252), (64 * 4.5, 324)])
def test_a_rate_out_of_range_is_named(fs, bpm):
    words = said(pulse_of(np.full(300, 60 / 72)), fs)
    assert "outside the range of 30–219 bpm" in words
    assert int(words.split("repeats about ")[1].split()[0]) == pytest.approx(bpm, rel=0.02)


def test_a_tone_steps_and_an_ecg_get_no_number():
    steps = tone(1.8) + 0.3 * np.cos(2 * np.pi * 3.6 * np.arange(60 * 64) / 64)
    ecg = simulated_pulse.ecg(known_pulse(66)[1], 60, 256)
    for values, fs, bpm, cause in [
        (tone(1.1), 64, 66, "steady tone"),
        (steps, 64, 108, "steps"),
        (ecg, 256, 66, "ECG"),
    ]:
        analysis = ppglib.analyze(values, fs)
        assert analysis.heart_rate()["guess_bpm"].median() == pytest.approx(bpm, abs=2)
        assert analysis.heart_rate()["bpm"].isna().all()
        assert cause in analysis.hr_note()


@given(st.integers(0, 1000))
def test_a_random_rhythm_is_irregular_and_deep_breathing_is_not(seed):
    rng = np.random.default_rng(seed)
    assert "too irregular" in said(pulse_of(rng.uniform(0.5, 1.15, 120)))
    assert said(pulse_of(0.95 + 0.15 * np.sin(np.arange(120) * rng.uniform(0.5, 1.1)))) == ""


@pytest.mark.skipif(not (SHARED / "cases").exists(), reason="needs ../shared/cases")
@pytest.mark.parametrize(
    ("name", "cause"),
    [("rate_24", "24 times"), ("rate_250", "250 times"), ("walking", "steps"), ("sine", "tone")],
)
def test_the_shared_cases_are_doubted(name, cause):
    recording = ppglib.read(SHARED / "cases" / f"{name}.csv")
    assert cause in said(recording.values, recording.fs)


def test_a_doubt_about_a_part_costs_only_that_part():
    peaks = np.r_[np.arange(1, 120, 0.8), np.arange(121, 199, 2.5)]
    analysis = ppglib.analyze(simulated_pulse.pulse(peaks, 200, 64), 64)
    table = analysis.by_event({"start_s": [0, 130], "end_s": [80, 200]})
    assert table["median_hr_bpm"][0] == pytest.approx(75, abs=0.5)
    assert table.loc[1, ["median_hr_bpm", "mean_hr_bpm", "sdnn_ms"]].isna().all()
    assert "24 times a minute" in table["note"][1]


def test_an_irregular_rhythm_keeps_its_rate_and_rmssd_but_gets_no_spectrum_or_stress():
    intervals_s = np.random.default_rng(0).uniform(0.5, 1.15, 300)
    analysis = ppglib.analyze(pulse_of(intervals_s), 64, rest=(0, 100))
    found = analysis.hrv()
    assert found["mean_hr_bpm"] == pytest.approx(60 / intervals_s.mean(), abs=1)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.diff(intervals_s).std(), rel=0.1)
    assert np.isnan([found["lf_ms2"], found["hf_ms2"], found["lf_hf"]]).all()
    assert analysis.stress()["probability"].isna().all()
    assert "too irregular" in analysis.stress_note()
    assert "too irregular" in analysis.hrv_note()


@pytest.mark.parametrize(
    ("sensor_hz", "fs", "kind"), [(10, 24, "previous"), (5, 50, "linear"), (8, 64, "cubic")]
)
def test_a_slow_sensor_gives_its_rate_but_no_variability(sensor_hz, fs, kind):
    peaks = known_pulse(66, 90)[1]
    slow = simulated_pulse.pulse(peaks, 91, sensor_hz)
    polled = interp1d(np.arange(len(slow)) / sensor_hz, slow, kind)(np.arange(90 * fs) / fs)
    analysis = ppglib.analyze(polled, fs)
    assert analysis.hrv()["mean_hr_bpm"] == pytest.approx(60 / np.diff(peaks).mean(), abs=1)
    assert np.isnan([analysis.hrv()["rmssd_ms"], analysis.summary()["sdnn_ms"]]).all()
    assert analysis.beats["interval_ms"].isna().all()
    assert f"about {sensor_hz} times a second" in analysis.hrv_note()


@pytest.mark.parametrize(("fs", "bpm"), [(8, 60), (10, 95), (12.5, 50), (15, 130)])
def test_a_file_sampled_too_slowly_for_variability_gives_its_rate(tmp_path, fs, bpm):
    values, peaks = known_pulse(bpm, 60, fs)
    rows = np.c_[np.arange(len(values)) / fs, 100 + values]
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header="time_s,ppg", comments="")
    analysis = ppglib.analyze(ppglib.read(tmp_path / "a.csv"))
    assert analysis.fs == pytest.approx(fs)
    assert analysis.hrv()["mean_hr_bpm"] == pytest.approx(60 / np.diff(peaks).mean(), abs=1)
    assert np.isnan(analysis.hrv()["rmssd_ms"])
    assert "times a second" in analysis.hrv_note()


@pytest.mark.parametrize(
    ("bpm", "fs", "early", "height"),
    [(72, 64, 0.3, 0.2), (66, 25, 0.35, 0.15), (84, 100, 0.25, 0.25)],
)
def test_weak_early_beats_do_not_halve_the_rate(bpm, fs, early, height):
    peaks = np.arange(0.5, 90, 60 / bpm)
    peaks += np.random.default_rng(0).normal(0, 0.01, len(peaks))
    weak = np.arange(len(peaks)) % 2
    values = two_waves(peaks - weak * early * 60 / bpm, 90, fs, heights=np.where(weak, height, 1))
    found = ppglib.analyze(values, fs).summary()
    assert not abs(found["median_hr_bpm"] - bpm) > 4
    assert np.isnan(found["rmssd_ms"])
    even = ppglib.analyze(two_waves(peaks[::2], 90, fs), fs).summary()  # a heart that is that slow
    assert even["median_hr_bpm"] == pytest.approx(bpm / 2, abs=1)


def test_fast_breathing_gets_no_heart_rate():
    assert "as breathing does" in said(tone(0.56, 90))


@pytest.mark.parametrize(
    ("fs", "mains_hz", "size", "seconds"),
    [(24, 50.02, 0.4, 120), (64, 59.97, 0.15, 120), (32, 60, 0.3, 45), (64, 60, 0.3, 22)],
)
def test_mains_hum_that_sampling_folds_down_is_taken_out(fs, mains_hz, size, seconds):
    values, peaks = known_pulse(84, seconds, fs)
    found = ppglib.analyze(values + size * tone(mains_hz, seconds, fs), fs).hrv()
    assert found["mean_hr_bpm"] == pytest.approx(60 / np.diff(peaks).mean(), abs=0.5)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.diff(peaks, 2).std(), abs=3)


@pytest.mark.parametrize("bpm", [60, 120])
def test_a_paced_heart_at_the_hums_frequency_is_left_alone(bpm):
    values = simulated_pulse.pulse(np.arange(0.5, 120, 60 / bpm), 120, 24)
    assert sensor.without_hum(values, 24) is values
