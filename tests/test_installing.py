"""The choice of Python and of torch's build, with stand-ins for Python and pip."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
(TORCH,) = re.findall(r"(?m)^torch==(\S+)", (ROOT / "constraints.txt").read_text())
pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows installs with conda")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def chosen_python(folder, pythons, **variables):
    """Each of `pythons` has a version, is a dead "shim", or is "bare" of ensurepip."""
    for name, kind in pythons.items():
        version = (3, 12) if isinstance(kind, str) else kind
        prelude = f"import sys; sys.version_info = {version}"
        check = f'exec "{sys.executable}" -S -c "{prelude}; $2"'
        bare = int(kind == "bare")
        body = f"case $2 in *version_info*) {check};; *ensurepip*) exit {bare};; esac"
        script(folder / name, "exit 127" if kind == "shim" else f'{body}\necho {name} "$@"')
    command = [shutil.which("sh"), ROOT / "scripts/python", "two words"]
    environment = {"PATH": str(folder), **variables}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("pythons", "variables", "expected"),
    [
        ({"python3": (3, 13), "python3.11": (3, 11)}, {}, "python3.11"),
        ({"python3": (3, 9), "python3.13": (3, 13)}, {}, "python3.13"),
        ({"python3.11": "shim", "python3.12": "bare", "python": (3, 12)}, {}, "python"),
        ({"python3.11": (3, 11), "mine": (3, 13)}, {"PYTHON": "mine"}, "mine"),
    ],
)
def test_a_working_python_is_found(tmp_path, pythons, variables, expected):
    assert chosen_python(tmp_path, pythons, **variables).stdout == f"{expected} two words\n"


@pytest.mark.parametrize(
    ("pythons", "variables", "remedy"),
    [
        ({}, {}, "Install 3.11, 3.12 or 3.13"),
        ({"python3": (3, 10), "python": (2, 7)}, {}, "no Python 3.11 or newer"),
        ({"python3.12": "bare"}, {}, "apt install python3.12-venv"),
        ({"python3.11": (3, 11), "old": (3, 8)}, {"PYTHON": "old"}, "PYTHON=old is not"),
    ],
)
def test_with_no_fit_python_the_remedy_is_named(tmp_path, pythons, variables, remedy):
    result = chosen_python(tmp_path, pythons, **variables)
    assert (result.returncode, result.stdout) == (1, "")
    assert remedy in result.stderr


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install with a pip that only records its orders, and has the CPU build at `cpu_from`."""
    spec = importlib.util.spec_from_file_location("install", ROOT / "scripts/install.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.delenv("TORCH_INDEX", raising=False)
    log = tmp_path / "orders"

    def run(cpu_from=None, installed="", build="", system=("Linux", "x86_64"), last=0):
        monkeypatch.setattr(module.platform, "system", lambda: system[0])
        monkeypatch.setattr(module.platform, "machine", lambda: system[1])
        monkeypatch.setenv("TORCH_BUILD", build)
        log.write_text("")
        script(
            tmp_path / "env/bin/python",
            f"""case "$*" in
            *--version) ;;
            -c*) echo {installed};;
            *+cpu*--index-url*) echo index >>"{log}"; exit {int(cpu_from != "index")};;
            *+cpu*) echo own >>"{log}"; exit {int(cpu_from != "own")};;
            *constraints.txt\\ torch==={TORCH}\\ -e\\ .) echo all+cuda >>"{log}";;
            *constraints.txt\\ -e\\ .) echo all >>"{log}"; exit {last};;
            *) exit 1;;
            esac""",
        )
        module.main(tmp_path / "env", ["-e", "."])
        return log.read_text().split()

    return run


@pytest.mark.parametrize(
    ("given", "orders"),
    [
        ({"cpu_from": "own"}, ["own", "all"]),
        ({"cpu_from": "index"}, ["own", "index", "all"]),
        ({"cpu_from": "index", "installed": "2.6.0+cpu"}, ["own", "index", "all"]),
        ({"installed": f"{TORCH}+cpu"}, ["all"]),
        ({"installed": TORCH}, ["all"]),  # CUDA's download is already paid for
        ({"cpu_from": "own", "installed": TORCH, "build": "cpu"}, ["own", "all"]),
        ({"installed": f"{TORCH}+cpu", "build": "gpu"}, ["all+cuda"]),
        ({"system": ("Darwin", "arm64")}, ["all"]),
    ],
)
def test_the_cpu_build_goes_in_first(install, capsys, given, orders):
    assert install(**given) == orders
    assert "CUDA" not in capsys.readouterr().out


def test_without_the_cpu_build_the_install_goes_on_and_says_what_it_costs(install, capsys):
    assert install(cpu_from=None) == ["own", "index", "all"]
    assert "3 GB of CUDA" in capsys.readouterr().out


def test_the_choice_of_a_gpu_is_remembered_until_it_is_taken_back(install):
    assert install(build="gpu") == install() == ["all+cuda"]
    assert install("own", build="cpu") == install("own") == ["own", "all"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"system": ("Darwin", "x86_64")}, "no build for Intel Macs"),
        ({"build": "cuda"}, "Choose cpu or gpu"),
        ({"last": 1}, "pip failed"),
    ],
)
def test_an_install_that_cannot_work_says_why(install, given, message):
    with pytest.raises(SystemExit, match=message):
        install(**given)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_installs_again_only_when_the_build_changes(tmp_path):
    (tmp_path / ".venv").mkdir()
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    for name in ("torch-gpu", "ready"):
        (tmp_path / ".venv" / name).touch()

    def installs(build):
        command = ["make", "--dry-run", ".venv/ready", f"TORCH_BUILD={build}"]
        return "install.py" in subprocess.check_output(command, cwd=tmp_path, text=True)

    assert [installs(build) for build in ("", "gpu", "cpu")] == [False, False, True]
