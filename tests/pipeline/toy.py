"""A bundle with the real Makefile, parameters and first stages, whose notebooks take no time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from ruamel.yaml import YAML

from ppglib.pipeline import params

ROOT = Path(__file__).parents[2]
CELLS = {
    "01_annotate": 'stage.output("level").write_text(str(p.threshold))\n'
    "stage.metrics(level=p.threshold)",
    "02_preprocess": 'level = float(stage.input("01_annotate/level").read_text())\n'
    'stage.output("level").touch()\nstage.metrics(twice=2 * level)',
}


def write_notebook(root, name, code):
    """It notes each of its runs in the file that TOY_RUNS names."""
    fields = params.SECTIONS[params.NOTEBOOKS[name]].model_fields
    new = nbformat.v4.new_code_cell
    cells = [
        new("# Parameters\n" + "\n".join(f"{key} = None" for key in fields)),
        new(
            "import os\nfrom ppglib.pipeline.notebook.stage import Stage\n"
            f'stage = Stage("{name}", globals())\np = stage.params\n'
            'with open(os.environ.get("TOY_RUNS", os.devnull), "a") as runs:\n'
            "    print(stage.name[:2], file=runs)"
        ),
        new(code),
    ]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path = root / f"notebooks/{name}.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


def make_bundle(root):
    for folder in ("notebooks", "scripts", ".dvc", ".venv/bin"):
        (root / folder).mkdir(parents=True)
    for name in (
        *("Makefile", "params.yaml", "pyproject.toml", "constraints.txt", "scripts/pipeline"),
        *(".gitignore", ".dvcignore", ".dvc/config", ".dvc/.gitignore"),
    ):
        shutil.copy(ROOT / name, root / name)
    for name in params.NOTEBOOKS:
        write_notebook(root, name, CELLS.get(name, "1"))
    real = YAML(typ="safe").load(ROOT / "dvc.yaml")["stages"]
    stages = {name: real[name] for name in ("check", *CELLS)}
    stages["check"]["do"]["deps"] = ["notebooks"]
    for name, data in zip(CELLS, ([], ["data/${item}/01_annotate"]), strict=True):
        stages[name]["do"]["deps"] = [f"data/${{item}}/sources/{name}.json", *data]
    YAML().dump({"stages": stages}, root / "dvc.yaml")
    python = root / ".venv/bin/python"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    (root / ".venv/ready").touch()
    return root


def edit(root, old, new):
    text = (root / "params.yaml").read_text(encoding="utf-8")
    assert old in text
    (root / "params.yaml").write_text(text.replace(old, new, 1), encoding="utf-8")


def commit(root):
    for words in (
        ["init"],
        ["config", "user.name", "a"],
        ["config", "user.email", "a@example.org"],
    ):
        subprocess.run(["git", *words], cwd=root, check=True, capture_output=True)
    for words in (["add", "."], ["-c", "commit.gpgsign=false", "commit", "-m", "Start"]):
        subprocess.run(["git", *words], cwd=root, check=True, capture_output=True)


def call(root, *command, status=0):
    """Run a command with no environment active. Return what it said, and the notebooks that ran."""
    runs = root.parent / "runs"
    runs.write_text("")
    variables = os.environ | {"TOY_RUNS": str(runs), "PATH": os.defpath}
    done = subprocess.run(command, cwd=root, env=variables, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr, runs.read_text().split()
