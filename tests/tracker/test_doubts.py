"""`Analysis.warnings` on simulated signals: each speaks for its own cause, and is else silent."""

import numpy as np
import pytest
from conftest import SHARED, known_pulse, shaken, tone
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.datasets import simulated_pulse


def said(values, fs=64):
    try:
        return " ".join(ppglib.analyze(values, fs).warnings)
    except ppglib.PPGError as error:
        return str(error)


def pulse_of(intervals_s):
    peaks = np.cumsum(intervals_s)
    return simulated_pulse.pulse(peaks, peaks[-1] + 0.5, 64)


@given(st.floats(42, 180), st.floats(0, 0.6), st.integers(0, 1000))
def test_an_ordinary_pulse_gets_no_warning(bpm, dicrotic, seed):
    values = known_pulse(bpm, dicrotic=dicrotic, seed=seed)[0]
    assert "outside" not in said(values)
    if bpm < 120:
        assert said(shaken(values, 20, 26, seed=seed)) == ""


@pytest.mark.parametrize(("fs", "bpm"), [(64 / 3, 24), (64 * 3.5, 252), (64 * 4.5, 324)])
def test_a_rate_out_of_range_is_named(fs, bpm):
    words = said(pulse_of(np.full(300, 60 / 72)), fs)
    assert "outside the range of 30–219 bpm" in words
    assert int(words.split("repeats about ")[1].split()[0]) == pytest.approx(bpm, rel=0.02)


def test_a_tone_steps_and_an_ecg_get_no_number():
    steps = tone(1.8) + 0.3 * np.cos(2 * np.pi * 3.6 * np.arange(60 * 64) / 64)
    ecg = simulated_pulse.ecg(known_pulse(66)[1], 60, 256)
    for values, fs, bpm, cause in [
        (tone(1.1), 64, 66, "pure tone"),
        (steps, 64, 108, "steps"),
        (ecg, 256, 66, "ECG"),
    ]:
        analysis = ppglib.analyze(values, fs)
        assert analysis.heart_rate()["guess_bpm"].median() == pytest.approx(bpm, abs=2)
        assert analysis.heart_rate()["bpm"].isna().all()
        assert cause in analysis.hr_note()


@given(st.integers(0, 1000))
def test_a_random_rhythm_is_irregular_and_deep_breathing_is_not(seed):
    rng = np.random.default_rng(seed)
    assert "too irregular" in said(pulse_of(rng.uniform(0.5, 1.15, 120)))
    assert said(pulse_of(0.95 + 0.15 * np.sin(np.arange(120) * rng.uniform(0.5, 1.1)))) == ""


@pytest.mark.skipif(not (SHARED / "cases").exists(), reason="needs ../shared/cases")
@pytest.mark.parametrize(
    ("name", "cause"),
    [("rate_24", "24 times"), ("rate_250", "250 times"), ("walking", "steps"), ("sine", "tone")],
)
def test_the_shared_cases_are_doubted(name, cause):
    recording = ppglib.read(SHARED / "cases" / f"{name}.csv")
    assert cause in said(recording.values, recording.fs)
