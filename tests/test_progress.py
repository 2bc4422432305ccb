import os

import pytest

from ppglib import PPGError
from ppglib.progress import PIPELINE_VARIABLE, in_parallel


@pytest.mark.parametrize("in_pipeline", ["", "1"])
def test_work_comes_back_in_order_from_other_processes(monkeypatch, in_pipeline):
    monkeypatch.setenv(PIPELINE_VARIABLE, in_pipeline)
    monkeypatch.setattr("ppglib.progress.cpu_count", lambda: 2)

    def work(k):
        if k < 0:
            raise PPGError("It is negative.")
        return sum(in_parallel(lambda j: j, range(k), "Inner")), os.getpid()

    sums, workers = zip(*in_parallel(work, range(6), "Outer"), strict=True)
    assert sums == (0, 0, 1, 3, 6, 10)
    assert os.getpid() not in workers
    with pytest.raises(PPGError, match="negative"):
        in_parallel(work, [1, -1], "Outer")
