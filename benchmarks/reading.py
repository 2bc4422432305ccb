"""Time `ppglib.read` beside `pandas.read_csv`, or measure its memory on a week of text.

    python benchmarks/reading.py [--week]

The tables are simulated: a pulse at 64 Hz. Times are CPU time, the best of three runs.
"""

import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import ppglib

FS, HOURS = 64, 6
ROWS_AN_HOUR = 3600 * FS


def columns(hour: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(hour)
    seconds = 3600 * hour + np.arange(ROWS_AN_HOUR) / FS
    pulse = 100 * np.sin(2 * np.pi * 1.2 * seconds) + rng.normal(0, 2, ROWS_AN_HOUR)
    motion = {f"acc_{axis}": rng.normal(0, 1, ROWS_AN_HOUR).round(3) for axis in "xyz"}
    stamps = np.datetime64("2024-01-31T22:00") + (1000 * seconds).astype("timedelta64[ms]")
    epoch_ms = 1_706_738_400_000 + (1000 * seconds + rng.uniform(0, 8, ROWS_AN_HOUR)).astype(int)
    light = {"red": (9e4 + pulse).astype(int), "ir": (1e5 + 2 * pulse).astype(int)}
    times = {"time": seconds, "datetime": stamps, "timestamp": epoch_ms}
    return {**times, "ppg": pulse.round(2), **light, **motion}


def write(path: Path, header: str, hours: int) -> None:
    with path.open("wb") as file:
        file.write(f"{header}\n".encode())
        for hour in range(hours):
            table = pa.table(columns(hour)).select(header.split(","))
            csv.write_csv(table, file, csv.WriteOptions(include_header=False))


def cpu_s(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))


def speed(path: Path) -> None:
    print(f"{HOURS} hours at {FS} Hz, in seconds of CPU")
    for header in ("ppg", "time,ppg", "datetime,ppg", "timestamp,red,ir,acc_x,acc_y,acc_z"):
        write(path, header, HOURS)
        own, theirs = cpu_s(partial(ppglib.read, path, FS)), cpu_s(partial(pd.read_csv, path))
        print(f"  {header:<36} read {own:.2f}, pandas {theirs:.2f}: {own / theirs:.1f} times")


def week(path: Path) -> None:
    write(path, "time,ppg", 7 * 24)
    code = "import sys, ppglib; print(ppglib.read(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", code, path], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_gb = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    size_mb, used_s = path.stat().st_size / 1e6, used.ru_utime + used.ru_stime
    print(f"{size_mb:.0f} MB of text: {used_s:.1f} s of CPU, {peak_gb:.2f} GB at most")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (week if "--week" in sys.argv else speed)(Path(folder) / "table.csv")
