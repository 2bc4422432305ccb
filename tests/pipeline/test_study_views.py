import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.pipeline.notebook import study_views


def table(**rows):
    return pd.DataFrame.from_dict(rows, "index", columns=["mean", "low", "high"])


def test_a_sitting_with_no_window_is_counted_as_left_out():
    windows = pd.DataFrame(
        {"study": ["WESAD"] * 4 + ["MAUS"], "person": list("aabbc"), "sitting": list("aabbc")}
    ).assign(stress=[True, False, False, False, True], usable=[True, True, False, False, True])
    records = {
        name: [Record(name, person, person, "wrist", np.zeros(1), 1) for person in people]
        for name, people in (("maus", "cc"), ("wesad", "abd"))
    }
    found = study_views.counts(windows, records)
    assert found.index.tolist() == ["WESAD", "MAUS"]
    assert found.to_numpy().tolist() == [[2, 2, 1, 4, 25, 50], [1, 1, 0, 1, 100, 100]]


def test_a_study_that_a_control_lacks_gets_a_dash():
    tables = {"moved": table(MAUS=(-0.1, -0.2, 0.3), mean=(np.nan,) * 3)}
    found = study_views.as_text(tables, "gain", 1, "+")["moved"]
    assert found.tolist() == ["–", "–", "−0.1 (−0.2 to +0.3)", "–", "–", "–"]


def test_the_words_follow_the_interval_of_the_mean():
    assert study_views.compared(table(mean=(0.02, 0.01, 0.03))).startswith("better than")
    assert study_views.compared(table(mean=(-0.02, -0.03, -0.01))).startswith("worse than")
    assert study_views.compared(table(mean=(0.02, -0.01, 0.05))).startswith("not clearly")
