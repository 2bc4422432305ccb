"""Intervals over people, seeds and data sets, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ppglib import PPGError, summarize
from ppglib.benchmarking import estimate, interval

ESTIMATE, PAIRED = ["mean", "low", "high"], ["difference", "difference_low", "difference_high"]


def scores(rows):
    return pd.DataFrame(rows, columns=["dataset", "person", "seed", "method", "value"])


def test_the_interval_is_close_to_students():
    values = np.random.default_rng(0).normal(size=60)
    expected = stats.t.interval(0.95, 59, values.mean(), stats.sem(values))
    assert interval(values)[1:] == pytest.approx(expected, abs=0.02)
    assert interval([3, np.nan]) == pytest.approx((3, np.nan, np.nan), nan_ok=True)


def test_a_difference_keeps_every_seed_whichever_method_has_them():
    rows = [("a", 0, "raw", 5), ("b", 0, "raw", 10)]
    rows += [("a", 0, "dae", 2), ("a", 1, "dae", 3), ("b", 0, "dae", 4), ("b", 1, "dae", 6)]
    table = scores([("maus", *row) for row in rows]).assign(measure="error")
    table = pd.concat([table, table.assign(measure="other", value=0)])
    # People differ by 2.5 and 5, and the two seeds by 4.5 and 3.
    reach = np.hypot(1.25, stats.t.ppf(0.975, 1) * 0.75)
    expected = np.array([3.75, 3.75 - reach, 3.75 + reach])
    assert estimate(table, "error", "raw", "dae") == pytest.approx(expected)
    assert estimate(table, "error", "dae", "raw") == pytest.approx(-expected[[0, 2, 1]])


def test_each_person_counts_once_and_only_shared_people_are_paired():
    table = pd.DataFrame(
        {"person": list("aaababc"), "method": list("xxxxyyy"), "error": [1, 1, 1, 5, 0, 4, 90]}
    )
    found = summarize(table, against="y", value="error").set_index("method").loc["x"]
    assert found[["mean", "people", *PAIRED]].tolist() == [3, 2, 1, 1, 1]


def test_seeds_widen_a_lead_on_which_all_people_agree():
    rows = [("a", who, seed, "net", who + seed) for who in range(5) for seed in range(3)]
    table = scores(rows + [("a", who, 0, "rule", who + 4) for who in range(5)])
    luck = 4.3027 / 3**0.5  # Student's interval for leads of 4, 3 and 2
    found = summarize(table, against="net").set_index("method")
    assert found.loc["rule", PAIRED].tolist() == pytest.approx((3, 3 - luck, 3 + luck), abs=1e-3)


def test_one_bad_seed_leaves_an_error_s_interval_at_zero_and_a_lead_s_below_it():
    rows = [("a", who, seed, "net", [1, 1, 10][seed]) for who in range(4) for seed in range(3)]
    rows += [("a", who, 0, "rival", 0) for who in range(4)]
    net = summarize(scores(rows), against="rival").iloc[0]
    reach = stats.t.ppf(0.975, 2) * 3  # the seeds' standard error is 3
    assert (net["low"], net["high"]) == pytest.approx((0, 4 + reach))
    assert net["difference_low"] == pytest.approx(4 - reach)


def test_equal_seeds_widen_nothing():
    table = scores([("a", who, seed, "net", who) for who in range(10) for seed in range(3)])
    assert summarize(table).loc[0, ESTIMATE].tolist() == pytest.approx(interval(range(10)))


def test_a_small_set_counts_as_much_as_a_large_one_if_asked():
    values = np.random.default_rng(0).normal(10, 2, 100)
    rows = [("large", who, 0, "m", value) for who, value in enumerate(values)]
    table = scores(rows + [("small", who, 0, "m", 0.0) for who in range(2)])
    middle, low, high = summarize(table, by=(), equal_sets=True).loc[0, ESTIMATE]
    assert middle == pytest.approx(values.mean() / 2)
    assert high - low == pytest.approx(1.96 * stats.sem(values), rel=0.05)
    assert summarize(table, by=()).loc[0, "mean"] == pytest.approx(values.sum() / 102)


def test_another_statistic_gets_scipys_interval():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    table = pd.DataFrame({"person": range(200), "x": x, "value": x + noise})
    found = summarize(table, statistic=lambda rows: rows["x"].corr(rows["value"])).loc[0]
    r = stats.pearsonr(x, x + noise)
    assert found["mean"] == pytest.approx(r.statistic)
    assert found[["low", "high"]].tolist() == pytest.approx(
        tuple(r.confidence_interval()), abs=0.03
    )


def test_one_postprocessing_is_taken_at_a_time_and_named():
    table = pd.DataFrame(
        {"person": 1, "method": "m", "postprocessing": ["none", "shared"], "value": [9, 1]}
    )
    assert summarize(table)[["postprocessing", "mean"]].to_numpy().tolist() == [["shared", 1]]
    assert summarize(table, postprocessing="none")["mean"].tolist() == [9]
    with pytest.raises(PPGError, match="none, shared"):
        summarize(table, postprocessing="best")
    with pytest.raises(PPGError, match="no method 'tracker'"):
        summarize(table, against="tracker")


def test_one_estimate_is_the_same_as_its_row_of_the_summary():
    rng = np.random.default_rng(0)
    rows = [("d", p, k, m, rng.normal()) for p in range(8) for k in range(2) for m in "ab"]
    table = scores(rows).assign(measure="error")
    expected = summarize(table, against="b").iloc[0]
    table = pd.concat([table, table.assign(measure="other", value=9)])
    assert estimate(table, "error", "a") == pytest.approx(expected[ESTIMATE].tolist())
    assert estimate(table, "error", "a", "b") == pytest.approx(expected[PAIRED].tolist())
