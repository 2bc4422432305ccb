"""Work for the tests of the pool, in a module that its processes can import quickly."""

import os
import time
from pathlib import Path


def square(number):
    if number == 3:
        os._exit(9)
    return number**2


def meet(own, other):
    """Whether the other job comes while this one waits."""
    Path(own).touch()
    return any(Path(other).exists() or time.sleep(0.05) for _ in range(1200))


def process_id(seconds):
    time.sleep(seconds)
    return os.getpid()
