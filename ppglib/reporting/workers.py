"""Processes that each take one job at a time.

The usual pools fail every job when one process dies, as one does on running out of memory, and
their processes print a traceback on a Ctrl-C that comes while they start.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
_AHEAD = 16  # jobs for each process whose results may wait in memory for an earlier one
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], count: int, lost: Callable[[Job], Result]
) -> Generator[Result, None, None]:
    """Each job's `work`, or `lost` if its process died. Closing this ends the processes."""
    workers = [_Worker() for _ in range(count)]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def attempt(job: Job) -> Result:
        worker = idle.get()
        try:
            return worker.call(work, job)
        except (EOFError, OSError, pickle.UnpicklingError):
            worker.stop()
            return lost(job)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    waiting: deque[Future[Result]] = deque()
    try:
        for number in range(len(jobs)):
            more = jobs[number + len(waiting) : number + _AHEAD * count]
            waiting.extend(threads.submit(attempt, job) for job in more)
            while not waiting[0].done():
                wait([waiting[0]], 0.2)  # on Windows an endless wait is deaf to Ctrl-C
            yield waiting.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()
        threads.shutdown()
        for worker in workers:
            worker.stop()


class _Worker:
    """One process, started when it is first needed and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def call(self, work: Callable[[Job], Result], job: Job) -> Result:
        with self._lock:
            if self._retired:
                raise EOFError
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        pickle.dump((work, job), process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def retire(self) -> None:
        with self._lock:
            self._retired = True
            if self._process:
                self._process.kill()

    def stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # which closes its pipes, and waits for it
                process.kill()


def _start() -> "subprocess.Popen[bytes]":
    options = [f"-W{option}" for option in sys.warnoptions or ["ignore"]]
    path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", *options, "-c", f"import {__name__} as w; w.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **dict.fromkeys(_THREADS, "1"), "PYTHONPATH": path},
        # Out of reach of the terminal's Ctrl-C, which is the command's to answer.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def serve() -> None:
    """A worker's life. It ends as soon as the command does, however that came about."""
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's stray print must not land among the results
    jobs: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(0, "rb") as stream:
                while True:
                    jobs.put(pickle.load(stream))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        work, job = jobs.get()
        answer = pickle.dumps(work(job))
        try:
            results.write(answer)
            results.flush()
        except OSError:
            os._exit(0)
