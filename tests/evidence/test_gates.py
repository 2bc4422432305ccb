"""The rivals' gate, against known beats."""

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st

from ppglib.evidence import gates
from ppglib.evidence.gates import Gate
from ppglib.signals import hrv, peak_finding

VALUES, PEAKS = known_pulse(70, 120)
OPEN = Gate(np.inf, -1)


def spans(*rows):
    return pd.DataFrame(rows, columns=["start_s", "end_s"], dtype=float)


def found_in(values):
    return gates.rated(hrv.beat_table(peak_finding.elgendi(values, 64)), values, 64)


@given(st.floats(0, 100), st.floats(1, 60))
def test_an_open_gate_gives_the_plain_rmssd(start_s, length_s):
    inside = PEAKS[(start_s <= PEAKS) & (start_s + length_s > PEAKS)]
    plain = 1000 * np.sqrt(np.mean(np.diff(inside, 2) ** 2)) if len(inside) >= 7 else np.nan
    beats = gates.rated(hrv.beat_table(PEAKS), VALUES, 64)
    found = gates.rmssd(beats, OPEN, spans((start_s, start_s + length_s)))
    assert found == pytest.approx([plain], nan_ok=True)


def test_the_usual_gate_keeps_a_clean_pulse_and_mends_a_shaken_one():
    assert gates.passed(found_in(VALUES), Gate())["interval_s"].notna().mean() > 0.95
    beats, whole = found_in(shaken(VALUES, 40, 60)), spans((0, 120))
    true = 1000 * np.sqrt(np.mean(np.diff(PEAKS, 2) ** 2))
    assert gates.rmssd(beats, OPEN, whole) > 2 * true
    assert gates.rmssd(beats, Gate(), whole) == pytest.approx([true], rel=0.15)
    assert gates.heart_rate(beats, Gate(), spans((46, 54))) == pytest.approx([70], abs=5)


def test_little_of_noise_passes_and_no_beats_give_no_answer():
    noise = np.random.default_rng(0).normal(size=64 * 120)
    assert gates.passed(found_in(noise), Gate())["interval_s"].notna().mean() < 0.02
    none = gates.rated(hrv.beat_table(np.empty(0)), VALUES, 64)
    for measure in (gates.rmssd, gates.heart_rate):
        assert np.isnan(measure(none, Gate(), spans((0, 60)))).all()


def test_a_span_takes_the_windows_that_lie_inside_it():
    bpm = np.array([60, 70, np.nan, 90, 100])
    found = gates.over_spans(bpm, spans((0, 8), (2, 14), (4, 12), (40, 48)))
    assert found == pytest.approx([60, 80, np.nan, np.nan], nan_ok=True)
