import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from ppglib import PPGError
from ppglib.benchmarking import BASELINES, Detector, summarize
from ppglib.datasets import simulated_pulse
from ppglib.datasets.study_record import Record
from ppglib.papers.rulpi.classifiers import seven_classifiers
from ppglib.stress import validation

WINDOWS = pd.DataFrame(
    {"dataset": "", "person": np.repeat(list("abcde"), 20), "stress": np.arange(100) % 20 < 8}
)


def record(name, person, *parts, **fields):
    conditions = pd.DataFrame(parts, columns=["start_s", "end_s", "condition"])
    fields = {"values": np.zeros(1), "fs": 1} | fields
    return Record("wesad", name, person, "wrist", conditions=conditions, **fields)


def scores_of(table):
    return validation.score_people({"": table}).pivot(
        index="person", columns="measure", values="value"
    )


def stressed_person(number):
    """At 60 bpm and then at 90, with a little jitter."""
    intervals = np.r_[np.ones(240), np.full(360, 2 / 3)]
    times = np.cumsum(intervals + np.random.default_rng(number).normal(0, 0.01, 600))
    parts = (0, 235, "baseline"), (245, 475, "stress")
    values = simulated_pulse.pulse(times, 485, 64)
    return record(str(number), str(number), *parts, values=values, fs=64, peaks=times)


def test_an_oracle_finds_stress_and_a_silent_detector_is_scored_at_chance():
    methods = {"oracle": Detector(lambda r: r.peaks), "silent": BASELINES["constant"]}
    scores = validation.benchmark_stress(methods, list(map(stressed_person, range(3))))
    for postprocessing in ("none", "shared"):
        means = summarize(scores, None, postprocessing).set_index(["measure", "method"])["mean"]
        assert means["stress_auroc"].to_dict() == pytest.approx({"oracle": 1, "silent": 0.5})
        assert means["stress_accuracy"].to_dict() == pytest.approx({"oracle": 1, "silent": 0.5})
        assert means["stress_coverage"].to_dict() == pytest.approx({"oracle": 1, "silent": 0})


def test_features_keep_the_order_of_their_windows():
    person = stressed_person(0)
    windows = validation.labelled_windows([person], 120, 300)[::-1]
    found = validation.feature_tables({"": Detector(lambda r: r.peaks)}, [person], windows)
    assert list(found["", "none"]["bpm"].round().items()) == [(1, 90), (0, 60)]


@pytest.mark.parametrize("name", seven_classifiers(0, 4, 9))
def test_leaving_one_out_agrees_with_scikit_learn_and_counts_empty_windows(name):
    features = np.random.default_rng(0).normal(size=(100, 3)) + 2 * WINDOWS[["stress"]].to_numpy()
    features[::17] = np.nan
    model = validation.prepared(seven_classifiers(0, 4, 9, 10)[name])
    ours = validation.leave_one_out(model, pd.DataFrame(features), WINDOWS)
    theirs = cross_val_predict(
        model, features, WINDOWS["stress"], groups=WINDOWS["person"], cv=LeaveOneGroupOut()
    )
    assert (ours["score"] > 0).tolist() == theirs.tolist()
    assert scores_of(ours)["auroc"].mean() > 80
    assert scores_of(ours)["coverage"].mean() == pytest.approx(94)


def test_remembering_the_person_does_not_help():
    # Each person's stress windows have a tag of their own, which says nothing about anyone else.
    tags = pd.get_dummies(WINDOWS.groupby(["person", "stress"]).ngroup())
    found = validation.leave_one_out(KNeighborsClassifier(1), tags, WINDOWS)
    assert scores_of(found)["auroc"].tolist() == [50] * 5


def test_too_few_windows_get_one_message_that_names_the_parameters():
    features, knn = WINDOWS[["stress"]], validation.prepared(KNeighborsClassifier(25))
    with pytest.raises(PPGError, match="kNN needs 25 neighbours, but a fold has only 20 windows"):
        validation.leave_one_out(knn, features, WINDOWS[::4])
    with pytest.raises(PPGError, match="only 0 stressed and 48 calm"):
        validation.leave_one_out(validation.LDA, features, WINDOWS[~WINDOWS["stress"]])


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.booleans(), st.integers(-2, 2)), min_size=1))
def test_a_person_s_scores_are_scikit_learn_s_even_with_ties_or_one_class(rows):
    table = pd.DataFrame(rows, columns=["stress", "score"]).assign(dataset="", person="a")
    truth, predicted, both = table["stress"], table["score"] > 0, table["stress"].nunique() == 2
    expected = {
        "accuracy": metrics.accuracy_score(truth, predicted),
        "f1": metrics.f1_score(truth, predicted, zero_division=0),
        "macro_f1": metrics.f1_score(truth, predicted, average="macro", zero_division=0),
        "auroc": metrics.roc_auc_score(truth, table["score"]) if both else np.nan,
        "balanced_accuracy": metrics.balanced_accuracy_score(truth, predicted) if both else np.nan,
        "mcc": metrics.matthews_corrcoef(truth, predicted) / 100,
        "precision": metrics.precision_score(truth, predicted, zero_division=np.nan),
        "called_stress": predicted.mean(),
    }
    assert (scores_of(table).iloc[0] / 100).to_dict() == pytest.approx(expected, nan_ok=True)


def test_a_window_without_a_score_is_refused():
    with pytest.raises(PPGError, match="no finite score"):
        scores_of(WINDOWS.assign(score=np.nan))


def test_each_table_s_scores_carry_its_key():
    right = WINDOWS.assign(score=WINDOWS["stress"] - 0.5)
    tables = {("x", 1): right, ("y", 2): right.assign(score=-right["score"])}
    found = validation.score_people(tables, ["name", "seed"]).query("measure == 'accuracy'")
    assert found.groupby(["name", "seed"])["value"].sum().to_dict() == {("x", 1): 500, ("y", 2): 0}


def test_no_scored_window_touches_the_rest():
    records = [
        record("a", "a", (10, 610, "baseline"), (700, 820, "stress")),
        record("b task", "b", (0, 120, "stress")),
        record("b rest", "b", (0, 200, "baseline")),
        record("c", "c", (0, 60, "baseline"), (60, 400, "stress")),
    ]
    records = validation.set_rest_aside(records, 300, 120)

    def starts(labels):
        windows = validation.labelled_windows(records, 120, 60, labels)
        return windows.groupby("record")["start_s"].agg(list).to_dict()

    rest = {"wesad/a": [10, 70, 130, 190], "wesad/b rest": [0, 60]}
    assert starts({validation.CALIBRATION: False}) == rest
    assert starts(None) == {"wesad/a": [310, 370, 430, 490, 700], "wesad/b task": [0]}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=40, max_size=40), st.integers(1, 9), st.integers(1, 5))
def test_windows_over_gaps_are_those_of_the_signal_with_its_gaps_cut_out(missing, window, step):
    left = [second for second in range(5, 35) if not missing[second]]
    starts = range(0, len(left) - window + 1, step)
    expected = [[left[at], left[at + window - 1] + 1] for at in starts]
    gaps = pd.DataFrame({"record": "wesad/a", "start_s": np.flatnonzero(missing)})
    person = record("a", "a", (0, 5, "meditation"), (5, 35, "stress"))
    found = validation.labelled_windows(
        [person], window, step, gaps=gaps.assign(end_s=gaps["start_s"] + 1)
    )
    assert found[["start_s", "end_s"]].to_numpy().tolist() == expected


def test_the_nested_choice_never_looks_at_the_test_person():
    x = WINDOWS[["stress"]].astype(float).mask(WINDOWS["person"] == "a")  # NaN would stop the kNN
    models = {"guess": DummyClassifier(), "knn": KNeighborsClassifier()}
    assert validation.most_accurate(models, x, WINDOWS[WINDOWS["person"] != "a"]) == "knn"
