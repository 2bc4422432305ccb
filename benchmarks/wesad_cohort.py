"""The worked example of docs/command.md: WESAD's 15 people as a cohort, beside their chest ECG.

    python benchmarks/wesad_cohort.py FOLDER

It lays the wrist recordings out in FOLDER as a researcher would have them, runs the command there,
and prints its time, its memory and the table. It needs psutil.
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pooch
import psutil

from ppglib.datasets import loaders
from ppglib.datasets.fetch import fetch

OPTIONS = ["--events", "design.csv", "--rest", "baseline", "--out", "results"]
MEASURES = {"heart rate (bpm)": ("mean_hr_bpm", "bpm"), "RMSSD (ms)": ("rmssd_ms", "rmssd_ms")}


def lay_out(folder: Path) -> pd.DataFrame:
    """Write each person's export and design.csv. Gives the ECG's means by person and condition."""
    for path, content in fetch("wesad", pooch.os_cache("ppglib")).items():
        if path.endswith(("/BVP.csv", "/ACC.csv")):
            (folder / "people" / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / "people" / path).write_bytes(content)
    records = loaders.load("wesad")
    design = pd.concat(record.conditions.assign(participant=record.person) for record in records)
    design.rename(columns={"condition": "label"}).to_csv(folder / "design.csv", index=False)
    ecg = pd.concat(record.ecg_windows.assign(participant=record.person) for record in records)
    return ecg.groupby(["participant", "condition"]).mean().rename_axis(["participant", "label"])


def run_measured(arguments: list[str], folder: Path) -> None:
    """Memory is that of all the command's processes together, sampled ten times a second."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "ppglib", "analyze", *arguments]
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    times, seconds = psutil.Process().cpu_times(), time.perf_counter() - began
    cpu_s = times.children_user + times.children_system
    print(f"{seconds:.0f} s, {cpu_s:.0f} s of CPU time, {peak / 1e9:.2f} GB at most")


def beside_the_ecg(events: pd.DataFrame, ecg: pd.DataFrame) -> None:
    print("| measure | condition | people | wrist | ECG | mean absolute difference |")
    print("|---|---|---|---|---|---|")
    for name, (ours, theirs) in MEASURES.items():
        wrist = events.groupby(["participant", "label"])[ours].mean()
        pairs = pd.DataFrame({"wrist": wrist, "ecg": ecg[theirs]}).dropna()
        pairs["difference"] = (pairs["wrist"] - pairs["ecg"]).abs()
        for label in ("baseline", "amusement", "stress"):
            own = pairs.xs(label, level="label")
            cells = [name, label, str(len(own)), *(f"{mean:.1f}" for mean in own.mean())]
            print(f"| {' | '.join(cells)} |")


def main(folder: Path) -> None:
    ecg = lay_out(folder)
    people = sorted(ecg.index.unique("participant"), key=lambda name: int(name[1:]))
    run_measured([*(f"people/{person}" for person in people), *OPTIONS], folder)
    beside_the_ecg(pd.read_csv(folder / "results" / "by_event.csv"), ecg)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
