import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

from ppglib.datasets.study_record import Record
from ppglib.papers.rulpi import hrv_features
from ppglib.signals import hrv
from ppglib.stress import confounds, cross_validation

HALVES = pd.DataFrame({"record": "a", "start_s": [30.0, 0], "end_s": [60.0, 30]}, index=[7, 3])


def spans(people="abcdef", each=40):
    return pd.DataFrame(
        {
            "person": np.repeat(list(people), each),
            "stress": np.resize([True, False], len(people) * each),
        }
    )


def record(name, person, *parts):
    conditions = pd.DataFrame(parts, columns=["start_s", "end_s", "condition"])
    return Record("", name, person, "wrist", np.zeros(1), 1, conditions=conditions)


def test_rhythm_keeps_the_order_of_its_windows():
    beats = hrv.beat_table(np.r_[np.arange(0, 30, 1.0), np.arange(30, 60, 0.5)])
    assert hrv_features.of_records({"a": beats}, HALVES, 300)["MeanHR"].to_dict() == {7: 120, 3: 60}


def test_movement_follows_the_shaking_and_not_the_posture():
    acc = np.outer(np.resize([1, -1], 1920) * np.repeat([0.05, 0.5], 960), [1, 0, 0])
    upright, turned = (
        Record("", "a", "a", "wrist", np.zeros(60), 1, acc=acc + g, acc_fs=32)
        for g in ([0, 0, 1], [0, 1, 0])
    )
    found = confounds.movement(upright, HALVES)
    assert np.exp(found["jerk median"]).tolist() == pytest.approx([1, 0.1], rel=0.02)
    assert found.equals(confounds.movement(turned, HALVES))


def test_signal_quality_sees_a_burst_whatever_the_scale():
    values, score = shaken(known_pulse()[0], 40, 50), np.repeat([0.0, 0.5], 60)
    small, large = (
        confounds.signal_quality(Record("", "a", "a", "wrist", k * values, 64), score, HALVES)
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
        people = cross_validation.score_people(kept.assign(score=score, predicted=False))
        assert people["auroc"].mean() == pytest.approx(expected, abs=6)


def test_windows_that_never_move_alike_are_not_matched():
    assert confounds.matched(spans(), spans()["stress"] * 1.0, 0.2).empty


def test_shuffling_keeps_each_persons_share():
    table = spans().assign(stress=lambda t: t["stress"] & (t["person"] < "d"))
    mixed = confounds.shuffled(table, np.random.default_rng(0))
    assert mixed.groupby("person")["stress"].sum().tolist() == [20, 20, 20, 0, 0, 0]
    assert not mixed["stress"].equals(table["stress"])


def test_no_scored_window_touches_the_rest():
    records = [
        record("a", "a", (10, 610, "baseline"), (700, 820, "stress")),
        record("b rest", "b", (0, 200, "baseline")),
        record("b task", "b", (0, 120, "stress")),
        record("c", "c", (0, 60, "baseline"), (60, 400, "stress")),
    ]
    rest, scored = confounds.set_rest_aside(records, cross_validation.WESAD_STRESS, 300, 120, 60)
    assert rest.groupby("record")["start_s"].agg(list).to_dict() == {
        "a": [10, 70, 130, 190],
        "b rest": [0, 60],
    }
    assert scored.groupby("record")["start_s"].agg(list).to_dict() == {
        "a": [310, 370, 430, 490, 700],
        "b task": [0],
    }


def test_calibration_subtracts_each_persons_own_rest():
    table = pd.DataFrame({"person": list("aabbab")})
    found = confounds.calibrated(
        pd.DataFrame({"x": [60, 62, 90, 90, 71, 95]}), table[4:], table[:4]
    )
    assert found["x"].tolist() == [10, 5]


def test_a_rule_that_is_reversed_in_another_study_fails_there():
    x = spans()[["stress"]] * 2.0 - 1
    found = confounds.transferred(LogisticRegression(), (x, spans()), (-x, spans()))
    assert (found["predicted"] != found["stress"]).all()


def test_the_nested_choice_never_looks_at_the_test_person():
    table = spans()
    x = table[["stress"]].astype(float).mask(table["person"] == "a")  # NaN would stop the kNN
    models = {"guess": DummyClassifier(), "knn": KNeighborsClassifier()}
    assert confounds.choose_without("a", models, x, table) == "knn"
