"""Ctrl-C as a terminal sends it: to the process group of make, DVC and the stage."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import psutil
import pytest
from dependencies import ROOT

from ppglib import PPGError
from ppglib.pipeline import params, runner

BUSY = """
import os, pathlib, time, joblib
workers = joblib.Parallel(2)(joblib.delayed(os.getpid)() for _ in range(2))
pathlib.Path("pids").write_text(" ".join(map(str, [os.getpid(), *workers])))
os.rename("pids", "busy")
time.sleep(600)
"""
STAGES = """
stages:
  only:
    cmd: python -m ppglib.pipeline run ${study} 01_annotate
"""


def write_notebook(root, code):
    path = root / "notebooks/01_annotate.ipynb"
    path.parent.mkdir()
    cell = nbformat.v4.new_code_cell
    assignments = "\n".join(f"{name} = None" for name in params.SECTIONS["annotate"].model_fields)
    cells = [cell(assignments, metadata={"tags": ["parameters"]}), cell(code)]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


@pytest.fixture
def bundle(tmp_path):
    """The real Makefile over one stage that never ends, with this interpreter as its .venv."""
    for name in ("Makefile", "params.yaml", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "dvc.yaml").write_text(STAGES)
    (tmp_path / ".dvc").mkdir()
    (tmp_path / ".dvc/config").write_text(
        "[core]\nno_scm=true\nanalytics=false\ncheck_update=false"
    )
    python = tmp_path / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    (tmp_path / ".venv/ready").touch()
    write_notebook(tmp_path, BUSY)
    return tmp_path


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("target", ["demo", "paper"])
def test_ctrl_c_ends_a_run_with_one_line_and_leaves_nothing_running(bundle, target):
    before, busy = (bundle / "params.yaml").read_bytes(), bundle / "notebooks/busy"
    make = subprocess.Popen(
        ["make", "--no-print-directory", target],
        cwd=bundle,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
        text=True,
    )
    try:
        for _ in range(1200):
            if busy.exists() or make.poll() is not None:
                break
            time.sleep(0.1)
    finally:
        os.killpg(make.pid, signal.SIGINT)
    lines = make.communicate(timeout=120)[1].splitlines()
    ours = [line for line in lines if line.strip() and not re.search(r"%\||^make.*\*\*\*", line)]
    assert ours == ["Interrupted. Run the same command again to resume."]
    assert make.returncode == -signal.SIGINT
    assert not any(map(is_running, map(int, busy.read_text().split())))
    assert (bundle / "params.yaml").read_bytes() == before
    assert "pid" not in (bundle / ".dvc/tmp/rwlock").read_text()


def test_a_kernel_that_dies_is_a_plain_error(tmp_path):
    source = write_notebook(tmp_path, "import os; os._exit(9)")
    with pytest.raises(PPGError, match=r"01_annotate\.ipynb stopped because its kernel died"):
        runner.run(source, tmp_path / "report.ipynb", {}, tmp_path)
