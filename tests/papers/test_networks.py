from functools import partial

import numpy as np
import pytest
from conftest import known_pulse, shaken, tone

from ppglib.learning import training
from ppglib.learning.batches import Pool
from ppglib.papers.davies import dae
from ppglib.papers.wang import gan, gan_baselines
from ppglib.pipeline.notebook import diagrams

POOL = Pool([{"ppg": gan.prefilter(known_pulse(bpm, 90)[0], 64)} for bpm in (66, 70)], 64)


NOISE = Pool([{"ppg": shaken(np.zeros(6400), 0, 100)}], 64)


def test_the_networks_have_the_shapes_that_the_theses_give():
    assert [box.parameters for box in diagrams.measure(dae.Autoencoder(), 128)] == [0, 1032, 1152]
    boxes = diagrams.measure(gan.Generator(), 300)
    kinds = [box.label.split()[0] for box in boxes]
    assert (kinds.count("conv"), kinds.count("up-conv"), boxes[-1].shape) == (5, 3, (50,))


@pytest.mark.parametrize(
    ("build", "draw", "steps"),
    [
        (dae.Autoencoder, partial(dae.clean_batch, POOL), 200),
        (partial(dae.ConvAutoencoder, 8), partial(dae.noisy_batch, POOL, NOISE), 80),
        (partial(gan.GAN, 4), partial(gan.batch, Pool([{"ppg": tone(1.0)}], 64)), 140),
        (gan_baselines.LSTMAutoencoder, partial(gan_baselines.lstm_batch, POOL), 60),
    ],
)
def test_each_network_learns_to_beat_a_flat_line(build, draw, steps):
    batch = draw(32, np.random.default_rng(1))
    model, _ = training.fit(build, draw, batch, training.Schedule(steps, 0.01, 16), 0, "")
    given, target = batch.values()
    made = training.predict(getattr(model, "generator", model), given)
    assert np.abs(made - target).mean() < 0.9 * np.abs(target - np.median(target)).mean()
