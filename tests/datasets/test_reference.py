import numpy as np
import pytest
from conftest import known_pulse, shaken, tone

from ppglib.benchmarking import beat_f1
from ppglib.datasets import loaders, reference, simulated, simulated_pulse
from ppglib.signals import hrv, peak_finding


@pytest.mark.parametrize("sign", [1, -1])
def test_r_peaks_of_a_known_ecg(sign):
    beats = known_pulse(140)[1]
    ecg = (
        simulated_pulse.ecg(beats, 60, 125)
        + tone(0.3, fs=125)
        + np.random.default_rng(0).normal(0, 0.03, 7500)
    )
    assert beat_f1(reference.r_peaks(sign * ecg, 125), beats, 0.006) > 0.98


def test_a_pulse_delay_longer_than_a_beat_is_found_under_noise():
    values, peaks = known_pulse(110, seconds=180)
    placed = reference.on_pulse(peaks - 0.7, shaken(values, 0, 180, 0.3), 64, 0.15, 1)
    assert np.abs(placed - peaks).max() < 0.03


@pytest.mark.parametrize("lag_s", [-24, -3.3, 6.8])
def test_two_clocks_are_aligned_from_their_intervals(lag_s):
    finger = known_pulse(seconds=300)[1]
    wrist = finger * 0.9988 + lag_s
    seen = (wrist > 0.5) & (wrist < 299)
    values = shaken(simulated_pulse.pulse(wrist[seen], 300, 64), 100, 120)
    found, margin = reference.clearest_lag(
        reference.lag_correlation(finger, peak_finding.elgendi(values, 64))
    )
    assert margin > 0.1
    assert np.abs(reference.transfer(finger, found, values, 64) - wrist)[seen].max() < 0.04


def test_two_different_hearts_have_no_clear_lag():
    one, other = (known_pulse(seconds=300, seed=seed)[1] for seed in (1, 2))
    assert reference.clearest_lag(reference.lag_correlation(one, other))[1] < 0.1


def test_a_missed_reference_beat_is_not_scored():
    spans = reference.implausible_spans(np.delete(np.arange(1.0, 30), 9), 32)
    assert spans.tolist() == [[0, 0.8], [9, 11], [29.2, 32]]


@pytest.mark.parametrize("dataset", ["bidmc", "capnobase", "spc2015", "bami1", "mimic_af"])
def test_a_record_with_its_reference_is_at_64_hz_and_is_not_changed_again(dataset):
    loaded = simulated.load(dataset, 1, 0)[0]
    record = reference.with_reference(loaded)
    assert (record.fs, len(record.values)) == (64, 64 * loaded.duration_s)
    assert record.ecg_beats is not None
    again = reference.with_reference(record)
    assert np.array_equal(again.peaks, record.peaks)
    assert np.array_equal(again.unscored, record.unscored)


def test_a_patients_ecg_gives_the_simulated_pulse_peaks():
    patient = simulated.load("capnobase", 1, 0)[0]
    assert reference.from_ecg(patient).peaks == pytest.approx(patient.peaks, abs=0.02)


@pytest.mark.parametrize(("dataset", "count", "row"), [("spc2015", 2, 0), ("bami1", 3, 1)])
def test_a_runners_channels_keep_the_records_clock(mirror, dataset, count, row):
    record = reference.with_reference(loaders.load(dataset)[0])
    assert len(record.channels) == count
    assert np.array_equal(record.channels[row], record.values)


def test_capnobase_is_not_scored_where_its_ecg_has_no_beats(mirror):
    (record,) = (r for r in loaders.load("capnobase") if r.name == "0030")
    unscored = reference.with_reference(record).unscored
    assert np.diff(record.ecg_beats).max() > 12
    assert hrv.beat_table(record.ecg_beats, unscored)["interval_s"].max() < 0.7
