"""The examples and tables of notebooks 01 and 02, on signals made to have a known answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from ppglib.datasets import reference
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.pipeline.notebook import cohort_views, reference_views

FS = 64
TIMES = np.arange(60 * FS) / FS
WAVE = np.sin(2 * np.pi * 1.25 * TIMES)


def record(values, name="a", dataset="maus", **more):
    return Record(dataset, name, name, "wrist", values, FS, **more)


def noisy_except(start_s, end_s, size=0.2):
    quiet = (start_s <= TIMES) & (end_s > TIMES)
    return WAVE + np.where(quiet, 0.01, size) * np.random.default_rng(0).normal(size=len(WAVE))


def test_the_cleanest_window_is_the_quiet_one_within_the_times_asked_for():
    quiet, other = record(noisy_except(30, 40)), record(noisy_except(0, 0), "b")
    assert cohort_views.cleanest([other, quiet], 10) == (quiet, 30)
    assert cohort_views.cleanest([quiet], 10, 20, 50) == (quiet, 30)
    assert cohort_views.cleanest([quiet], 10, 0, 30)[1] <= 20


def test_a_clipped_pulse_loses_although_it_repeats_perfectly():
    clipped, sound = record(WAVE.clip(-0.6, None)), record(noisy_except(30, 40), "b")
    assert cohort_views.cleanest([clipped, sound], 10) == (sound, 30)
    assert cohort_views.cleanest([clipped], 10)[0] is clipped


def test_gaps_and_flat_lines_are_never_the_cleanest():
    values = noisy_except(30, 40)
    values[:FS], values[10 * FS : 20 * FS] = np.nan, 0
    assert cohort_views.cleanest([record(values)], 10)[1] == 30
    with pytest.raises(PPGError, match="unbroken"):
        cohort_views.cleanest([record(values)], 10, 0, 20)


def test_the_artifact_is_of_the_size_asked_for_and_is_not_the_sensors_start():
    def burst(size, name):
        return record(WAVE * np.select([TIMES < 5, abs(TIMES - 34) < 4], [20, size], 1), name)

    records = [burst(size, str(size)) for size in (1.5, 3, 8)]
    assert cohort_views.with_artifact(records, 8, 3) == (records[1], 30)


def test_each_sample_gets_its_half_seconds_label():
    marked = record(WAVE[: 2 * FS], artifacts=np.array([[0.25, 1.0]]))
    table = cohort_views.by_sample(marked, np.array([False, True, True, False]))
    assert np.flatnonzero(table["truth"]).tolist() == list(range(16, 64))
    assert np.flatnonzero(table["ours"]).tolist() == list(range(32, 96))


def test_shares_of_noise_and_the_overview_are_as_counted_by_hand():
    conditions = pd.DataFrame({"start_s": [0, 20], "end_s": [20, 60], "condition": ["z", "y"]})
    first, second = record(WAVE, dataset="wesad", conditions=conditions), record(WAVE, "b")
    labelled = [(first, np.arange(120) < 60), (second, np.arange(120) < 30)]
    by_cohort = cohort_views.noisy_by_cohort(labelled).to_numpy().tolist()
    assert by_cohort == [["MAUS, wrist", "b", 25], ["WESAD, wrist", "a", 50]]
    by_condition = cohort_views.noisy_by_condition(labelled).to_numpy().tolist()
    assert by_condition == [["y", "a", 25], ["z", "a", 100]]
    row = cohort_views.overview({"maus": [second] * 29 + [replace(first, fs=32)]}).loc["MAUS"]
    assert row.tolist()[:4] == [2, 0.5, "wrist", "32, 64"]


def test_window_quality_keeps_its_rows_aligned_when_one_is_unscored():
    values = np.where(TIMES < 40, WAVE, np.sin(2 * np.pi * 4 * TIMES))
    own = record(values, peaks=np.arange(0.2, 60, 0.8), unscored=np.array([[9.0, 10.0]]))
    table = cohort_views.window_quality(own, np.arange(120) >= 80, 8)
    assert table["start_s"].tolist() == [0, 16, 24, 32, 40, 48]
    assert table["share"].tolist() == [0, 0, 0, 0, 1, 1]
    assert (table["psqi"] > 0.9).tolist() == (table["snr"] > 0).tolist() == [1, 1, 1, 1, 0, 0]


def test_the_alignment_figure_lays_the_fingers_intervals_on_the_wrists():
    finger = np.cumsum(np.random.default_rng(0).uniform(0.75, 0.85, 200))
    trials = pd.DataFrame({"lag_s": [3, 9], "margin": [0.5, 0.01]})
    correlation = reference.lag_correlation(finger, finger + 3)
    figure = reference_views.alignment(finger, finger + 3, correlation, trials, 0.1)
    moved, wrist = (line.get_xydata() for line in figure.axes[0].lines)
    plt.close(figure)
    assert moved == pytest.approx(wrist)
