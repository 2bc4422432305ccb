"""HRV from normal-to-normal intervals, on simulated pulses whose beats are known."""

import numpy as np
import pytest
from conftest import SHARED, known_pulse, two_waves
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.datasets.simulated_pulse import pulse
from ppglib.signals.hrv import beat_table
from ppglib.tracker.neighbours import dicrotic_waves, odd_intervals

VALUES, PEAKS = known_pulse(70, 120)


def rmssd(peaks):
    return 1000 * np.sqrt(np.mean(np.diff(peaks, 2) ** 2))


@given(st.sets(st.integers(2, 25), min_size=1, max_size=5), st.floats(0.26, 0.4))
def test_premature_beats_are_marked_counted_and_left_out(places, early_s):
    peaks, early = PEAKS.copy(), 5 * np.array(sorted(places))
    peaks[early] -= early_s
    analysis = ppglib.analyze(pulse(peaks, 120, 64), 64, beats=peaks)
    assert np.flatnonzero(analysis.beats["premature"]).tolist() == early.tolist()
    assert analysis.summary()["premature_beats"] == len(early)
    assert analysis.hrv()["rmssd_ms"] == pytest.approx(rmssd(PEAKS), rel=0.1)


def test_the_trackers_premature_beats_are_left_out_too():
    peaks = PEAKS.copy()
    peaks[[40, 90]] -= 0.25
    found = ppglib.analyze(pulse(peaks, 120, 64), 64).summary()
    assert (found["premature_beats"], found["rmssd_ms"]) == (2, pytest.approx(rmssd(PEAKS), abs=3))


@given(st.integers(0, 1000))
def test_deep_breathing_a_sudden_slowing_and_fibrillation_are_not_ironed_flat(seed):
    rng, beat = np.random.default_rng(seed), np.arange(200)
    breathing = 0.95 + 0.2 * np.sin(beat * rng.uniform(0.5, 1.5)) + 0.01 * rng.normal(size=200)
    slowing = 0.7 + 0.01 * rng.normal(size=200) + 0.3 * 0.85 ** ((beat - 7) % 20)
    for intervals_s in (breathing, slowing, rng.uniform(0.45, 1.2, 200)):
        kept = np.diff(np.where(odd_intervals(intervals_s)[0], np.nan, intervals_s))
        assert np.nanstd(kept) == pytest.approx(np.diff(intervals_s).std(), rel=0.05)


def test_a_heart_whose_every_third_beat_is_early_has_a_rate_but_no_normal_intervals():
    intervals_s = np.tile([0.97, 0.58, 1.36], 40) + np.random.default_rng(0).normal(0, 0.01, 120)
    found = ppglib.analyze(pulse(np.cumsum(intervals_s), 118, 64), 64).summary()
    assert found["median_hr_bpm"] == pytest.approx(62, abs=2)
    assert found["premature_beats"] == pytest.approx(40, abs=2)
    assert np.isnan(found["rmssd_ms"])


@pytest.mark.parametrize(("every", "first"), [(4, 3), (5, 0), (7, 0)])
def test_many_early_beats_and_the_pause_after_an_unseen_one_are_left_out(every, first):
    peaks = PEAKS.copy()
    peaks[first::every] -= 0.25
    found = ppglib.analyze(pulse(peaks, 120, 64), 64, beats=peaks).summary()
    assert found["premature_beats"] == pytest.approx(len(peaks) / every, abs=2)
    # With every fourth beat early, one pair of normal intervals is left in each round.
    assert found["rmssd_ms"] == pytest.approx(rmssd(PEAKS), rel=0.25)


def test_one_long_interval_as_at_a_join_is_left_out():
    intervals_s = np.diff(PEAKS) + 0.3 * (np.arange(len(PEAKS) - 1) == 50)
    assert np.flatnonzero(odd_intervals(intervals_s)[0]).tolist() == [50]


def test_beats_too_weak_to_show_still_count_for_the_rate():
    heights = 1.0 * (np.arange(len(PEAKS)) % 4 != 3)
    found = ppglib.analyze(two_waves(PEAKS, 120, 50, heights=heights), 50).summary()
    assert found["median_hr_bpm"] == pytest.approx(60 / np.diff(PEAKS).mean(), abs=2)


@pytest.mark.parametrize(
    ("bpm", "fs", "second", "after_s"),
    [(45, 32, 0.6, 0.38), (40, 64, 0.6, 0.45), (55, 50, 0.9, 0.38)],
)
def test_a_tall_late_dicrotic_wave_does_not_double_a_slow_rate(bpm, fs, second, after_s):
    peaks = known_pulse(bpm, 90)[1]
    analysis = ppglib.analyze(two_waves(peaks, 90, fs, second, after_s), fs)
    assert analysis.summary()["median_hr_bpm"] == pytest.approx(60 / np.diff(peaks).mean(), abs=1.5)
    assert analysis.heart_rate()["bpm"].max() < 1.3 * bpm
    assert analysis.hrv()["rmssd_ms"] == pytest.approx(rmssd(peaks), rel=0.15)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("every", [1, 9])
@pytest.mark.parametrize(("after_s", "is_wave"), [(0.38, True), (0.5, False)])
def test_a_dicrotic_wave_is_no_beat_but_a_weak_early_beat_is(after_s, is_wave, every, sign):
    peaks, t = known_pulse(55, 90)[1], np.arange(92 * 50)[:, None] / 50
    first, second = (np.exp(-0.5 * ((t - peaks - s) / 0.12) ** 2).sum(axis=1) for s in (0, after_s))
    doubled = peaks[1:-1:every] + after_s
    beats = beat_table(np.sort(np.r_[peaks, doubled])).assign(confidence=1.0)
    waves = dicrotic_waves(beats, sign * (first + 0.75 * second), 50)
    assert beats["time_s"][waves].tolist() == (doubled.tolist() if is_wave else [])


@pytest.mark.parametrize("seed", range(3))
def test_a_start_in_mid_beat_a_new_gain_and_joins_add_nothing_to_rmssd(seed):
    cuts = np.random.default_rng(seed).integers(10, 50, 6)
    values = np.concatenate(
        [clip[cut:] for clip, cut in zip(np.split(VALUES, 6), cuts, strict=True)]
    )
    values[45 * 64 + cuts[0] :] += 1.2
    assert ppglib.analyze(values, 64).hrv()["rmssd_ms"] == pytest.approx(rmssd(PEAKS), rel=0.15)


def test_short_regular_holes_leave_the_rate_and_rmssd():
    values = np.where(np.arange(len(VALUES)) % 136 < 8, np.nan, VALUES)
    found = ppglib.analyze(values, 64).hrv()
    assert found["mean_hr_bpm"] == pytest.approx(60 / np.diff(PEAKS).mean(), abs=1)
    assert found["rmssd_ms"] == pytest.approx(rmssd(PEAKS), rel=0.2)


@pytest.mark.skipif(not (SHARED / "cases").exists(), reason="needs ../shared/cases")
@pytest.mark.parametrize(
    ("name", "bpm", "rmssd_ms"),
    [
        ("signals/dicrotic_doubled", 55, 35),
        ("signals/dicrotic_hopping", 65, 31),
        ("signals/first_dicrotic", 62, 27),
        ("signals/slow_sawtooth", 46, 39),
        ("signals/coarse", 62, 39),
        ("signals/upsampled_4hz", 66, np.nan),
        ("signals/weak_bigeminy", np.nan, np.nan),
        ("reports/rate_12_5hz", 65, np.nan),
        ("reports/green_steps", 62, 37),
        ("reports/packet_spikes", np.nan, np.nan),
    ],
)
def test_the_shared_cases_give_their_known_numbers(name, bpm, rmssd_ms):
    found = ppglib.analyze(ppglib.read(SHARED / f"cases/{name}.csv")).summary()
    assert found["median_hr_bpm"] == pytest.approx(bpm, abs=1, nan_ok=True)
    assert found["rmssd_ms"] == pytest.approx(rmssd_ms, rel=0.1, nan_ok=True)
