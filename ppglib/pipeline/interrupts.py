"""Ending a run on Ctrl-C: at once, with one line, and with no process left behind."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from types import TracebackType
from typing import TypeVar

import psutil

EXIT_CODE = 130
GRACE_S = 5
Result = TypeVar("Result")


def report() -> int:
    """Say that the run was stopped, and return its exit code."""
    print("Interrupted. Run the same command again to resume.", file=sys.stderr)
    return EXIT_CODE


def excepthook(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    if issubclass(kind, KeyboardInterrupt):
        report()
    else:
        sys.__excepthook__(kind, error, trace)


def interruptibly(work: Callable[[], Result]) -> Result:
    """`work()`. On Ctrl-C the processes that it started are ended, and KeyboardInterrupt follows.

    The terminal's signal never reaches a kernel, which has a session of its own. And a
    KeyboardInterrupt inside papermill's event loop tears its sockets apart. So the signal is
    only noted, and papermill, in a thread, finds its kernel dead and tidies up as usual.
    """
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        return work()
    received: list[int] = []
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (getattr(signal, name) for name in names)
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    others = set(psutil.Process().children(recursive=True))
    try:
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(work)
            while not (future.done() or received):
                wait([future], 0.1)
            if received:
                _end_processes(future, others)
                raise KeyboardInterrupt
        return future.result()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def end_children() -> None:
    """For a signal that reached this process alone, as `kill` sends it."""
    children = psutil.Process().children()
    for child in children:
        with suppress(psutil.Error):
            child.terminate()
    psutil.wait_procs(children, 2 * GRACE_S)


def _end_processes(future: Future, others: set[psutil.Process]) -> None:
    """Again and again until `future` is done, since its kernel may not have started yet."""
    logging.disable()  # that the kernel died is no news
    deadline = time.monotonic() + GRACE_S
    try:
        while not future.done():
            for process in set(psutil.Process().children(recursive=True)) - others:
                with suppress(psutil.Error):
                    # Gently at first, which leaves joblib's tracker alive to free shared memory.
                    process.terminate() if time.monotonic() < deadline else process.kill()
            wait([future], 0.1)
    finally:
        logging.disable(logging.NOTSET)
