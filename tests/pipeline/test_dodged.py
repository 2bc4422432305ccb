"""Methods drawn side by side."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from ppglib.pipeline.notebook import dodged


def test_methods_with_equal_scores_stand_apart_within_their_steps_band():
    rows = [(m, x, who, x + who) for m in "abc" for x in (10, 0) for who in (1, 3)]
    figure, axis = plt.subplots()
    dodged.points(
        axis, pd.DataFrame(rows, columns=["method", "x", "person", "y"]), "x", "y", ["b", "a"]
    )
    plt.close(figure)
    left, right = axis.lines
    assert (left.get_label(), right.get_label()) == ("b", "a")
    assert list(left.get_ydata()) == list(right.get_ydata()) == [2, 12]
    assert -5 < left.get_xdata()[0] < -1 < 1 < right.get_xdata()[0] < 5
    assert right.get_xdata()[1] == pytest.approx(right.get_xdata()[0] + 10)
