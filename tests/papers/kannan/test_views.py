import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from torch import nn

from ppglib.pipeline.notebook import kannan_views
from ppglib.pipeline.notebook.trained import Trained

HISTORY = pd.DataFrame({"step": [1, 2], "training": [0.7, 0.5], "validation": [0.5, 0.25]})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_examples_come_from_their_own_conditions():
    conditions = pd.DataFrame(
        {"condition": ["stress", "baseline"], "start_s": [0, 100], "end_s": [100, 200]}
    )
    figure = kannan_views.examples(np.arange(200.0), 1, conditions, 8)
    starts = [axis.lines[0].get_ydata()[0] for axis in figure.axes]
    assert starts == [125, 25, 150, 50, 175, 75]


def test_each_reading_is_a_mean_beside_the_papers_number():
    scores = pd.DataFrame(
        {"smote": ["with", "with", "without"], "auroc": [60, 80, 65], "balanced": 55, "accuracy": 9}
    ).assign(features="signal", model="LDA")
    published = pd.DataFrame([[49, 83]], pd.MultiIndex.from_tuples([("signal", "LDA")]))
    figure = kannan_views.readings(scores, published)
    drawn = [[np.asarray(line.get_xdata())[0] for line in axis.lines] for axis in figure.axes]
    assert drawn == [[70, 65, 49], [55, 55, 49], [9, 9, 83]]


def test_a_copy_is_drawn_over_its_window():
    figure = kannan_views.copies({"half": Trained(nn.ReLU(), HISTORY)}, np.array([-1.0, 2]), 1)
    assert [list(line.get_ydata()) for line in figure.axes[1].lines] == [[-1, 2], [0, 2]]


def test_the_curves_of_a_fold():
    own = pd.DataFrame({"stress": [False, True, False, True], "score": [1, 2, 3, 4]})
    learning, roc, alarms = kannan_views.folds({"a": Trained(None, HISTORY)}, {"a": own}).axes
    assert list(learning.lines[0].get_ydata()) == [0.5, 0.75]
    assert np.trapezoid(*roc.lines[0].get_xydata().T[::-1]) == 0.75
    assert alarms.lines[0].get_xydata()[-1].tolist() == [0.5, 1]
