"""Replacing several files as one."""

import signal
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


def replace_together(contents: Mapping[Path, bytes]) -> None:
    """Afterwards all the files are new, or else all are as they were.

    Even a killed process leaves no new file beside an old one, since the old all go first. The
    first file is the last to go and the first to come.
    """
    tag = uuid.uuid4().hex[:8]
    new = {path: path.with_name(f".partial-{tag}-new-{path.name}") for path in contents}
    old = {path: path.with_name(f".partial-{tag}-old-{path.name}") for path in contents}
    try:
        for path, data in contents.items():
            new[path].write_bytes(data)
        moves = [(path, old[path]) for path in reversed(list(contents)) if path.exists()]
        with uninterrupted():
            _move_all(moves + [(new[path], path) for path in contents])
            for path in old.values():
                path.unlink(missing_ok=True)
    finally:
        with uninterrupted():
            for path in new.values():
                path.unlink(missing_ok=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Or none: on Windows a table that is open in a spreadsheet can't be moved."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C, `kill` and a closed terminal take effect once the block has ended."""
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    received: list[int] = []
    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(received):
            signal.raise_signal(number)
