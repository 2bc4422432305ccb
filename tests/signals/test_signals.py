import numpy as np
import pytest
from conftest import tone
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ppglib import entropy
from ppglib.signals import filters, quality, series


@given(st.floats(16, 500), st.floats(16, 500))
def test_resampling_keeps_a_tone_on_its_clock(fs, new_fs):
    result = series.resample(tone(1.3, 20, fs), fs, new_fs)
    expected = np.sin(2 * np.pi * 1.3 * np.arange(len(result)) / new_fs)
    assert abs(len(result) / new_fs - 20) < 0.1
    assert np.abs(result - expected)[round(2 * new_fs) : -round(2 * new_fs)].max() < 0.01


def test_resampling_does_not_alias_and_keeps_gaps():
    assert np.abs(series.resample(tone(15, 20), 64, 16)[32:-32]).max() < 0.01
    values = tone(1, 20)
    values[320:384] = np.nan
    assert np.flatnonzero(np.isnan(series.resample(values, 64, 16))).tolist() == list(range(80, 96))


def test_windows_are_whole_and_in_place():
    rows = series.windows(np.arange(45.0), 4, 4, 2)
    assert rows.shape == (4, 16)
    assert rows[:, 0].tolist() == [0, 8, 16, 24]
    assert series.windows(np.arange(5.0), 4, 4, 2).shape == (0, 16)


@given(st.integers(16, 200), st.integers(1, 16))
def test_overlap_add_of_the_identity_covers_the_tail(length, step):
    values = np.random.default_rng(0).normal(size=length)
    assert series.overlap_add(lambda rows: rows, values, step, np.ones(16)) == pytest.approx(values)


def test_scalings_and_flat_rows():
    rows = np.array([[1.0, 2, 3], [5, 5, 5]])
    assert series.min_max(rows).tolist() == [[0, 0.5, 1], [0, 0, 0]]
    assert series.z_score(rows) == pytest.approx(np.array([[-(1.5**0.5), 0, 1.5**0.5], [0, 0, 0]]))


@given(st.lists(st.booleans(), min_size=1, max_size=50))
def test_a_mask_survives_the_trip_through_spans(mask):
    spans = series.mask_to_spans(np.array(mask), series.CELL_S)
    assert series.cells_in(spans, len(mask) * series.CELL_S).tolist() == mask


def test_refined_peak_is_the_vertex_of_a_parabola():
    assert series.refine_peaks(-((np.arange(10) - 4.3) ** 2), np.array([4])) == pytest.approx(4.3)


@pytest.mark.parametrize(
    ("method", "edges"),
    [
        (filters.wang, [0.5]),
        (filters.zuo, [0.6, 8]),
        (filters.kannan, [0.7, 3.5]),
        (filters.elgendi, [0.5, 8]),
    ],
)
def test_a_butterworth_run_twice_halves_its_edges(method, edges):
    hz, gain = filters.gain(method, 64)
    assert np.interp(edges, hz, gain) == pytest.approx(0.5, abs=0.01)
    assert method(tone(1.6), 64)[640:-640] == pytest.approx(tone(1.6)[640:-640], abs=0.02)


def test_davies_filter_has_the_response_of_its_design():
    hz, gain = filters.gain(filters.davies, 16)
    design = signal.ellip(3, 3, 6, [0.7, 4], "bandpass", fs=16)
    expected = np.abs(
        signal.freqz(*design, hz, fs=16)[1] * signal.freqz([1 / 3] * 3, 1, hz, fs=16)[1]
    )
    assert gain == pytest.approx(expected, abs=0.03)


def test_quality_of_two_tones_is_their_power_ratio():
    values = 2 * tone(1.2) + tone(5)
    assert quality.psqi(values, 64) == pytest.approx(0.8, abs=0.01)
    assert quality.snr_db(values, 64, 72) == pytest.approx(10 * np.log10(4), abs=0.5)


def test_entropies_against_closed_forms():
    rng = np.random.default_rng(0)
    assert entropy.shannon_entropy(np.arange(64), 8) == pytest.approx(3)
    assert entropy.correlation_dimension(rng.random(800)) == pytest.approx(2, abs=0.25)  # a square
    assert entropy.correlation_dimension(np.sin(np.arange(800) * 1.1)) == pytest.approx(1, abs=0.1)
    assert entropy.correlation_dimension(np.full(50, 800.0)) == 0
