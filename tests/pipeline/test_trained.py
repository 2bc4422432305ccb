"""Loading, training, publishing and adopting networks, through a notebook's cells."""

import json
import shutil

import pytest
import torch
from pipeline.dependencies import ROOT, code_of

from ppglib import PPGError
from ppglib.learning import weight_files
from ppglib.papers.davies import dae
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import fingerprint, network_store, provenance
from ppglib.pipeline.notebook import trained

LABELS = """
from ppglib.pipeline.notebook.stage import Stage
stage = Stage("01_annotate", globals())
p = stage.params
stage.output("level").write_text(str(p.threshold))
"""
NETWORKS = """
from functools import partial
from ppglib.learning.training import Schedule
from ppglib.papers.davies import dae
from ppglib.pipeline.notebook.stage import Stage
from ppglib.pipeline.notebook.trained import Recipe, load_or_train
stage = Stage("03_dae", globals())
p = stage.params
level = float(stage.input("01_annotate/level").read_text())
def draw(count, rng):
    rows = level * rng.random((count, 128))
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


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a cell as IPython does. It gives the variables, with what it `said` and `trained`."""
    shutil.copy(ROOT / "params.yaml", tmp_path)
    (tmp_path / "dvc.yaml").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(network_store.MODE_VARIABLE, raising=False)

    def run(cell=NETWORKS, **parameters):
        scope = {
            "__name__": "__main__",
            "In": [cell],
            "study": "paper",
            "trained": [],
            **parameters,
        }

        def one_by_one(work, jobs, label):
            for job in jobs:
                if job[0] == parameters.get("stop_at"):
                    raise KeyboardInterrupt
                work(job)
                scope["trained"].append(job[0])

        monkeypatch.setattr(trained, "in_parallel", one_by_one)
        monkeypatch.setattr(trained, "say", lambda text: scope.update(said=text))
        exec(cell, scope)
        return scope

    run(LABELS)
    return run


@pytest.fixture
def published(run, tmp_path):
    """The networks as a fresh clone has them, and the run that trained them."""
    first = run()
    assert commands.main(["weights", "03_dae"]) == 0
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


def test_a_change_in_an_earlier_stage_is_noticed(run, published):
    run(LABELS, noisy_share=0.3)  # which nothing that it hands on depends on
    assert run()["trained"] == []
    run(LABELS, threshold=0.3)
    assert "Trained, because annotate.threshold is 0.3, not 0.5" in run()["said"]
    run(LABELS.replace("p.threshold", "p.threshold / 2"))
    assert "Trained, because the code changed" in run()["said"]


@pytest.mark.parametrize(("dataset", "retrained"), [("maus", ALL), ("wesad", [])])
def test_corrections_count_if_they_can_train(run, published, tmp_path, dataset, retrained):
    folder = tmp_path / "data/annotations/paper" / dataset
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests/fixtures/annotation_v1.json", folder)
    run(LABELS)
    assert run()["trained"] == retrained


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

    monkeypatch.setattr(commands, "repro", repro)
    assert commands.main(["retrain"]) == 130
    done.append(None)
    assert commands.main(["retrain"]) == 0
    assert done[-1]["trained"] == ALL[1:]
    assert commands.main(["retrain"]) == 0
    assert done[-1]["trained"] == ALL


def test_only_an_edit_that_changes_no_number_can_be_adopted(run, published, monkeypatch):
    monkeypatch.setenv(network_store.MODE_VARIABLE, network_store.ADOPT)
    with pytest.raises(PPGError, match="no longer give the same losses"):
        run(NETWORKS.replace("level * rng", "0.9 * level * rng"))
    with pytest.raises(PPGError, match="bottleneck is 3"):
        run(bottleneck=3)
    renamed = NETWORKS.replace("rows", "windows")
    assert run(renamed)["trained"] == []
    assert commands.main(["weights", "03_dae"]) == 0
    monkeypatch.delenv(network_store.MODE_VARIABLE)
    assert run(renamed)["said"].startswith("- Loaded the published")


def test_nothing_is_published_from_a_stopped_run(run, published, tmp_path, capsys):
    before = files(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run(NETWORKS.replace("0.01", "0.02"), stop_at="conv-dae")
    assert commands.main(["weights", "03_dae"]) == 1
    assert "is missing. Run `make paper`" in capsys.readouterr().err
    assert files(tmp_path) == before


@pytest.mark.parametrize("source", ["lambda split: draw", "partial(source, draw)"])
def test_a_source_that_cannot_be_followed_is_refused(run, source):
    with pytest.raises(PPGError, match="The recipe for search"):
        run(NETWORKS.replace("{}, source", f"{{}}, {source}"))


def test_a_large_network_is_stored_in_half_precision_and_scored_as_stored(run, tmp_path):
    found = run(NETWORKS.replace("p.bottleneck", "2000"))
    weights = found["found"]["dae-both"].model.encoder.weight
    assert torch.equal(weights, weights.half().float())
    path = network_store.weights_of(tmp_path / found["stage"].networks["dae-both"])
    assert path.stat().st_size == pytest.approx(2 * 2 * 128 * 2000, rel=0.02)


def test_a_version_1_record_is_read_and_a_newer_one_refused(tmp_path):
    frozen = ROOT / "tests/fixtures/network_record_v1.json"
    record = network_store.read(frozen)
    assert record["curve"]["step"] == [1, 2, 3, 4]
    assert provenance.differences(record["provenance"], record["provenance"]) == []
    (tmp_path / "new.json").write_text(json.dumps(record | {"version": 2}))
    with pytest.raises(PPGError, match="newer ppglib"):
        network_store.read(tmp_path / "new.json")


def test_the_committed_networks_are_whole_light_and_of_todays_code():
    sources = [*ROOT.glob("ppglib/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    statements = (s for path in sources for s in fingerprint.statements_in([code_of(path)]))
    today = set(map(fingerprint.hash_of, statements))
    for path in ROOT.glob("data/models/*/*.json"):
        code = network_store.read(path)["provenance"]["code"]
        edited = {name for key, name in code.items() if key not in today} - {fingerprint.ORDER}
        assert not edited, f"{path.stem} is stale: see `make adopt` in docs/networks.md"
    sizes = [path.stat().st_size for path in ROOT.glob("data/models/*/*")]
    assert max(sizes) < 5e6
    assert sum(sizes) < 40e6
