"""Progress bars that reach the person who is waiting, and work spread over the cores."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

PIPELINE_VARIABLE = "PPGLIB_IN_PIPELINE"
Item = TypeVar("Item")
Result = TypeVar("Result")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar. In the pipeline it goes to the terminal, and not into the report."""
    stream = sys.__stderr__ if os.environ.get(PIPELINE_VARIABLE) else sys.stderr
    pause_s = 0.5 if stream is not None and stream.isatty() else 5
    return tqdm(items, label, total, leave=False, file=stream, mininterval=pause_s, delay=2)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result]:
    """`work` done on each item, in order. Each worker takes some 300 MB, so there are at most 4."""
    # joblib replaces a worker that has grown, as one does on importing torch. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    pool = Parallel(min(cpu_count(), 4), return_as="generator", max_nbytes=None)
    return list(progress(pool(delayed(work)(item) for item in items), label, len(items)))


def in_batches(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, count: int
) -> list[Result]:
    """`in_parallel` in `count` large jobs, for `work` that has to carry networks to each job."""
    count = min(count, len(items))
    batches = [items[k::count] for k in range(count)]
    done = in_parallel(lambda batch: list(map(work, batch)), batches, label)
    return [done[k % count][k // count] for k in range(len(items))]
