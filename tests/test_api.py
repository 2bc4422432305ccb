import numpy as np
import pandas as pd
import pytest
import torch
from conftest import SHARED, known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib import PPGError
from ppglib.api import names
from ppglib.benchmarking import Denoiser, Detector, beat_f1
from ppglib.learning import weight_files
from ppglib.signals import heartpy_adapter

VALUES, PEAKS = known_pulse(80, seconds=40, dicrotic=0.15)
DENOISERS = names(Denoiser)
DETECTORS = [name for name in names(Detector) if name not in ("joss", "wfpv")]  # they give rates
CALLS = [ppglib.denoise, ppglib.detect_beats, ppglib.find_artifacts]


@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("fs", [16, 102.5, 2000])
def test_every_detector_finds_the_beats_at_any_rate(method, fs):
    values, peaks = known_pulse(80, 40, fs, dicrotic=0.15)
    assert beat_f1(ppglib.detect_beats(values, fs, method), peaks, 0.025) > 0.95


@pytest.mark.parametrize("method", DENOISERS)
@pytest.mark.parametrize(("fs", "seconds"), [(16, 40), (102.5, 23), (500, 9)])
def test_every_denoiser_keeps_length_polarity_and_input(method, fs, seconds):
    bpm = 72 if method == "dae" else 80  # it can draw only a narrow range of rates
    values = 1e6 - known_pulse(bpm, seconds, fs)[0][:-3]
    before = values.copy()
    result = ppglib.denoise(values, fs, method)
    assert result.shape == values.shape
    assert pd.Series(result).corr(pd.Series(values)) > 0.6
    assert (values == before).all()


@given(st.floats(-9, 9), st.floats(-1e4, 1e4), st.sampled_from([1, -1]))
def test_scale_offset_and_polarity_do_not_move_the_beats(exponent, offset, sign):
    values = 10**exponent * (sign * VALUES + offset)
    assert ppglib.detect_beats(values, 64) == pytest.approx(
        ppglib.detect_beats(VALUES, 64), abs=1e-4
    )


def test_lists_integers_columns_and_series_are_all_the_same():
    counts = (30000 * VALUES).astype(np.uint16)
    expected = ppglib.detect_beats(counts.astype(float), 64).tolist()
    series = pd.Series(counts, index=np.arange(len(counts))[::-1])
    for values in (counts, counts.tolist(), counts[:, None], series, series.astype("Int64")):
        assert ppglib.detect_beats(values, np.int64(64)).tolist() == expected


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.5])
@pytest.mark.parametrize("method", DETECTORS)
def test_a_gap_or_flat_stretch_has_no_beats_and_shifts_nothing(filler, method):
    values = VALUES.copy()
    values[640:960] = filler
    found = ppglib.detect_beats(values, 64, method)
    assert not ((found > 10) & (found < 15)).any()
    assert beat_f1(found, PEAKS, 0.025, np.array([[9, 16]])) > 0.95


@pytest.mark.parametrize("method", DENOISERS)
def test_denoising_keeps_gaps_where_they_were(method):
    values = known_pulse(80, 40, 250, dicrotic=0.15)[0]
    values[2500:3750] = values[5001] = np.nan
    result = ppglib.denoise(values, 250, method)
    assert np.isnan(result[np.isnan(values)]).all()
    assert np.isnan(result).sum() <= (1800 if "two-step" in method else 1251)


def test_artifacts_include_gaps_and_end_with_the_signal():
    values = shaken(VALUES, 34, 40)[:-10]
    values[640:704] = np.nan
    spans = ppglib.find_artifacts(values, 64)
    assert ((spans["start_s"] <= 10) & (spans["end_s"] >= 11)).any()
    assert spans["end_s"].max() == len(values) / 64


@pytest.mark.parametrize("sign", [1, -1])
def test_a_real_recording_of_narrow_spikes_gives_heartpys_published_rate(sign):
    values, fs = heartpy_adapter.heartpy_example()
    beats = ppglib.detect_beats(sign * values, fs)
    beats = beats[beats > 45]  # before that the sensor is being put on
    assert 60 / np.median(np.diff(beats)) == pytest.approx(62.4, abs=2)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("values", "fs", "cause"),
    [
        (VALUES[:100], 64, "needs 5 s"),
        ([], 64, "needs 5 s"),
        (np.zeros(640), 64, "No pulse"),
        (np.full(640, np.nan), 64, "No pulse"),
        (np.ones((640, 3)), 64, "one channel"),
        (["a"] * 640, 64, "not real numbers"),
        (VALUES + 1j, 64, "not real numbers"),
        *((VALUES, fs, "fs is") for fs in (None, 0, -64, np.nan, "64", True, 1)),
    ],
)
def test_bad_input_names_its_cause(call, values, fs, cause):
    with pytest.raises(PPGError, match=cause):
        call(values, fs)


@pytest.mark.parametrize("seconds", [5, 6, 9])
@pytest.mark.parametrize("bpm", [45, 70, 150])
def test_the_default_finds_a_short_clips_beats(seconds, bpm):
    values, peaks = known_pulse(bpm, seconds, dicrotic=0.15)
    edges = np.array([[-1, 0.2], [seconds - 0.2, 99]])
    assert beat_f1(ppglib.detect_beats(values, 64), peaks, 0.03, edges) == 1


@given(st.integers(0, 999), st.sampled_from([5, 8, 60]))
def test_the_default_finds_no_beats_in_white_noise(seed, seconds):
    with pytest.raises(PPGError, match="No pulse"):
        ppglib.detect_beats(np.random.default_rng(seed).normal(size=64 * seconds), 64)


def test_one_huge_artifact_hides_no_other_minute_from_heartpy():
    values, peaks = known_pulse(70, 240)
    found = ppglib.detect_beats(shaken(values, 20, 25, size=200), 64, "heartpy")
    assert beat_f1(found, peaks, 0.03, np.array([[0, 62]])) > 0.98


@pytest.mark.parametrize("sign", [1, -1])
def test_the_clean_pulses_decide_which_way_is_up_though_most_is_noise(sign):
    values, peaks = known_pulse(70, 120)
    values[20 * 64 :] = -(np.abs(np.random.default_rng(0).normal(size=6400)) ** 3)  # leans down
    found = ppglib.detect_beats(sign * values, 64, "elgendi")
    assert beat_f1(found, peaks, 0.03, np.array([[18, 120]])) > 0.95


@pytest.mark.parametrize("start_s", [160, 300])
def test_a_real_stretch_with_no_clean_pulse_is_not_turned_over(start_s):
    if not (path := SHARED / "devices/e4_session_1.zip").exists():
        pytest.skip("needs ../shared/devices")
    values = ppglib.read(path).values[64 * start_s :][: 64 * 120]
    for method in ("elgendi", "ensemble", "tau-lite"):
        tops = values[np.round(64 * ppglib.detect_beats(values, 64, method)).astype(int)]
        assert np.mean(tops > 0) > 0.8


def test_the_networks_run_whatever_torchs_default_type_is():
    def run():
        weight_files.shipped.cache_clear()
        beats = [ppglib.detect_beats(VALUES, 64, name) for name in ("tracker", "tau", "tau-lite")]
        cleaned = [
            ppglib.denoise(shaken(VALUES, 20, 24), 64, n) for n in ("dae", "conv-dae", "gan")
        ]
        return np.concatenate(beats + cleaned)

    torch.set_default_dtype(torch.float64)
    try:
        found = run()
    finally:
        torch.set_default_dtype(torch.float32)
    assert ppglib.analyze(VALUES, 64).summary()["median_hr_bpm"] == pytest.approx(80, abs=3)
    assert found == pytest.approx(run(), abs=1e-4)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(PPGError, match="wavelet"):
        ppglib.denoise(VALUES, 64, "wavelets")
    with pytest.raises(PPGError, match="ensemble"):
        ppglib.detect_beats(VALUES, 64, "vote")
