"""JOSS and WFPV, against known rates, a textbook M-FOCUSS and the runners' ECG."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from conftest import SHARED
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.datasets.loaders import load
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.papers.zuo.joss import GRID, joss, sparse_spectra
from ppglib.papers.zuo.wfpv import wfpv
from ppglib.signals import channels
from ppglib.signals.series import window_starts

MIRROR = Path(os.environ.get("PPGLIB_MIRROR") or SHARED / "data")


def rates_by(method, values, fs, acc=None, acc_fs=None, window_s=8, channels=None):
    record = Record("a", "a", "a", "wrist", values, fs, acc=acc, acc_fs=acc_fs, channels=channels)
    starts_s = window_starts(0, record.duration_s, window_s, 2)
    return method(record, window_s).estimators["bpm"](starts_s, starts_s + window_s)


TRACKERS = {method.__name__: partial(rates_by, method) for method in (joss, wfpv)}
both = pytest.mark.parametrize("track", TRACKERS.values(), ids=TRACKERS)


def tone(bpm, fs=64, duration_s=40, bpm_per_s=0.0, phase=0.0):
    time = np.arange(round(duration_s * fs)) / fs
    return np.sin(2 * np.pi * (bpm + bpm_per_s * time / 2) * time / 60 + phase)


PULSE, STEPS = tone(90), tone(140)
OPPOSED = np.array([PULSE + 2 * STEPS, PULSE - 2 * STEPS])


def noise(shape):
    return np.random.default_rng(0).normal(0, 0.05, shape)


@both
@settings(derandomize=True, max_examples=10, deadline=None, database=None)
@given(
    bpm=st.floats(65, 175),
    fs=st.sampled_from([25, 64, 102.5]),
    duration_s=st.floats(5, 25),
    window_s=st.sampled_from([8, 10]),
)
def test_gives_a_steady_rate_in_every_window(track, bpm, fs, duration_s, window_s):
    values = 1000 + tone(bpm, fs, duration_s)
    found = track(values + noise(len(values)), fs, window_s=window_s)
    assert np.all(np.abs(found - bpm) < 1.5)


@both
@pytest.mark.parametrize("window_s", [8, 10])
def test_only_the_accelerometer_explains_a_stronger_tone(track, window_s):
    values = tone(90, bpm_per_s=0.4) + 1.5 * tone(140) + noise(40 * 64)
    acc = np.column_stack([tone(140, 32, phase=p) for p in (0, 1, 2)]) + noise((40 * 32, 3))
    truth = 90 + 0.4 * (window_starts(0, 40, window_s, 2) + window_s / 2)
    found = track(values, 64, acc, 32, window_s)
    assert np.abs(found - truth).mean() < 1.5
    assert np.abs(track(values, 64, window_s=window_s) - 140).mean() < 1.5
    np.testing.assert_allclose(track(values, 64, 500 * acc + 2000, 32, window_s), found)


@both
def test_a_still_accelerometer_changes_nothing(track):
    values = tone(80) + noise(40 * 64)
    np.testing.assert_allclose(track(values, 64, np.ones((len(values), 3))), track(values, 64))


@both
def test_no_rate_without_a_signal_and_the_track_resumes(track):
    assert np.isnan(track(np.full(1000, 3.3), 64)).all()
    values = tone(80, duration_s=60) + noise(60 * 64)
    values[20 * 64 : 32 * 64] = np.nan
    values.flags.writeable = False
    found = track(values, 64)
    assert np.flatnonzero(np.isnan(found)).tolist() == [10, 11, 12]
    assert np.abs(found[-5:] - 80).max() < 1.5


@both
def test_refuses_input_of_the_wrong_shape(track):
    with pytest.raises(PPGError, match="three axes"):
        track(np.zeros(640), 64, np.zeros((3, 640)))
    with pytest.raises(PPGError, match="acc_fs"):
        track(np.zeros(6400), 64, np.zeros((3200, 3)))


def test_the_vocoder_resolves_a_rate_between_bins():
    between = 68.5 * 60 * 25 / 1024  # 0.73 bpm from the bin on either side
    assert np.abs(rates_by(wfpv, tone(between), 64)[1:] - between).mean() < 0.3


def test_sparse_spectra_match_m_focuss_with_an_explicit_dictionary():
    frames = np.random.default_rng(1).normal(size=(1, 4, 100))
    dictionary = np.exp(2j * np.pi * np.outer(np.arange(100), np.arange(GRID)) / GRID)
    scales = np.ones(GRID)
    for _ in range(4):
        solution = scales[:, None] * (np.linalg.pinv(dictionary * scales) @ frames[0].T)
        scales = np.linalg.norm(solution, axis=1) ** (1 - 0.8 / 2)
    expected = np.abs(solution.T[:, : GRID // 2 + 1]) ** 2
    np.testing.assert_allclose(sparse_spectra(frames)[0], expected, rtol=1e-5, atol=1e-12)


@pytest.mark.skipif(not (MIRROR / "spc2015.zip").exists(), reason="no local copy of SPC 2015")
def test_most_runners_are_tracked_as_well_as_published(monkeypatch, tmp_path):
    monkeypatch.setenv("PPGLIB_MIRROR", str(MIRROR))
    runners = [record for record in load("spc2015", tmp_path) if "TYPE" in record.name]
    for track in TRACKERS.values():
        errors = [
            np.abs(track(r.values, r.fs, r.acc, r.acc_fs) - r.ecg_windows["bpm"]).mean()
            for r in runners
        ]
        assert np.median(errors) < 1.3  # with one channel, WFPV loses one runner altogether
        (lost,) = (r for r in runners if r.person == "10")
        found = track(lost.values, lost.fs, lost.acc, lost.acc_fs, channels=lost.channels)
        assert np.abs(found - lost.ecg_windows["bpm"]).mean() < 5


@pytest.mark.parametrize("method", [joss, wfpv])
def test_the_spectra_show_the_pulse_where_the_steps_were_stronger(method):
    record = Record("a", "a", "a", "wrist", PULSE + 1.5 * STEPS, 64, acc=np.tile(STEPS[:, None], 3))
    found = method(record).spectra
    assert found.bin_bpm[-1, found.sizes[-1].argmax()] == pytest.approx(90, abs=2)
    assert not method(replace(record, values=0 * PULSE)).spectra.sizes.any()


@both
def test_a_second_channel_frees_the_trackers_from_the_steps(track):
    for rows, bpm in ((None, 140), (OPPOSED, 90)):
        assert track(OPPOSED[0], 64, window_s=10, channels=rows) == pytest.approx(bpm, abs=1.5)


@settings(max_examples=10)
@given(st.floats(1e-3, 1e3), st.floats(-1e3, 1e3), st.sampled_from([None, 8]))
def test_each_channel_counts_equally_whatever_its_gain(gain, offset, level_s):
    mean = channels.average(OPPOSED * [[1], [gain]] + offset, 64, level_s)
    assert np.corrcoef(mean[320:-320], PULSE[320:-320])[0, 1] > 0.99


def test_a_dead_channel_is_left_out():
    alone = channels.average(PULSE[None], 64)
    assert channels.average(np.array([PULSE, 0 * PULSE + 0.3]), 64) == pytest.approx(alone)
    assert not channels.average(np.full((2, 640), np.nan), 64).any()
    with pytest.raises(PPGError, match="one to a row"):
        channels.average(OPPOSED.T, 64)
