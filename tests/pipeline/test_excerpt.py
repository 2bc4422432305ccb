from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from ppglib.errors import PPGError
from ppglib.pipeline.notebook import excerpt


def cut(duration_s, view_start_s):
    """An excerpt of a signal whose values are its own times, with a beat each second."""
    times = np.arange(0.5, duration_s)
    analysis = SimpleNamespace(
        fs=10,
        duration_s=duration_s,
        beats=pd.DataFrame({"time_s": times, "trusted": times < 165}),
        artifacts=pd.DataFrame({"start_s": [165.0], "end_s": [200.0]}),
    )
    return excerpt.Excerpt(np.arange(10 * duration_s) / 10, analysis, view_start_s)


@pytest.mark.parametrize(
    ("duration_s", "asked_s", "span", "view"),
    [
        (600, 160, (110, 230), (160, 180)),
        (600, 5, (0, 120), (5, 25)),
        (600, 900, (480, 600), (580, 600)),
        (15, 160, (0, 15), (0, 15)),
    ],
)
def test_the_excerpt_and_its_close_up_stay_inside_the_recording(duration_s, asked_s, span, view):
    part = cut(duration_s, asked_s)
    assert (part.values[0], part.values[0] + part.duration_s) == span
    assert tuple(part.values[0] + np.array(part.view)) == view
    assert part.beats["time_s"].tolist() == list(np.arange(0.5, part.duration_s))
    assert (part.values[0] + part.artifacts).tolist() == [[165, 200]]


def test_the_panels_show_the_recordings_clock_and_only_trusted_beats():
    figure, axes = cut(600, 160).panels(["only"], "")
    plt.close(figure)
    assert axes["only"].get_xticklabels()[0].get_text() == "160"
    assert len(axes["only"].lines) == 5


def test_a_method_with_no_answer_is_named_and_the_others_go_on(monkeypatch):
    def call(values, fs, method):
        if method == "fussy":
            raise PPGError("Too short.")
        return values

    said = []
    monkeypatch.setattr(excerpt, "say", said.append)
    assert list(cut(15, 0).through(call, ["fussy", "plain"])) == ["plain"]
    assert said == ["`fussy` gave no answer. Too short."]
