"""Loading, training, publishing and adopting networks, through a notebook's cells."""

import json
import linecache
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ppglib import PPGError
from ppglib.learning import weight_files
from ppglib.papers.davies import dae
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import fingerprint, network_store, source_code
from ppglib.pipeline.notebook import trained
from ppglib.progress import PIPELINE_VARIABLE

ROOT = Path(__file__).parents[2]
NETWORKS = """
import json
import numpy as np
from ppglib.learning.training import Schedule
from ppglib.papers.davies import dae
from ppglib.pipeline.notebook.stage import Stage
from ppglib.pipeline.notebook.trained import Recipe, load_or_fit, load_or_train
stage = Stage("03_dae", globals())
p = stage.params
X, rare = np.random.default_rng(1).random((5000, 128)), 1e-9
# EDIT
def draw(count, rng):
    rows = X[rng.integers(len(X), size=count)] * (rng.random() > rare * p.conv_steps)
    return {"input": rows, "clean": rows}
def source(split):
    return draw
schedule = Schedule(4, 0.01, 4)
recipes = {
    "dae-both": Recipe(dae.Autoencoder, {"bottleneck": p.bottleneck}, source, schedule, 8),
    "conv-dae": Recipe(dae.ConvAutoencoder, {"width": 2}, source, schedule, 8),
    "search": Recipe(dae.Autoencoder, {}, source, schedule, 8, trial=True),
}
found = load_or_train(stage, recipes)
for name in ("dae-both", "conv-dae"):
    stage.output(f"{name}.safetensors").write_text(name)
"""
CALIBRATION = """
def calibrate(path):
    path.write_text(json.dumps([X.mean(), np.random.default_rng().random()]))
calibration = json.loads(load_or_fit(stage, "mean.json", calibrate).read_text())
"""


def edited(line):
    return NETWORKS.replace("# EDIT", line)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a cell as IPython does. It gives the variables, with what it `said` and `trained`."""
    shutil.copy(ROOT / "params.yaml", tmp_path)
    (tmp_path / "dvc.yaml").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    monkeypatch.delenv(network_store.MODE_VARIABLE, raising=False)

    def run(cell=NETWORKS, stop_at=None, **parameters):
        scope = {"__name__": "__main__", "study": "paper", "trained": [], **parameters}

        def one_by_one(work, jobs, label):
            for job in jobs:
                if job[0] == stop_at:
                    raise KeyboardInterrupt
                work(job)
                scope["trained"].append(job[0])

        monkeypatch.setattr(trained, "in_parallel", one_by_one)
        monkeypatch.setattr(trained, "say", lambda text: scope.update(said=text.split("\n\n")[1]))
        monkeypatch.setitem(linecache.cache, "cell", (0, None, cell.splitlines(True), "cell"))
        exec(compile(cell, "cell", "exec"), scope)
        return scope

    return run


@pytest.fixture
def published(run, tmp_path):
    """The networks as a fresh clone has them, and the run that trained them."""
    first = run()
    assert commands.main(["weights", "--stage", "03"]) == 0
    shutil.rmtree(tmp_path / "data/paper/networks")
    return first


def files(root):
    return {path.name: path.read_bytes() for path in (root / "data/models/03_dae").iterdir()}


ALL = ["dae-both", "conv-dae", "search"]


def test_published_networks_load_with_their_curves(run, published, tmp_path):
    assert published["trained"] == ALL
    assert "Trained, because none is published" in published["said"]
    again = run()
    assert again["said"] == "- Loaded the published: `dae-both`, `conv-dae`, `search`."
    for name, (model, history) in again["found"].items():
        assert history.equals(published["found"][name].history)
        assert (model is None) == (name == "search")
    before, after = (each["found"]["dae-both"].model.encoder.weight for each in (published, again))
    assert torch.equal(before, after)
    assert (tmp_path / "ppglib/weights/conv-dae.safetensors").read_text() == "conv-dae"


def test_a_tweak_trains_only_what_it_touches_once_and_overwrites_nothing(run, published, tmp_path):
    before, tweaked = files(tmp_path), run(bottleneck=3)
    assert tweaked["trained"] == ["dae-both"]
    assert "argument bottleneck is 3, not 8" in tweaked["said"]
    assert tweaked["found"]["dae-both"].model.encoder.out_features == 3
    assert run(bottleneck=3)["trained"] == run()["trained"] == []
    assert files(tmp_path) == before


@pytest.mark.parametrize(
    "line",
    [
        "np.clip(X, 0, 0.5, out=X)",
        "np.random.default_rng(0).shuffle(X)",
        "X[1234, 56] += 1",  # which none of the first batches holds
        "X[[7, 8]] = X[[8, 7]]",
        "X *= 1.01",
        "X = X[:-1]",
    ],
)
def test_any_edit_to_the_data_trains_anew(run, published, line):
    again = run(edited(line))
    assert again["trained"] == ALL
    assert "the training data changed" in again["said"]


def test_a_setting_or_code_that_acts_only_rarely_trains_anew(run, published):
    assert run(edited("rare = 1e-3"), conv_steps=1)["trained"] == ALL
    assert run(conv_steps=5)["trained"] == ALL
    assert "the code changed (draw)" in run(NETWORKS.replace("> rare", ">= rare"))["said"]


def test_an_edit_to_the_network_or_its_helper_trains_anew(run, published, monkeypatch):
    loss = dae.Autoencoder.loss
    monkeypatch.setattr(dae.Autoencoder, "loss", lambda self, batch: 1.1 * loss(self, batch))
    assert "the first loss changed" in run()["said"]
    record = network_store.read(Path("data/models/03_dae/conv-dae.json"))
    assert {"ppglib.papers.davies.dae", "ppglib.learning.training"} < {
        *record["fingerprint"]["code"]
    }


@pytest.mark.parametrize(
    "cell",
    [
        edited("X = X.astype(np.float32).astype(float)"),  # as another processor might round
        edited("def plot(): return X.std()\nplot()"),
        NETWORKS.replace("def draw(count, rng):", 'def draw(count: int, rng):\n    "Rows."  # few'),
    ],
)
def test_rounding_prose_and_plots_train_nothing(run, published, cell):
    assert run(cell, learning_rate=0.5)["trained"] == []


@given(st.integers(0, 2**32 - 1), st.integers(2, 5000), st.floats(-6, 6))
def test_a_sketch_ignores_single_precision_and_sees_a_reversal(seed, size, exponent):
    values = 10**exponent * np.random.default_rng(seed).normal(size=size)
    own, rounded, turned = (
        np.array(fingerprint.sketch([x])) for x in (values, values.astype("f4"), values[::-1])
    )
    assert abs(own - rounded).max() < fingerprint.TOLERANCE / 10
    assert abs(own - turned).max() > fingerprint.TOLERANCE


def test_a_calibration_is_published_with_its_networks(run, tmp_path):
    first = run(NETWORKS + CALIBRATION)["calibration"]
    assert commands.main(["weights", "--stage", "03"]) == 0
    shutil.rmtree(tmp_path / "data/paper")
    assert run(NETWORKS + CALIBRATION)["calibration"] == first
    assert run(edited("X /= 2") + CALIBRATION)["calibration"][0] == pytest.approx(first[0] / 2)


def test_a_partial_run_in_jupyterlab_leaves_the_published_networks_loadable(run, monkeypatch):
    labels = (
        "from ppglib.pipeline.notebook.stage import Stage\n"
        'stage = Stage("01_annotate", globals())\n'
        'stage.output("level").write_text(str(stage.params.threshold))'
    )
    scaled = edited('X *= float(stage.input("01_annotate/level").read_text())')
    run(labels)
    run(scaled)
    assert commands.main(["weights", "--stage", "03"]) == 0
    monkeypatch.delenv(PIPELINE_VARIABLE)
    run(labels, threshold=0.3)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    assert run(scaled)["said"].startswith("- Loaded the published")
    run(labels, threshold=0.3)
    assert run(scaled)["trained"] == ALL


def test_damaged_weights_are_not_used(run, published, tmp_path):
    folder = tmp_path / "data/models/03_dae"
    weight_files.save(dae.Autoencoder(), folder / "dae-both.safetensors")
    again = run()
    assert again["trained"] == ["dae-both"]
    assert "damaged" in again["said"]


def test_retraining_starts_from_nothing_and_resumes(run, published, tmp_path, monkeypatch):
    run(bottleneck=3)
    done = []

    def repro(root, study, arguments):
        done.append(run(bottleneck=3, stop_at=None if done else "conv-dae"))
        return 0

    monkeypatch.setattr(commands.repro, "repro", repro)
    assert commands.main(["retrain"]) == 130
    done.append(None)
    assert commands.main(["retrain"]) == 0
    assert done[-1]["trained"] == ALL[1:]
    assert commands.main(["retrain"]) == 0
    assert done[-1]["trained"] == ALL


def test_only_an_edit_that_changes_no_number_is_adopted(run, published, monkeypatch, capsys):
    def adopt(cell, **parameters):
        def repro(root, study, arguments):
            assert run(cell, **parameters)["trained"] == []
            return 0

        monkeypatch.setattr(commands.repro, "repro", repro)
        return commands.main(["adopt"]), capsys.readouterr().err

    before = files(Path())
    status, message = adopt(edited("X *= 0.9"))
    assert (status, "03_dae/conv-dae is stale" in message) == (1, True)
    assert "bottleneck is 3" in adopt(NETWORKS, bottleneck=3)[1]
    assert files(Path()) == before
    renamed = NETWORKS.replace("rows", "windows")
    assert adopt(renamed) == (0, "")
    assert run(renamed)["said"] == "- Loaded the published: `dae-both`, `conv-dae`, `search`."


@pytest.mark.parametrize(("loss", "kept"), [(0.0, True), (0.001, False)])
def test_a_loss_of_zero_is_adopted_only_if_it_stays_zero(run, monkeypatch, loss, kept):
    monkeypatch.setattr(trained, "_rehearse", lambda *_: [0.7, 0.0, 0.5])
    run()
    assert commands.main(["weights", "--stage", "03"]) == 0
    monkeypatch.setattr(trained, "_rehearse", lambda *_: [0.7, loss, 0.5])
    monkeypatch.setenv(network_store.MODE_VARIABLE, network_store.ADOPT)
    assert ("stale" not in run(NETWORKS.replace("rows", "windows"))["said"]) == kept


def test_nothing_is_published_from_a_stopped_run(run, published, tmp_path, capsys):
    before = files(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run(NETWORKS.replace("0.01", "0.02"), stop_at="conv-dae")
    assert commands.main(["weights", "--stage", "03"]) == 1
    assert "is missing. Run `make paper`" in capsys.readouterr().err
    assert files(tmp_path) == before


def test_a_large_network_is_stored_in_half_precision_and_scored_as_stored(run, tmp_path):
    found = run(NETWORKS.replace("p.bottleneck", "2000"))
    weights = found["found"]["dae-both"].model.encoder.weight
    assert torch.equal(weights, weights.half().float())
    path = network_store.weights_of(tmp_path / found["stage"].networks["dae-both"])
    assert path.stat().st_size == pytest.approx(2 * 2 * 128 * 2000, rel=0.02)


# The cell that made both frozen records.
FROZEN = """
from ppglib.learning.training import Schedule
from ppglib.papers.davies import dae
from ppglib.pipeline.notebook.stage import Stage
from ppglib.pipeline.notebook.trained import Recipe, load_or_train
def draw(count, rng):
    rows = 0.5 * rng.random((count, 128))
    return {"input": rows, "clean": rows}
def source(split):
    return draw
recipe = Recipe(dae.Autoencoder, {}, source, Schedule(4, 0.01, 4), 8, trial=True)
history = load_or_train(Stage("03_dae", globals()), {"search": recipe})["search"].history
"""


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_of_each_version_is_adopted_whole(run, tmp_path, monkeypatch, version):
    frozen = ROOT / f"tests/fixtures/network_record_v{version}.json"
    path = tmp_path / "data/models/03_dae/search.json"
    path.parent.mkdir(parents=True)
    shutil.copy(frozen, path)
    monkeypatch.setenv(network_store.MODE_VARIABLE, network_store.ADOPT)
    run(FROZEN)
    monkeypatch.delenv(network_store.MODE_VARIABLE)
    again, then, now = run(FROZEN), json.loads(frozen.read_text()), json.loads(path.read_text())
    assert (again["trained"], now["version"]) == ([], 2)
    assert again["history"].to_dict("list") == then["curve"] == now["curve"]
    if version == 2:  # a sketch that was made elsewhere still matches
        for name, values in then["fingerprint"]["sketches"].items():
            assert now["fingerprint"]["sketches"][name] == pytest.approx(values, abs=1e-5)
    path.write_text(json.dumps(now | {"version": 3}))
    with pytest.raises(PPGError, match="newer ppglib"):
        run(FROZEN)


def test_the_committed_networks_are_whole_and_light():
    assert all(map(network_store.read, ROOT.glob("data/models/*/*.json")))
    sizes = [path.stat().st_size for path in ROOT.glob("data/models/*/*")]
    assert max(sizes) < 5e6
    assert sum(sizes) < 40e6


def test_the_committed_networks_are_of_todays_code():
    today = {
        name: source_code.code_hash(path.read_bytes())
        for name, path in source_code.Modules().files.items()
    }
    for path in ROOT.glob("data/models/*/*.json"):
        code = network_store.read(path)["fingerprint"]["code"]
        modules = {name: value for name, value in code.items() if name.startswith("ppglib.")}
        assert modules, f"{path.stem} has an old record: run `make adopt`"
        assert modules.items() <= today.items(), f"{path.stem} is stale: see docs/networks.md"
