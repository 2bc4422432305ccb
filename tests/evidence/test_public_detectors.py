import pytest
from conftest import known_pulse

from ppglib.evidence import public_detectors
from ppglib.evidence.metrics import beat_f1

VALUES, PEAKS = known_pulse(72, seconds=200)


@pytest.mark.parametrize("tool", public_detectors.TOOLS)
def test_the_public_tools_find_a_clean_pulses_beats(tool):
    beats = public_detectors.TOOLS[tool](VALUES, 64)
    assert beat_f1(beats["time_s"].to_numpy(), PEAKS, 0.03) > 0.98
    assert beats["interval_s"].max() < 1
