"""The GAN's sliding window, its errors and its baselines."""

from functools import partial

import numpy as np
import pytest
from conftest import known_pulse, shaken, tone
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import ppglib
from ppglib import PPGError
from ppglib.papers.wang import gan, gan_baselines, reconstruction
from ppglib.signals.series import cells_in, inside

WAVE = tone(1.2, 30, 20)[None]  # 2.5 s holds exactly three cycles


def perfect(context):
    return context[:, -gan.STEP :]


def with_noise(rows, start, size):
    noise = np.random.default_rng(0).normal(0, size, rows.shape)
    return rows + noise * (np.arange(rows.shape[1]) >= start)


def test_the_thesiss_average_keeps_half_of_the_noise_and_ours_next_to_none():
    noisy = with_noise(WAVE, 550, 20)
    half = reconstruction.slide(perfect, noisy, 550, None)
    assert half - WAVE == pytest.approx((noisy - WAVE) / 2, abs=1e-5)
    assert reconstruction.slide(perfect, noisy, 550, 0.5) == pytest.approx(WAVE, abs=0.1)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.1, 1000), st.floats(1e-3, 1e3))
def test_z_scored_pieces_count_alike_whatever_their_sizes(loudness, unit):
    other = tone(2, 30, 20)[None]
    noisy = unit * np.where(np.arange(600) < 550, WAVE, loudness * other)
    result = reconstruction.slide(perfect, noisy, 550, scaling="pieces") / unit
    assert result[:, 550:] == pytest.approx((WAVE + other)[:, 550:] / 2, abs=1e-5)


def test_a_z_scored_segment_gives_the_prediction_the_size_of_the_whole():
    noisy = with_noise(WAVE, 550, 20)
    result = reconstruction.slide(perfect, noisy, 550, scaling="segment")
    expected = (noisy + np.sqrt(2) * WAVE * noisy.std()) / 2
    assert result[:, 550:] == pytest.approx(expected[:, 550:], abs=1e-4)


def test_a_kept_prediction_holds_the_noise_only_as_the_step_before_was_fed_it():
    other = tone(2, 30, 20)[None]
    noisy = np.where(np.arange(600) < 500, WAVE, 20 * other)
    result = reconstruction.slide(perfect, noisy, 500, scaling="pieces", keep="prediction")
    assert result[:, :550] == pytest.approx(WAVE[:, :550], abs=1e-5)
    assert result[:, 550:] == pytest.approx((WAVE + other)[:, 550:] / np.sqrt(2), abs=1e-5)


def test_a_share_of_0_ignores_the_noise_and_1_the_prediction():
    noisy = with_noise(WAVE, 400, 20)
    assert reconstruction.slide(perfect, noisy, 400, share=0) == pytest.approx(WAVE, abs=1e-5)
    assert reconstruction.slide(perfect, noisy, 400, share=1) == pytest.approx(noisy)
    assert (noisy == with_noise(WAVE, 400, 20)).all()


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ({"scaling": "z"}, "pieces, segment, unscaled"),
        ({"keep": "both"}, "average, prediction"),
        ({"share": 1.5}, "0 to 1"),
    ],
)
def test_an_unknown_interpretation_is_refused(option, remedy):
    with pytest.raises(PPGError, match=remedy):
        reconstruction.slide(perfect, WAVE, 550, **option)


def test_spans_far_apart_share_the_networks_calls_and_near_ones_wait_for_each_other():
    wave, calls = tone(1.2, 90), []
    spans = np.array([[20, 25], [26, 31], [60, 65]])
    values = wave.copy()
    for start, end in spans:
        values = shaken(values, start + 1, end - 1, 20)

    def counting(context):
        calls.append(len(context))
        return perfect(context)

    result = reconstruction.repair(counting, values, 64, cells_in(spans, 90))
    assert calls == [2, 2, 1, 1]
    for start, end in 64 * spans:
        assert np.corrcoef(result[start:end], wave[start:end])[0, 1] > 0.6


def test_repair_leaves_a_signal_with_nothing_marked_alone():
    wave = tone(1.2, 30)
    assert (reconstruction.repair(perfect, wave, 64, np.zeros(60, bool)) == wave).all()


def test_repair_with_z_scored_pieces_brings_noise_down_to_the_pulses_size():
    values, cells = shaken(tone(1.2, 30), 13, 18, 20), cells_in(np.array([[12, 19.5]]), 30)
    result = reconstruction.repair(perfect, values, 64, cells, None, "pieces")
    assert 0.3 < result[13 * 64 : 18 * 64].std() < 1


def test_a_signal_of_the_usual_size_outweighs_a_doubted_prediction():
    assert reconstruction.slide(
        lambda context: 0 * perfect(context), 0.8 * WAVE, 300, 9
    ) == pytest.approx(0.8 * WAVE, abs=0.2)


@pytest.mark.parametrize("span", [(0, 6), (12, 19), (24, 30)])
def test_repair_restores_a_marked_span_and_touches_nothing_else(span):
    wave = 100 + tone(1.2, 30)
    values, marked = shaken(wave, span[0] + 0.5 * (span[0] > 0), span[1] - 1, 20), np.array([span])
    result = reconstruction.repair(perfect, values, 64, cells_in(marked, 30))
    within = inside(np.arange(len(wave)) / 64, marked)
    assert (result[~within] == values[~within]).all()
    assert np.corrcoef(result[within], wave[within])[0, 1] > 0.6


def test_repair_refuses_a_signal_with_nothing_clean():
    with pytest.raises(PPGError, match="clean"):
        reconstruction.repair(perfect, tone(1.2, 30), 64, np.ones(60, bool))


def test_beats_are_paired_in_order_and_not_by_nearness():
    true = np.arange(0.5, 30)
    late = np.where(true > 25, true + 0.1, true)
    errors = partial(reconstruction.errors, true=true, start_s=25)
    expected = {"peak": 0.1, "rmssd": np.sqrt(0.02 / 27), "rate": 60 - 60 * 28 / 28.1}
    assert errors(late) == pytest.approx(expected)
    assert errors(np.delete(true, 26))["peak"] == 1
    assert errors(np.sort([*true, 25.8, 26.2]))["peak"] == pytest.approx(2)
    assert errors(np.empty(0)) == {"peak": 5, "rmssd": 0, "rate": 0}


def test_the_kalman_filter_predicts_all_but_the_innovations():
    shocks = np.random.default_rng(3).normal(size=(2, 2000))
    models = ([1, -1.5, 0.8], [1, -0.9])
    rows = np.array([signal.lfilter([1], a, x) for a, x in zip(models, shocks, strict=True)])
    result = gan_baselines.kalman(rows, 1500)
    assert (result[:, :1500] == rows[:, :1500]).all()
    assert (rows - shocks - result)[:, 1500:].std(axis=1).max() < 0.2
    assert gan_baselines.kalman(rows[1:], 1500) == pytest.approx(result[1:])


def test_the_kalman_filter_follows_noise():
    noisy = with_noise(WAVE, 0, 0.01) + 20 * tone(2, 30, 20) * (np.arange(600) >= 400)
    assert np.corrcoef(gan_baselines.kalman(noisy, 400)[0, 500:], noisy[0, 500:])[0, 1] > 0.9


@pytest.mark.parametrize("method", [gan_baselines.blind_kalman, gan_baselines.repeat_beat])
def test_predicting_baselines_carry_a_steady_wave_through_any_noise(method):
    noisy = with_noise(with_noise(WAVE, 0, 0.01), 500, 50)
    assert method(noisy, 500) == pytest.approx(WAVE, abs=0.25)


def test_emd_removes_a_slow_swing():
    result = gan_baselines.emd_dwt(WAVE + 3 * tone(0.2, 30, 20), 300)
    assert np.corrcoef(result[0, 300:580], WAVE[0, 300:580])[0, 1] > 0.95


@pytest.mark.parametrize("start", [300, 500])
def test_the_lstms_windows_cover_the_noise_in_the_right_place(start):
    assert gan_baselines.lstm(lambda rows: rows, WAVE, start) == pytest.approx(WAVE, abs=0.02)


@pytest.mark.parametrize("fs", [25, 102.5])
@pytest.mark.parametrize("span", [(0, 4), (30, 34)])
def test_the_shipped_gan_repairs_only_the_artifacts(fs, span):
    clean, peaks = known_pulse(75, 60, fs, dicrotic=0.15)
    values = 500 - shaken(clean, *span, size=8, fs=fs)
    result = ppglib.denoise(values, fs, "gan")
    marked = inside(np.arange(len(values)) / fs, ppglib.find_artifacts(values, fs).to_numpy())
    assert (result[~marked] == values[~marked]).all()
    assert np.abs(500 - result - clean).max() < 0.25 * np.abs(500 - values - clean).max()
    assert abs(len(ppglib.detect_beats(result, fs)) - len(peaks)) <= 1
