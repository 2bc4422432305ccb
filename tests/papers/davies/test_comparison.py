import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, tone
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.papers.davies import comparison
from ppglib.signals import quality


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(1.1, 1.75), st.floats(0, 3))
def test_welchs_psqi_is_the_share_of_power_in_the_band(hz, outside):
    window = 7 + tone(hz, 8, 16) + outside * tone(4, 8, 16)
    assert quality.welch_psqi(window, 16) == pytest.approx(1 / (1 + outside**2), abs=0.01)


def test_a_sine_has_a_full_psqi_and_a_flat_line_none():
    rows = np.array([tone(1.2, 8, 16), np.ones(128)])
    # Taking the mean off 9.6 cycles moves up to 2 / (9.6 π)² of their power to 0 Hz.
    assert quality.welch_psqi(rows, 16) == pytest.approx([1, 0], abs=2 / (9.6 * np.pi) ** 2)


def test_every_version_gives_the_heart_rate_through_drift():
    values, peaks = known_pulse(seconds=90, dicrotic=0.15)
    versions = comparison.versions(values + 30 * tone(0.05, 90), 64, {"none": lambda rows: rows})
    assert {name: fs for name, (_, fs) in versions.items()} == {
        "raw": 64,
        "traditional": 16,
        "none": 16,
    }
    span = pd.DataFrame({"start_s": [15], "end_s": [75]}, ["middle"])
    bpm = 60 / np.diff(peaks[(peaks > 15) & (peaks < 75)]).mean()
    for signal in versions.values():
        assert comparison.features(signal, span).loc["middle", "bpm"] == pytest.approx(bpm, abs=0.5)


def test_a_span_with_no_pulse_keeps_its_row():
    spans = pd.DataFrame({"start_s": [0, 30], "end_s": [30, 60]})
    found = comparison.features(comparison.Signal(np.zeros(960), 16), spans)
    assert found.shape == (2, 7)
    assert found.isna().all(axis=None)
