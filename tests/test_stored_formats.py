"""Files that a release wrote, frozen in `fixtures/`. Other formats' are tested with their code."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

from ppglib import PPGError
from ppglib.datasets.study_record import load_records
from ppglib.labelling.labeller import Labeller
from ppglib.learning import weight_files
from ppglib.tracker import network, rmssd

FIXTURES = Path(__file__).with_name("fixtures")


def test_a_released_tracker_gives_the_outputs_that_it_gave_then():
    model = weight_files.load(network.Tracker, FIXTURES / "tracker_v1.safetensors")
    features = network.features(np.sin(np.arange(1024) / 4), np.zeros(1024, bool))
    with torch.no_grad():
        sizes = [float(output.abs().mean()) for output in model(torch.from_numpy(features)[None])]
    assert sizes == pytest.approx([0.14037, 0.2218, 0.01208, 0.54805], abs=1e-4)


def test_a_released_record_archive_opens_whole():
    (record,) = load_records(FIXTURES / "records_v1.npz")
    assert (record.key, record.person, record.site, record.fs) == ("demo/a", "p1", "wrist", 64)
    np.testing.assert_array_equal(record.values, [1, np.nan, 3])
    assert record.conditions.to_numpy().tolist() == [[0, 1, "rest"]]
    assert (record.session, record.peaks.tolist(), record.ecg) == ("s", [0.5], None)


def test_a_record_archive_with_channels_opens():
    (record,) = load_records(FIXTURES / "records_v2.npz")
    assert record.channels.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_the_released_labeller_opens():
    labeller = Labeller.load(FIXTURES / "labeller_v1.json")
    assert labeller == Labeller((1.4793, 1.5455, 0.2814, 10.6532), 5.4179)


@pytest.mark.parametrize(("version", "value", "widest_ms"), [(1, 30, 180), (2, 18, 36)])
def test_a_calibration_gives_its_closed_form(version, value, widest_ms):
    # It weighs the first two candidates alike, and widens by e⁻² downwards and 2e⁻¹ upwards.
    # Version 2 has a jitter of 40 ms, and 30² / √(30² + 40²) is 18.
    calibration = rmssd.Calibration.load(FIXTURES / f"rmssd_v{version}.json")
    found = calibration(np.r_[np.log([20, 45]), np.ones(20)])
    assert found == pytest.approx(value * np.exp([0, -np.exp(-2), 2 * np.exp(-1)]))
    assert calibration.answerable(value, 1, [widest_ms, widest_ms + 2]).tolist() == [True, False]


@pytest.mark.parametrize(("text", "cause"), [(json.dumps({"version": 3}), "newer"), ("{", "damag")])
def test_an_unusable_calibration_says_why(tmp_path, text, cause):
    (tmp_path / "rmssd.json").write_text(text)
    with pytest.raises(PPGError, match=cause):
        rmssd.Calibration.load(tmp_path / "rmssd.json")
