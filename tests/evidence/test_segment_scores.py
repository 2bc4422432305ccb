"""Segments' rates and beats against references worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.errors import PPGError
from ppglib.evidence import segment_scores

MINUTES = pd.DataFrame({"start_s": [13.0, 23.0], "end_s": [73.0, 83.0], "bpm": [70.0, 90.0]})
TENS = pd.DataFrame({"start_s": [0.0, 20.0], "end_s": [10.0, 30.0], "bpm": [60.0, 100.0]})


def rates(starts, **methods):
    return pd.DataFrame(methods, starts).rename_axis(columns="method")


def test_only_segments_with_a_reference_are_cut():
    assert segment_scores.starts_within(TENS, 45, 10).tolist() == [0, 20]
    assert segment_scores.starts_within(MINUTES, 200, 10).tolist() == list(range(10, 80, 10))


def test_no_answer_is_charged_as_the_guess():
    found = segment_scores.rate_errors(rates([0, 20], a=[63, 98], b=[np.nan, 100]), 10, TENS)
    assert found[["method", "start_s", "error", "covered"]].to_numpy().tolist() == [
        ["a", 0, 3, 100],
        ["a", 20, 2, 100],
        ["b", 0, 20, 0],
        ["b", 20, 0, 100],
    ]


def test_errors_cancel_within_a_minute():
    bpm = rates(range(10, 80, 10), a=[60, 80, 60, 80, 60, 80, 120])
    found = segment_scores.rate_errors(bpm, 10, MINUTES)
    assert found["error"].tolist() == [0, 10]
    assert found["segment_error"].tolist() == [10, 20]


@settings(max_examples=20)
@given(st.lists(st.floats(30, 220) | st.just(np.nan), min_size=7, max_size=7))
def test_averaging_never_adds_error(bpm):
    found = segment_scores.rate_errors(rates(range(10, 80, 10), a=bpm), 10, MINUTES)
    assert (found["error"] <= found["segment_error"] + 1e-9).all()


def test_a_window_cannot_be_left_out():
    with pytest.raises(PPGError, match="window at 20 s"):
        segment_scores.rate_errors(rates([0], a=[60]), 10, TENS)


def test_beats_between_the_windows_do_not_count():
    own = np.arange(0.5, 10)
    found = segment_scores.beat_f1([own, own + 0.07], TENS, np.arange(0.5, 45))
    assert found == {"f1_50": 0.5, "f1_100": 1}
