"""TAU's training segments, and running the methods on segments and on whole signals."""

import numpy as np
import pandas as pd
import pytest
import torch
from conftest import known_pulse, shaken, tone
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.learning.batches import Pool
from ppglib.papers.zuo import peak_labels, segments, tau, tau_data, variability
from ppglib.signals import hrv
from ppglib.signals.series import inside

NOISE = Pool([{"ppg": shaken(np.zeros(6400), 0, 100)}], 64)


class Upturned(tau.PeakNetwork):
    """For a sine wave, a prediction that is lowest at its peaks; and nonsense at the ends."""

    def __init__(self, blind=0):
        super().__init__(distance=True, threshold=None)
        self.unused, self.blind = torch.nn.Linear(1, 1), blind

    def forward(self, rows):
        distances = 18 - 10 * rows
        distances[:, : self.blind] = distances[:, rows.shape[1] - self.blind :] = 30
        return distances


@given(st.floats(0.6, 2), st.integers(0, 99))
def test_labels_stay_on_the_peaks_at_any_speed(speed, seed):
    pieces = tau_data.labelled_pieces(tone(1.0), 64, np.arange(0.25, 60))
    source = tau_data.Source(Pool(pieces, 64), 1, (speed, speed))
    batch = tau_data.batch([source, source], NOISE, 3, np.random.default_rng(seed))
    assert batch["bpm"] == pytest.approx(60 * speed)
    assert batch["peaks"].sum(axis=1) == pytest.approx([10 * speed] * 3, abs=1.02)
    assert (batch["ppg"].max(axis=1, keepdims=True) - batch["ppg"])[batch["peaks"]].max() < 0.01


def test_no_piece_holds_signal_whose_reference_is_unsure():
    unsure = np.array([[20, 25], [27, 30]])
    pieces = tau_data.labelled_pieces(np.arange(3840) / 64, 64, np.arange(2.0, 50), unsure)
    assert [piece["ppg"][[0, -1]].round().tolist() for piece in pieces] == [[2, 20], [30, 49]]
    assert tau_data.labelled_pieces(np.zeros(640), 64, np.ones(1)) == []


@pytest.mark.parametrize("name", segments.CLASSICAL)
def test_each_classical_method_gives_a_known_rate_and_none_for_a_flat_line(name):
    values, peaks = known_pulse(90, 30, dicrotic=0.15)
    rows = segments.cut_segments(segments.prepare(values, 64), np.array([10.0]), 10)
    answer = segments.CLASSICAL[name](np.r_[rows, 0 * rows])
    true = peaks[(peaks > 10) & (peaks < 20)]
    assert answer.bpm[0] == pytest.approx(60 / np.diff(true).mean(), abs=1)
    assert np.isnan(answer.bpm[1])


@given(st.floats(5, 60), st.floats(0.8, 3))
def test_no_beat_is_lost_or_doubled_where_segments_join(seconds, hz):
    found = segments.find_beats(Upturned(blind=60), tone(hz, seconds), 64)
    ends = np.array([[-1, 1.5], [seconds - 1.5, 99]])
    true = np.arange(0.25 / hz, seconds, 1 / hz)
    # By each side's own list, so that a beat on the edge of the scored part cannot matter.
    for these, those in ((found, true), (true, found)):
        for time in these[~inside(these, ends)]:
            assert (np.abs(those - time) < 0.04).sum() == 1


def test_the_threshold_is_the_first_that_finds_the_beats():
    rows = tone(1.2, 10, 100)[None] * 0.7  # the predictions go no lower than 11
    assert segments.best_threshold(Upturned(), rows, np.array([72.0])) in (12.5, 15)


@pytest.mark.parametrize(("bpm", "seconds"), [(45, 95), (80, 6), (170, 47.3)])
def test_the_shipped_tau_lite_finds_known_beats_at_any_length(bpm, seconds):
    values, peaks = known_pulse(bpm, 100, 125)
    found = ppglib.detect_beats(values[: round(125 * seconds)], 125, "tau-lite")
    for these, those in ((found, peaks), (peaks, found)):
        scored = these[(these > 0.3) & (these < seconds - 0.3)]
        assert np.mean(np.abs(scored[:, None] - those).min(axis=1) < 0.05) > 0.97


@pytest.mark.parametrize("distance", [False, True])
def test_any_network_can_drop_the_weaker_of_two_close_peaks(distance):
    strength = torch.zeros(1, 300)
    strength[0, [50, 77, 150, 178, 250]] = torch.tensor([1, 2, 2, 1, 1.0])
    prediction = 10 - 4 * strength if distance else 4 * strength - 2
    model = tau.PeakNetwork(distance, None, spaced=True)
    assert model.read_peaks(prediction)[0].tolist() == [77, 150, 178, 250]
    assert model.read_peaks(prediction, spaced=False)[0].tolist() == [50, 77, 150, 178, 250]


@given(st.integers(0, 999), st.floats(0.05, 1))
def test_a_row_has_the_same_peaks_alone_as_among_others(seed, threshold):
    rows = torch.from_numpy(np.random.default_rng(seed).random((4, 12)))
    for row, found in zip(rows, peak_labels.search_peaks(rows, threshold), strict=True):
        assert found == pytest.approx(peak_labels.search_peaks(row[None], threshold)[0])


def test_spacing_cures_a_prediction_that_dips_twice_a_beat():
    beat = np.zeros(100)
    beat[[40, 60]] = 1.7, 1.65
    errors = segments.reading_errors(Upturned(), np.tile(beat, 10)[None], np.array([60.0]))
    assert errors[7.5, True] == pytest.approx(0)
    assert min(error for reading, error in errors.items() if not reading.spaced) > 50


def test_heartpy_by_minute_neither_loses_nor_doubles_a_beat_at_the_joins():
    clock = np.arange(130 * 64) / 64
    found = variability.heartpy_by_minute(np.cos(2.4 * np.pi * clock), 64)  # a peak on each join
    inner = found[(found > 2) & (found < 128)]
    assert inner == pytest.approx(np.arange(3, 154) / 1.2, abs=0.02)
    assert not len(variability.heartpy_by_minute(np.cos(2.4 * np.pi * clock[:256]), 64))


def test_variability_of_a_slow_sine_is_its_closed_form():
    beats = hrv.beat_table(np.cumsum(1 + 0.05 * np.sin(2 * np.pi * 0.1 * np.arange(301))))
    windows = pd.DataFrame({"start_s": [0, 400], "end_s": [302, 700]})
    found = variability.features(beats, windows, 300)
    steps = 100 * np.sin(0.1 * np.pi) / 2**0.5
    expected = [1000, steps, 50 / 2**0.5, steps, 50**2 / 2]
    assert found.iloc[0, :5].tolist() == pytest.approx(expected, rel=0.03)
    assert found["LF/HF"][0] > 50
    assert found.iloc[1].isna().all()
