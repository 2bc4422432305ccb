"""The labeller, and the stretches, mixtures and splits that are made from its labels."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken, tone
from sklearn.metrics import f1_score

import ppglib
from ppglib.datasets import loaders
from ppglib.labelling.labeller import Labeller, cell_features, wang_features
from ppglib.signals import heartpy_adapter, series


def test_the_labeller_agrees_with_peoples_masks_on_runners_it_has_not_seen(mirror, tmp_path):
    pieces = loaders.load("troika_masks", tmp_path)
    features = pd.concat(cell_features(r.values, r.fs) for r in pieces)
    truth = np.concatenate([series.cells_in(r.artifacts, 30) for r in pieces])
    odd = np.repeat([int(r.person) % 2 == 1 for r in pieces], 60)
    found = np.zeros(len(truth), bool)
    for test in (odd, ~odd):
        Labeller.fit(features[~test], truth[~test]).save(tmp_path / "model.json")
        found[test] = Labeller.load(tmp_path / "model.json").score(features[test]) > 0.5
    assert f1_score(truth, found) > 0.78  # the same as Dice


@pytest.mark.parametrize(("bpm", "dicrotic"), [(40, 0.2), (70, 0.35), (70, 0.55), (190, 0.35)])
def test_the_shipped_labeller_finds_a_burst_and_little_else(bpm, dicrotic):
    values = shaken(known_pulse(bpm, dicrotic=dicrotic)[0], 20, 30)
    noisy = series.cells_in(ppglib.find_artifacts(values, 64).to_numpy(), 60)
    assert noisy[40:60].mean() > 0.8
    assert np.r_[noisy[:35], noisy[65:]].mean() < 0.1


def test_a_clean_real_pulse_with_a_tall_dicrotic_wave_is_not_noise():
    values = np.loadtxt(
        resources.files(heartpy_adapter._heartpy()) / "data/data.csv"
    )  # 25 s at 100 Hz
    spans = ppglib.find_artifacts(values, 100)
    assert (spans["end_s"] - spans["start_s"]).sum() < 3


@pytest.mark.parametrize("walk", [False, True])
def test_noise_with_no_pulse_is_noisy(walk):
    values = np.random.default_rng(0).normal(size=64 * 120)
    spans = ppglib.find_artifacts(values.cumsum() if walk else values, 64)
    assert (spans["end_s"] - spans["start_s"]).sum() > 0.95 * 120


def test_wang_features_of_a_tone_and_of_noise():
    table = wang_features(np.array([tone(1, 30, 20), np.random.default_rng(0).normal(size=600)]))
    assert table["kurtosis"].tolist() == pytest.approx([1.5, 3], rel=0.15)
    assert table["skewness"].tolist() == pytest.approx([0, 0], abs=0.2)
    assert table["spectral entropy"].tolist() == pytest.approx([0, 0.92], abs=0.03)
