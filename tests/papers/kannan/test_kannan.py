from functools import partial

import numpy as np
import pytest
import torch
from conftest import tone
from hypothesis import given
from hypothesis import strategies as st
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
    assert np.isnan(found["HR"][1])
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


def test_the_forest_cries_stress_when_in_doubt():
    rng = np.random.default_rng(0)
    rare, (seen, new) = np.arange(2000) % 9 == 0, rng.normal(size=(2, 2000, 1))
    model = shallow_models.table_1(0, 10)["intervals", "random forest"].fit(seen, rare)
    assert model.predict(new).mean() > 0.5
    other_way = shallow_models.balanced(0, shallow_models.forest(0, 10, stress_weight=0.1))
    assert other_way.fit(seen, rare).predict(new).mean() < 0.2


@given(count=st.integers(1, 300), seed=st.integers(0, 99))
def test_a_validation_batch_alternates_and_keeps_each_row_with_its_label(count, seed):
    data = {"ppg": np.arange(50), "stress": np.arange(50) % 10 == 0}
    batch = networks.by_turns(data, count, np.random.default_rng(seed))
    assert (batch["stress"] == np.resize([False, True], count)).all()
    assert (batch["stress"] == (batch["ppg"] % 10 == 0)).all()


def test_oversampling_evens_the_classes_with_windows_between_real_ones():
    stress = np.arange(100) < 10
    found = shallow_models.oversampled({"ppg": np.arange(100.0)[:, None], "stress": stress}, 0)
    assert found["stress"].sum() == (~found["stress"]).sum() == 90
    assert found["ppg"][found["stress"]].max() == 9


def test_copy_scores_in_closed_form():
    rows = np.full((2, 8), 4.0)
    assert networks.copy_scores(rows - 2, rows) == {"loss": 1.5, "explained": 0.75}
    assert networks.copy_scores(rows - 0.5, rows)["loss"] == 0.125


def test_heartpys_own_measures_of_beats_that_alternate():
    beats = 0.4 + np.cumsum([0, *np.resize([0.75, 0.85], 9)])
    pulse = np.exp(-(((np.arange(512)[:, None] / 64 - beats) / 0.1) ** 2)).sum(axis=1)
    table = shallow_models.heartpy_measures(np.array([pulse, np.zeros(512)]))
    found = dict(zip(shallow_models.HEARTPY_MEASURES, table[0], strict=True))
    assert [found[k] for k in ("ibi", "sdnn", "rmssd")] == pytest.approx([794, 50, 100], abs=7)
    assert found["pnn50"] == 1
    assert np.isnan(table[1]).all()
    assert not np.isnan(table[0, :-1]).any()  # SD2 is 0 here, so their ratio may be unknown
    assert not np.isinf(table).any()


def test_a_wild_window_or_an_empty_feature_does_not_move_the_ranked_components():
    table = np.random.default_rng(0).normal(size=(100, 3))
    wild = np.column_stack([np.exp(10 * table), np.full(100, np.nan)])
    expected = shallow_models.ranked_components(table)
    assert shallow_models.ranked_components(wild) == pytest.approx(expected, abs=0.02)


def test_resnexts_parts_hold_every_weight_but_the_codes_normalisation():
    model = networks.resnext(1)
    counted = sum(map(training.count_parameters, networks.resnext_parts(model).values()))
    assert counted == training.count_parameters(model) - 2 * networks.CODE
