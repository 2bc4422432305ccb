"""`ppglib.analyze` with the shipped weights, against simulated pulses whose beats are known."""

import numpy as np
import pandas as pd
import pytest
from conftest import SHARED, known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib import PPGError
from ppglib.benchmarking import beat_f1
from ppglib.datasets import simulated_pulse
from ppglib.signals import heartpy_adapter

VALUES, PEAKS = known_pulse(72, seconds=60)
ENDS = np.array([[0, 1], [59, 60]])


def times(analysis, trusted=False):
    beats = analysis.beats
    return beats.loc[beats["trusted"] | (not trusted), "time_s"].to_numpy()


def true_rmssd(peaks):
    return 1000 * np.sqrt(np.mean(np.diff(peaks, 2) ** 2))


@pytest.fixture(scope="module")
def clean():
    return ppglib.analyze(VALUES, 64)


def test_a_clean_pulse_gives_its_beats_rate_and_variability(clean):
    assert beat_f1(times(clean, trusted=True), PEAKS, 0.012, ENDS) == 1
    intervals = 1000 * np.diff(PEAKS)
    found = clean.hrv()
    assert found["mean_hr_bpm"] == pytest.approx(60_000 / intervals.mean(), abs=0.2)
    assert found["sdnn_ms"] == pytest.approx(intervals.std(ddof=1), abs=2)
    assert found["rmssd_ms"] == pytest.approx(true_rmssd(PEAKS), abs=2.5)
    assert found["coverage"] > 0.95
    assert np.isnan(found["lf_ms2"])  # a minute is too short
    assert clean.artifacts.empty
    rates = clean.heart_rate()
    assert rates["start_s"].tolist() == list(range(0, 53, 2))
    inside = PEAKS[(PEAKS >= 20) & (PEAKS < 28)]
    assert rates["bpm"][10] == pytest.approx(60 / np.diff(inside).mean(), abs=0.2)
    assert rates["confidence"].between(0.5, 1).all()


def test_the_spectrum_finds_a_known_breathing_wave():
    peaks = [1.0]
    while peaks[-1] < 199:
        peaks.append(peaks[-1] + 0.8 + 0.04 * np.sin(2 * np.pi * 0.22 * peaks[-1]))
    found = ppglib.analyze(simulated_pulse.pulse(np.array(peaks), 200, 64), 64).hrv()
    assert found["hf_ms2"] == pytest.approx(40**2 / 2, rel=0.2)
    assert found["lf_hf"] < 0.05


@given(st.floats(-12, 12), st.floats(-1e5, 1e5), st.sampled_from([1, -1]))
def test_scale_offset_and_polarity_do_not_move_the_beats(clean, exponent, offset, sign):
    found = ppglib.analyze(10**exponent * (sign * VALUES + offset), 64)
    assert times(found) == pytest.approx(times(clean), abs=1e-4)


@given(st.floats(np.log(16), np.log(2000)))
def test_the_sampling_rate_does_not_move_the_beats(log_fs):
    fs = max(float(np.exp(log_fs)), 16)
    found = ppglib.analyze(simulated_pulse.pulse(PEAKS, 60, fs), fs)
    assert beat_f1(times(found, trusted=True), PEAKS, 0.015, ENDS) == 1
    assert found.hrv()["rmssd_ms"] == pytest.approx(true_rmssd(PEAKS), abs=3)


def test_integers_lists_and_series_give_the_same_beats_and_stay_unchanged(clean):
    counts = (20_000 * VALUES + 1000).astype(np.uint16)
    series = pd.Series(counts, index=np.arange(len(counts))[::-1])
    for values in (counts, counts.tolist(), series):
        assert times(ppglib.analyze(values, 64)) == pytest.approx(times(clean), abs=1e-3)
    assert counts.flags.writeable
    assert (counts == series.to_numpy()).all()


@pytest.mark.parametrize(
    ("bpm", "dicrotic"), [(40, 0.35), (40, 0.75), (52, 0.9), (60, 0.8), (60, 0.9), (190, 0.35)]
)
def test_the_rate_is_neither_doubled_nor_halved(bpm, dicrotic):
    values, peaks = known_pulse(bpm, dicrotic=dicrotic)
    assert beat_f1(times(ppglib.analyze(values, 64), trusted=True), peaks, 0.03, ENDS) > 0.97


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kept", [(0.3, 0.6), (0.6, 0.75), (0.1, 0.5)])
def test_a_pulse_clipped_to_a_square_is_counted_once(kept, sign):
    values, peaks = known_pulse(72, seconds=60, dicrotic=0.1)
    square = sign * np.clip(values, *np.quantile(values, kept))
    assert len(times(ppglib.analyze(square, 64))) == pytest.approx(len(peaks), abs=2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("intervals_s", [(0.45, 1.2), (0.35, 0.8), (0.6, 1.5)])
def test_an_irregular_rhythm_is_kept_as_it_is(intervals_s, seed):
    peaks = np.cumsum(np.random.default_rng(seed).uniform(*intervals_s, 200))
    peaks = peaks[peaks < 59.5]
    found = ppglib.analyze(simulated_pulse.pulse(peaks, 60, 64), 64)
    assert beat_f1(times(found), peaks, 0.03, ENDS) > 0.97
    assert found.hrv()["rmssd_ms"] == pytest.approx(true_rmssd(peaks), rel=0.1)


def test_one_premature_beat_is_not_evened_out():
    peaks = np.arange(0.5, 60, 0.9)
    peaks[30] -= 0.3
    assert (
        beat_f1(times(ppglib.analyze(simulated_pulse.pulse(peaks, 60, 64), 64)), peaks, 0.02, ENDS)
        == 1
    )


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, VALUES.max()])
def test_gaps_flat_and_clipped_stretches_hold_no_beat_and_shift_nothing(filler):
    values = VALUES.copy()
    values[20 * 64 : 32 * 64] = filler
    found = ppglib.analyze(values, 64)
    assert not ((times(found) > 20) & (times(found) < 32)).any()
    assert beat_f1(times(found), PEAKS, 0.015, np.r_[ENDS, [[19, 33]]]) == 1
    assert found.artifacts.to_numpy() == pytest.approx(np.array([[19.5, 32.5]]), abs=1.5)
    assert np.isnan(found.heart_rate().set_index("start_s").loc[22, "bpm"])
    assert np.isnan(found.hrv(20, 32)["rmssd_ms"])
    assert found.hrv()["sdnn_ms"] < 60  # an interval across the gap would be 12,000 ms
    assert found.coverage == pytest.approx(0.76, abs=0.04)


def test_scattered_missing_samples_are_bridged():
    values = np.where(np.random.default_rng(0).random(len(VALUES)) < 0.02, np.nan, VALUES)
    assert beat_f1(times(ppglib.analyze(values, 64), trusted=True), PEAKS, 0.015, ENDS) == 1


def test_a_jump_in_the_timestamps_is_a_gap(tmp_path):
    clock = np.arange(len(VALUES)) / 64
    kept = (clock < 20) | (clock > 31.3)
    pd.DataFrame({"time": clock[kept], "ppg": VALUES[kept]}).to_csv(tmp_path / "a.csv", index=False)
    found = ppglib.analyze(ppglib.read(tmp_path / "a.csv"))
    assert beat_f1(times(found), PEAKS, 0.02, np.r_[ENDS, [[19, 33]]]) == 1
    assert found.hrv()["sdnn_ms"] < 60


@pytest.mark.parametrize("size", [1e3, -1e9])
@pytest.mark.parametrize("method", ["tracker", "elgendi"])
def test_a_spike_at_either_end_affects_only_its_own_seconds(size, method):
    values = VALUES.copy()
    values[:3] = values[-1] = size
    found = ppglib.detect_beats(values, 64, method)
    assert beat_f1(found, PEAKS, 0.015, np.array([[0, 3], [57, 60]])) == 1


@pytest.mark.parametrize("method", ["tracker", "elgendi"])
def test_coarse_or_held_samples_are_not_taken_for_spikes(method):
    coarse = np.round(12 * simulated_pulse.pulse(PEAKS, 60, 2000))
    held = np.repeat(simulated_pulse.pulse(PEAKS, 60, 25), 80)
    for values in (coarse, held):
        assert beat_f1(ppglib.detect_beats(values, 2000, method), PEAKS, 0.04, ENDS) == 1


@pytest.mark.parametrize("seconds", [10, 13.3, 513.7])
def test_the_tail_is_analysed_at_any_length(seconds):
    values, peaks = known_pulse(72, 520)
    found = ppglib.analyze(values[: round(64 * seconds)], 64)
    unscored = np.array([[0, 1], [seconds - 0.6, 520]])
    assert beat_f1(times(found, trusted=True), peaks, 0.015, unscored) == 1
    assert found.heart_rate()["bpm"].between(60, 84).all()


def test_motion_is_not_trusted_but_the_rate_is_carried_through_it():
    found = ppglib.analyze(shaken(VALUES, 25, 35, size=20), 64)
    trusted = times(found, trusted=True)
    assert not ((trusted > 27) & (trusted < 33)).any()
    assert found.heart_rate()["guess_bpm"].between(62, 82).all()
    # Only real neighbours count: the differences within the trusted runs, and none between them.
    runs = np.split(trusted, np.flatnonzero(np.diff(trusted) > 1.3) + 1)
    changes = np.concatenate([np.diff(run, 2) for run in runs])
    assert len(runs) > 1
    assert found.hrv()["rmssd_ms"] == pytest.approx(1000 * np.sqrt(np.mean(changes**2)), rel=0.02)


NOISES = {
    "white": lambda rng, size: rng.normal(size=size),
    "walk": lambda rng, size: rng.normal(size=size).cumsum(),
    "band": lambda rng, size: simulated_pulse.wander(size, 64, 0.7, 3, rng),
    "counts": lambda rng, size: 4000 + rng.integers(0, 2, size),
}


@pytest.mark.parametrize("seconds", [12, 600])
@pytest.mark.parametrize("kind", NOISES)
def test_pure_noise_has_no_pulse(kind, seconds):
    values = NOISES[kind](np.random.default_rng(0), 64 * seconds)
    with pytest.raises(PPGError, match="No pulse was found"):
        ppglib.analyze(values, 64)
    with pytest.raises(PPGError, match="No pulse was found"):
        ppglib.detect_beats(values, 64, "tracker")


@pytest.mark.parametrize("kind", ["walk", "band"])
def test_a_few_lucky_beats_in_short_noise_are_no_pulse(kind):
    for seed in range(25):
        with pytest.raises(PPGError, match="No pulse was found"):
            ppglib.analyze(NOISES[kind](np.random.default_rng(seed), 64 * 30), 64)


def test_nothing_is_made_up_while_the_sensor_is_off():
    off = 0.3 * np.random.default_rng(0).normal(size=200 * 64)
    found = ppglib.analyze(np.r_[known_pulse(72, 130)[0], off], 64)
    assert times(found, trusted=True).max() < 131
    assert np.isnan(
        [value for name, value in found.hrv(135, 330).items() if name != "coverage"]
    ).all()
    assert found.stress((0, 120))["probability"].notna().tolist()[::5] == [True, False]
    assert found.heart_rate().query("start_s > 140")["confidence"].max() < 0.3
    assert found.summary()["median_hr_bpm"] == pytest.approx(72, abs=3)


@pytest.mark.parametrize("call", [ppglib.analyze, ppglib.detect_beats, ppglib.denoise])
@pytest.mark.parametrize(
    ("values", "fs", "kind"),
    [
        (1000 * np.diff(known_pulse(72, 1500, fs=16)[1]), 64, "beat intervals"),
        (np.diff(PEAKS), 64, "beat intervals"),
        (60 / np.diff(PEAKS), 1, "heart rates"),
        (np.repeat(np.round(60 / np.diff(PEAKS), 1), 50), 64, "heart rates"),
    ],
)
def test_heart_rates_and_intervals_are_named_as_such(call, values, fs, kind):
    with pytest.raises(PPGError, match=kind):
        call(values, fs)


def test_a_cameras_brightness_is_not_taken_for_heart_rates():
    values, peaks = known_pulse(72, fs=30)
    noisy = 120 - 2 * values + 0.2 * np.random.default_rng(0).normal(size=len(values))
    assert beat_f1(times(ppglib.analyze(noisy, 30)), peaks, 0.05, ENDS) > 0.97


def test_bad_arguments_name_their_cause(clean, tmp_path):
    np.savetxt(tmp_path / "a.csv", VALUES, header="ppg", comments="")
    recording = ppglib.read(tmp_path / "a.csv", fs=64)
    calls = {
        "needs 10 s": lambda: ppglib.analyze(VALUES[:600], 64),
        "fs is missing": lambda: ppglib.analyze(VALUES),
        "fs is 100, but": lambda: ppglib.analyze(recording, 100),
        r"ppglib\.read": lambda: ppglib.analyze("a.csv"),
        "window_s is 0": lambda: clean.heart_rate(0),
        "step_s is nan": lambda: clean.heart_rate(8, np.nan),
        "needs 120 s": clean.stress,
        "holds none": lambda: clean.hrv(70, 80),
        "start_s is -1": lambda: clean.hrv(-1),
        "rest is 5": lambda: clean.stress(5, 30),
        r"rest is \(9, 1\)": lambda: ppglib.analyze(VALUES, 64, rest=(9, 1)),
    }
    for cause, call in calls.items():
        with pytest.raises(PPGError, match=cause):
            call()


def test_changing_a_table_changes_no_later_answer(clean):
    before, beats = clean.hrv(), clean.beats
    beats["trusted"] = False
    assert clean.hrv()["rmssd_ms"] == before["rmssd_ms"]
    assert clean.beats["trusted"].any()


def rising(rest_bpm, rise_bpm):
    bpm = np.repeat([rest_bpm, rest_bpm + rise_bpm], 180).astype(float)
    peaks = simulated_pulse.beat_times(
        bpm, simulated_pulse.Body(rest_bpm), np.random.default_rng(0)
    )
    return simulated_pulse.pulse(peaks, 360, 64)


def test_the_summary_and_the_plot_show_the_result(clean):
    assert f"{len(clean.beats)} beats" in repr(clean)
    top, middle, _ = clean.plot(10, 20).axes
    marked = next(line for line in top.lines if line.get_label() == "trusted beat").get_xdata()
    assert marked == pytest.approx(PEAKS[(PEAKS > 10) & (PEAKS < 20)], abs=0.015)
    assert middle.get_xlim() == (10, 20)
    values = rising(70, 0)
    values[:6400] = np.nan
    assert not ppglib.analyze(values, 64).plot().axes[0].lines  # too long for single beats


def test_heartpys_real_recording_gives_its_published_rate():
    found = ppglib.analyze(*heartpy_adapter.heartpy_example()).hrv(45)
    assert found["mean_hr_bpm"] == pytest.approx(62.4, abs=1.5)
    assert found["coverage"] > 0.7


@pytest.mark.skipif(not (SHARED / "devices").exists(), reason="needs ../shared/devices")
def test_real_exports_give_their_known_heart_rates():
    for row in pd.read_csv(SHARED / "devices/index.csv").itertuples():
        fs = row.fs_hz if row.fs_in_file == "no" else None
        recording = ppglib.read(SHARED / "devices" / row.file, fs)
        if row.median_hr_bpm == "none":
            with pytest.raises(PPGError, match="No pulse was found"):
                ppglib.analyze(recording)
        else:
            found = ppglib.analyze(recording).summary()["median_hr_bpm"]
            assert found == pytest.approx(float(row.median_hr_bpm), abs=3), row.file
