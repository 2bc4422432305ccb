import numpy as np
import pytest
import torch
from matplotlib import pyplot as plt
from torch import nn

from ppglib.errors import PPGError
from ppglib.papers.zuo import tau
from ppglib.pipeline.notebook import diagrams, plots


@pytest.fixture
def small():
    return nn.Sequential(
        nn.Unflatten(1, (1, -1)),
        nn.Conv1d(1, 4, 5, stride=2, padding=2),
        nn.BatchNorm1d(4),
        nn.Flatten(),
        nn.Linear(128, 1),
    )


def test_the_boxes_have_the_shapes_and_sizes_worked_out_by_hand(small):
    assert diagrams.measure(small, 64) == [
        ("input", (64,), 0),
        ("conv 1", (4, 32), 4 * 5 + 4),
        ("dense 1", (1,), 128 + 1),
    ]


def test_measuring_leaves_the_network_as_it_was(small):
    before = {name: values.clone() for name, values in small.state_dict().items()}
    diagrams.measure(small, 64)
    assert small.training and not any(part._forward_hooks for part in small.modules())
    assert all(torch.equal(before[name], values) for name, values in small.state_dict().items())


def test_parts_stand_in_the_order_in_which_the_signal_reaches_them():
    model = tau.TAU(**tau.LITE)
    parts = {"up": model.decoder[0], "bottom": model.encoder[-1], "down": model.encoder[0]}
    boxes = diagrams.measure(model, 800, parts)
    assert [(box.label, box.shape[-1]) for box in boxes[1:]] == [
        ("down", 800),
        ("bottom", 100),
        ("up", 200),
    ]
    figure, axis = plots.panels()
    diagrams.draw(axis, boxes, skips=[("down", "up")])
    heights = [patch.get_height() for patch in axis.patches]
    assert heights[0] == heights[1] > heights[3] > heights[2]
    assert list(axis.lines[0].get_xdata()) == [1, 1, 3]
    plt.close(figure)


def test_a_group_has_its_first_layers_output_and_all_their_parameters(small):
    boxes = diagrams.measure(small, 64, {"block": [small[1], small[2]]})
    assert boxes[1] == ("block", (4, 32), 4 * 5 + 4 + 2 * 4)


def test_stacked_curves_share_the_pulses_clock():
    figure, axes = plots.panels(2)
    plots.stacked(axes, {"PPG": np.zeros(200), "distance": np.ones(200)}, 100, np.array([0.5, 7]))
    _, beat = axes[1].lines
    assert (axes[1].get_xlim(), beat.get_xdata()[0]) == ((0, 2), 0.5)
    plt.close(figure)


def test_another_networks_parts_are_refused(small):
    with pytest.raises(PPGError, match="none of these parts"):
        diagrams.measure(small, 64, {"stranger": nn.Linear(1, 1)})
