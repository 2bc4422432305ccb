"""The tracker's parts: its labels, its batches, its network and its decoding."""

from functools import partial

import numpy as np
import pytest
import torch
from conftest import known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from ppglib.benchmarking import beat_f1
from ppglib.datasets import loaders, simulated_pulse
from ppglib.learning import training
from ppglib.learning.batches import Pool
from ppglib.tracker import decode, following, inference, labels, methods, mixer, network, timing

VALUES, PEAKS = known_pulse(72, seconds=200)
NONE = np.empty((0, 2))


def upstrokes(piece):
    """The samples at which a piece's count passes a whole number."""
    return np.flatnonzero((np.diff(np.floor(piece["count"])) > 0) & (piece["timed"][1:] > 0))


def on_steepest_rise(piece):
    slope = np.gradient(piece["ppg"])
    return np.median(slope[upstrokes(piece)]) > 0.85 * np.percentile(slope, 98)


def test_labels_sit_on_the_upstroke_whatever_their_source():
    (referenced,) = labels.from_reference(VALUES, PEAKS, NONE)
    (detected,) = labels.from_clean_parts(VALUES, np.zeros(400, bool))
    assert on_steepest_rise(referenced)
    assert on_steepest_rise(detected)
    assert len(upstrokes(referenced)) == pytest.approx(len(PEAKS), abs=2)
    assert on_steepest_rise(labels.simulated(np.random.default_rng(1), irregular=False)[0])


def test_short_noise_keeps_its_rate_and_long_noise_parts_the_recording():
    noisy = np.zeros(400, bool)
    noisy[80:96] = noisy[200:260] = True
    first, second = labels.from_clean_parts(shaken(shaken(VALUES, 40, 48), 100, 130), noisy)
    assert (first["timed"] == 0).sum() / 64 == pytest.approx(9, abs=2)
    assert first["rated"].all()
    assert np.ptp(first["count"]) == pytest.approx((PEAKS < 100).sum(), abs=3)
    assert on_steepest_rise(second)


def test_a_separate_recorders_delay_is_found():
    assert labels.synchronised(PEAKS[10:-10] - 3.3, VALUES) == pytest.approx(
        PEAKS[10:-10], abs=0.03
    )


@given(st.integers(0, 1000))
def test_a_simulated_irregular_heart_is_irregular_and_possible(seed):
    (piece,) = labels.simulated(np.random.default_rng(seed), irregular=True)
    intervals = np.diff(upstrokes(piece)) / 64
    assert intervals.min() > 0.25
    assert np.isfinite(piece["ppg"]).all()
    assert np.ptp(intervals) > 0.03


@pytest.fixture(scope="module")
def draw():
    rng = np.random.default_rng(0)
    pool = Pool(labels.from_reference(VALUES, PEAKS, NONE), 64)
    noise = mixer.in_pulse_units(simulated_pulse.wander(6400, 64, 0.5, 4, rng), 64)
    shakes = mixer.moving_parts(rng.normal(size=(3200, 3)), 32)
    motion = mixer.Motion(mixer.spliced([noise], rng), mixer.spliced(shakes, rng))
    return partial(mixer.batch, [mixer.Source(pool, 1, (0.7, 2), 0.3)], motion)


def test_a_batchs_labels_describe_its_signal(draw):
    batch = draw(200, np.random.default_rng(0))
    assert all(np.isfinite(rows).all() for rows in batch.values())
    assert not batch["phase"][batch["empty"]].any()
    plain = ~batch["empty"] & ~batch["loose"]
    slope_at_beats = (batch["features"][:, 1] * batch["phase"][:, 0]).mean(axis=1)
    assert (slope_at_beats[plain] > 0).mean() > 0.95
    turns = np.ptp(np.unwrap(np.arctan2(batch["phase"][:, 1], batch["phase"][:, 0])), axis=1)
    assert batch["bpm"].mean(axis=1)[plain] == pytest.approx(
        turns[plain] / 2 / np.pi * 60 / 32, rel=0.02
    )


def test_a_small_network_learns_the_phase(draw):
    validation = draw(8, np.random.default_rng(1))
    schedule = training.Schedule(60, 0.02, 6)
    model, _ = training.fit(partial(network.Tracker, 8), draw, validation, schedule, 0, "test")
    track = decode.track(model, VALUES[:3840], 64)
    assert beat_f1(track.times, PEAKS[PEAKS < 60], 0.05) > 0.9


def test_the_spectra_peak_at_the_phases_rate_and_not_at_its_mirror():
    turn = 2 * np.pi * 1.5 * torch.arange(1024) / network.FS
    spectra, x = network.Tracker(8).rate.spectra, torch.zeros(1, 4, 1024)
    forwards = spectra(torch.stack([turn.cos(), turn.sin()])[None], x)[0, 1, 8]
    backwards = spectra(torch.stack([turn.cos(), -turn.sin()])[None], x)[0, 1, 8]
    assert network.BPM[forwards.argmax()] == 90
    assert forwards.max() == pytest.approx(1, abs=0.03)
    assert backwards.max() < 0.01


def test_chunks_leave_no_seam():
    torch.manual_seed(0)
    model, pulse = network.Tracker(8).eval(), np.random.default_rng(0).normal(size=300 * 64)
    whole = inference.run_network(model, pulse, np.zeros(len(pulse), bool))
    late = inference.run_network(model, pulse[6400:], np.zeros(len(pulse) - 6400, bool))
    assert whole.phase[8000:] == pytest.approx(late.phase[1600:], abs=1e-4)
    assert whole.rates[130:] == pytest.approx(late.rates[30:], abs=1e-3)


def test_the_rate_is_carried_through_silence_and_past_a_brief_rival():
    truth = np.linspace(80, 140, 150)
    logits = np.logaddexp(-0.5 * ((network.BPM - truth[:, None]) / 2) ** 2, -8)
    logits[40:60] = 0
    logits[100:104] = np.logaddexp(-0.5 * ((network.BPM - 180) / 2) ** 2, -4)
    assert following.follow(special.softmax(logits, axis=1), 2) == pytest.approx(truth, abs=3.5)


def test_steadying_is_the_closed_form_for_a_known_heart():
    rng = np.random.default_rng(0)
    error_s = rng.uniform(0.005, 0.02, 50)
    times = 0.8 * np.arange(50) + 0.3 * error_s * rng.normal(size=50)  # so the heart's is the least
    changes = np.diff(np.eye(50), 2, axis=0)
    weights = np.diag(error_s**-2.0)
    expected = np.linalg.solve(
        weights + changes.T @ changes / timing.LEAST_RMSSD_S**2, weights @ times
    )
    assert timing.steadied(times, error_s) == pytest.approx(expected, abs=1e-9)


def test_steadying_brings_a_noisy_rmssd_nearer_and_leaves_sharp_beats():
    def rmssd(times):
        return np.diff(times, 2).std()

    noisy = PEAKS + 0.015 * np.random.default_rng(0).normal(size=len(PEAKS))
    steadied = timing.steadied(noisy, np.full(len(PEAKS), 0.015))
    assert abs(rmssd(steadied) - rmssd(PEAKS)) < 0.7 * (rmssd(noisy) - rmssd(PEAKS))
    assert timing.steadied(PEAKS, np.full(len(PEAKS), 0.001)) == pytest.approx(PEAKS, abs=5e-4)


@pytest.mark.parametrize(("phase_bpm", "doubted"), [(55, True), (65, True), (88, False)])
def test_only_a_slow_phase_speaks_against_twice_its_rate(phase_bpm, doubted):
    phase = np.exp(2j * np.pi * phase_bpm / 60 * np.arange(20 * network.FRAME) / network.FS)
    against = following.out_of_phase(phase, np.ones(len(phase)), 20)
    assert (against[10, np.abs(network.BPM - 2 * phase_bpm).argmin()] > 10) == doubted


def test_the_path_does_not_leap_to_a_runners_arm(mirror, tmp_path):
    (runner,) = (r for r in loaders.load("spc2015", tmp_path) if r.name.startswith("DATA_10"))
    path = decode.track(methods.shipped(), runner.values, runner.fs).bpm
    true = runner.ecg_windows["bpm"].to_numpy()
    assert np.abs(path[2 : len(true) + 2] - true).max() < 20
