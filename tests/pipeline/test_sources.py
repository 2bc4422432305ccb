"""What makes a stage out of date, and what does not."""

import json

import pytest
from pipeline.toy import ROOT, edit, make_bundle, write_notebook

from ppglib import PPGError
from ppglib.pipeline import params, sources

RECORDING = "09_your_recording"


@pytest.fixture
def bundle(tmp_path):
    return make_bundle(tmp_path / "bundle")


def state(root, stage=RECORDING, study="paper"):
    sources.write(root, study, [stage])
    return json.loads((root / f"data/{study}/sources/{stage}.json").read_bytes())


@pytest.mark.parametrize(
    ("parameter", "named", "replaced"),
    [
        ("path", "mine/BVP.csv", "mine/BVP.csv"),
        ("path", "mine/BVP.csv", "mine/ACC.csv"),
        ("path", "mine/BVP.csv", "mine/ppglib-corrections/BVP-1.json"),
        ("path", "mine/a.hea", "mine/a.dat"),
        ("path", "mine", "mine/BVP.csv"),
        ("events", "{root}/mine/ACC.csv", "mine/ACC.csv"),
    ],
)
def test_replacing_a_users_file_counts(bundle, parameter, named, replaced):
    (bundle / "mine/ppglib-corrections").mkdir(parents=True)
    for name in ("BVP.csv", "ACC.csv", "a.hea", "a.dat"):
        (bundle / "mine" / name).write_text("1")
    edit(bundle, f'  {parameter}: ""', f'  {parameter}: "{named.format(root=bundle)}"')
    before = state(bundle)
    assert state(bundle) == before
    (bundle / replaced).write_text("2")
    assert state(bundle) != before


def test_replacing_an_archive_counts_and_a_download_does_not(bundle):
    write_notebook(bundle, RECORDING, "inputs.official_records(stage)")
    download = bundle / "data/raw/wesad_ecg"
    (path,) = (
        line.split(",")[1]
        for line in (ROOT / "ppglib/datasets/manifest.csv").read_text().splitlines()
        if line.startswith("wesad_ecg,")
    )
    (download / path).parent.mkdir(parents=True)
    (bundle / "data/raw/WESAD.zip").write_text("1")
    before = state(bundle), state(bundle, study="demo"), state(bundle, "01_annotate")
    (download / path).write_text("1")
    assert state(bundle) == before[0]
    (bundle / "data/raw/WESAD.zip").write_text("22")
    assert state(bundle) != before[0]
    assert (state(bundle, study="demo"), state(bundle, "01_annotate")) == before[1:]


def test_imported_code_counts_and_its_comments_do_not(bundle):
    write_notebook(bundle, RECORDING, "%matplotlib inline\nfrom mine import rate")
    (bundle / "notebooks/mine.py").write_text("def rate():\n    import deeper")
    deeper = bundle / "notebooks/deeper.py"
    deeper.write_text("def half(x):\n    return x / 2")
    before = state(bundle)
    deeper.write_text('def half(x: float):\n    """Half."""\n    return (x / 2)  # exactly')
    assert state(bundle) == before
    deeper.write_text("def half(x):\n    return x // 2")
    assert state(bundle) != before
    deeper.write_text("\ndef half(")
    with pytest.raises(PPGError, match=r"deeper\.py, line 2"):
        state(bundle)


def test_the_trainings_depend_on_no_other_paper(tmp_path):
    (tmp_path / "notebooks").symlink_to(ROOT / "notebooks")
    (tmp_path / "params.yaml").symlink_to(ROOT / "params.yaml")
    own = dict(zip(params.TRAINING, ["davies", "wang", "zuo", "kannan", None], strict=True))
    for stage, paper in own.items():
        used = state(tmp_path, stage)["code"]
        assert "ppglib.learning.training" in used
        assert {name.split(".")[2] for name in used if ".papers." in name} == {paper} - {None}
