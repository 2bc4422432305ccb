import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from ppglib.datasets.study_record import Record
from ppglib.stress import confounds

HALVES = pd.DataFrame({"record": "/a", "start_s": [30.0, 0], "end_s": [60.0, 30]}, index=[7, 3])


def spans(people="abcdef", each=40):
    return pd.DataFrame(
        {
            "person": np.repeat(list(people), each),
            "stress": np.resize([True, False], len(people) * each),
        }
    )


def test_movement_follows_the_shaking_and_not_the_posture():
    acc = np.outer(np.resize([1, -1], 1920) * np.repeat([0.05, 0.5], 960), [1, 0, 0])
    upright, turned = (
        Record("", "a", "a", "wrist", np.zeros(60), 1, acc=acc + g, acc_fs=32)
        for g in ([0, 0, 1], [0, 1, 0])
    )
    found = confounds.of_records(confounds.movement, [upright], HALVES)
    assert np.exp(found["jerk median"]).tolist() == pytest.approx([1, 0.1], rel=0.02)
    assert found.equals(confounds.movement(turned, HALVES))


def test_signal_quality_sees_a_burst_whatever_the_scale():
    values, score = shaken(known_pulse()[0], 40, 50), np.repeat([0.0, 0.5], 60)
    small, large = (
        confounds.signal_quality(Record("", "a", "a", "wrist", k * values, 64, noise=score), HALVES)
        for k in (1, 1e4)
    )
    assert small["noise mean"].tolist() == [0.5, 0]
    assert small.loc[7, "size spread"] > 3 * small.loc[3, "size spread"]
    assert small.to_numpy() == pytest.approx(large.to_numpy(), abs=1e-6)


@given(st.integers(0, 99))
def test_matching_removes_a_confound_and_keeps_a_real_effect(seed):
    table, rng = spans(each=200), np.random.default_rng(seed)
    moving, heart = (table["stress"] * 1.5 + rng.normal(size=len(table)) for _ in range(2))
    kept = table.loc[confounds.matched(table, moving, 0.05)]
    assert (kept.groupby("person")["stress"].mean() == 0.5).all()
    for score, expected in ((moving, 50), (heart, 85.6)):  # Φ(1.5 / √2) is 85.6 %
        assert 100 * roc_auc_score(kept["stress"], score[kept.index]) == pytest.approx(
            expected, abs=6
        )


def test_windows_that_never_move_alike_are_not_matched():
    assert confounds.matched(spans(), spans()["stress"] * 1.0, 0.2).empty


def test_shuffling_keeps_each_persons_share():
    table = spans().assign(stress=lambda t: t["stress"] & (t["person"] < "d"))
    mixed = confounds.shuffled(table, np.random.default_rng(0))
    assert mixed.groupby("person")["stress"].sum().tolist() == [20, 20, 20, 0, 0, 0]
    assert not mixed["stress"].equals(table["stress"])
