"""Time a student's loop on the demo: build it, change the wavelet, and put the wavelet back.

    .venv/bin/python benchmarks/loop.py [RELEASE_SECONDS]

It works in a fresh clone of the last commit, with this .venv, so installing is not timed. Given
the time of another version's `make` on this machine, it also prints each step's share of that.
Memory is the peak over all of a step's processes, with pages that they share counted once.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
BEFORE, AFTER = "wavelet_family: sym4", "wavelet_family: db4"


def memory(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                used = child.memory_full_info()
                total += getattr(used, "pss", used.rss)  # only Linux has the first
    return total


def make(clone: Path, *arguments: str) -> tuple[float, float]:
    """Seconds and peak gigabytes."""
    command = ["make", "--old-file=.venv/ready", *arguments]
    started, peak = time.monotonic(), 0
    with (clone.parent / "log").open("w+") as log:
        variables = os.environ | {"PYTHONPATH": str(clone)}
        process = psutil.Popen(command, cwd=clone, env=variables, stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, memory(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(2)
        if process.wait():
            log.seek(0)
            sys.exit(f"make failed:\n{log.read()[-3000:]}")
    return time.monotonic() - started, peak / 1e9


def metrics(clone: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (clone / "metrics/demo").iterdir()}


def replace(clone: Path, old: str, new: str) -> None:
    text = (clone / "params.yaml").read_text(encoding="utf-8")
    assert old in text, f"params.yaml no longer has `{old}`"
    (clone / "params.yaml").write_text(text.replace(old, new), encoding="utf-8")


def main(release_s: float | None) -> None:
    def report(step: str, seconds: float, gigabytes: float) -> None:
        share = f"  {seconds / release_s:.2f} of the release" if release_s else ""
        print(f"{step:42}{seconds:5.0f} s  {gigabytes:.1f} GB{share}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder) / "bundle"
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        (clone / ".venv").symlink_to(ROOT / ".venv")
        report("make, from nothing", *make(clone))
        first = metrics(clone)
        replace(clone, BEFORE, AFTER)
        stage = make(clone, "STAGE=06")
        report("change the wavelet, make STAGE=06", *stage)
        rest = make(clone)
        report(
            "make, to the book (both steps together)", stage[0] + rest[0], max(stage[1], rest[1])
        )
        assert metrics(clone) != first, "the wavelet moved no number"
        replace(clone, AFTER, BEFORE)
        report("put the wavelet back, make", *make(clone))
        assert metrics(clone) == first, "the metrics did not come back"
        print("The metrics are as before.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else None)
