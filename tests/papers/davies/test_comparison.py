import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, tone
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.benchmarking import AS_FOUND, Protocol, Record, benchmark
from ppglib.papers.davies import methods
from ppglib.signals import quality


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(1.1, 1.75), st.floats(0, 3))
def test_welchs_psqi_is_the_share_of_power_in_the_band(hz, outside):
    window = 7 + tone(hz, 8, 16) + outside * tone(4, 8, 16)
    assert quality.welch_psqi(window, 16) == pytest.approx(1 / (1 + outside**2), abs=0.01)


def test_a_sine_has_a_full_psqi_and_a_flat_line_none():
    rows = np.array([tone(1.2, 8, 16), np.ones(128)])
    # Taking the mean off 9.6 cycles moves up to 2 / (9.6 π)² of their power to 0 Hz.
    assert quality.welch_psqi(rows, 16) == pytest.approx([1, 0], abs=2 / (9.6 * np.pi) ** 2)


def wrist(values):
    windows = pd.DataFrame({"start_s": [10.0], "end_s": 70.0, "bpm": 70.0, "sdnn_ms": 45.0})
    return Record("wesad", "A", "A", "wrist", values, 64, ecg_windows=windows)


@pytest.mark.parametrize(
    ("denoiser", "fs"),
    [(methods.RAW, 64), (methods.TRADITIONAL, 16), (methods.autoencoder(lambda rows: rows), 16)],
)
def test_every_chain_gives_the_heart_rate_through_drift(denoiser, fs):
    values, peaks = known_pulse(seconds=90, dicrotic=0.15)
    found = methods.heartpy(denoiser, fs)(wrist(values + 30 * tone(0.05, 90)))
    span = pd.DataFrame({"start_s": [15], "end_s": [75]}, ["middle"])
    bpm = 60 / np.diff(peaks[(peaks > 15) & (peaks < 75)]).mean()
    assert methods.features(found, span).loc["middle", "bpm"] == pytest.approx(bpm, abs=0.5)


def test_a_span_with_no_pulse_keeps_its_row():
    spans = pd.DataFrame({"start_s": [0, 30], "end_s": [30, 60]})
    found = methods.features(methods.heartpy(methods.RAW)(wrist(np.zeros(64 * 80))), spans)
    assert found.shape == (2, 7)
    assert found.isna().all(axis=None)


def heartpys_rows(values, clock_hz=None):
    arms = {"a": methods.heartpy(methods.TRADITIONAL, clock_hz=clock_hz)}
    rows = benchmark(arms, [wrist(values)], Protocol(("bpm", "sdnn_ms")), AS_FOUND, True, False)
    return rows.set_index("measure")


def test_where_heartpy_gives_up_it_is_charged_the_guess():
    charged = heartpys_rows(np.zeros(64 * 80))["value"].to_dict()
    assert charged == {"hr_error_bpm": 10, "coverage": 0, "sdnn_error_ms": 5}


# At 16 Hz a beat every 13⅓ samples is timed as 13, 13 and 14 of them, each of 62.5 ms.
@pytest.mark.parametrize(("clock_hz", "sdnn_ms"), [(None, 62.5 * np.sqrt(2) / 3), (256, 2)])
def test_heartpy_times_beats_at_the_clock_asked_for(clock_hz, sdnn_ms):
    rows = heartpys_rows(tone(1.2, 80), clock_hz)
    assert rows["value"]["hr_error_bpm"] == pytest.approx(2, abs=0.2)
    assert rows["found"]["sdnn_error_ms"] == pytest.approx(sdnn_ms, abs=2)


def test_features_are_set_against_the_same_persons_rest():
    table = pd.DataFrame(
        {"bpm": [60, 66, 100, 90], "hf": [0, 5, 2, 1], "pnn50": [0, 0.25, 0.5, 0.25]}, [3, 5, 7, 9]
    )
    rest, scored = (pd.DataFrame({"person": ["a", "b"]}, rows) for rows in ([3, 7], [5, 9]))
    expected = pd.DataFrame(
        {"bpm": [0.9, 1.1], "hf": [0.5, np.nan], "pnn50": [-0.25, 0.25]}, [9, 5]
    )
    pd.testing.assert_frame_equal(methods.relative(table, rest, scored[::-1]), expected)
