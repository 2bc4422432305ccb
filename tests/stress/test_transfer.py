import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.metrics import roc_auc_score

from ppglib.stress import transfer


def studies(seed=0, sizes=(120, 120, 120), people=6):
    """Windows, and features of which `true` tells stress everywhere and `local` in study 0 only."""
    rng = np.random.default_rng(seed)
    study = np.repeat(np.arange(len(sizes)), sizes)
    row = np.arange(len(study))
    stress = row // people % 3 == 0
    person = [f"{s}/{r % people}" for s, r in zip(study, row, strict=True)]
    windows = pd.DataFrame(
        {"study": study.astype(str), "person": person, "stress": stress}, row + 7
    )
    features = pd.DataFrame(rng.normal(size=(len(row), 2)), windows.index, ["true", "local"])
    features["true"] += stress
    features["local"] += stress * np.where(study == 0, 6, -0.5)
    return features, windows


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(0, 2))
def test_auroc_is_scikit_learns_even_with_ties(seed, digits):
    features, windows = studies(seed)
    score, other = features["true"].round(digits), features["local"]

    def theirs(values):
        groups = windows.groupby("study")
        return np.array([roc_auc_score(own["stress"], values[own.index]) for _, own in groups])

    expected = theirs(score)
    assert transfer.by_study(score, windows).tolist() == pytest.approx(expected)
    found = transfer.auroc(score, windows)["mean"]
    assert found.tolist() == pytest.approx([*expected, expected.mean()])
    gain = transfer.auroc(score, windows, other)["mean"]
    assert gain.iloc[:3].tolist() == pytest.approx(expected - theirs(other))


def test_the_interval_is_over_people_and_paired():
    features, windows = studies()
    found = transfer.auroc(features["true"], windows)
    assert (found["low"] < found["mean"]).all()
    assert (found["mean"] < found["high"]).all()
    repeated = (pd.concat([table] * 5, ignore_index=True) for table in (features["true"], windows))
    pd.testing.assert_frame_equal(transfer.auroc(*repeated), found)  # more windows, same people
    assert not transfer.auroc(features["true"], windows, 2 * features["true"]).any(axis=None)


def test_a_study_of_one_class_has_no_auroc_and_a_missing_score_is_refused():
    features, windows = studies()
    some = windows[windows["stress"] | (windows["study"] != "1")]
    assert transfer.auroc(features["true"], some).index.tolist() == ["0", "2", "mean"]
    assert transfer.auroc(features["true"], windows.iloc[:0]).isna().all(axis=None)
    with pytest.raises(ValueError, match="needs a score"):
        transfer.auroc(features["true"].shift(), windows)


@pytest.mark.parametrize(("unit", "name"), [("study", "1"), ("person", "1/2")])
def test_the_labels_left_out_play_no_part(unit, name):
    features, windows = studies()
    own = windows[unit] == name
    flipped = windows.assign(stress=windows["stress"] ^ own)
    before, after = (transfer.left_out(features, w, unit) for w in (windows, flipped))
    assert after[own].tolist() == before[own].tolist()
    assert not np.allclose(after[~own], before[~own])


def test_a_large_study_and_a_common_class_weigh_no_more():
    features, windows = studies(sizes=(6000, 600))
    features["true"] += 2 * (windows["study"] == "0")
    model = transfer.fit(features[["true"]], windows)
    # The four groups' means are 0, 1, 2 and 3, so by symmetry the verdict turns at 1.5.
    turn = model.means["true"] - model.bias / model.weights["true"]
    assert turn == pytest.approx(1.5, abs=0.1)


def test_the_fit_finds_the_log_odds_of_two_normal_classes():
    features, windows = studies(sizes=(20_000,))
    model = transfer.fit(features[["true"]], windows)
    at = pd.DataFrame({"true": [-1, 0.5, 2]})
    # The penalty shrinks the slope by 1 / (1 + 1 / (C n p q)), with n = 1,000 and p q near 0.2.
    slope = 1 / (1 + 1 / (0.05 * 1000 * 0.2))
    expected = special.expit(slope * (at["true"] - 0.5))
    assert model.probability(at) == pytest.approx(expected, abs=0.02)


def test_a_feature_that_serves_one_study_only_is_not_chosen():
    candidates = {"local": ["local"], "both": ["true", "local"], "true": ["true"]}
    assert transfer.choose(candidates, *studies()) == "true"
