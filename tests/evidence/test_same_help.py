"""The tracker's timing and path in its rivals' hands, against known beats and rates."""

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse

from ppglib.evidence import gates, same_help
from ppglib.evidence.gates import Gate
from ppglib.signals import hrv

VALUES, PEAKS = known_pulse(70, 120)
GRID = np.arange(60, 181, 1.5)


def rated(times):
    return gates.rated(hrv.beat_table(times), VALUES, 64)


def interval_error_ms(beats):
    return 1000 * np.sqrt(np.mean((beats["interval_s"][1:] - np.diff(PEAKS))[2:-2] ** 2))


def test_retiming_mends_shaky_peaks():
    shaky = rated(PEAKS + np.random.default_rng(0).normal(0, 0.015, len(PEAKS)))
    assert interval_error_ms(shaky) > 15
    assert interval_error_ms(same_help.retimed(shaky, VALUES, 64)) < 4


def test_retiming_keeps_a_rejected_interval_rejected():
    beats = rated(PEAKS)
    beats.loc[20, "interval_s"] = np.nan
    found = same_help.retimed(beats, VALUES, 64)
    assert list(np.flatnonzero(found["interval_s"].isna())) == [0, 20]


@pytest.mark.parametrize("times", [[], PEAKS[:3], np.repeat(PEAKS[:20], 3), [-0.2, 1, 2, 3, 121]])
def test_retiming_takes_few_doubled_and_stray_beats(times):
    found = same_help.retimed(rated(np.array(times) + 1e-3 * np.arange(len(times))), VALUES, 64)
    assert len(found) == len(times)
    assert found["time_s"].is_monotonic_increasing


def line(bpm):
    return np.exp(-0.5 * ((GRID - np.asarray(bpm, float)[:, None]) / 3) ** 2)


def test_the_path_passes_a_stronger_line_that_comes_and_goes():
    heart = np.linspace(90, 130, 200)
    sizes = line(heart)
    sizes[80:95] += 2 * line(np.full(15, 165))
    assert np.abs(GRID[sizes.argmax(axis=1)] - heart).max() > 40
    found = same_help.followed(GRID, sizes, np.tile(GRID, (200, 1)), 2, 2)
    assert found == pytest.approx(heart, abs=1)


def test_the_path_reads_the_bins_own_rate_and_none_from_an_empty_window():
    sizes = line(np.full(50, 90))
    sizes[20] = 0
    found = same_help.followed(GRID, sizes, np.tile(GRID + 0.4, (50, 1)), 1, 2)
    assert np.isnan(found[20])
    assert np.delete(found, 20) == pytest.approx(90.4)
    assert not len(same_help.followed(GRID, sizes[:0], sizes[:0], 1, 2))


def test_the_share_that_passes_is_one_of_time():
    beats = hrv.beat_table(np.arange(61.0)).assign(likeness=1.0, spread=0.0)
    beats.loc[31:, "spread"] = 1
    spans = pd.DataFrame({"start_s": [0.0, 20, 40], "end_s": [20.0, 40, 60]})
    assert same_help.share_passed(beats, Gate(), spans) == pytest.approx([1, 0.5, 0])
    assert not same_help.share_passed(beats[:0], Gate(), spans).any()
