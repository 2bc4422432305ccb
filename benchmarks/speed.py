"""Time `ppglib.analyze` beside the public tools, and measure its memory on a whole day.

    python benchmarks/speed.py

The signal is simulated: a pulse at 64 Hz with a burst of motion about once a minute. One row has
three such channels, and an accelerometer at 32 Hz that feels the bursts. Every method gets one
thread, and the same hour. Times are the process's CPU time. The best of three runs counts, after
one to warm up.
"""

import resource
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import ppglib
from ppglib.datasets import simulated_pulse

FS, ACCELEROMETER_FS = 64, 32


def simulated_hour() -> tuple[np.ndarray, np.ndarray]:
    """Return samples by three channels, and the accelerometer's samples by axes, in g."""
    rng = np.random.default_rng(0)
    beats = simulated_pulse.beat_times(np.full(3600, 75.0), simulated_pulse.Body(), rng)
    motion, _ = simulated_pulse.bursts(np.ones(3600), FS, rng)
    pulse = simulated_pulse.pulse(beats, 3600, FS)
    channels = [simulated_pulse.sensed(pulse, FS, 0.05, rng) + k * motion for k in (1, 0.6, 1.5)]
    axes = np.outer(motion[:: FS // ACCELEROMETER_FS], [0.1, 0.05, 0.02])
    return np.column_stack(channels), axes + rng.normal([0, 0, 1], 0.005, axes.shape)


def analyze(values: np.ndarray, **options: Any) -> None:
    analysis = ppglib.analyze(values, FS, **options)
    analysis.heart_rate()
    analysis.hrv()


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=4)[1:])


def main() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)
    channels, axes = simulated_hour()
    hour = channels[:, 0].copy()
    own_s = seconds(partial(analyze, hour))
    # Before anything else runs, so that the peak is that of one channel's day alone.
    day_s = timeit.timeit(partial(analyze, np.tile(hour, 24)), timer=time.process_time, number=1)
    unit = 1 if sys.platform == "darwin" else 1024
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    with_motion = partial(analyze, channels, accelerometer=axes, accelerometer_fs=ACCELEROMETER_FS)
    times = {"ppglib.analyze": own_s, "3 channels, accelerometer": seconds(with_motion)}
    for name in ("heartpy", "nk-elgendi", "msptdfast"):
        times[name] = seconds(partial(ppglib.detect_beats, hour, FS, name))
    print("One hour of simulated signal at 64 Hz")
    for name, time_s in times.items():
        print(f"  {name:<27}{time_s:6.2f} s{time_s / times['msptdfast']:6.2f} of MSPTDfast's time")
    print(f"24 hours: {day_s:.1f} s, {day_s / own_s:.0f} times one hour; {peak_gb:.2f} GB at most")


if __name__ == "__main__":
    main()
