"""Features and studies' windows, from tracks that are written down and not found."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.datasets import simulated_pulse
from ppglib.datasets.study_record import Record
from ppglib.stress import studies
from ppglib.stress.measures import Measures
from ppglib.stress.shipped_model import Judge, Logistic, StressModel
from ppglib.stress.track_features import stress_features
from ppglib.tracker.decode import DEFAULTS, Track

START = np.array([10.0])
SHAPE = ["size", "slope", "late_wave"]


def known(times, bpm, support=1.0, confidence=1.0):
    sure, support = confidence * np.ones(len(times)), support * np.ones(len(bpm))
    return Track(times, sure, np.empty((0, 2)), np.empty((len(bpm), 0)), bpm, support, DEFAULTS)


def steady(fs=64, dicrotic=0.35):
    times = np.arange(0.5, 80)
    return known(times, np.full(40, 60.0)), simulated_pulse.pulse(times, 80, fs, dicrotic)


def recorded(name, parts, confidence=1.0, study="wesad"):
    """A record and its track, from rows of condition, seconds and heart rate."""
    conditions, seconds, rates = zip(*parts, strict=True)
    bpm, ends = np.repeat(rates, seconds).astype(float), np.cumsum(seconds, dtype=float)
    beats = np.cumsum(bpm / 60)
    times = np.interp(np.arange(2, beats[-1] - 1), beats, np.arange(len(bpm)))
    table = pd.DataFrame({"start_s": ends - seconds, "end_s": ends, "condition": conditions})
    values = simulated_pulse.pulse(times, len(bpm), 64)
    record = Record(study, name, name.split("_")[0], "wrist", values, 64, conditions=table)
    return record, known(times, bpm[::2], confidence=confidence)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_rate_and_rhythm_are_numpys(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.7, 0.9, 90))
    bpm, support = rng.uniform(50, 120, 50), rng.random(50)
    spans = pd.DataFrame({"start_s": [10], "end_s": [60]})
    found = stress_features(known(times, bpm, support), spans).iloc[0]
    logs, weights = np.log(bpm[5:30]), support[5:30] + 1e-6
    deciles = np.quantile(logs, [0.1, 0.9], method="inverted_cdf", weights=weights)
    assert found[["floor", "peak"]].tolist() == pytest.approx(deciles)
    assert found["rate"] == pytest.approx(np.average(logs, weights=weights))
    nn = 1000 * np.diff(times[(times >= 10) & (times < 60)])
    in_ms = np.expm1(found[["sdnn", "rmssd"]] - found["rate"]).tolist()
    assert in_ms == pytest.approx([nn.std(ddof=1), np.sqrt(np.mean(np.diff(nn) ** 2))])
    assert found["coverage"] == pytest.approx(nn.sum() / 50_000)


def test_a_sine_has_the_shape_of_a_sine():
    track, _ = steady()
    values = 3 * np.cos(2 * np.pi * (2 * np.arange(80 * 64) / 64 - 1))
    twice = known(np.arange(0.5, 80, 0.5), 2 * track.bpm)
    found = Measures(twice, values, 64).of(START, 60).iloc[0]
    assert np.exp(found[["size", "slope"]].tolist()) == pytest.approx([6, 2 * np.pi], rel=0.03)
    assert found["late_wave"] == pytest.approx((1 + np.sinc(0.2)) / 2, abs=0.02)


@pytest.mark.parametrize("shift_s", [-0.2, 0.3])
def test_the_shape_is_the_same_with_beats_timed_on_the_foot_or_the_echo(shift_s):
    track, values = steady()
    usual = Measures(track, values, 64).of(START, 60).iloc[0]
    found = Measures(known(track.times + shift_s, track.bpm), values, 64).of(START, 60).iloc[0]
    assert found[SHAPE].tolist() == pytest.approx(usual[SHAPE].tolist(), abs=0.04)


def test_the_shape_is_found_beyond_a_long_gap():
    track, values = steady()
    usual = Measures(track, values, 64).of(START, 60).iloc[0]
    longer = np.r_[values, np.full(1000 * 64, np.nan), 2 * values]
    both = known(np.r_[track.times, track.times + 1080], np.full(580, 60.0))
    found = Measures(both, longer, 64).of(START + 1080, 60).iloc[0]
    assert (found - usual)[SHAPE].tolist() == pytest.approx([np.log(2), 0, 0], abs=0.01)


@pytest.mark.parametrize(("fs", "gain"), [(25, 1), (64, -1), (256, 1e-6), (100, -1e6)])
def test_the_shape_ignores_the_sampling_rate_the_scale_and_the_polarity(fs, gain):
    usual = Measures(*steady(), 64).of(START, 60).iloc[0]
    track, values = steady(fs)
    found = Measures(track, gain * (values + 50), fs).of(START, 60).iloc[0]
    found["size"] -= np.log(abs(gain))
    assert found[SHAPE].tolist() == pytest.approx(usual[SHAPE].tolist(), abs=0.03)


def test_beats_that_are_not_trusted_shape_nothing():
    track, values = steady()
    usual = Measures(track, values, 64).of(START, 60)
    values[30 * 64 : 40 * 64] *= 5
    doubted = known(track.times, track.bpm, confidence=np.abs(track.times - 35) > 8)
    found = Measures(doubted, values, 64).of(START, 60)
    assert found["size"][0] == pytest.approx(usual["size"][0], abs=0.01)
    none = Measures(known(track.times, track.bpm, confidence=0), values, 64).of(START, 60)
    assert none[["size", "slope", "late_wave", "sdnn", "rmssd"]].isna().all(axis=None)


def test_a_study_is_measured_as_a_users_recording_is():
    record, track = recorded("a", [("baseline", 240, 60), ("stress", 120, 90), ("other", 500, 72)])
    table = studies.measure([record], {record.key: track}, 60, 60, 120)
    assert table["window", "start_s"].tolist() == [120, 180, 240, 300]  # the rest is not scored
    assert table["window", "stress"].tolist() == [False, False, True, True]
    model = Logistic({"rate": 0, "size": 0}, {"rate": 0.5, "size": 1}, 0)
    judge = Judge(StressModel(model, model), track, record.values, 64)
    cases = zip(studies.BASELINES, (1, 60, 72), (None, (0, 120), "session"), strict=True)
    for baseline, level, rest in cases:
        assert (level * np.exp(table[baseline, "rate"])).tolist() == pytest.approx([60, 60, 90, 90])
        found = judge.windows(table["window", "start_s"].to_numpy(), 60, rest)["probability"]
        assert found.tolist() == pytest.approx(model.probability(table[baseline]))


def test_each_of_cogwears_watches_has_its_own_rest_and_keeps_a_calm_window():
    tracked = [
        recorded(f"1_pre_{watch}_{condition}", [(condition, seconds, bpm)], confidence, "cogwear")
        for watch, rest_bpm, confidence in (("E4", 60, 1), ("Galaxy", 75, 1), ("loose", 60, 0))
        for condition, seconds, bpm in (("stroop", 60, 90), ("baseline", 180, rest_bpm))
    ]
    records, tracks = [r for r, _ in tracked], {r.key: track for r, track in tracked}
    table = studies.measure(records, tracks, 120, 300, 300)
    assert np.exp(table["rest", "rate"]).tolist() == pytest.approx([1.5, 1, 1.2, 1])
    assert table["window", "elapsed_s"].tolist() == [0, 150, 0, 150]
    assert table["window", "person"].nunique() == 1
