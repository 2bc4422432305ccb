"""The denoisers, detectors and references, on signals whose beats are known."""

import numpy as np
import pytest
from conftest import known_pulse, shaken, tone
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from ppglib.benchmarking import beat_f1
from ppglib.papers.rulpi import denoisers, detectors
from ppglib.signals import filters
from ppglib.signals.series import mask_to_spans


@pytest.mark.parametrize("bpm", [50, 75, 120, 170])
def test_every_detector_finds_a_plain_pulse(bpm):
    values, peaks = known_pulse(bpm, dicrotic=0.05)
    for name in [*detectors.DETECTORS, "ensemble"]:
        found = detectors.find_beats(filters.rulpi(values, 64), 64, name)
        if name in ("lmm", "bgm", "fda") and bpm == 50:  # the filter's ripple rises above the mean
            assert beat_f1(found, peaks, 0.02) > 0.6, name
        else:
            assert beat_f1(found, peaks, 0.02) > 0.97, name


def test_a_vote_needs_a_majority_within_one_sample():
    ballots = [np.array(b) for b in ([10, 50, 90], [10, 51], [11, 53, 90], [30], [30, 200])]
    assert detectors.vote(ballots, 3).tolist() == [10]
    assert detectors.vote(ballots, 2).tolist() == [10, 30, 50, 90]


def test_cycle_statistics_agree_with_scipy():
    filtered = filters.rulpi(known_pulse()[0], 64)
    row = denoisers.cycle_statistics(filtered).iloc[5]
    cycle = filtered[int(row["start"]) : int(row["stop"])]
    expected = [cycle.std(), stats.kurtosis(cycle, fisher=False), stats.skew(cycle)]
    assert row[["sd", "kurtosis", "skewness"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_strict_variant_leaves_a_gap_where_the_burst_was_at_any_scale(scale):
    values, peaks = known_pulse(seconds=90, dicrotic=0.1)
    noise = (np.abs(np.arange(180) - 130) < 12).astype(float)
    result = denoisers.denoise(
        denoisers.STRICT, scale * shaken(values, 60, 70, 4), 64, noise, denoisers.Settings()
    )
    gaps = mask_to_spans(np.isnan(result), 1 / 64)
    assert np.diff(gaps).sum() > 8
    assert 58 < gaps.min() < gaps.max() < 72
    found = detectors.find_beats(result, 64)
    assert beat_f1(found, peaks, 0.02, np.array([[58, 72]])) > 0.97  # the clock did not close up


def swelling(sizes, cycles_each=15):
    """A wave of 1 Hz whose blocks of cycles, valley to valley, have these amplitudes."""
    amplitude = np.repeat(sizes, 64 * cycles_each)
    return -amplitude * np.cos(2 * np.pi * np.arange(len(amplitude)) / 64)


def eliminated_s(name, values):
    noise = np.arange(len(values) // 32)  # the cleanest stretch is the first
    by_size = denoisers.Settings(beta=99, gamma=99, delta=99)
    return np.isnan(denoisers.denoise(name, values, 64, noise, by_size)).sum() / 64


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_alpha_is_in_units_of_the_whole_recording(scale):
    # The amplitudes' root mean square is 3, so the limit is 1 + 3; the strict one is 1 + 1.
    values = scale * swelling([1, 1, 1, 1, 1, 3, 3, 1, 8.1, 1])
    assert eliminated_s("two-step", values) == pytest.approx(15, abs=1)
    assert eliminated_s(denoisers.STRICT, values) == pytest.approx(45, abs=2)


def test_one_large_cycle_does_not_cost_its_block():
    values = swelling([1] * 67 + [5] + [1] * 52, cycles_each=1)
    assert eliminated_s("two-step", values) == 0
    assert eliminated_s(denoisers.STRICT, values) == pytest.approx(1, abs=0.2)  # that cycle alone


@pytest.mark.parametrize("bpm", [45, 160, 175, 200])
def test_two_step_keeps_a_clean_pulse_at_any_rate(bpm):
    assert eliminated_s("two-step", known_pulse(bpm, dicrotic=0.05)[0]) == 0


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(0, 600), st.integers(1, 20), st.integers(0, 30))
def test_blocks_are_the_means_of_their_cycles(seed, samples, block, shortest):
    values = np.random.default_rng(seed).normal(size=samples + 1)
    each = denoisers.cycle_statistics(values, shortest)
    assert (each["stop"] - each["start"] > shortest).all()
    how = dict.fromkeys(each, "mean") | {"start": "first", "stop": "last"}
    expected = each.groupby(np.arange(len(each)) // block).agg(how)
    found = denoisers.block_statistics(values, block, shortest)
    assert found.to_numpy(float) == pytest.approx(expected.to_numpy(float))


@pytest.mark.parametrize("hz", [0.5, 1.25, 10])
def test_the_forward_filter_has_the_gain_and_phase_of_one_pass(hz):
    angle = 2 * np.pi * hz * np.arange(3840) / 64
    response = signal.freqz(*signal.butter(2, [0.5, 10], "bandpass", fs=64), [hz], fs=64)[1][0]
    response *= (1 + 2 * np.cos(2 * np.pi * hz / 64)) / 3  # the centred mean of three
    expected = np.abs(response) * np.sin(angle + np.angle(response))
    found = denoisers.band_pass(7 + np.sin(angle), 64, forwards=True)
    assert found[1280:-1] == pytest.approx(expected[1280:-1], abs=1e-6)


def test_fourier_by_cycles_drops_only_the_high_terms():
    wave = -np.cos(2 * np.pi * np.arange(1280) / 64)
    ripple = -0.1 * np.cos(2 * np.pi * 12 * np.arange(1280) / 64)
    result = denoisers.fourier_cycles(wave + ripple, 7)
    assert result[64:-128] == pytest.approx(wave[64:-128], abs=1e-9)


def test_fourier_by_harmonics_removes_a_tone_between_them():
    pulse = tone(1.5) + 0.4 * tone(3)
    result = denoisers.fourier_harmonics(pulse + 0.5 * tone(2.25), 64, 2, 0.3)
    assert (result - pulse)[512:-512].std() < 0.03


def test_wavelet_rules_do_what_they_say():
    wave, hiss = tone(1.5), 0.2 * np.random.default_rng(0).normal(size=3840)
    assert denoisers.wavelet(wave, 64, threshold=99)[640:-640] == pytest.approx(
        wave[640:-640], abs=0.01
    )
    burst = shaken(wave, 25, 30, 5)
    assert (denoisers.wavelet(burst, 64) - wave).std() < 0.4 * (burst - wave).std()
    shrunk = denoisers.wavelet(wave + hiss, 64, threshold=0.5, rule="shrink")
    assert np.corrcoef(shrunk, wave)[0, 1] > 0.8
    assert shrunk.std() < 0.6 * wave.std()
