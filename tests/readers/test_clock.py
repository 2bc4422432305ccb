"""Loggers' clocks: a known pulse gives its own intervals, or none, however it was stamped."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks

import ppglib
from ppglib import PPGError

BEATS = np.cumsum(np.random.default_rng(0).normal(0.85, 0.022, 90)) - 2


def pulse(times):
    since = times[:, None] - BEATS
    return (1000 * np.exp(-((since / 0.11) ** 2)).sum(axis=1)).round(1)


def packet_ends(times, size):
    return times[np.minimum(np.arange(len(times)) // size * size + size - 1, len(times) - 1)]


def delays(times, size, mean_s):
    return np.random.default_rng(1).exponential(mean_s, len(times))[np.arange(len(times)) // size]


def buffered(times, size):
    """The logger stalls every few packets, and then drains its buffer faster than it fills."""
    rows = np.arange(len(times))
    drain = 0.3 * times
    return np.maximum.accumulate(times + 0.4 * (rows % (90 + size) == 40) - drain) + drain


CLOCKS = {
    "true": lambda t, size: t.round(4),
    "whole seconds": lambda t, size: np.floor(t),
    "packets": packet_ends,
    "late packets": lambda t, size: packet_ends(t, size) + delays(t, size, 0.01),
    "bursts": lambda t, size: packet_ends(t, size) + np.arange(len(t)) % size * 1e-4,
    "counted back from each packet": lambda t, size: t + delays(t, size, 0.02),
    "a buffer": buffered,
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("clocks") / "log.csv"

    def write_and_read(stamps, values, separator=",", name="time_s", **options):
        rows = (f"{t:.5f}{separator}{v}" for t, v in zip(stamps, values, strict=True))
        text = "\n".join([f"{name}{separator}ppg", *rows])
        path.write_text(text.replace(".", ",") if separator == ";" else text)
        return ppglib.read(path, **options)

    return write_and_read


def assert_true_intervals(recording, at_least=30):
    """Each interval with no gap or break near it is the next true one, to a few milliseconds."""
    values, fs = recording.values, recording.fs
    at = find_peaks(np.nan_to_num(values), height=700, distance=0.4 * fs)[0]
    before, top, after = (values[at + step] for step in (-1, 0, 1))
    times = (at + 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-9)) / fs
    bad = np.sort(np.r_[np.flatnonzero(np.isnan(values)) / fs, recording.breaks_s])
    whole = np.searchsorted(bad, times[:-1] - 0.1) == np.searchsorted(bad, times[1:] + 0.1)
    whole &= np.isfinite(np.diff(times))
    nearest = np.abs(times[:-1][whole, None] - BEATS).argmin(axis=1)
    found, true = (np.full(len(whole), np.nan) for _ in range(2))
    found[whole], true[whole] = np.diff(times)[whole], np.diff(BEATS)[nearest]
    assert whole.sum() >= at_least
    if not at_least and np.isfinite(np.diff(found)).sum() < 10:  # too few for any measure
        return
    assert np.nanmean(found) == pytest.approx(np.nanmean(true), rel=0.005)
    rmssd_ms = [1000 * np.sqrt(np.nanmean(np.diff(x) ** 2)) for x in (found, true)]
    assert rmssd_ms[0] == pytest.approx(rmssd_ms[1], abs=4)


@settings(max_examples=40)
@given(
    kind=st.sampled_from(list(CLOCKS)),
    fs=st.sampled_from([25, 50, 64, 100]),
    size=st.integers(8, 25),
    lost_s=st.sets(st.sampled_from([11.3, 22.6, 37.1, 48.4])),
    separator=st.sampled_from(",;\t| "),
)
def test_any_clock_packet_and_loss_gives_the_true_intervals_or_none(
    read, kind, fs, size, lost_s, separator
):
    times = np.arange(60 * fs) / fs
    kept = ~np.isin(np.arange(len(times)) // size, [at_s * fs // size for at_s in lost_s])
    recording = read(CLOCKS[kind](times, size)[kept], pulse(times)[kept], separator)
    assert recording.fs == pytest.approx(fs, rel=0.02)
    if not lost_s:
        assert_array_equal(recording.values, pulse(times))
        assert not recording.withheld
    if not recording.withheld:
        assert_true_intervals(recording)


LOSSES = {
    "single samples": lambda chance, size: chance < 0.04,
    "some packets": lambda chance, size: chance[np.arange(len(chance)) // size] < 0.05,
}


@settings(max_examples=60)
@given(
    kind=st.sampled_from(list(CLOCKS)),
    loss=st.sampled_from(list(LOSSES)),
    fs=st.sampled_from([25, 50, 64]),
    size=st.integers(5, 32),
    seed=st.integers(0, 99),
)
def test_frequent_losses_give_the_true_intervals_or_none(read, kind, loss, fs, size, seed):
    # A loss below the stamps' own jitter can go unseen, as docs/reading.md says.
    assume(loss != "single samples" or kind in ("true", "whole seconds", "packets"))
    times = np.arange(70 * fs) / fs
    kept = ~LOSSES[loss](np.random.default_rng(seed).random(len(times)), size)
    kept[:size] = True  # so that both clocks start together
    recording = read(CLOCKS[kind](times, size)[kept], pulse(times)[kept])
    if not recording.withheld:
        assert_true_intervals(recording, at_least=0)


@pytest.mark.parametrize("seed", [4, 5])
def test_small_packets_that_are_often_lost_withhold_hrv(read, seed):
    times = np.arange(70 * 64) / 64
    kept = np.random.default_rng(seed).random(len(times))[np.arange(len(times)) // 5] > 0.25
    kept[:5] = True
    assert "too rough" in read(packet_ends(times, 5)[kept], pulse(times)[kept]).withheld["hrv"]


def test_stalls_under_jittery_stamps_are_not_taken_for_changes_of_rate(read):
    times = np.arange(7000) / 100
    late = times + delays(times, 8, 0.02) + 0.5 * (np.arange(7000) % 610 == 300)
    recording = read(np.maximum.accumulate(late - 0.3 * times) + 0.3 * times, pulse(times))
    assert not recording.withheld
    assert_true_intervals(recording)


@given(fast=st.sampled_from([60, 110, 160]), period_s=st.floats(2, 20))
@settings(max_examples=8)
def test_true_stamps_are_followed_when_the_rate_alternates(read, fast, period_s):
    fine = np.arange(0, 60, 0.001)
    count = np.cumsum(np.where(fine % period_s < period_s / 2, 50, fast)) / 1000
    times = np.interp(np.arange(int(count[-1])), count, fine)
    recording = read(times.round(4), pulse(times))
    assert not recording.withheld
    assert_true_intervals(recording, at_least=65)


@pytest.mark.parametrize(("fs", "size"), [(25, 32), (100, 17), (200, 8)])
def test_bursts_whose_rows_share_milliseconds_lose_nothing(read, fs, size):
    times = np.arange(60 * fs) / fs
    stamps = packet_ends(times, size) + np.arange(len(times)) % size * 0.0009
    recording = read(stamps.round(3), pulse(times))
    assert recording.fs == pytest.approx(fs, rel=0.001)
    assert_array_equal(recording.values, pulse(times))


def test_a_rate_that_alternates_under_whole_seconds_withholds_hrv(read):
    times = np.cumsum(np.where(np.arange(4000) % 400 < 150, 1 / 50, 1 / 90))
    assert "too rough" in read(np.floor(times), pulse(times)).withheld["hrv"]


@pytest.mark.parametrize("row", [0, 1, 700, 1499])
@pytest.mark.parametrize("stamp", [0, 1.7e9 - 5000, 9e9])
def test_one_stray_stamp_is_noted_and_ignored(read, row, stamp):
    times = np.arange(1500) / 50
    recording = read(np.where(np.arange(1500) == row, stamp, 1.7e9 + times), pulse(times))
    assert_array_equal(recording.values, pulse(times))
    assert recording.start.timestamp() == pytest.approx(1.7e9, abs=0.001)
    assert "Stray times" in repr(recording)


def test_a_clock_that_starts_again_is_a_join_if_fs_is_given(read):
    times = np.arange(3000) / 50
    with pytest.raises(PPGError, match=r"row 1002.*pass fs"):
        read(times % 20, pulse(times))
    recording = read(times % 20, pulse(times), fs=50)
    assert_array_equal(recording.values, pulse(times))
    assert_allclose(recording.breaks_s, [20, 40])


def test_a_temperature_called_t_does_not_overrule_fs(read):
    times = np.arange(3000) / 50
    warmth = (31 + np.cumsum(np.random.default_rng(0).random(3000) < 0.01) / 100).round(2)
    assert_array_equal(read(warmth, pulse(times), name="T", fs=50).values, pulse(times))


def test_a_month_between_sessions_takes_no_memory(read):
    times = np.arange(3000) / 50
    tracemalloc.start()
    recording = read(times + 30 * 86_400 * (times >= 30), pulse(times))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    kept = recording.samples
    assert_array_equal(kept.values[~np.isnan(kept.values)], pulse(times))
    assert kept.times(np.array([len(kept.values) / 50])) == pytest.approx(30 * 86_400 + 60)
