"""`analyze` with other chains, the user's own beats, corrections, and what a reader withholds."""

import re
from pathlib import Path

import numpy as np
import pytest
from conftest import known_pulse, shaken

import ppglib
from ppglib import annotations
from ppglib.annotations import BeatCorrection, Correction
from ppglib.datasets.simulated_pulse import pulse
from ppglib.readers.recording import Recording

VALUES, PEAKS = known_pulse(55, 130)
BPM, RMSSD = 60 / np.diff(PEAKS).mean(), 1000 * np.sqrt(np.mean(np.diff(PEAKS, 2) ** 2))


def own_detector(values, fs):
    return PEAKS


@pytest.mark.parametrize(
    ("denoiser", "detector"), [("wavelet", "tau"), (lambda values, fs: values, own_detector)]
)
def test_a_chain_of_names_or_functions_runs_through_to_events(denoiser, detector):
    analysis = ppglib.analyze(VALUES, 64, denoiser=denoiser, detector=detector, rest=(0, 130))
    (row,) = analysis.by_event({"start_s": [0], "end_s": [130]}).itertuples()
    assert row.median_hr_bpm == pytest.approx(BPM, abs=1)
    assert row.rmssd_ms == pytest.approx(RMSSD, rel=0.1)
    assert row.stress_probability == pytest.approx(0.43, abs=0.02)
    assert analysis.detector in ("tau", "own_detector")


@pytest.mark.parametrize("detector", ["elgendi", "tracker"])
def test_a_pulse_that_a_denoiser_made_up_is_no_result(detector):
    analysis = ppglib.analyze(
        VALUES, 64, denoiser=lambda values, fs: known_pulse(78, 130)[0], detector=detector
    )
    assert analysis.heart_rate()["bpm"].isna().all()
    assert np.isnan([analysis.summary()[name] for name in ("median_hr_bpm", "rmssd_ms")]).all()
    assert "not the one that the recording itself shows" in analysis.hr_note()


@pytest.mark.parametrize("detector", ["tracker", "elgendi"])
@pytest.mark.parametrize("denoiser", ["dae", "fourier"])
def test_a_papers_denoiser_gives_the_right_number_or_none(denoiser, detector):
    found = ppglib.analyze(VALUES, 64, denoiser=denoiser, detector=detector).summary()
    assert not abs(found["median_hr_bpm"] - BPM) > 2
    assert not abs(found["rmssd_ms"] / RMSSD - 1) > 0.3


def test_a_chains_gate_does_not_iron_an_irregular_rhythm_flat():
    peaks = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.15, 150))
    analysis = ppglib.analyze(pulse(peaks, 125, 64), 64, detector="elgendi")
    assert np.isnan(analysis.summary()["rmssd_ms"])
    assert "evens out" in analysis.hrv_note()


def test_a_detector_that_finds_nothing_gives_nothing():
    analysis = ppglib.analyze(VALUES, 64, detector=lambda values, fs: [])
    assert (len(analysis.beats), analysis.coverage) == (0, 0)
    assert analysis.hr_note() in repr(analysis)


def test_the_users_beats_are_taken_as_they_are_even_in_noise():
    analysis = ppglib.analyze(shaken(VALUES, 0, 130, size=20), 64, beats=list(PEAKS))
    assert analysis.beats["time_s"].tolist() == PEAKS.tolist()
    found = analysis.hrv()
    assert (found["mean_hr_bpm"], found["rmssd_ms"]) == pytest.approx((BPM, RMSSD))


def test_beats_that_the_user_left_out_make_no_long_interval():
    peaks = np.where(np.isin(np.arange(len(PEAKS)), [20, 40, *range(60, 70)]), np.nan, PEAKS)
    found = ppglib.analyze(VALUES, 64, beats=peaks[~np.isnan(peaks)]).hrv()
    assert found["mean_hr_bpm"] == pytest.approx(BPM, abs=0.5)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.sqrt(np.nanmean(np.diff(peaks, 2) ** 2)))


@pytest.mark.parametrize(
    ("beats", "cause"),
    [
        ((64 * PEAKS).astype(int), "Divide sample numbers"),
        (np.diff(PEAKS), "may hold intervals"),
        (PEAKS / 60, "as no heart's are"),
        ("beats.csv", "not a list of numbers"),
        ([], "needs 3"),
    ],
)
def test_beats_in_another_form_are_refused(beats, cause):
    with pytest.raises(ppglib.PPGError, match=cause):
        ppglib.analyze(VALUES, 64, beats=beats)


def test_the_docs_example_gives_neurokit_the_right_intervals():
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
    (code,) = re.findall(r"```python\n(import neurokit2.*?)```", manual, re.DOTALL)
    names = {"analysis": ppglib.analyze(shaken(VALUES, 50, 70, size=20), 64)}
    exec(code, names)
    assert names["analysis"].coverage < 0.9
    steps = np.r_[np.diff(PEAKS[PEAKS < 50], 2), np.diff(PEAKS[PEAKS > 70], 2)]
    assert names["measures"]["HRV_RMSSD"][0] == pytest.approx(1000 * steps.std(), rel=0.05)
    plain = np.sqrt((names["analysis"].beats["interval_ms"].diff() ** 2).mean())
    assert names["measures"]["HRV_RMSSD"][0] == pytest.approx(plain)


def test_saved_corrections_are_found_applied_and_counted(tmp_path):
    recording = Recording(VALUES, 64, "ppg", (), path=tmp_path / "S1.csv")
    wrong = np.delete(PEAKS, 30)
    wrong[50] += 0.07
    edits = [BeatCorrection(None, PEAKS[30]), BeatCorrection(wrong[50], PEAKS[51])]
    annotations.write_corrections(
        annotations.corrections_path(VALUES, 64, recording.path), edits, VALUES, 64
    )
    analysis = ppglib.analyze(recording, beats=wrong)
    assert [correction.kind for correction in analysis.corrections] == ["added", "moved"]
    assert analysis.hrv()["rmssd_ms"] == pytest.approx(RMSSD, abs=0.1)
    assert len(ppglib.analyze(recording, beats=wrong, corrections=[]).beats) == len(wrong)
    with pytest.raises(ppglib.PPGError, match="no file of corrections"):
        ppglib.analyze(recording, corrections=tmp_path / "typo.json")


def test_corrections_in_another_form_are_refused():
    with pytest.raises(ppglib.PPGError, match="Correction and BeatCorrection"):
        ppglib.analyze(known_pulse(seconds=12)[0], 64, corrections=[(2, 5, "noisy")])


def test_the_plots_over_time_draw_their_tables():
    analysis = ppglib.analyze(known_pulse(seconds=150)[0], 64)
    drawn = analysis.plot_hrv(60, 30).axes[0].lines[0].get_xydata()
    table = analysis.hrv_windows(60, 30)
    np.testing.assert_allclose(drawn, np.c_[[30, 60, 90, 120], table["rmssd_ms"]])
    drawn = analysis.plot_stress((0, 60)).axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(drawn, np.c_[[60, 90], analysis.stress((0, 60))["probability"]])
    with pytest.raises(ppglib.PPGError, match="needs a baseline"):
        analysis.plot_stress()


def test_a_span_marked_as_noise_gives_no_rate_and_no_interval():
    analysis = ppglib.analyze(VALUES, 64, corrections=[Correction(40, 80, "noisy")])
    assert analysis.heart_rate().query("42 < start_s < 70")["bpm"].isna().all()
    assert analysis.beats.query("40 < time_s < 80")["interval_ms"].isna().all()
    assert analysis.coverage == pytest.approx(88 / 130, abs=0.02)


def test_no_interval_is_measured_across_a_readers_break():
    peaks = np.r_[np.arange(0.5, 30, 0.8), np.arange(30.17, 60, 0.8)]
    recording = Recording(pulse(peaks, 60, 64), 64, "ppg", (), breaks_s=(30.0,))
    intervals_ms = ppglib.analyze(recording).beats["interval_ms"]
    assert intervals_ms.isna().sum() <= 3
    assert intervals_ms.dropna().to_numpy() == pytest.approx(800, abs=15)


@pytest.mark.parametrize("group", ["hrv", "heart_rate"])
def test_what_a_reader_withholds_is_blank_everywhere(group):
    recording = Recording(VALUES, 64, "ppg", (), withheld={group: "Samples were lost."})
    analysis = ppglib.analyze(recording, rest=(0, 130))
    event = analysis.by_event({"start_s": [0], "end_s": [130]})
    rates = [analysis.heart_rate()["bpm"], analysis.stress()["probability"], event["median_hr_bpm"]]
    assert [column.isna().all() for column in rates] == [group == "heart_rate"] * 3
    for table in (event, analysis.hrv_windows(120), analysis.beats):
        assert table.filter(regex="_ms|pnn50|lf_hf").isna().all(axis=None)
    assert (
        event["note"][0] == analysis.hrv_note() == analysis.withheld[group] == "Samples were lost."
    )


def test_a_guess_is_no_heart_rate_and_a_few_windows_do_not_stand_for_an_event():
    values = known_pulse(70, 240)[0]
    values[135 * 64 :] = np.random.default_rng(0).normal(size=105 * 64)
    analysis = ppglib.analyze(values, 64)
    noise = analysis.heart_rate().query("start_s > 140")
    assert noise["bpm"].isna().all()
    assert noise["guess_bpm"].notna().all()
    table = analysis.by_event({"start_s": [0, 120], "end_s": [120, 240]})
    assert table["median_hr_bpm"][0] == pytest.approx(70, abs=2)
    assert table.loc[1, ["median_hr_bpm", "mean_hr_bpm"]].isna().all()
    assert "can't stand for" in table["note"][1]


def test_an_event_gets_its_spectrum_from_its_valid_stretches():
    peaks = [1.0]
    while peaks[-1] < 299:
        peaks.append(peaks[-1] + 0.8 + 0.04 * np.sin(2 * np.pi * 0.22 * peaks[-1]))
    found = ppglib.analyze(shaken(pulse(np.array(peaks), 300, 64), 170, 290, size=20), 64).hrv()
    assert found["coverage"] < 0.7
    assert found["hf_ms2"] == pytest.approx(40**2 / 2, rel=0.2)


def test_noise_that_would_distort_hf_withholds_it():
    values = known_pulse(75, 200, 25)[0]
    clean = ppglib.analyze(values, 25).hrv()
    noisy = ppglib.analyze(values + 0.3 * np.random.default_rng(0).normal(size=len(values)), 25)
    assert noisy.hrv()["lf_ms2"] == pytest.approx(clean["lf_ms2"], rel=0.3)
    assert np.isnan([noisy.hrv()["hf_ms2"], noisy.hrv()["lf_hf"]]).all()
    assert "too roughly" in noisy.hrv_note()
