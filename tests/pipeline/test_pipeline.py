"""The glue, in a small bundle of its own whose folder has a space in its name."""

import json
import shutil
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pipeline.dependencies import ROOT

from ppglib import PPGError, annotations
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import runner
from ppglib.pipeline.notebook import inputs, plots
from ppglib.pipeline.notebook.stage import Stage


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    root = tmp_path / "my bundle"
    (root / "notebooks").mkdir(parents=True)
    shutil.copy(ROOT / "params.yaml", root)
    (root / "dvc.yaml").touch()
    monkeypatch.chdir(root / "notebooks")
    monkeypatch.setattr(commands.signal, "signal", lambda *_: None)
    return root


def edit(root, old, new):
    text = (root / "params.yaml").read_text(encoding="utf-8")
    assert old in text
    (root / "params.yaml").write_text(text.replace(old, new, 1), encoding="utf-8")


def write_notebook(root, last_cell):
    new = nbformat.v4.new_code_cell
    cells = [
        new("# Parameters\nthreshold = None", metadata={"tags": ["parameters"]}),
        new(
            "from ppglib.pipeline.notebook.stage import Stage\n"
            'stage = Stage("01_annotate", globals())'
        ),
        new(last_cell),
    ]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    path = root / "notebooks/01_annotate.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  threshold:", "  treshold:", "annotate.treshold. Did you mean threshold?"),
        ("  threshold: 0.5", "  threshold: 5", "annotate.threshold is 5"),
        ("  threshold: 0.5", "  threshold: 0,5", "annotate.threshold is '0,5'"),
        ("  threshold: 0.5", "  threshold: .nan", "annotate.threshold is nan"),
        ("  threshold: 0.5", "  #", "annotate.threshold is missing"),
        ("  threshold: 0.5", "  threshold: 0.5\n  threshold: 0.6", 'duplicate key "threshold"'),
        ("  threshold: 0.5", "  threshold: 0.5\n  seed: 1", "annotate.seed belongs at the top"),
        ("  votes: 3", "  votes: true", "peaks.votes is True"),
        ("family: sym4", "family: sym", "peaks.wavelet_family is 'sym'"),
        ("\nstress:", "\nstres:", "Did you mean stress?"),
        ("study: demo", "study: real", "study is 'real'"),
        ("    mixtures: 300", "    mixture: 300", "paper.peaks.mixture. Did you mean mixtures?"),
        ("  cohorts: {}", "  cohorts: 3", "paper.cohorts should hold"),
    ],
)
def test_a_bad_parameter_stops_the_run_by_name(bundle, capsys, old, new, message):
    edit(bundle, old, new)
    assert commands.main(["check", "demo"]) == 1
    assert message in capsys.readouterr().err
    assert not (bundle / "data").exists()


def test_a_notebook_takes_the_files_values_and_its_own_changes(bundle):
    edit(bundle, "votes: 3", "votes: 4")
    stage = Stage(
        "06_fourier_wavelet_peaks", {"study": "paper", "alpha": 0.3, "votes": None, "x": 1}
    )
    assert (stage.params.alpha, stage.params.votes, stage.params.mixtures) == (0.3, 4, 300)
    with pytest.raises(PPGError, match="votes is 'false'"):
        Stage("06_fourier_wavelet_peaks", {"votes": "false"})


@pytest.mark.parametrize(
    ("study", "command"), [("demo", "dvc repro cohorts@demo"), ("paper", "make paper")]
)
def test_a_missing_input_names_the_command_that_makes_it(bundle, study, command):
    with pytest.raises(PPGError, match=command):
        inputs.cohort(Stage("01_annotate", {"study": study}), "wesad")


def test_the_demo_cohorts_are_built_without_a_network(bundle):
    edit(bundle, "people: 7", "people: 4")
    assert commands.main(["run", "demo", "cohorts"]) == 0
    assert len(inputs.cohort(Stage("01_annotate", {}), "wesad")) == 4


def test_missing_real_data_is_an_error_and_not_a_simulation(bundle, monkeypatch, capsys):
    monkeypatch.setenv("PPGLIB_MIRROR", str(bundle))
    assert commands.main(["run", "paper", "cohorts"]) == 1
    assert "PPGLIB_MIRROR" in capsys.readouterr().err
    assert commands.main(["weights"]) == 1
    assert "make paper" in capsys.readouterr().err
    assert not (bundle / "data").exists()


@pytest.mark.parametrize("study", ["demo", "paper"])
def test_only_simulated_figures_are_stamped(bundle, study):
    figure, axis = plots.panels()
    plots.people(
        axis, pd.DataFrame({"person": list("ab"), "arm": "raw", "x": [1, 2]}), "arm", "x", "x"
    )
    Stage("01_annotate", {"study": study}).figure(figure, "test")
    pixels = imread(bundle / f"figures/{study}/01_annotate/test.png")
    assert (pixels[..., 0] - pixels[..., 1] > 0.5).any() == (study == "demo")


def test_a_run_keeps_this_machine_out_of_the_report(bundle):
    shown = "import sys, warnings\nwarnings.warn(str(stage.root / 'a.csv'))\nprint(sys.executable)"
    source = write_notebook(bundle, f"{shown}\nstage.metrics(threshold=stage.params.threshold)")
    before = source.read_bytes()
    edit(bundle, "threshold: 0.5", "threshold: 0.25")
    assert commands.main(["run", "demo", "01_annotate"]) == 0
    assert json.loads((bundle / "figures/demo/01_annotate/metrics.json").read_text()) == {
        "threshold": 0.25
    }
    (report,) = (bundle / "report/demo").iterdir()
    text = report.read_text()
    assert "UserWarning: a.csv" in text
    assert str(bundle) not in text
    assert sys.prefix not in text
    assert source.read_bytes() == before


def test_a_misspelt_papermill_parameter_fails_and_keeps_the_last_report(bundle):
    report = bundle / "report.ipynb"
    report.write_text("the last good run")
    with pytest.raises(PPGError, match=r"treshold\. Did you mean threshold"):
        runner.run(write_notebook(bundle, "1"), report, {"treshold": 0.3}, bundle)
    assert report.read_text() == "the last good run"
    assert (bundle / "failed.ipynb").exists()


def test_a_link_to_the_docs_still_leads_there_from_the_report(bundle):
    report = bundle / "report/demo/links.ipynb"
    runner.run(write_notebook(bundle, "print('[how]' + '(../docs/api.md)')"), report, {}, bundle)
    address = nbformat.read(report, 4).cells[-1].outputs[0].text.strip()[len("[how](") : -1]
    assert (report.parent / address).resolve() == (bundle / "docs/api.md").resolve()


def test_the_study_is_put_back_after_an_interrupted_run(bundle, monkeypatch):
    before, seen = (bundle / "params.yaml").read_bytes(), []

    def interrupted(*_, **__):
        seen.append((bundle / "params.yaml").read_bytes())
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "dvc_repro", interrupted)
    assert commands.main(["repro", "paper"]) == 130
    assert seen == [before.replace(b"study: demo", b"study: paper", 1)]
    assert (bundle / "params.yaml").read_bytes() == before


def test_a_sidecar_under_a_wrong_name_is_not_silently_ignored(tmp_path):
    right, wrong = tmp_path / "wesad/S2.json", tmp_path / "wesad/s2 copy.json"
    for path in (right, tmp_path / "wesad/.ipynb_checkpoints/S2-checkpoint.json"):
        annotations.write_corrections(path, [], np.arange(64), 64)
    annotations.check_folder(tmp_path, [right])
    shutil.copy(right, wrong)
    with pytest.raises(PPGError, match=r"s2 copy\.json matches no recording"):
        annotations.check_folder(tmp_path, [right])
