from functools import partial

import numpy as np
import pytest
import torch
from conftest import tone
from sklearn.metrics import roc_auc_score

from ppglib.learning import training
from ppglib.papers.kannan import networks, shallow_models

RNG = np.random.default_rng(0)
STRESS = np.resize([False, True], 128)
ROWS = np.sin(
    2 * np.pi * (np.where(STRESS, 2.0, 1.0)[:, None] * np.arange(512) / 64 + RNG.random((128, 1)))
)
DATA = {"ppg": ROWS, "stress": STRESS}


def fit(build, steps):
    return training.fit(
        build, partial(networks.sample, DATA), DATA, training.Schedule(steps, 0.005, 16), 0, ""
    )[0]


def test_features_of_a_known_rate():
    rows = np.array([tone(1.25, 8), np.zeros(512)])
    found = dict(
        zip(shallow_models.INTERVAL_FEATURES, shallow_models.interval_table(rows).T, strict=True)
    )
    assert (found["HR"][0], found["NN"][0], found["RMSSD"][0]) == pytest.approx(
        (75, 800, 0), abs=0.5
    )
    assert shallow_models.heartpy_table(rows)[0, 0] == pytest.approx(75, abs=1)
    assert np.isnan([found["HR"][1], shallow_models.heartpy_table(rows)[1, 0]]).all()
    assert shallow_models.spectra(rows)[0].sum() / 8 == pytest.approx(
        0.5, rel=0.01
    )  # a sine's power


@pytest.mark.parametrize("row", shallow_models.table_1(0, 5))
def test_every_model_of_table_1_finds_a_rare_class_with_gaps_in_its_features(row):
    rare = np.arange(400) % 5 == 0
    x = np.random.default_rng(0).normal(size=(400, 2)) + 6 * rare[:, None]
    x[1::40] = np.nan
    assert (shallow_models.table_1(0, 5)[row].fit(x, rare).predict(x) == rare).mean() > 0.95


def test_the_cnn_has_the_papers_size_and_tells_two_rates_apart():
    model = fit(networks.cnn, 60)
    assert training.count_parameters(model) == 9895
    assert roc_auc_score(STRESS, training.predict(model, ROWS)) > 0.95


def test_the_validation_loss_is_one_minus_scikit_learns_auroc():
    model = networks.Classifier(torch.nn.Flatten())
    loss = model.validation_loss(
        {
            name: torch.from_numpy(rows.round(1) if name == "ppg" else rows)
            for name, rows in DATA.items()
        }
    )
    assert 1 - loss.item() == pytest.approx(roc_auc_score(STRESS, ROWS[:, 0].round(1)))


@pytest.mark.parametrize(
    ("build", "steps"),
    [(networks.convolutional, 40), (networks.VAE, 400), (partial(networks.resnext, 1), 60)],
)
def test_each_autoencoder_learns_to_copy_a_wave(build, steps):
    assert np.corrcoef(training.predict(fit(build, steps), ROWS).ravel(), ROWS.ravel())[0, 1] > 0.7


@pytest.mark.parametrize("frozen", [True, False])
def test_only_an_unfrozen_encoder_changes(frozen):
    encoder = networks.resnext(1).encoder.eval()
    before = training.predict(encoder, ROWS[:, None])
    after = training.predict(
        fit(partial(networks.on_encoder, encoder, frozen), 2).layers[0], ROWS[:, None]
    )
    assert (after == before).all() == frozen
    assert (training.predict(encoder, ROWS[:, None]) == before).all()
