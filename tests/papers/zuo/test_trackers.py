"""The runners' further channels, and the trackers on a whole record."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import SHARED
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.datasets import loaders
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.papers.zuo import trackers
from ppglib.signals import channels

MIRROR = Path(os.environ.get("PPGLIB_MIRROR") or SHARED / "data")
CLOCK = np.arange(40 * 64) / 64
PULSE, STEPS = (np.sin(2 * np.pi * bpm * CLOCK / 60) for bpm in (90, 140))
RUNNER = Record("bami1", "sim01", "sim01", "wrist", PULSE + 2 * STEPS, 64)
OPPOSED = np.array([PULSE + 2 * STEPS, PULSE - 2 * STEPS])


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


def test_a_second_channel_frees_the_trackers_from_the_steps():
    starts = np.array([0, 10, 30, 500])
    for given_channels, bpm in ((None, 140), (OPPOSED, 90)):
        for found in trackers.rates(RUNNER, starts, 10, given_channels).values():
            assert found == pytest.approx([bpm, bpm, bpm, np.nan], abs=1.5, nan_ok=True)


def test_a_record_shorter_than_a_window_has_no_rate():
    found = trackers.rates(replace(RUNNER, values=PULSE[:300]), np.zeros(1))
    assert np.isnan(list(found.values())).all()


@pytest.mark.skipif(not (MIRROR / "spc2015.zip").exists(), reason="no local copy of SPC 2015")
def test_with_both_channels_wfpv_keeps_the_runner_that_one_loses(monkeypatch, tmp_path):
    monkeypatch.setenv("PPGLIB_MIRROR", str(MIRROR))
    (runner,) = (r for r in loaders.load("spc2015", tmp_path) if r.person == "10")
    both, windows = runner.channels, runner.ecg_windows
    assert np.array_equal(both[0], runner.values)
    for bpm in trackers.rates(runner, windows["start_s"], 8, both).values():
        assert np.abs(bpm - windows["bpm"]).mean() < 5
