"""The glue, in a small bundle of its own whose folder has a space in its name."""

import json
import shutil
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
import pywt
from matplotlib.image import imread
from pipeline.toy import edit, make_bundle, write_notebook

from ppglib import PPGError, annotations
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import params, runner
from ppglib.pipeline.notebook import inputs, plots
from ppglib.pipeline.notebook.stage import Stage


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    root = make_bundle(tmp_path / "my bundle")
    monkeypatch.chdir(root / "notebooks")
    return root


def run_cells(*cells):
    """As IPython does, which keeps the cells that were run in `In`."""
    scope = {"In": [], "Stage": Stage, "np": np}
    for cell in cells:
        scope["In"].append(cell)
        exec(cell, scope)
    return scope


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
        ("family: sym4", "family: dmey", "peaks.wavelet_family is 'dmey'"),
        ("\nstress:", "\nstres:", "Did you mean stress?"),
        ("study: demo", "study: real", "study is 'real'"),
        ("    mixtures: 200", "    mixture: 200", "paper.peaks.mixture. Did you mean mixtures?"),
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
    assert (stage.params.alpha, stage.params.votes, stage.params.mixtures) == (0.3, 4, 200)
    with pytest.raises(PPGError, match="votes is 'false'"):
        Stage("06_fourier_wavelet_peaks", {"votes": "false"})


START = "study = None\nseed = None\n"
STAGE = "p = Stage('06_fourier_wavelet_peaks', globals()).params"


def test_a_misspelt_name_gets_one_line_in_any_order_of_cells(bundle):
    for between in ([], ["1"], [STAGE.replace("p =", "#")], ["votes = 2"]):
        with pytest.raises(PPGError) as caught:
            run_cells(START + "vots = 4", *between, STAGE)
        shown = caught.value._render_traceback_()  # IPython's hook
        assert shown == ["There is no parameter vots. Did you mean votes?"]
    assert run_cells(START + "vots = 4", START + "votes = 2", STAGE)["p"].votes == 2
    assert run_cells(START + "votes = None", "votes = 'a later variable'", STAGE)["p"].votes == 3
    assert run_cells(START + "votes = np.int64(4)", STAGE)["p"].votes == 4


@pytest.mark.parametrize("typed", ["[1300, 1600]", "(1300, 1600)", "1300, 1600"])
def test_a_span_is_taken_however_it_is_typed(bundle, typed):
    stage = "p = Stage('09_your_recording', globals()).params"
    assert run_cells(f"{START}rest = {typed}", stage)["p"].rest == [1300, 1600]
    edit(bundle, "rest: []", f"rest: {typed}")
    assert run_cells(START, stage)["p"].rest == [1300, 1600]


def test_the_wavelets_allowed_are_those_that_invert(bundle):
    values = np.random.default_rng(0).normal(size=512)
    for name in pywt.wavelist(kind="discrete"):
        back = pywt.idwt(*pywt.dwt(values, name), name)
        if pywt.Wavelet(name).orthogonal and np.allclose(back, values, atol=1e-6):
            Stage("06_fourier_wavelet_peaks", {"wavelet_family": name})
        else:
            with pytest.raises(PPGError, match="wavelet_family"):
                Stage("06_fourier_wavelet_peaks", {"wavelet_family": name})


@pytest.mark.parametrize("word", ["5", "05", "05_tau_peaks", "notebooks/05_tau_peaks.ipynb"])
def test_a_stage_goes_by_its_number_or_its_name(word):
    assert params.stage_named(word) == "05_tau_peaks"
    assert params.stage_named("5A") == "05a_tau_training"
    with pytest.raises(PPGError, match="no stage 50"):
        params.stage_named("50")


def test_exploring_writes_nothing_that_the_pipeline_reads(bundle):
    stage = Stage("01_annotate", {"study": "paper", "threshold": 0.1})
    stage.keep(pd.DataFrame({"x": [1]}), "cells")
    stage.metrics(level=0.1)
    assert not (bundle / "data").exists()
    assert [path.name for path in (bundle / "results").iterdir()] == ["scratch"]


@pytest.mark.parametrize(("study", "command"), [("demo", "`make`"), ("paper", "`make paper`")])
def test_a_missing_input_names_the_command_that_makes_it(bundle, study, command):
    with pytest.raises(PPGError, match=command):
        inputs.cohort(Stage("01_annotate", {"study": study}), "wesad")


def test_the_demo_cohorts_are_built_without_a_network(bundle):
    edit(bundle, "people: 7", "people: 4")
    assert commands.main(["run", "demo", "cohorts"]) == 0
    assert len(inputs.cohort(Stage("01_annotate", {}), "wesad")) == 4


@pytest.mark.parametrize("dataset", ["challenge2015", "mimic_af"])
def test_the_tracker_s_training_patients_and_its_test_patients_stay_apart(bundle, dataset):
    records = inputs.with_reference(Stage("01_annotate", {}), dataset, 2)
    assert {(r.dataset, r.person) for r in records} == {(dataset, "sim01"), (dataset, "sim02")}


def test_missing_real_data_is_an_error_and_not_a_simulation(bundle, monkeypatch, capsys):
    monkeypatch.setenv("PPGLIB_MIRROR", str(bundle))
    assert commands.main(["run", "paper", "cohorts"]) == 1
    assert "PPGLIB_MIRROR" in capsys.readouterr().err
    assert commands.main(["weights"]) == 1
    assert "make paper" in capsys.readouterr().err
    assert not (bundle / "data/paper/cohorts").exists()


@pytest.mark.parametrize("study", ["demo", "paper"])
def test_only_simulated_figures_are_stamped(bundle, study):
    figure, axis = plots.panels()
    plots.people(
        axis, pd.DataFrame({"person": list("ab"), "arm": "raw", "x": [1, 2]}), "arm", "x", "x"
    )
    Stage("01_annotate", {"study": study}).figure(figure, "test")
    pixels = imread(bundle / f"results/scratch/{study}/figures/01_annotate/test.png")
    assert (pixels[..., 0] - pixels[..., 1] > 0.5).any() == (study == "demo")


def test_a_run_keeps_this_machine_out_of_the_report(bundle):
    shown = "import sys, warnings\nwarnings.warn(str(stage.root / 'a.csv'))\nprint(sys.executable)"
    source = write_notebook(
        bundle, "01_annotate", f"{shown}\nstage.metrics(threshold=stage.params.threshold)"
    )
    before = source.read_bytes()
    edit(bundle, "threshold: 0.5", "threshold: 0.25")
    assert commands.main(["run", "demo", "01_annotate"]) == 0
    assert json.loads((bundle / "results/demo/figures/01_annotate/metrics.json").read_text()) == {
        "threshold": 0.25
    }
    (report,) = (bundle / "results/demo").glob("*.ipynb")
    text = report.read_text()
    assert "UserWarning: a.csv" in text
    assert str(bundle) not in text
    assert sys.prefix not in text
    assert source.read_bytes() == before


def test_a_misspelt_papermill_parameter_fails_and_keeps_the_last_report(bundle):
    report = bundle / "report.ipynb"
    report.write_text("the last good run")
    with pytest.raises(PPGError, match=r"treshold\. Did you mean threshold"):
        runner.run(write_notebook(bundle, "01_annotate", "1"), report, {"treshold": 0.3}, bundle)
    assert report.read_text() == "the last good run"
    assert (bundle / "failed.ipynb").exists()


def test_a_kernel_that_dies_is_a_plain_error(bundle):
    source = write_notebook(bundle, "01_annotate", "os._exit(9)")
    with pytest.raises(PPGError, match=r"01_annotate\.ipynb stopped because its kernel died"):
        runner.run(source, bundle / "report.ipynb", {}, bundle)


def test_a_stage_must_list_what_it_reads(bundle, capsys):
    write_notebook(bundle, "02_preprocess", 'stage.input("cohorts/wesad.npz")')
    (bundle / "data/demo/cohorts").mkdir(parents=True)
    (bundle / "data/demo/cohorts/wesad.npz").touch()
    assert commands.main(["run", "demo", "02"]) == 1
    said = capsys.readouterr()
    assert "deps of 02_preprocess in dvc.yaml: data/${item}/cohorts/wesad.npz" in said.err
    assert "lists data/demo/01_annotate for 02_preprocess, which did not read it" in said.out


def test_a_link_to_the_docs_still_leads_there_from_the_report(bundle):
    report = bundle / "results/demo/links.ipynb"
    runner.run(
        write_notebook(bundle, "01_annotate", "print('[how]' + '(../docs/api.md)')"),
        report,
        {},
        bundle,
    )
    address = nbformat.read(report, 4).cells[-1].outputs[0].text.strip()[len("[how](") : -1]
    assert (report.parent / address).resolve() == (bundle / "docs/api.md").resolve()


def test_the_study_is_put_back_after_an_interrupted_run(bundle, monkeypatch):
    before, seen = (bundle / "params.yaml").read_bytes(), []

    def interrupted(*_, **__):
        seen.append((bundle / "params.yaml").read_bytes())
        raise KeyboardInterrupt

    monkeypatch.setattr("dvc.cli.main", interrupted)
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
