"""LF and HF against beat trains whose power is known: a wave of amplitude a has a² / 2."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppglib.signals import lf_hf


def train(seconds, mean_ms=800, low=lambda t: 40, high_hz=0.25, slow_ms=0):
    times = [0.0]
    while (t := times[-1]) < seconds:
        waves = np.sin(2 * np.pi * np.array([0.1, high_hz, 0.008]) * t) @ [low(t), 30, slow_ms]
        times.append(t + (mean_ms + waves) / 1000)
    return np.array(times[1:]), 1000 * np.diff(times)


@given(st.floats(120, 1000), st.floats(50, 150), st.floats(0.17, 0.38))
def test_known_waves_keep_their_power_at_any_rate_and_length(seconds, bpm, high_hz):
    found = lf_hf.powers(*train(seconds, 60_000 / bpm, high_hz=high_hz))
    assert found == pytest.approx((800, 450), rel=0.07)


@given(st.floats(0, 1000))
def test_a_burst_counts_the_same_wherever_it_lies(start_s):
    times, nn = train(1200, low=lambda t: 80 * (start_s <= t < start_s + 200))
    assert lf_hf.powers(times, nn)[0] == pytest.approx(3200 / 6, rel=0.07)


@given(st.floats(0, 240), st.floats(2, 60))
def test_a_gap_loses_no_power(start_s, length_s):
    times, nn = train(300)
    known = (times < start_s) | (times > start_s + length_s)
    assert lf_hf.powers(times[known], nn[known]) == pytest.approx((800, 450), rel=0.07)


def test_scattered_holes_move_no_power_between_the_bands_on_average():
    times, nn = train(600)
    masks = np.repeat(np.random.default_rng(0).random((200, len(nn))) > 0.18, 3, axis=1)[
        :, : len(nn)
    ]
    found = np.array([lf_hf.powers(times[known], nn[known]) for known in masks]) / (800, 450)
    # One pattern of holes may happen to take a wave's crests, so only its spread is bounded.
    assert found.mean(axis=0) == pytest.approx(1, abs=0.04)
    assert found.std(axis=0).max() < 0.05


def test_a_large_slow_wave_stays_out_of_both_bands():
    assert lf_hf.powers(*train(600, slow_ms=100)) == pytest.approx((800, 450), rel=0.1)


def test_too_short_a_stretch_has_no_spectrum():
    assert np.isnan(lf_hf.powers(*train(40))).all()
