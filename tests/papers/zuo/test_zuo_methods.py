"""TAU's training segments, and running the methods on segments and on whole signals."""

import copy
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from conftest import known_pulse, shaken, tone
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.benchmarking import AS_FOUND, Protocol, benchmark
from ppglib.datasets.study_record import Record
from ppglib.learning import training, weight_files
from ppglib.learning.batches import Pool
from ppglib.papers.zuo import methods, peak_search, tau, tau_data
from ppglib.papers.zuo.methods import Answer, Search
from ppglib.papers.zuo.tau_baselines import CardioGAN, CorNet, DeepPPG, DilatedCNN
from ppglib.signals.series import inside

NOISE = Pool([{"ppg": shaken(np.zeros(6400), 0, 100)}], 64)
SMALL = {
    "tau": lambda: tau.TAU(**tau.NARROW),
    "tau-lite": lambda: tau.TAU(**tau.LITE),
    "deepppg": lambda: DeepPPG(1),
    "cornet": lambda: CorNet(4),
    "cardiogan": lambda: CardioGAN(1),
}
ECHOED = np.zeros((1, 1000))  # a beat each second, and a weaker echo 0.2 s after it
ECHOED[0, 40::100], ECHOED[0, 60::100] = 1.7, 1.65


def record_of(values, **fields):
    return Record("a", "b", "c", "wrist", values, 64, **fields)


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


@pytest.mark.parametrize("name", methods.CLASSICAL)
def test_each_classical_method_gives_a_known_rate_and_none_for_a_flat_line(name):
    values, peaks = known_pulse(90, 30, dicrotic=0.15)
    rows = methods.cut(record_of(values), [10], 10)
    answer = methods.CLASSICAL[name](np.r_[rows, 0 * rows])
    true = peaks[(peaks > 10) & (peaks < 20)]
    assert answer.bpm[0] == pytest.approx(60 / np.diff(true).mean(), abs=1)
    assert np.isnan(answer.bpm[1])


@given(st.floats(5, 60), st.floats(0.8, 3))
def test_no_beat_is_lost_or_doubled_where_segments_join(seconds, hz):
    found = methods.peak_network(Upturned(blind=60)).run(record_of(tone(hz, seconds)))
    ends = np.array([[-1, 1.5], [seconds - 1.5, 99]])
    true = np.arange(0.25 / hz, seconds, 1 / hz)
    # By each side's own list, so that a beat on the edge of the scored part cannot matter.
    for these, those in ((found, true), (true, found)):
        for time in these[~inside(these, ends)]:
            assert (np.abs(those - time) < 0.04).sum() == 1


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
    for row, found in zip(rows, peak_search.search_peaks(rows, threshold), strict=True):
        assert found == pytest.approx(peak_search.search_peaks(row[None], threshold)[0])


@pytest.mark.parametrize("name", SMALL)
def test_fusing_batch_norm_changes_no_prediction(name):
    torch.manual_seed(0)
    model, rows = SMALL[name](), torch.randn(4, 800)
    with torch.no_grad():
        model(3 * rows + 1)  # so that the batch statistics are not those of the identity
    fast = methods.fuse_batch_norm(copy.deepcopy(model))
    assert not any(isinstance(layer, torch.nn.BatchNorm2d) for layer in fast.modules())
    assert training.predict(fast, rows) == pytest.approx(training.predict(model, rows), abs=1e-3)


def test_tuning_gives_the_error_of_the_networks_own_search():
    model = Upturned()
    assert methods.tune(model, ECHOED, np.array([60.0]))["error"] > 50  # it counts the echoes
    model.spaced = True
    assert methods.tune(model, ECHOED, np.array([60.0]))["error"] == pytest.approx(0)
    # The sine's prediction goes no lower than 8, and then both searches find the same beats.
    clean = methods.tune(model, tone(1.25, 10, 100)[None], np.array([75.0]))
    assert clean["error"] < 0.5 and clean["plain"] == clean["spaced"] >= 10


def test_tuning_a_rate_network_gives_only_its_error():
    model = CorNet(4)
    torch.nn.init.zeros_(model.head.weight), torch.nn.init.zeros_(model.head.bias)  # says 90 bpm
    assert methods.tune(model, np.zeros((2, 800)), np.array([80.0, 110])) == {"error": 15}


def test_a_network_is_loaded_with_its_peak_search(tmp_path):
    weight_files.save(DilatedCNN(), tmp_path / "cnn.safetensors", threshold=0.2, spaced=False)
    model = methods.load_network(tmp_path / "cnn.safetensors", "DilatedCNN")
    assert (model.threshold, model.spaced) == (0.2, False)


def test_one_prediction_is_searched_in_several_ways():
    found = methods.answer(Upturned(), ECHOED, {"spaced": Search(7.5, True)})
    assert found.bpm == pytest.approx([60 * 19 / 9.2])
    assert found.others["spaced"].bpm == pytest.approx([60])


def test_no_interval_crosses_a_join_and_only_the_segments_beats_are_scored():
    own = np.arange(0.5, 10)
    answer = Answer(np.array([63, np.nan]), [own, own + 0.07])
    method = methods.on_segments(lambda rows: answer, 10)
    record = record_of(np.zeros(25 * 64), peaks=np.arange(0.5, 25))
    assert np.flatnonzero(method(record).beats["interval_s"].isna()).tolist() == [0, 10]
    protocol = Protocol(("bpm",), (10, 10), tolerances_ms=(50, 100), segments=True)
    scores = benchmark({"m": method}, [record], protocol, AS_FOUND, parallel=False)
    # The heart is at 60 bpm, and no answer is charged as 80.
    expected = {"hr_error_bpm": (3 + 20) / 2, "coverage": 0.5, "beat_f1": 0.5, "beat_f1_100": 1}
    assert scores.set_index("measure")["value"].to_dict() == pytest.approx(expected)


def test_a_minute_takes_the_mean_of_the_segments_whose_middles_it_holds():
    bpm = np.array([0, 60, 80, 60, 80, 60, 80, 120.0])
    found = methods.on_segments(lambda rows: Answer(bpm), 10)(record_of(np.zeros(85 * 64)))
    assert found.estimators["bpm"](np.array([13, 23]), np.array([73, 83])).tolist() == [70, 80]


def test_only_the_segments_that_a_table_of_minutes_can_score_are_cut():
    minute = pd.DataFrame({"start_s": [33.0], "end_s": [93.0]})
    method = methods.on_segments(partial(methods.answer, Upturned()), 10)
    times = method(record_of(tone(1, 200), ecg_windows=minute)).beats["time_s"]
    assert times.tolist() == pytest.approx(np.arange(30.25, 90), abs=0.02)


def test_a_record_shorter_than_a_segment_has_no_rate():
    found = methods.on_segments(partial(methods.answer, Upturned()), 10)(record_of(tone(1, 9)))
    assert np.isnan(found.estimators["bpm"](np.zeros(1), np.full(1, 8))).all()


def test_segments_are_cut_from_the_mean_of_the_channels():
    opposed = np.array([tone(1.5) + 2 * tone(2.3), tone(1.5) - 2 * tone(2.3)])
    (row,) = methods.cut(record_of(opposed[0], channels=opposed), [20], 10)
    assert np.corrcoef(row, tone(1.5, 10, 100))[0, 1] > 0.99
