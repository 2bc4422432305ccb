import numpy as np
import pytest
import torch
from scipy import signal
from test_tau import f1, pulses, seeded_on_one_thread, size, train  # noqa: F401

from ppglib.papers.zuo.tau_baselines import CardioGAN, CorNet, DeepPPG, DilatedCNN


def assert_beats_a_constant(bpm, test):
    truth = test["bpm"].numpy()
    assert np.abs(bpm - truth).mean() < 0.6 * np.abs(truth - np.median(truth)).mean()


def test_sizes_are_the_papers():
    with torch.device("meta"):
        models = DilatedCNN(), DeepPPG(), CorNet(), CardioGAN(64).ecg_from_ppg
    assert list(map(size, models)) == pytest.approx([3.2e3, 2.2e6, 262e3, 28.3e6], rel=0.02)


@pytest.mark.parametrize("distance", [False, True])
def test_cnn_learns_the_peaks(distance):
    model, test = train(DilatedCNN(2, distance), 120, 1e-2), pulses(16, 800)
    assert f1(model, test) > 0.8


@pytest.mark.parametrize(("network", "width"), [(DeepPPG, 1), (CorNet, 8)])
def test_rate_networks_learn_the_rate(network, width):
    model, test = train(network(width), 80, 5e-3, samples=800), pulses(32)
    assert_beats_a_constant(model.heart_rate(test["ppg"]), test)


def test_cardiogan_learns_an_ecg_at_the_pulse_rate():
    model, test = train(CardioGAN(2), 70, 5e-3, rows=4, samples=256), pulses(32)
    ecg = model.to_ecg(test["ppg"])
    peaks = [signal.find_peaks(row, height=row.max() / 2, distance=30)[0] for row in ecg]
    assert_beats_a_constant(np.array([6000 / np.median(np.diff(row)) for row in peaks]), test)


def test_cardiogan_is_validated_by_the_rate_of_its_ecg():
    model, batch = CardioGAN(1), pulses(4)
    model.ecg_from_ppg = torch.nn.Identity()  # so that the test chooses the generated ECG
    true = batch | {"ppg": batch["ecg"]}
    assert model.validation_loss(true) < 1
    assert model.validation_loss(true | {"bpm": batch["bpm"] + 20}) == pytest.approx(20, abs=1)
    silent = batch | {"ppg": 0 * batch["ecg"]}
    assert model.validation_loss(silent) == pytest.approx(batch["bpm"].mean().item())


@pytest.mark.parametrize("critic", [False, True])
def test_each_cardiogan_loss_trains_only_its_own_side(critic):
    model = CardioGAN(1)
    (model.critic_loss if critic else model.loss)(pulses(2)).backward()
    for name, value in model.named_parameters():
        assert (value.grad is not None) == (name.startswith("critic") == critic)


@pytest.mark.parametrize("network", [DilatedCNN, DeepPPG, CorNet, CardioGAN])
def test_eight_seconds(network):
    model, batch = network(2).eval(), pulses(2, 800)
    rounded = model(batch["ppg"])
    model.loss(batch).backward()
    assert all(
        value.grad.isfinite().all() for value in model.parameters() if value.grad is not None
    )
    torch.testing.assert_close(rounded, model(batch["ppg"]), atol=0.2, rtol=0.02)
