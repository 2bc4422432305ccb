from functools import partial

import numpy as np
import pytest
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
    model = fit(networks.CNN, 60)
    assert training.count_parameters(model) == 9895
    assert roc_auc_score(STRESS, training.predict(model, ROWS)) > 0.95


def test_the_forest_cries_stress_when_in_doubt():
    rng = np.random.default_rng(0)
    rare, (seen, new) = np.arange(2000) % 9 == 0, rng.normal(size=(2, 2000, 1))
    model = shallow_models.table_1(0, 10)["intervals", "random forest"].fit(seen, rare)
    assert model.predict(new).mean() > 0.5


def test_oversampling_evens_the_classes_with_windows_between_real_ones():
    stress = np.arange(100) < 10
    found = shallow_models.oversampled({"ppg": np.arange(100.0)[:, None], "stress": stress}, 0)
    assert found["stress"].sum() == (~found["stress"]).sum() == 90
    assert found["ppg"][found["stress"]].max() == 9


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


def test_the_autoencoder_copies_a_wave_through_16_numbers():
    model = fit(partial(networks.Autoencoder, 1), 60)
    assert training.predict(model.encoder, ROWS[:, None]).shape == (128, 16)
    assert np.corrcoef(training.predict(model, ROWS).ravel(), ROWS.ravel())[0, 1] > 0.7


def test_training_on_leaves_the_earlier_network_as_it_was():
    earlier = networks.CNN().eval()
    before = training.predict(earlier, ROWS)
    assert networks.resume(earlier).training
    assert (training.predict(networks.resume(earlier), ROWS) == before).all()
    assert (training.predict(fit(partial(networks.resume, earlier), 2), ROWS) != before).any()
    assert (training.predict(earlier, ROWS) == before).all()


def test_only_the_models_of_the_intervals_are_oversampled():
    models = shallow_models.table_1(0, 5)
    assert {row[0] for row, model in models.items() if "smote" in model.named_steps} == {
        "intervals"
    }
