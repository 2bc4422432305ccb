"""Released functions that the bundle no longer uses."""

import math

import pandas as pd
import pytest
from ppglib.claims import estimate
from ppglib.pipeline.findings import means

from ppglib import PPGError, plots


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        (plots.with_interval((-0.2, -1.5, 1), 2, "+"), (-0.2, -1.5, 1)),
        ("reversed: −37.0 (−55.4 to −18.4)", (-37, -55.4, -18.4)),
        ("no test: +0.09 (+0.02 to +0.17)", (0.09, 0.02, 0.17)),
        ("83 (78 to 88)", (83, 78, 88)),
        ("14.7, against cnn", (14.7, math.nan, math.nan)),
        (1e-7, (1e-7, math.nan, math.nan)),
        ("–", (math.nan,) * 3),
        (math.nan, (math.nan,) * 3),
    ],
)
def test_a_tables_cell_is_read_back(cell, numbers):
    assert estimate(cell) == pytest.approx(numbers, nan_ok=True)


@pytest.mark.parametrize("cell", ["rises", "4.7 (0.97)", ""])
def test_a_cell_of_another_form_is_refused(cell):
    with pytest.raises(PPGError, match="neither a number"):
        estimate(cell)


def test_means_drops_the_intervals():
    assert means(pd.Series(["1.5 (1 to 2)"])).tolist() == [1.5]
