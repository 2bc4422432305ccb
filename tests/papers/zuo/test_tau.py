import numpy as np
import pytest
import torch
from safetensors.torch import load, save
from scipy import ndimage

from ppglib.errors import PPGError
from ppglib.learning.training import predict
from ppglib.papers.zuo.peak_search import lowest_points, search_peaks
from ppglib.papers.zuo.tau import FULL, LITE, NARROW, TAU, TimeModule
from ppglib.papers.zuo.tau_data import FARTHEST, distance_labels, hard_labels
from ppglib.signals.series import z_score


@pytest.fixture(autouse=True)
def seeded_on_one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    yield
    torch.set_num_threads(threads)


def pulses(rows, samples=1000, seed=0):
    """Steady noisy pulses at 55 to 140 bpm, with a dicrotic wave and an ECG."""
    rng = np.random.default_rng(seed)
    bpm = rng.uniform(55, 140, (rows, 1))
    period = 6000 / bpm
    since = (np.arange(samples) + rng.uniform(0, 200, (rows, 1))) % period

    def wave(delay, width):
        return np.exp(-0.5 * (((since - delay + period / 2) % period - period / 2) / width) ** 2)

    clean = wave(0, 0.12 * period) + 0.4 * wave(0.35 * period, 0.12 * period)
    batch = {
        "ppg": z_score(clean + rng.normal(0, 0.1, clean.shape)),
        "ecg": wave(-20, 3),
        "bpm": bpm[:, 0],
    }
    tensors = {name: torch.tensor(values).float() for name, values in batch.items()}
    return {**tensors, "peaks": torch.tensor((since + 0.5) % period < 1)}


def train(model, steps, rate, rows=8, samples=400):
    own = [value for name, value in model.named_parameters() if not name.startswith("critic")]
    parts = [(own, model.loss)]
    if hasattr(model, "critic"):
        parts.append((model.critic.parameters(), model.critic_loss))
    jobs = [(torch.optim.AdamW(p, betas=(0.5, 0.99), fused=True), loss) for p, loss in parts]
    for step in range(steps):
        batch = pulses(rows, samples, seed=step + 1)
        for optimiser, loss in jobs:
            optimiser.param_groups[0]["lr"] = rate * min(1, 2 - 2 * step / steps)
            optimiser.zero_grad()
            loss(batch).backward()
            optimiser.step()
    return model


def f1(model, test):
    found = model.read_peaks(torch.from_numpy(predict(model, test["ppg"])))
    truth = [np.flatnonzero(mask) for mask in test["peaks"].numpy()]
    hits = sum((abs(a[:, None] - b) <= 5).any(0).sum() for a, b in zip(found, truth, strict=True))
    return 2 * hits / sum(map(len, found + truth))


def size(model):
    return sum(value.numel() for value in model.parameters())


def test_labels_match_scipy():
    peaks = pulses(4, 960)["peaks"]
    expected = np.array([ndimage.distance_transform_edt(~row) for row in peaks.numpy()])
    np.testing.assert_array_equal(distance_labels(peaks), expected)
    at_centres = [np.interp(7.5 + 16 * np.arange(60), np.arange(960), row) for row in expected]
    np.testing.assert_allclose(distance_labels(peaks, 16), at_centres)
    widened = ndimage.binary_dilation(peaks.numpy(), np.ones((1, 5)))
    np.testing.assert_array_equal(hard_labels(peaks), widened)


def test_a_segment_without_peaks_has_finite_labels_and_gives_none_back():
    labels = distance_labels(torch.zeros(1, 100, dtype=torch.bool))
    assert (labels == FARTHEST).all()
    assert len(search_peaks(labels)[0]) == 0


def test_search_inverts_the_labels():
    peaks = pulses(8)["peaks"]
    for found, mask in zip(search_peaks(distance_labels(peaks)), peaks, strict=True):
        np.testing.assert_array_equal(found, np.flatnonzero(mask.numpy()))


def test_search_is_finer_than_a_sample():
    beats = torch.tensor([20.3, 95.8, 170.5])
    distances = (torch.arange(200) - beats[:, None]).abs().amin(0)
    np.testing.assert_allclose(search_peaks(distances[None])[0], beats, atol=0.1)


def test_each_run_gives_one_point_even_in_a_tie():
    values = torch.tensor([[1.0, 2, 9, 3, 0, 0, 4, 1, 9, 2]])
    assert lowest_points(values, 5)[0].nonzero()[:, 0].tolist() == [0, 4, 9]


def test_time_module_matches_a_loop_over_rows_and_cells():
    module = TimeModule(4, stride=8)
    torch.nn.init.normal_(module.attention.out.weight)
    trains = [[3.2, 12.9, 22.1, 33.4, 41.7, 52.3], [10.4, 24.1, 39.4], [30.2], []]
    distances = torch.tensor(
        [[8.0 * min((abs(i - p) for p in row), default=20) for i in range(60)] for row in trains]
    )

    def embed(distance, cycle, position):
        phase = min(distance % cycle, cycle - distance % cycle)
        angles = torch.tensor([position, position / 100])
        return module.phases.weight[round(phase * 2)] + torch.cat([angles.sin(), angles.cos()])

    batched = module(distances, 11.5)
    assert batched.isfinite().all()
    for row, peaks in enumerate(trains[:2]):
        cycle = float(np.median(np.diff(peaks)))
        keys = [embed(peaks[j + 1] - peaks[j], cycle, peaks[j]) for j in range(len(peaks) - 1)]
        for cell in range(60):
            nearest = sorted(abs(cell - peak) for peak in peaks)[:4]
            queries = torch.stack([embed(distance, cycle, cell) for distance in nearest])
            expected = module.attention(queries[None], torch.stack(keys)[None])[0].mean(0)
            torch.testing.assert_close(batched[row, cell], expected, atol=1e-4, rtol=1e-4)
    for row in range(len(trains)):
        torch.testing.assert_close(module(distances[[row]], 11.5)[0], batched[row])


def test_sizes_are_the_papers():
    assert size(TAU(**FULL)) == pytest.approx(2.2e6, rel=0.02)
    assert size(TAU(**LITE)) == pytest.approx(14.5e3, rel=0.04)


@pytest.mark.parametrize("parts", range(4))
def test_each_ablation_trains_every_parameter(parts):
    model = TAU(**NARROW, attention=parts > 0, distance=parts > 1, time_module=parts > 2)
    loss = model.loss(pulses(2, 200))
    loss.backward()
    assert all(value.grad.isfinite().all() for value in model.parameters())


@pytest.mark.parametrize("samples", [5, 800, 1000])
def test_any_length_is_predicted_and_attention_weights_sum_to_one(samples):
    model, ppg = TAU(**NARROW).eval(), pulses(2, samples)["ppg"]
    assert model(ppg).shape == (2, samples)
    weights = model.attention[0].weights(model.predict_all(ppg)[1])
    np.testing.assert_allclose(weights.detach().sum(-1), 1, atol=1e-5)


def test_lite_learns_and_survives_saving():
    copy, test = TAU(**LITE), pulses(16, 800)
    copy.load_state_dict(load(save(train(TAU(**LITE), 60, 1e-2).state_dict())))
    assert f1(copy, test) > 0.9


def test_bad_input_is_named():
    with pytest.raises(PPGError, match="one segment to a row"):
        predict(TAU(**LITE), np.zeros(1000))
    with pytest.raises(PPGError, match="NaN"):
        predict(TAU(**LITE), np.full((1, 1000), np.nan))
    with pytest.raises(PPGError, match="odd `kernel`"):
        TAU(kernel=8)
