"""Several channels and an accelerometer, on simulated pulses whose beats are known."""

import numpy as np
import pytest
from conftest import known_pulse
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.benchmarking import beat_f1
from ppglib.datasets import simulated_pulse
from ppglib.signals import hrv
from ppglib.tracker import decode, fusion, methods

VALUES, PEAKS = known_pulse(72, seconds=120)
CLOCK = np.arange(len(VALUES)) / 64
RNG = np.random.default_rng(0)
STEPS = simulated_pulse.steps(np.full(120, 0.5), 64, RNG)


def tracked(values, acc=None, acc_fs=None):
    return decode.track(methods.shipped(), np.array(values), 64, acc=acc, acc_fs=acc_fs)


def rmssd(beats):
    return hrv.time_domain(1000 * beats["interval_s"].to_numpy())["RMSSD"]


def assert_finds_the_beats(track):
    assert beat_f1(track.times[track.beats["trusted"]], PEAKS, 0.05) > 0.97
    assert rmssd(track.trusted_beats) == pytest.approx(rmssd(hrv.beat_table(PEAKS)), abs=2)


@pytest.mark.parametrize(
    "other",
    [0 * VALUES, np.nan * VALUES, 1e4 * RNG.normal(size=len(VALUES)), 7 - 3 * VALUES, STEPS],
    ids=["dead", "missing", "noise", "upside down", "steps"],
)
def test_a_bad_channel_costs_nothing(other):
    assert_finds_the_beats(tracked([other, VALUES]))


def test_two_channels_of_steps_lose_to_one_of_the_heart():
    track = tracked([STEPS, np.roll(STEPS, 5), VALUES])
    assert_finds_the_beats(track)
    assert track.channel == 2


def test_each_channel_covers_the_others_gap():
    track = tracked([np.where(CLOCK < 70, VALUES, np.nan), np.where(CLOCK > 50, VALUES, np.nan)])
    assert_finds_the_beats(track)
    assert not len(track.gaps)


@pytest.mark.parametrize("acc_fs", [16, 32, 128])
def test_the_accelerometer_uncovers_a_pulse_that_steps_bury(acc_fs):
    moving = np.interp(np.arange(0, 120, 1 / acc_fs), CLOCK, STEPS)
    acc = np.c_[moving, 1 + 0 * moving, np.roll(moving, 1)]
    buried = VALUES + 12 * np.roll(STEPS, 3)
    rate = hrv.heart_rate(tracked(buried, acc, acc_fs).beats, np.array([5.0]), np.array([115.0]))
    assert rate == pytest.approx(60 / np.diff(PEAKS).mean(), abs=1)


@pytest.mark.parametrize(
    "acc",
    [np.zeros((3840, 3)), np.full((3840, 3), np.nan), RNG.normal(size=(3840, 3)), np.eye(3)],
    ids=["flat", "missing", "noise", "short"],
)
def test_an_accelerometer_that_tells_nothing_changes_nothing(acc):
    assert_finds_the_beats(tracked(VALUES, acc, 32))


def test_motion_keeps_its_place_after_a_long_gap():
    gap = np.full(600 * 64, np.nan)
    values, moving = np.r_[VALUES, gap, VALUES + 12 * STEPS], np.r_[0 * STEPS, gap, STEPS]
    beats = tracked(values, moving[:, None], 64).beats
    rate = hrv.heart_rate(beats, np.array([725.0]), np.array([835.0]))
    assert rate == pytest.approx(60 / np.diff(PEAKS).mean(), abs=1)


@settings(max_examples=10)
@given(st.floats(2, 20), st.integers(-6, 6), st.floats(1e-6, 1e6))
def test_a_delayed_copy_of_the_motion_is_taken_out_in_any_unit(size, delay, unit):
    pulse = VALUES - VALUES.mean()
    left = fusion.without_motion(pulse + size * np.roll(STEPS, delay), unit * STEPS[None])
    # The fit takes under half of the pulse's power, and leaves under 0.2 % of the motion's.
    assert np.var((left - pulse)[256:-256]) < 0.5 * pulse.var() + 0.002 * np.var(size * STEPS)
