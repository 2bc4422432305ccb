"""Rulpi's named methods and the thesis's own build, on signals whose beats are known."""

import numpy as np
import pytest
from conftest import known_pulse, shaken

from ppglib.benchmarking import Record, beat_f1, chain
from ppglib.papers.rulpi import methods
from ppglib.papers.rulpi.denoisers import Settings

THESIS = methods.as_in_thesis(Settings())


def record_of(values):
    return Record("maus", "A_rest", "A", "wrist", values, 64, noise=np.zeros(len(values) // 32))


@pytest.mark.parametrize("steps", [methods.METHODS, THESIS], ids=["named", "thesis"])
@pytest.mark.parametrize("name", methods.DENOISERS)
def test_only_elimination_leaves_gaps_and_no_interval_is_measured_across_one(steps, name):
    record = record_of(shaken(known_pulse(seconds=120)[0], 60, 72, size=8))
    beats = chain(steps[name], steps["ensemble"])(record).beats
    assert beats["interval_s"][1:].isna().any() == (name in methods.ELIMINATING)
    assert beats["interval_s"].max() < 3


def test_the_thesis_shifts_the_beats_and_the_named_detector_moves_them_back():
    values, peaks = known_pulse(150, seconds=60, dicrotic=0.1)

    def lead_s(method):
        times = method(record_of(values)).beats["time_s"].to_numpy()
        assert beat_f1(times, peaks, 0.1) > 0.97
        return np.median(peaks - times[np.abs(peaks[:, None] - times).argmin(axis=1)])

    unshifted = lead_s(chain(methods.METHODS["bandpass"], THESIS["ensemble"]))
    assert abs(unshifted) < 1 / 64
    assert abs(lead_s(chain(THESIS["bandpass"], THESIS["ensemble"])) - unshifted) > 0.01
    assert lead_s(methods.METHODS["ensemble"]) == pytest.approx(unshifted, abs=0.001)


@pytest.mark.parametrize("name", ["ensemble", "mad", "bgm", "sfa"])
@pytest.mark.parametrize("interval_s", [0.8, 1.0])
def test_a_beat_lies_on_the_top_of_a_pulse_and_not_on_the_shoulder_before_it(name, interval_s):
    phase = np.arange(64 * 60) / 64 % interval_s
    values = np.interp(phase, [0, 0.1, 0.16, 0.28, 0.4, interval_s], [0, 0.85, 0.8, 1, 0.7, 0])
    tops = np.arange(0.28, 60, interval_s)
    assert beat_f1(methods.METHODS[name].run(record_of(values)), tops, 0.03) > 0.97
