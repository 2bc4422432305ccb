"""What a run says that it will download, against the manifest and the stages' own code."""

import re
import shutil

import pytest
from dependencies import ROOT, code_of

from ppglib.datasets.fetch import packaged_table
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import cohorts, downloads, params

MANIFEST = packaged_table("manifest.csv")


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    for name in ("dvc.yaml", "params.yaml"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PPGLIB_MIRROR", raising=False)
    monkeypatch.setattr(commands.signal, "signal", lambda *_: None)
    monkeypatch.setattr("dvc.cli.main", lambda _: commands.main(["check", "paper"]))
    return tmp_path


def amount(files):
    return f"up to {files['bytes'].sum() / 1e6:.0f} MB in {len(files)} files"


def test_every_data_set_belongs_to_a_stage():
    assert set().union(*downloads.DATASETS.values()) == set(MANIFEST["dataset"])
    assert set(downloads.DATASETS) <= {"cohorts", *params.NOTEBOOKS}


def test_the_cohorts_stage_fetches_only_its_own_sets():
    assert {*cohorts.SHARED, *cohorts.SHARED.values()} == set(downloads.DATASETS["cohorts"])


@pytest.mark.parametrize("name", params.NOTEBOOKS)
def test_a_notebook_fetches_nothing_unannounced(name):
    code = code_of(ROOT / f"notebooks/{name}.ipynb")
    fetched = set(re.findall(r'(?:fetch|loaders\.load)\(\s*"(\w+)"', code))
    announced = (downloads.DATASETS.get(s, []) for s in downloads.stages_reached(ROOT, [name]))
    assert fetched <= set().union(*announced), "add the set to downloads.DATASETS"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("02_preprocess", {"cohorts", "01_annotate", "02_preprocess"}),
        ("--force 01_annotate@paper", {"cohorts", "01_annotate"}),
        ("--force --single-item 05_tau_peaks", {"05_tau_peaks"}),
        ("site", {"cohorts", *params.NOTEBOOKS, "site"}),
        ("--downstream 03_dae", {"check", "cohorts", *params.NOTEBOOKS, "site"}),
        ("", {"check", "cohorts", *params.NOTEBOOKS, "site"}),
    ],
)
def test_a_target_reaches_the_stages_before_it(arguments, expected):
    assert downloads.stages_reached(ROOT, arguments.split()) == expected


@pytest.mark.parametrize("command", ["repro paper", "check paper"])
def test_a_whole_run_announces_the_whole_manifest_once(bundle, capsys, command):
    assert commands.main(command.split()) == 0
    (line,) = capsys.readouterr().out.splitlines()
    assert amount(MANIFEST) in line


def test_later_stages_and_files_on_disk_are_not_counted(bundle, capsys):
    early = MANIFEST[MANIFEST["dataset"].isin(downloads.DATASETS["cohorts"])]
    for file in early[:30].itertuples():
        path = bundle / "data/raw" / file.dataset / file.path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert commands.main(["repro", "paper", "02_preprocess"]) == 0
    assert amount(early[30:]) in capsys.readouterr().out


def test_the_demo_and_a_mirror_download_nothing_and_a_gap_is_told_early(
    bundle, monkeypatch, capsys
):
    assert commands.main(["check", "demo"]) == 0
    monkeypatch.setenv("PPGLIB_MIRROR", str(bundle))
    for name in set(MANIFEST["dataset"]) - {"cogwear"}:
        (bundle / f"{name}.zip").touch()
    assert commands.main(["repro", "paper", "02_preprocess"]) == 0
    assert capsys.readouterr().out == ""
    assert commands.main(["repro", "paper"]) == 0
    assert capsys.readouterr().out == f"warning: The run will need cogwear.zip in {bundle}.\n"
