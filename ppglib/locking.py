"""Letting two programs that write one file take turns."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import SoftFileLock, Timeout

PATIENCE_S = 15


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the right to change `path`. Raises OSError if another holder doesn't let go."""
    # A soft lock is a file that exists while it is held, so it works on network drives too.
    name = path.with_name(f".partial-lock-{path.name}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = SoftFileLock(name).acquire(PATIENCE_S)
    except Timeout:
        cause = f"another program is saving there; if none is, delete {name}"
        raise OSError(errno.EBUSY, cause) from None
    with held:
        yield
