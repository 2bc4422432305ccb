"""Use a plain install as its user would. The argument is the package's folder in the checkout."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import ppglib
from ppglib import api
from ppglib.datasets import simulated_pulse
from ppglib.methods import Denoiser, Detector

FS, SECONDS = 64, 180
LEFT_OUT = {"nk-elgendi", "msptdfast", "joss", "wfpv"}  # they need NeuroKit2, or give no beats


def files_in(package: Path) -> set[Path]:
    found = (path.relative_to(package) for path in package.rglob("[!.]*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts}


def check_contents(source: Path) -> None:
    installed = Path(ppglib.__file__).parent
    assert installed.is_relative_to(sys.prefix), f"ppglib was imported from {installed}"
    missing = files_in(source) - files_in(installed)
    assert not missing, f"the wheel lacks {sorted(map(str, missing))}"
    for name in ("dvc", "jupyter_core", "neurokit2", "seaborn"):
        assert not find_spec(name), f"a plain install brings in {name}"


def check_methods(values: np.ndarray, peaks: np.ndarray) -> None:
    values, expected = values[: 30 * FS], np.count_nonzero(peaks < 30)
    for method in api.names(Denoiser):
        assert np.isfinite(ppglib.denoise(values, FS, method)).mean() > 0.5, method
    for method in set(api.names(Detector)) - LEFT_OUT:
        assert abs(len(ppglib.detect_beats(values, FS, method)) - expected) <= 3, method
    ppglib.find_artifacts(values, FS)
    ppglib.analyze(values, FS).review()  # the widget is why a plain install has IPython


def check_command(values: np.ndarray, peaks: np.ndarray) -> None:
    table = np.c_[np.arange(len(values)) / FS, values]
    np.savetxt("pulse.csv", table, "%.6f", ",", header="time,ppg", comments="")
    command = [str(Path(sys.executable).with_name("ppglib")), "analyze", "pulse.csv"]
    options = ["--rest", "0", "60", "--json", "--out", "results"]
    row = json.loads(subprocess.check_output([*command, *options]))
    assert abs(row["median_hr_bpm"] - 60 / np.median(np.diff(peaks))) < 2, row
    assert row["rmssd_ms"] and row["median_stress_probability"] is not None, row
    assert "data:image/png" in Path(row["report"]).read_text(encoding="utf-8")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    peaks = simulated_pulse.beat_times(np.full(SECONDS, 70.0), simulated_pulse.Body(), rng)
    values = simulated_pulse.sensed(
        simulated_pulse.pulse(peaks, SECONDS, FS, dicrotic=0.1), FS, 0.01, rng
    )
    check_contents(Path(sys.argv[1]))
    check_methods(values, peaks)
    check_command(values, peaks)
    print("The installed wheel works.")
