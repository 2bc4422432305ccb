"""Work for test_workers.py's processes, in a module that is quick to import."""

import os
import time
from pathlib import Path


def square(number):
    print("chatter")
    if number == 3:
        os._exit(1)
    return number**2


def meet(paths):
    """Whether another job ran at the same time."""
    mine, other = paths
    Path(mine).touch()
    for _ in range(3000):
        if Path(other).exists():
            return True
        time.sleep(0.02)
    return False


def process_id(wait_s):
    time.sleep(wait_s)
    return os.getpid()
