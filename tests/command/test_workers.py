"""Several files at once."""

import os
import signal
import subprocess
from functools import partial

import psutil
import pytest
from command import jobs, running
from command.running import COMMAND, strict_json

from ppglib.command.pool import in_order

recordings, run = running.recordings, running.run


def test_results_keep_their_order_and_a_death_costs_one_job():
    found = in_order([partial(jobs.square, number) for number in range(20)], 2)
    assert list(found) == [None if number == 3 else number**2 for number in range(20)]


def test_jobs_run_at_the_same_time():
    assert list(in_order([partial(jobs.meet, *pair) for pair in ("ab", "ba")], 2)) == [True, True]


def test_closing_ends_busy_processes():
    found = in_order([partial(jobs.process_id, seconds) for seconds in (0, 600, 600, 600)], 2)
    worker = next(found)
    assert worker != os.getpid()
    found.close()
    assert not psutil.pid_exists(worker)


def test_two_processes_print_what_one_does(run):
    files = ["long.csv", "absent.csv", "short.csv", "--json"]
    alone, shared = run(*files, "--jobs", "1"), run(*files, "--jobs", "2")
    assert shared[::2] == alone[::2]
    rates = [[row.get("median_hr_bpm") for row in strict_json(r[1])] for r in (alone, shared)]
    assert rates[1] == pytest.approx(rates[0], abs=0.01)


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_is_quiet_and_leaves_no_process(name, status):
    command = subprocess.Popen(
        [*COMMAND, *["long.csv"] * 200, "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    assert [command.stderr.readline()[:3] for _ in range(2)] == ["[1/", "[2/"]
    children = psutil.Process(command.pid).children()
    (os.killpg if name == "SIGINT" else os.kill)(command.pid, getattr(signal, name))
    said = [line for line in command.communicate()[1].splitlines() if not line.startswith("[")]
    assert (said, command.returncode) == ([], status)
    assert len(children) >= 2
    left = psutil.wait_procs(children, 5)[1]  # Python's own tracker of resources goes last
    assert all(child.status() == "zombie" for child in left)
