"""RMSSD and its interval, against beat trains that are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.datasets import simulated_pulse
from ppglib.datasets.study_record import Record
from ppglib.tracker import calibrating, decode, rmssd, timing
from ppglib.tracker.network import BPM


def true_rmssd(peaks):
    return 1000 * np.sqrt(np.mean(np.diff(peaks, 2) ** 2))


def breathing_heart(depth_s, seed):
    rng = np.random.default_rng(seed)
    swings = np.sin(np.cumsum(rng.uniform(0.9, 1.6, 200)))
    peaks = np.cumsum(0.9 + depth_s * swings)
    return simulated_pulse.pulse(peaks, peaks[-1] + 0.5, 64), peaks


def track_of(times, late_s):
    """A sure track, whose every way of timing puts the beats `late_s` later."""
    frames = int(times[-1]) + 1
    timings = np.c_[late_s, np.zeros((len(times), len(timing.ERRORS)))]
    rates = np.zeros((frames, len(BPM))), np.full(frames, 60.0), np.ones(frames)
    sure, gaps = np.ones(len(times)), np.empty((0, 2))
    return decode.Track(times, sure, gaps, *rates, decode.DEFAULTS, timings)


@given(st.integers(0, 1000))
def test_independent_errors_cancel_in_a_product_and_add_in_a_square(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(1 + 0.03 * rng.normal(size=4000))
    track = track_of(times, 0.012 * rng.normal(size=(4000, len(timing.WAYS))))
    found = dict(zip(rmssd.CANDIDATES, np.exp(rmssd.evidence(track, 0, 5000)), strict=False))
    assert found["early", "late"] == pytest.approx(true_rmssd(times), rel=0.06)
    # An error enters a change of interval with the weights 1, -2 and 1.
    noisy = np.hypot(true_rmssd(times), 12 * 6**0.5)
    assert found["top", "top"] == pytest.approx(noisy, rel=0.06)


@given(st.integers(0, 1000), st.floats(0.005, 0.1))
def test_where_every_way_agrees_only_a_little_jitter_is_taken_off(seed, spread_s):
    times = np.cumsum(1 + spread_s * np.random.default_rng(seed).normal(size=100))
    value, low, high = rmssd.shipped()(
        rmssd.evidence(track_of(times, np.zeros((100, len(timing.WAYS)))), 0, 500)
    )
    # A real pulse jitters on its way from the heart, so up to 5 ms come off a steady one.
    assert value == pytest.approx(true_rmssd(times[1:]), rel=0.05, abs=5)
    assert 0 < low < value < high


@pytest.mark.parametrize(("size", "allowed"), [(0, 0.05), (0.15, 0.2), (0.3, 0.3)])
@pytest.mark.parametrize("depth_s", [0.03, 0.09])
def test_sensor_noise_does_not_iron_the_heart_flat(depth_s, size, allowed):
    values, peaks = breathing_heart(depth_s, seed=1)
    noise = size * np.ptp(values) * np.random.default_rng(2).normal(size=len(values))
    analysis = ppglib.analyze(values + noise, 64)
    found, true = analysis.hrv(), true_rmssd(peaks)
    if size == 0.3 and np.isnan(found["rmssd_ms"]):
        assert "too noisy" in analysis.hrv_note()
    else:
        assert found["rmssd_ms"] == pytest.approx(true, rel=allowed)
        assert found["rmssd_low_ms"] < true < found["rmssd_high_ms"]


def test_an_interval_that_is_too_wide_gives_no_answer_and_says_why():
    times = np.cumsum(1 + 0.03 * np.random.default_rng(0).normal(size=100))
    track, shipped = track_of(times, np.zeros((100, len(timing.WAYS)))), rmssd.shipped()
    vague = replace(shipped, widening=80 * shipped.widening)
    assert np.isnan(rmssd.estimate(track, 0, 100, vague)[:3]).all()
    assert "too noisy" in rmssd.estimate(track, 0, 100, vague).note
    assert "needs 5 pairs" in rmssd.estimate(track, 10, 14).note


def test_a_calibration_learns_the_true_candidate_and_a_jitter_that_all_share(tmp_path):
    def examples(seed, count=3000):
        rng = np.random.default_rng(seed)
        true_ms = np.exp(rng.uniform(2, 4.5, count))
        pulse = np.log(np.hypot(true_ms, 10))
        rows = np.c_[pulse[:, None] + rng.normal(0, 0.4, (count, 9)), rng.normal(size=(count, 2))]
        rows[:, 0] = pulse + rng.normal(0, 0.03, count)
        return pd.DataFrame({"true_ms": true_ms, "evidence": list(rows)})

    calibrating.fit(examples(0), 0, 8, 1e-4, 0).save(tmp_path / "fit.json")
    test = calibrating.applied(rmssd.Calibration.load(tmp_path / "fit.json"), examples(1))
    assert np.log(test["found_ms"] / test["true_ms"]).std() < 0.07
    steady = test[test["true_ms"] < 12]  # here every candidate reads over 3.5 ms high
    assert (steady["found_ms"] - steady["true_ms"]).mean() == pytest.approx(0, abs=0.7)
    assert test["inside"].mean() == pytest.approx(90, abs=3)


@pytest.mark.parametrize(("bpm", "fs"), [(50, 64), (70, 25), (95, 100), (120, 64)])
def test_a_clean_pulse_keeps_its_rmssd(bpm, fs):
    values, peaks = known_pulse(bpm, seconds=120, fs=fs)
    assert ppglib.analyze(values, fs).hrv()["rmssd_ms"] == pytest.approx(true_rmssd(peaks), abs=2)


def known_record():
    values, peaks = known_pulse(65, seconds=120)
    return Record("", "", "", "finger", values, 64, peaks=peaks, unscored=np.empty((0, 2)))


@given(st.integers(0, 1000))
def test_a_trial_keeps_its_beats_on_the_pulses_tops(seed):
    record = known_record()
    swung = calibrating.with_swings(record, 0.1, np.random.default_rng(seed))
    steady = calibrating.steadier(record, 1)
    for own in (swung, steady):
        around = np.round(64 * own.peaks[1:-1]).astype(int)[:, None] + np.arange(-8, 9)
        assert np.abs(own.values[around].argmax(axis=1) - 8).max() <= 1
    assert 3 * true_rmssd(steady.peaks) < true_rmssd(record.peaks) < true_rmssd(swung.peaks)


def test_a_wrist_takes_the_intervals_of_an_ecg_on_another_clock():
    wrist = known_record()
    finger = replace(wrist, peaks=wrist.peaks - 5.3)
    marks = wrist.peaks + np.random.default_rng(0).normal(0, 0.01, len(wrist.peaks))
    found = calibrating.with_ecg(replace(wrist, peaks=marks), finger)
    assert found.peaks == pytest.approx(wrist.peaks, abs=0.04)
    assert true_rmssd(found.peaks) == pytest.approx(true_rmssd(wrist.peaks), abs=0.3)
