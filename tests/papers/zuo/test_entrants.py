"""Loading the trained networks, running all methods together, and the networks' outlines."""

import copy

import numpy as np
import pandas as pd
import pytest
import torch
from conftest import known_pulse, tone

from ppglib.learning import training, weight_files
from ppglib.papers.zuo import architecture, entrants, segments, tau
from ppglib.papers.zuo.tau_baselines import CardioGAN, CorNet, DeepPPG, DilatedCNN
from ppglib.pipeline.notebook import diagrams

SMALL = {
    "tau": lambda: tau.TAU(**tau.NARROW),
    "tau-lite": lambda: tau.TAU(**tau.LITE),
    "base": lambda: tau.TAU(**tau.NARROW, attention=False, time_module=False, distance=False),
    "cnn": DilatedCNN,
    "deepppg": lambda: DeepPPG(1),
    "cornet": lambda: CorNet(4),
    "cardiogan": lambda: CardioGAN(1),
}
ECHOED = np.zeros((1, 1000))  # a beat each second, and a weaker echo 0.2 s after it
ECHOED[0, 40::100], ECHOED[0, 60::100] = 1.7, 1.65


class Upturned(tau.PeakNetwork):
    """Its prediction is lowest where the signal is highest."""

    def __init__(self, spaced=False):
        super().__init__(True, None, spaced)
        self.unused = torch.nn.Linear(1, 1)

    def forward(self, rows):
        return 18 - 10 * rows


def table_of(**models):
    thresholds = {"plain threshold": 7.5, "spaced threshold": 7.5}
    return pd.DataFrame({"method": m, "repeat": 1, **thresholds} for m in models).assign(
        model=pd.Series(list(models.values()))
    )


@pytest.mark.parametrize("name", ["tau", "tau-lite", "deepppg", "cornet", "cardiogan"])
def test_folding_changes_no_prediction(name):
    torch.manual_seed(0)
    model, rows = SMALL[name](), torch.randn(4, 800)
    with torch.no_grad():
        model(3 * rows + 1)  # so that the batch statistics are not those of the identity
    fast = entrants.folded(copy.deepcopy(model))
    assert not any(isinstance(layer, torch.nn.BatchNorm2d) for layer in fast.modules())
    assert training.predict(fast, rows) == pytest.approx(training.predict(model, rows), abs=1e-3)


def test_each_network_is_loaded_with_its_reading(tmp_path):
    weight_files.save(DilatedCNN(), tmp_path / "cnn.1.safetensors", threshold=0.2, spaced=False)
    weight_files.save(tau.TAU(**tau.LITE), tmp_path / "lite.safetensors", **tau.LITE)
    table = pd.DataFrame({"name": ["cnn.1", "lite"], "kind": ["DilatedCNN", "TAU"]})
    table.to_parquet(tmp_path / "networks.parquet")
    models = entrants.load(tmp_path / "networks.parquet")["model"]
    assert (models["cnn.1"].threshold, models["cnn.1"].spaced) == (0.2, False)
    assert isinstance(models["lite"], tau.TAU)


def test_a_network_answers_under_both_readings_and_by_name_under_its_own():
    networks = table_of(loose=Upturned(), strict=Upturned(spaced=True))
    found = entrants.answers(networks, ECHOED, {"wfpv": np.array([61.0])})
    bpm = {key: answer.bpm[0] for key, answer in found.items()}
    assert bpm["strict", 1] == bpm["loose, spaced", 1] == pytest.approx(60)
    assert bpm["loose", 1] == bpm["strict, plain", 1] == pytest.approx(60 * 19 / 9.2)
    assert bpm["wfpv", 0] == 61 and np.isnan(bpm["constant", 0])
    assert {(name, 0) for name in segments.CLASSICAL} < set(found)


def test_tuning_takes_the_spacing_only_where_it_helps():
    echoed = segments.tuning(Upturned(), ECHOED, np.array([60.0]))
    assert echoed["spaced"] and echoed["error"] == pytest.approx(0)
    # The sine's prediction goes no lower than 8, and then both readings find the same beats.
    clean = segments.tuning(Upturned(), tone(1.25, 10, 100)[None], np.array([75.0]))
    assert not clean["spaced"] and clean["error"] < 0.5
    assert clean["threshold"] == clean["plain threshold"] == clean["spaced threshold"] >= 10


def test_tuning_a_rate_network_gives_only_its_error():
    model = CorNet(4)
    torch.nn.init.zeros_(model.head.weight), torch.nn.init.zeros_(model.head.bias)  # says 90 bpm
    assert segments.tuning(model, np.zeros((2, 800)), np.array([80.0, 110])) == {"error": 15}


def test_every_method_finds_a_whole_recordings_beats():
    values, peaks = known_pulse(72, 40, dicrotic=0.0)
    found = entrants.whole_beats(table_of(net=Upturned()), values, 64)
    assert list(found) == [("heartpy", 0), ("elgendi", 0), ("net", 1)]
    for times in found.values():
        assert np.abs(peaks[2:-2, None] - times).min(axis=1).max() < 0.06


def test_the_error_of_each_part_is_in_ms():
    class Known:
        def stages(self, rows):
            exact = np.abs(np.arange(100) - np.array([[30], [70]]))
            return {"encoder": exact + 2, "decoder": exact, "attention": np.ones((2, 5, 5))}

    found = entrants.part_errors(Known(), np.zeros((2, 100)), np.array([[0.3, 5], [-4, 0.7]]))
    assert found == {"encoder": 20, "decoder": 0}


@pytest.mark.parametrize("name", SMALL)
def test_a_diagram_holds_the_networks_parameters(name):
    model = SMALL[name]()
    parts, skips = architecture.outline(model)
    boxes = diagrams.measure(model, 1000, parts)
    whole = training.count_parameters(getattr(model, "ecg_from_ppg", model))
    norms = [m for m in model.modules() if isinstance(m, torch.nn.BatchNorm2d)]
    undrawn = sum(map(training.count_parameters, norms)) * (name in ("deepppg", "cornet"))
    assert sum(box.parameters for box in boxes) == whole - undrawn
    lengths = {box.label: box.shape[-1] for box in boxes}
    assert all(lengths[start] == lengths[end] for start, end in skips)
