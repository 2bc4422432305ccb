"""Several files at once."""

import os
import signal
import subprocess
import time

import psutil
import pytest
from reporting import jobs, running
from reporting.running import COMMAND, strict_json

from ppglib.reporting.workers import in_order

recordings, run = running.recordings, running.run


def test_results_keep_their_order_and_a_death_costs_one_job():
    found = in_order(jobs.square, range(50), 2, lambda number: "lost")
    assert list(found) == ["lost" if number == 3 else number**2 for number in range(50)]


def test_jobs_run_at_the_same_time():
    assert list(in_order(jobs.meet, ["ab", "ba"], 2, pytest.fail)) == [True, True]


def test_closing_ends_busy_processes():
    before = psutil.Process().children()
    found = in_order(jobs.process_id, [0, 600, 600, 600], 2, str)
    assert next(found) != os.getpid()
    found.close()
    assert psutil.Process().children() == before


def test_two_processes_print_what_one_does(run):
    files = ["long.csv", "absent.csv", "short.csv", "--json"]
    alone, shared = run(*files, "--jobs", "1"), run(*files, "--jobs", "2")
    assert shared[::2] == alone[::2]
    rates = [[row.get("median_hr_bpm") for row in strict_json(r[1])] for r in (alone, shared)]
    assert rates[1] == pytest.approx(rates[0], abs=0.01)


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_is_quiet_and_leaves_no_process():
    command = subprocess.Popen(
        [*COMMAND, *["long.csv"] * 50, "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    assert command.stderr.readline().startswith("[1/50]")
    while len(children := psutil.Process(command.pid).children()) < 2:
        assert command.poll() is None
        time.sleep(0.02)
    os.killpg(command.pid, signal.SIGINT)
    assert (command.communicate()[1], command.returncode) == ("", 130)
    assert not any(child.is_running() for child in children)
