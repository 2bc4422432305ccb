"""Progress bars that reach the person who is waiting, and work spread over the cores."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

PIPELINE_VARIABLE = "PPGLIB_IN_PIPELINE"
Item = TypeVar("Item")
Result = TypeVar("Result")
_inherited: list[Callable[[], Any]] = []  # in a forked worker, every job


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar. In the pipeline it goes to the terminal, and not into the report."""
    stream = sys.__stderr__ if os.environ.get(PIPELINE_VARIABLE) else sys.stderr
    pause_s = 0.5 if stream is not None and stream.isatty() else 5
    return tqdm(items, label, total, leave=False, file=stream, mininterval=pause_s, delay=2)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result]:
    """`work` done on each item, in order. Each worker takes some 300 MB, so there are at most 4."""
    workers = min(cpu_count(), 4)
    has_gpu = "torch" in sys.modules and sys.modules["torch"].cuda.is_available()
    if sys.platform == "linux" and os.environ.get(PIPELINE_VARIABLE) and not has_gpu:
        return _in_forks(work, items, label, workers)
    # joblib replaces a worker that has grown, as one does on importing torch. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    pool = Parallel(workers, return_as="generator", max_nbytes=None)
    return list(progress(pool(delayed(work)(item) for item in items), label, len(items)))


def _in_forks(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, workers: int
) -> list[Result]:
    """A new process takes seconds to import torch and SciPy, and a fork has them already.

    Forking is safe only on Linux, without CUDA, and with one thread each, as in the pipeline.
    """
    if _inherited:  # this is a worker itself
        return list(map(work, items))
    tqdm.monitor_interval = 0  # its thread might hold a lock at the moment of the fork
    warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
    jobs = [partial(work, item) for item in items]
    fork = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, fork, _inherited.extend, (jobs,)) as pool:
        return list(progress(pool.map(_run_inherited, range(len(jobs))), label, len(jobs)))


def _run_inherited(number: int) -> Any:
    return _inherited[number]()


def in_batches(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, count: int
) -> list[Result]:
    """`in_parallel` in `count` large jobs, for `work` that has to carry networks to each job."""
    count = min(count, len(items))
    batches = [items[k::count] for k in range(count)]
    done = in_parallel(lambda batch: list(map(work, batch)), batches, label)
    return [done[k % count][k // count] for k in range(len(items))]
