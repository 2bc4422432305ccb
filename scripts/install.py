"""Make a virtual environment, and install into it at the versions of constraints.txt.

    sh scripts/python scripts/install.py FOLDER PIP_ARGUMENT...

On Linux, PyPI's torch brings 3 GB of CUDA, so the CPU build goes in first. TORCH_BUILD (cpu or
gpu) chooses, and is remembered. TORCH_INDEX names another source of the CPU build.
"""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

CONSTRAINTS = Path(__file__).resolve().parents[1] / "constraints.txt"
CPU_INDEX = "https://download.pytorch.org/whl/cpu"
BUILDS = ("cpu", "gpu")
NEWEST_TRIED = (3, 13)


def succeeds(*command: str | Path, quietly: bool = False) -> bool:
    try:
        return subprocess.run(command, capture_output=quietly).returncode == 0
    except OSError:
        return False


def environment(folder: Path) -> Path:
    """The Python of the environment in `folder`, which is made unless it already works."""
    python = folder / "bin/python"
    if succeeds(python, "-m", "pip", "--version", quietly=True):
        return python
    print(f"Making {folder} with Python {platform.python_version()}.", flush=True)
    if sys.version_info[:2] > NEWEST_TRIED:
        print("That version is untried. If the install fails, use 3.11, 3.12 or 3.13.", flush=True)
    broken = ["--clear"] if (folder / "pyvenv.cfg").exists() else []
    if not succeeds(sys.executable, "-m", "venv", *broken, folder):
        sys.exit(f"error: Could not make {folder}. Delete it, and run make again.")
    return python


def installed_torch(python: Path) -> str:
    """Such as "2.13.0+cpu", or "" if there is none."""
    code = "from importlib.metadata import version; print(version('torch'))"
    return subprocess.run([python, "-c", code], capture_output=True, text=True).stdout.strip()


def install_cpu_torch(python: Path, version: str) -> None:
    # Without its dependencies, so that nothing but torch comes from its index.
    pip = (python, "-m", "pip", "install", "--no-deps", f"torch=={version}+cpu")
    index = os.environ.get("TORCH_INDEX") or CPU_INDEX
    print("Looking for torch's CPU build.", flush=True)
    # pip's own sources come first: a lab may keep a mirror, or a folder of wheels.
    if succeeds(*pip, "--retries", "0", quietly=True):
        return
    if not succeeds(*pip, "--index-url", index, "--retries", "1", "--timeout", "15"):
        print(
            f"Could not get the CPU build from {index}, so torch comes from PyPI.\n"
            "It works the same, but brings about 3 GB of CUDA.",
            flush=True,
        )


def prepare_torch(python: Path, folder: Path, asked: str) -> list[str]:
    """Install the CPU build if it is due, and return what to add to pip's arguments."""
    if platform.system() != "Linux":  # elsewhere PyPI's build has no CUDA
        return []
    (version,) = re.findall(r"(?m)^torch==(\S+)", CONSTRAINTS.read_text(encoding="utf-8"))
    if asked == "gpu" or (not asked and (folder / "torch-gpu").exists()):
        return [f"torch==={version}"]  # == would be content with the CPU build
    good_enough = {f"{version}+cpu"} if asked else {f"{version}+cpu", version}
    if installed_torch(python) not in good_enough:
        install_cpu_torch(python, version)
    return []


def main(folder: Path, arguments: list[str]) -> None:
    asked = os.environ.get("TORCH_BUILD", "")
    if asked and asked not in BUILDS:
        sys.exit(f"error: TORCH_BUILD is {asked!r}. Choose cpu or gpu.")
    if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        sys.exit(
            "error: Current torch has no build for Intel Macs. On Apple silicon, use an arm64 "
            "Python.\nOtherwise see docs/installing.md."
        )
    python = environment(folder)
    torch = prepare_torch(python, folder, asked)
    if not succeeds(python, "-m", "pip", "install", "-c", CONSTRAINTS, *torch, *arguments):
        sys.exit("error: pip failed, for the reason above. Run make again to resume.")
    if asked:  # the Makefile installs again when this marker is missing
        for build in BUILDS:
            (folder / f"torch-{build}").unlink(missing_ok=True)
        (folder / f"torch-{asked}").touch()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]), sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
