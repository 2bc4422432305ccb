"""The shared post-processing, against known beats and rates."""

import numpy as np
import pytest
from conftest import known_pulse, shaken

from ppglib import benchmarking
from ppglib.benchmarking import TOOLS
from ppglib.benchmarking import postprocessing as steps
from ppglib.datasets.study_record import Record
from ppglib.methods import Spectra
from ppglib.signals import hrv
from ppglib.tracker.methods import tracker

VALUES, PEAKS = known_pulse(70, 120)
GRID = np.arange(60, 181, 1.5)


def record(values=VALUES):
    return Record("d", "r", "p", "wrist", values, 64, peaks=PEAKS)


def rated(times):
    return steps.rated(hrv.beat_table(times), record())


def share_kept(values):
    found = steps.postprocess(TOOLS["elgendi"](record(values)), record(values))["shared"]
    return found.beats["interval_s"].notna().mean()


def test_the_gate_keeps_a_clean_pulse_and_little_of_noise():
    assert share_kept(VALUES) > 0.95
    assert share_kept(np.random.default_rng(0).normal(size=64 * 120)) < 0.05


def test_it_mends_a_shaken_pulse():
    methods, records = {"m": TOOLS["elgendi"]}, [record(shaken(VALUES, 40, 60))]
    scores = benchmarking.benchmark(methods, records, parallel=False)
    errors = scores.set_index(["measure", "postprocessing"])["value"]
    true_ms = 1000 * np.sqrt(np.mean(np.diff(PEAKS, 2) ** 2))
    assert errors["rmssd_error_ms", "none"] > true_ms
    assert errors["rmssd_error_ms", "shared"] < 0.15 * true_ms
    assert errors["hr_error_bpm", "shared"] < 0.5 * errors["hr_error_bpm", "none"]


def interval_error_ms(beats):
    return 1000 * np.sqrt(np.mean((beats["interval_s"][1:] - np.diff(PEAKS))[2:-2] ** 2))


def test_retiming_mends_shaky_peaks():
    shaky = rated(PEAKS + np.random.default_rng(0).normal(0, 0.015, len(PEAKS)))
    assert interval_error_ms(shaky) > 15
    assert interval_error_ms(steps.retimed(shaky, record())) < 4


def test_retiming_keeps_a_rejected_interval_rejected():
    beats = rated(PEAKS)
    beats.loc[20, "interval_s"] = np.nan
    assert list(np.flatnonzero(steps.retimed(beats, record())["interval_s"].isna())) == [0, 20]


@pytest.mark.parametrize("times", [[], PEAKS[:3], np.repeat(PEAKS[:20], 3), [-0.2, 1, 2, 3, 121]])
def test_retiming_takes_few_doubled_and_stray_beats(times):
    found = steps.retimed(rated(np.array(times) + 1e-3 * np.arange(len(times))), record())
    assert len(found) == len(times)
    assert found["time_s"].is_monotonic_increasing


def line(bpm):
    return np.exp(-0.5 * ((GRID - np.asarray(bpm, float)[:, None]) / 3) ** 2)


def test_the_path_passes_a_stronger_line_that_comes_and_goes():
    heart = np.linspace(90, 130, 200)
    sizes = line(heart)
    sizes[80:95] += 2 * line(np.full(15, 165))
    assert np.abs(GRID[sizes.argmax(axis=1)] - heart).max() > 40
    found = steps.along_path(Spectra(GRID, sizes, np.tile(GRID, (200, 1))), 2)
    assert found == pytest.approx(heart, abs=1)


def test_the_path_reads_the_bins_own_rate_and_none_from_an_empty_window():
    sizes = line(np.full(50, 90))
    sizes[20] = 0
    found = steps.along_path(Spectra(GRID, sizes, np.tile(GRID + 0.4, (50, 1))), 1)
    assert np.isnan(found[20])
    assert np.delete(found, 20) == pytest.approx(90.4)
    assert not len(steps.along_path(Spectra(GRID, sizes[:0], sizes[:0]), 1))


def test_a_tidy_wave_that_a_denoiser_draws_over_noise_is_not_trusted():
    noise = record(np.random.default_rng(0).normal(size=len(VALUES)))
    drawn = benchmarking.chain(benchmarking.Denoiser(lambda record: VALUES), tracker())
    found = steps.postprocess(drawn(noise), noise)["shared"]
    assert len(found.beats) == pytest.approx(len(PEAKS), abs=2)
    assert found.beats["interval_s"].count() == 0
