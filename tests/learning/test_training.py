from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

from ppglib import PPGError
from ppglib.learning import training, weight_files
from ppglib.learning.batches import Pool, add_bursts


class Line(nn.Linear):
    def __init__(self, inputs=1):
        super().__init__(inputs, 1)

    def loss(self, batch):
        return ((self(batch["x"]) - batch["y"]) ** 2).mean()


def points(count, rng, slope=3.0):
    x = rng.normal(size=(count, 1))
    return {"x": x, "y": slope * x + 1}


def fit_line(seed=0, validation_slope=3.0, draw=points, steps=300):
    validation = points(200, np.random.default_rng(9), validation_slope)
    return training.fit(Line, draw, validation, training.Schedule(steps, 0.05, 32), seed, "line")


def test_training_finds_a_known_line_and_repeats_exactly():
    model, history = fit_line()
    assert (model.weight.item(), model.bias.item()) == pytest.approx((3, 1), abs=0.02)
    assert history.equals(fit_line()[1])
    assert not history.equals(fit_line(seed=1)[1])


def test_the_best_validation_checkpoint_is_kept_and_not_the_last():
    model, _ = fit_line(validation_slope=1.5)
    assert model.weight.item() == pytest.approx(1.5, abs=0.4)


def test_a_single_step_is_validated():
    assert fit_line(steps=1)[1]["step"].tolist() == [1]


def test_a_run_that_diverges_says_so():
    with pytest.raises(PPGError, match="learning_rate"):
        fit_line(draw=partial(points, slope=np.nan), steps=3)


def test_each_player_moves_only_its_own_weights():
    class Game(nn.Module):
        def __init__(self):
            super().__init__()
            self.own, self.critic = nn.Parameter(torch.zeros(())), nn.Linear(1, 1, bias=False)

        def loss(self, batch):
            return (self.own - 1) ** 2 + 9 * self.critic.weight.sum() ** 2

        def critic_loss(self, batch):
            return (self.critic.weight.sum() - 2) ** 2 + 9 * self.own**2

        def validation_loss(self, batch):
            return (self.own - 1) ** 2 + (self.critic.weight.sum() - 2) ** 2

    model, _ = training.fit(Game, points, {"x": np.ones(1)}, training.Schedule(200, 0.1, 1), 0, "")
    assert (model.own.item(), model.critic.weight.item()) == pytest.approx((1, 2), abs=0.05)


def test_the_schedule_is_torchs_cosine_with_restarts():
    optimiser = torch.optim.SGD(Line().parameters(), lr=1)
    theirs = torch.optim.lr_scheduler.CosineAnnealingWarmRestarts(optimiser, 50)
    for step in range(3, 100):
        theirs.step(step)
        ours = training.Schedule(100, 1, 1, cycles=2).share(step)
        assert ours == pytest.approx(theirs.get_last_lr()[0])


def test_weights_come_back_whole_and_damage_is_named(tmp_path, monkeypatch):
    model, path = Line(5), tmp_path / "line.safetensors"
    weight_files.save(model, path, inputs=5)
    assert torch.equal(weight_files.load(Line, path).weight, model.weight)
    monkeypatch.setattr(weight_files, "FORMAT_VERSION", 0)
    with pytest.raises(PPGError, match="newer"):
        weight_files.load(Line, path)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(PPGError, match="damaged"):
        weight_files.load(Line, path)


@given(st.lists(st.integers(2, 400), max_size=5), st.floats(0.5, 2), st.integers(0, 99))
def test_a_window_stays_in_one_piece_and_plays_at_its_speed(lengths, speed, seed):
    pool = Pool([{"ppg": 1000.0 * k + np.arange(n)} for k, n in enumerate([*lengths, 200])], 64)
    rows = pool.draw(50, 20, 16, np.random.default_rng(seed), (speed, speed))["ppg"]
    assert np.diff(rows) == pytest.approx(4 * speed)


def test_too_little_signal_names_the_parameter_to_change():
    with pytest.raises(PPGError, match=r"annotate\.threshold"):
        Pool([{"ppg": np.zeros(10)}], 64).draw(1, 128, 16, np.random.default_rng(0))
    with pytest.raises(PPGError, match=r"annotate\.threshold"):
        Pool([], 64)


def test_bursts_have_the_snr_that_was_asked_for():
    rng = np.random.default_rng(0)
    added = add_bursts(np.zeros((30, 2000)), rng.normal(size=(30, 2000)), (-20, -20), rng)
    assert [row[row != 0].std() for row in added] == pytest.approx([10] * 30, rel=0.02)
