import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.metrics import roc_auc_score

from ppglib.benchmarking import summarize
from ppglib.stress.studies import aurocs, by_study, left_out, regression


def studies(seed=0, sizes=(120, 120, 120), people=6):
    """Windows, and features of which `true` tells stress everywhere and `local` in study 0 only."""
    rng = np.random.default_rng(seed)
    study = np.repeat(np.arange(len(sizes)), sizes)
    row = np.arange(len(study))
    stress = row // people % 3 == 0
    person = [f"{s}/{r % people}" for s, r in zip(study, row, strict=True)]
    windows = pd.DataFrame(
        {"dataset": study.astype(str), "person": person, "stress": stress}, row + 7
    )
    features = pd.DataFrame(rng.normal(size=(len(row), 2)), windows.index, ["true", "local"])
    features["true"] += stress
    features["local"] += stress * np.where(study == 0, 6, -0.5)
    return features, windows


def test_the_pooled_auroc_and_its_interval_are_scikit_learns_on_every_draw():
    features, windows = studies(sizes=(60,))
    score = features["true"].round()  # with ties

    def pooled(rows):
        return roc_auc_score(rows["stress"], rows["value"])

    expected = summarize(windows.assign(value=score), statistic=pooled)
    found = aurocs({"": score}, windows)
    bounds = ["mean", "low", "high"]
    assert found[bounds].to_numpy() == pytest.approx(np.tile(expected[bounds], (2, 1)))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(0, 2))
def test_the_mean_and_the_gain_are_those_of_scikit_learns_aurocs(seed, digits):
    features, windows = studies(seed)
    scores = {"ours": features["true"].round(digits), "rival": features["local"]}
    ours, rival = (by_study(score, windows) for score in scores.values())
    found = aurocs(scores, windows, "rival").query("method == 'ours'")
    assert found["mean"].tolist() == pytest.approx([*ours, ours.mean()])
    assert found["difference"].tolist() == pytest.approx([*(ours - rival), (ours - rival).mean()])


def test_the_interval_is_over_people_and_paired():
    features, windows = studies()
    found = aurocs({"": features["true"]}, windows)
    assert ((found["low"] < found["mean"]) & (found["mean"] < found["high"])).all()
    score, more = (pd.concat([own] * 5, ignore_index=True) for own in (features["true"], windows))
    pd.testing.assert_frame_equal(aurocs({"": score}, more), found)  # more windows, same people
    paired = aurocs({"once": features["true"], "twice": 2 * features["true"]}, windows, "once")
    assert not paired.filter(like="difference").any(axis=None)


def test_a_study_of_one_class_has_no_auroc_and_a_missing_score_is_refused():
    features, windows = studies()
    some = windows[windows["stress"] | (windows["dataset"] != "1")]
    assert aurocs({"": features["true"]}, some)["dataset"].tolist() == ["0", "2", "mean"]
    assert aurocs({"": features["true"]}, windows[:0]).empty
    with pytest.raises(ValueError, match="needs a score"):
        aurocs({"": features["true"].shift()}, windows)


@pytest.mark.parametrize(("unit", "name"), [("dataset", "1"), ("person", "1/2")])
def test_the_labels_left_out_play_no_part(unit, name):
    features, windows = studies()
    own = windows[unit] == name
    flipped = windows.assign(stress=windows["stress"] ^ own)
    before, after = (left_out(features, w, unit) for w in (windows, flipped))
    assert after[own].tolist() == before[own].tolist()
    assert not np.allclose(after[~own], before[~own])


def test_a_large_study_and_a_common_class_weigh_no_more():
    features, windows = studies(sizes=(6000, 600))
    features["true"] += 2 * (windows["dataset"] == "0")
    model = regression(features[["true"]], windows)
    # The four groups' means are 0, 1, 2 and 3, so by symmetry the verdict turns at 1.5.
    turn = model.means["true"] - model.bias / model.weights["true"]
    assert turn == pytest.approx(1.5, abs=0.1)


def test_the_fit_finds_the_log_odds_of_two_normal_classes():
    features, windows = studies(sizes=(20_000,))
    model = regression(features[["true"]], windows)
    at = pd.DataFrame({"true": [-1, 0.5, 2]})
    # The penalty shrinks the slope by 1 / (1 + 1 / (C n p q)), with n = 1,000 and p q near 0.2.
    slope = 1 / (1 + 1 / (0.05 * 1000 * 0.2))
    expected = special.expit(slope * (at["true"] - 0.5))
    assert model.probability(at) == pytest.approx(expected, abs=0.02)
