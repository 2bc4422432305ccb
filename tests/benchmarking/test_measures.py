"""The benchmark's measures, against closed forms and beat trains worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from ppglib import benchmarking
from ppglib.benchmarking import AS_FOUND, BASELINES, Detection, Detector, Protocol, beat_f1
from ppglib.datasets.study_record import Record
from ppglib.methods import rates
from ppglib.signals import hrv

VALUES, PEAKS = known_pulse(70, 320)
KNOWN = Record("d", "r", "p", "wrist", VALUES, 64, peaks=PEAKS)
times = st.lists(st.integers(0, 100), max_size=15).map(lambda v: np.sort(v) / 50)


def scored(found, *records, per_window=False, **protocol):
    methods = {"m": found if isinstance(found, Detector) else Detector(lambda record: found)}
    rows = benchmarking.benchmark(
        methods, records, Protocol(**protocol), AS_FOUND, per_window, False
    )
    values = rows.groupby("measure")["value"]
    return values.agg(list) if per_window else values.mean()


@given(times, times)
def test_matching_is_as_good_as_the_best_assignment(found, reference):
    close = np.abs(found[:, None] - reference) <= 0.05
    pairs = np.nan_to_num(beat_f1(found, reference, 0.05)) * (len(found) + len(reference)) / 2
    assert pairs == pytest.approx(close[linear_sum_assignment(close, True)].sum())


def test_f1_counts_doubles_and_misses_but_not_unscored_beats():
    reference, found = np.arange(1.0, 5), np.array([1, 1.01, 2.04, 3.2])
    assert beat_f1(found, reference, 0.05) == 0.5
    assert beat_f1(found, reference, 0.05, np.array([[2.5, 5]])) == 0.8
    assert beat_f1(np.empty(0), reference, 0.05) == 0


@pytest.mark.parametrize(("window_s", "windows"), [(60, 4), (300, 1)])
def test_no_method_is_charged_where_the_reference_is_unsure(window_s, windows):
    even, spans = np.arange(1.0, 320), np.array([[0, 0.8], [99.5, 103.5]])
    record = Record("d", "r", "p", "wrist", VALUES, 64, peaks=even, unscored=spans)
    odd = np.sort(np.r_[even, 101.3])
    found = scored(odd, record, per_window=True, hrv_s=(window_s, 60))
    assert found["rmssd_error_ms"] == found["sdnn_error_ms"] == [0] * windows


def test_an_oracle_has_no_error_in_any_measure():
    found = scored(PEAKS, KNOWN, quantities=tuple(benchmarking.GUESS))
    assert found.filter(like="error").to_numpy() == pytest.approx(np.zeros(9))
    assert found[["beat_f1", "coverage", "hrv_coverage"]].tolist() == [1, 1, 1]


def test_a_window_without_an_answer_is_charged():
    peaks = np.arange(0.25, 40, 0.5)
    record = Record("d", "r", "p", "wrist", np.zeros(640), 16, peaks=peaks)
    assert scored(peaks[:40], record, per_window=True)["hr_error_bpm"] == [0] * 10 + [120 - 80] * 7
    assert scored(peaks[:40], record)[["coverage", "beat_f1"]].tolist() == pytest.approx(
        [10 / 17, 2 / 3]
    )


def test_a_table_of_the_ecgs_windows_is_the_reference_where_there_are_no_beats():
    table = {"start_s": [0, 60], "end_s": [60, 120], "bpm": 62.0, "rmssd_ms": 15.0, "pnn50": 5.0}
    record = Record("d", "r", "p", "wrist", np.zeros(1920), 16, ecg_windows=pd.DataFrame(table))
    found = scored(np.arange(60.0), record, per_window=True)
    assert found.to_dict() == {
        "hr_error_bpm": [2, 18],
        "coverage": [1, 0],
        "rmssd_error_ms": [15, 25],
        "hrv_coverage": [1, 0],
        "pnn50_error": pytest.approx([0.05, 0.15]),
    }


def test_a_persons_records_count_by_their_windows():
    def even(name, seconds, interval_s):
        peaks = np.arange(0.1, seconds, interval_s)
        return Record("d", name, "p", "wrist", np.zeros(16 * seconds), 16, peaks=peaks)

    found = scored(BASELINES["constant"], even("a", 8, 1), even("b", 12, 0.5))
    assert found["hr_error_bpm"] == pytest.approx((20 + 3 * 40) / 4)


@given(st.floats(0, 100), st.floats(1, 60))
def test_variability_is_the_textbooks(start_s, length_s):
    nn = 1000 * np.diff(PEAKS[(start_s <= PEAKS) & (start_s + length_s > PEAKS)])
    windows = pd.DataFrame({"start_s": [start_s, 0], "end_s": [start_s + length_s, 90]})
    found = [
        benchmarking.measures.measure(Detection(hrv.beat_table(PEAKS)), quantity, windows)[0]
        for quantity in ("rmssd_ms", "sdnn_ms", "pnn50")
    ]
    if len(nn) < 6:
        assert np.isnan(found).all()
    else:
        steps = np.diff(nn)
        assert found == pytest.approx(
            [np.sqrt(np.mean(steps**2)), nn.std(ddof=1), np.mean(abs(steps) > 50)]
        )


def test_a_limit_drops_the_interval_over_a_missed_beat():
    missed = np.delete(PEAKS, 40)
    assert scored(missed, KNOWN)["rmssd_error_ms"] > 20
    assert scored(missed, KNOWN, interval_limit_ms=300)["rmssd_error_ms"] < 0.5


@given(st.floats(-0.4, 0.9))
def test_any_delay_is_allowed_only_where_the_protocol_says_so(delay_s):
    found = scored(PEAKS + delay_s, KNOWN, any_delay=True)
    assert found["beat_f1"] == 1
    assert found["hr_error_bpm"] < 0.02
    assert scored(PEAKS + 0.2, KNOWN)["beat_f1"] == 0


def test_beats_between_the_segments_do_not_count():
    record = Record("d", "r", "p", "wrist", np.zeros(560), 16, peaks=np.arange(0.5, 35))
    own = np.r_[np.arange(0.5, 10), 15.1, np.arange(20.57, 30)]
    found = scored(own, record, rate_s=(10, 20), segments=True, tolerances_ms=(50, 100))
    assert found[["beat_f1", "beat_f1_100"]].tolist() == [0.5, 1]


def test_a_window_takes_the_mean_of_the_rates_that_lie_inside_it():
    bpm = rates(2 * np.arange(5), 8, np.array([60, 70, np.nan, 90, 100]))
    found = bpm(np.array([0, 2, 4, 40]), np.array([8, 14, 12, 48]))
    assert found == pytest.approx([60, 80, np.nan, np.nan], nan_ok=True)
    assert set(scored(Detection(estimators={"bpm": bpm}), KNOWN).index) == {
        "hr_error_bpm",
        "coverage",
    }


def test_saved_beats_score_as_the_method_does_and_a_denoiser_runs_once():
    calls = []
    same = benchmarking.Denoiser(lambda record: calls.append(1) or record.values)
    methods = {
        name: benchmarking.chain(same, benchmarking.TOOLS[name]) for name in ("elgendi", "heartpy")
    }
    direct = benchmarking.benchmark(methods, [KNOWN], parallel=False)
    assert len(calls) == 1
    replayed = benchmarking.saved(benchmarking.beats_table(methods, [KNOWN]))
    pd.testing.assert_frame_equal(benchmarking.benchmark(replayed, [KNOWN], parallel=False), direct)


@pytest.mark.parametrize("tool", benchmarking.TOOLS)
def test_the_public_tools_find_a_clean_pulses_beats(tool):
    beats = benchmarking.TOOLS[tool](KNOWN).beats
    assert beat_f1(beats["time_s"].to_numpy(), PEAKS, 0.03) > 0.98
    assert beats["interval_s"].max() < 1.1
