import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linear_sum_assignment

from ppglib.datasets.study_record import Record
from ppglib.evidence import metrics
from ppglib.signals import hrv

times = st.lists(st.integers(0, 100), max_size=15).map(lambda v: np.sort(v) / 50)


@given(times, times)
def test_matching_is_as_good_as_the_best_assignment(found, reference):
    close = np.abs(found[:, None] - reference) <= 0.05
    assert (
        metrics.matched(found, reference, 0.05) == close[linear_sum_assignment(close, True)].sum()
    )


def test_f1_counts_doubles_and_misses_but_not_unscored_beats():
    reference, found = np.arange(1.0, 5), np.array([1, 1.01, 2.04, 3.2])
    assert metrics.beat_f1(found, reference, 0.05) == 0.5
    assert metrics.beat_f1(found, reference, 0.05, np.array([[2.5, 5]])) == 0.8
    assert metrics.beat_f1(np.empty(0), reference, 0.05) == 0


def test_marking_everything_has_a_closed_form_dice():
    assert metrics.dice(np.ones(100, bool), np.arange(100) < 53) == pytest.approx(1.06 / 1.53)


def test_a_window_without_an_answer_is_charged():
    peaks = np.arange(0.25, 40, 0.5)
    record = Record("d", "r", "p", "wrist", np.zeros(640), 16, peaks=peaks)
    windows = metrics.score_windows(
        hrv.beat_table(peaks[peaks < 20]), metrics.reference_windows(record)
    )
    assert windows["hr_error"].tolist() == [0] * 10 + [120 - 80] * 7
    scores = metrics.score_record(hrv.beat_table(peaks[peaks < 20]), record)
    assert scores["coverage"] == pytest.approx(10 / 17)
    assert scores["f1_50"] == pytest.approx(2 / 3)


def test_missing_variability_is_charged_too():
    windows = pd.DataFrame(
        {"start_s": [0, 60], "end_s": [60, 120], "sdnn_ms": 10.0, "rmssd_ms": 15.0}
    )
    scored = metrics.score_variability(hrv.beat_table(np.arange(60.0)), windows, 300)
    assert scored["rmssd_error"].tolist() == [15, 25]
    assert scored["hrv_coverage"].tolist() == [1, 0]


def test_interval_is_close_to_students():
    values = np.random.default_rng(0).normal(size=60)
    _, low, high = metrics.interval(values)
    expected = stats.t.interval(0.95, 59, values.mean(), stats.sem(values))
    assert (low, high) == pytest.approx(expected, abs=0.02)


def test_each_person_counts_once_however_many_windows_they_have():
    table = pd.DataFrame(
        {"person": list("aaabab"), "arm": list("xxxxyy"), "error": [1, 1, 1, 5, 0, 4]}
    )
    assert metrics.over_people(table, "arm", "error").loc["x", "mean"] == 3
    assert metrics.paired(table, "arm", "x", "y", "error") == (1, 1, 1)


def test_seeds_widen_an_interval_by_students_and_equal_seeds_do_not():
    people = np.arange(10.0)[:, None]
    assert metrics.interval_over_seeds(people + np.zeros(3)) == pytest.approx(
        metrics.interval(people[:, 0])
    )
    alike = np.tile([1.0, 2, 3], (10, 1))
    reach = 4.303 / np.sqrt(3)  # from a table of t, with 2 degrees of freedom
    assert metrics.interval_over_seeds(alike) == pytest.approx((2, 2 - reach, 2 + reach), abs=1e-3)
