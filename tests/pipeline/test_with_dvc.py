"""The Makefile, DVC and papermill together, on the toy bundle."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import psutil
import pytest
from pipeline.toy import call, commit, edit, make_bundle, write_notebook

pytestmark = pytest.mark.skipif(
    not all(shutil.which(name, path=os.defpath) for name in ("make", "git")),
    reason="needs make and git",
)
DVC = (sys.executable, "-m", "dvc")
BUSY = """
import os, pathlib, time
from ppglib import progress
progress.cpu_count = lambda: 2
def work(k):
    pathlib.Path(f"../../busy-{os.getpid()}").touch()
    time.sleep(600)
if not pathlib.Path("../../resume").exists():
    pathlib.Path(f"../../busy-{os.getpid()}").touch()
    progress.in_parallel(work, range(2), "Busy")
stage.output("level").write_text("1")
stage.metrics(level=1)
"""


@pytest.fixture
def bundle(tmp_path):
    root = make_bundle(tmp_path / "my bundle")
    commit(root)
    return root


def test_a_tweak_says_what_moved_and_going_back_or_exploring_runs_nothing(bundle):
    assert call(bundle, *DVC, "repro")[1] == ["01", "02"]
    edit(bundle, "threshold: 0.5", "threshold: 0.25")
    said, ran = call(bundle, "make", "STAGE=1")
    assert ran == ["01"]
    assert "01_annotate/level  0.5 -> 0.25\nOpen results/demo/01_annotate.ipynb" in said
    edit(bundle, "threshold: 0.25", "threshold: 0.5")
    path = bundle / "notebooks/01_annotate.ipynb"
    explored = nbformat.read(path, 4)  # as JupyterLab saves it
    explored.cells[-1].update(
        outputs=[nbformat.v4.new_output("stream", text="1")], execution_count=3
    )
    explored.cells.append(nbformat.v4.new_code_cell(""))
    nbformat.write(explored, path)
    said, ran = call(bundle, "make")
    assert (ran, "level  0.25 -> 0.5" in said) == ([], True)

    commit(bundle)
    call(bundle, *DVC, "exp", "run", "--temp", "-n", "low", "-S", "annotate.threshold=0.125")
    (row,) = (r for r in call(bundle, *DVC, "exp", "show", "--csv")[0].split("\n") if "low" in r)
    assert ",0.125,0.25," in row
    assert json.loads((bundle / "metrics/demo/02_preprocess.json").read_text()) == {"twice": 1}


def test_a_fresh_clone_computes_the_real_study_and_leaves_the_report_alone(bundle, tmp_path):
    call(bundle, "make", "publish", "STAGE=01")
    commit(bundle)
    clone = tmp_path / "clone"
    subprocess.run(["git", "clone", "-q", bundle, clone], check=True)
    shutil.copytree(bundle / ".venv", clone / ".venv", copy_function=shutil.copy)
    assert call(clone, "make", "paper", "STAGE=01")[1] == ["01"]
    assert "No real change in: paper" in call(clone, "make", "compare", "STAGE=01")[0]
    edit(clone, "threshold: 0.5", "threshold: 0.25")
    assert "Out of date: 01_annotate" in call(clone, "make", "compare", "STAGE=01")[0]
    call(clone, "make", "paper", "STAGE=01")
    assert "level  0.5 -> 0.25" in call(clone, "make", "compare", "STAGE=01", status=2)[0]
    assert call(clone, "git", "status", "--short", "figures", "report")[0] == ""
    assert "study: demo" in (clone / "params.yaml").read_text(encoding="utf-8")


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_ctrl_c_stops_the_workers_and_the_same_command_resumes(bundle, tmp_path):
    write_notebook(bundle, "01_annotate", BUSY)
    before, command = (bundle / "params.yaml").read_bytes(), ["make", "paper", "STAGE=01"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    make = subprocess.Popen(command, cwd=bundle, start_new_session=True, **pipes)
    try:
        for _ in range(1200):
            if len(list(tmp_path.glob("busy-*"))) == 3 or make.poll() is not None:
                break
            time.sleep(0.1)
    finally:
        os.killpg(make.pid, signal.SIGINT)  # as a terminal sends it
    said = make.communicate(timeout=120)[1]
    assert "Interrupted. Run the same command again to resume." in said
    assert "Traceback" not in said
    pids = [int(path.name.removeprefix("busy-")) for path in tmp_path.glob("busy-*")]
    assert [is_running(pid) for pid in pids] == [False] * 3
    assert (bundle / "params.yaml").read_bytes() == before
    (tmp_path / "resume").touch()
    assert call(bundle, *command)[1] == ["01"]


def test_without_any_environment_a_stage_says_what_to_do(bundle):
    shutil.rmtree(bundle / ".venv")
    done = subprocess.run(
        [shutil.which("sh"), "scripts/pipeline", "check", "demo"],
        cwd=bundle,
        env={"PATH": str(bundle)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Run make, or activate" in done.stderr) == (1, True)
