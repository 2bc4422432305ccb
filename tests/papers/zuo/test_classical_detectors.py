"""The two classical detectors, against beat trains whose peaks are known."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ppglib.papers.zuo.classical_detectors import adaptive_threshold, hilbert
from ppglib.signals import filters

pytestmark = pytest.mark.parametrize("detect", [adaptive_threshold, hilbert])


def beat_train(bpm, fs, duration_s=30, seed=0):
    """Uneven, breathing pulses with a dicrotic wave, band-passed, and their systolic times."""
    rng = np.random.default_rng(seed)
    period = 60 / bpm
    beats = np.cumsum(period * rng.uniform(0.95, 1.05, int(duration_s / period) + 6)) - 2 * period
    time = np.arange(round(duration_s * fs)) / fs
    phase = (time[:, None] - beats) / period
    pulses = np.exp(-0.5 * (phase / 0.1) ** 2) + 0.3 * np.exp(-0.5 * ((phase - 0.36) / 0.1) ** 2)
    values = pulses.sum(axis=1) * (1 + 0.1 * np.sin(1.5 * time)) + rng.normal(0, 0.005, len(time))
    return filters.zuo(values, fs), beats


def assert_same_beats(found, beats, duration_s, tolerance_s):
    """None missed and none invented, but for the edges, where a pulse is cut."""
    for these, those in ((found, beats), (beats, found)):
        inner = these[(these > 1) & (these < duration_s - 1)]
        assert np.abs(inner[:, None] - those).min(axis=1).max() < tolerance_s


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(
    bpm=st.integers(45, 180),
    fs=st.sampled_from([50, 64, 102.5, 300]),
    duration_s=st.sampled_from([8, 30]),
    scale=st.sampled_from([1e-6, 1, 1e6]),
)
def test_finds_every_systolic_peak_and_no_dicrotic_wave(detect, bpm, fs, duration_s, scale):
    assume(detect is not hilbert or bpm >= 55 or fs > 64)  # the limit that `hilbert` states
    values, beats = beat_train(bpm, fs, duration_s)
    found = detect(scale * values, fs)
    assert np.all(np.diff(found) > 0)
    assert_same_beats(found, beats, duration_s, 0.02)


def test_times_are_finer_than_a_sample(detect):
    values, beats = beat_train(70, 32)
    assert_same_beats(detect(values, 32), beats, 30, 0.25 / 32)


def test_follows_a_fading_pulse_and_leaves_the_input_alone(detect):
    values, beats = beat_train(70, 64, 60)
    values = values * np.geomspace(1, 0.05, len(values))
    values.flags.writeable = False
    assert_same_beats(detect(values, 64), beats, 60, 0.02)


@pytest.mark.parametrize("values", [np.zeros(800), np.full(800, 0.1), np.empty(0)])
def test_flat_input_has_no_beats(detect, values):
    assert detect(values, 100).shape == (0,)
