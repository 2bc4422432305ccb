"""Several jobs at once. Each process starts from this module, so it imports nothing heavy."""

import multiprocessing
import os
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

Result = TypeVar("Result")


def in_order(
    jobs: Sequence[Callable[[], Result]], count: int
) -> Generator[Result | None, None, None]:
    """What each job gives in one of `count` processes, or None if that died.

    Pebble's pool carries on after such a death, where joblib's and Python's fail every job.
    """
    if count < 2:
        yield from (job() for job in jobs)
        return
    pool = ProcessPool(
        count, initializer=_start_worker, context=multiprocessing.get_context("spawn")
    )
    try:
        waiting = deque(pool.schedule(job) for job in jobs)
        while waiting:
            try:
                yield waiting.popleft().result()
            except ProcessExpired:
                yield None
    finally:
        pool.stop()
        pool.join()


def _start_worker() -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
