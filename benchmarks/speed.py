"""Time `ppglib.analyze` beside the public tools, and measure its memory on a whole day.

    python benchmarks/speed.py

The signal is simulated: a pulse at 64 Hz with a burst of motion about once a minute. Every method
gets one thread, and the same hour. The best of three runs counts, after one to warm up.
"""

import resource
import sys
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import ppglib
from ppglib.datasets import simulated_pulse

FS = 64


def simulated_hour() -> np.ndarray:
    rng = np.random.default_rng(0)
    beats = simulated_pulse.beat_times(np.full(3600, 75.0), simulated_pulse.Body(), rng)
    motion, _ = simulated_pulse.bursts(np.ones(3600), FS, rng)
    return simulated_pulse.sensed(simulated_pulse.pulse(beats, 3600, FS), FS, 0.05, rng) + motion


def analyze(values: np.ndarray) -> None:
    analysis = ppglib.analyze(values, FS)
    analysis.heart_rate()
    analysis.hrv()


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=4)[1:])


def main() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)
    hour = simulated_hour()
    own_s = seconds(partial(analyze, hour))
    # Before the other tools run, so that the peak is ours alone.
    day_s = timeit.timeit(partial(analyze, np.tile(hour, 24)), number=1)
    unit = 1 if sys.platform == "darwin" else 1024
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    tools = ("heartpy", "nk-elgendi", "msptdfast")
    times = {name: seconds(partial(ppglib.detect_beats, hour, FS, name)) for name in tools}
    print("One hour of simulated signal at 64 Hz")
    for name, time_s in {"ppglib.analyze": own_s, **times}.items():
        print(f"  {name:<15}{time_s:6.2f} s{time_s / times['msptdfast']:6.2f} of MSPTDfast's time")
    print(f"24 hours: {day_s:.1f} s, {day_s / own_s:.0f} times one hour; {peak_gb:.2f} GB at most")


if __name__ == "__main__":
    main()
