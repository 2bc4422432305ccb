"""Intervals over people, seeds and data sets, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ppglib.benchmarking.claims import Estimate
from ppglib.errors import PPGError
from ppglib.evidence import contests


def scores(rows):
    table = pd.DataFrame(rows, columns=["dataset", "person", "repeat", "method", "error"])
    return contests.by_person(table, "error")


def test_seeds_widen_a_lead_on_which_all_people_agree():
    rows = [("a", who, seed, "net", who + seed) for who in range(5) for seed in range(3)]
    wide = scores(rows + [("a", who, 0, "rule", who + 4) for who in range(5)])
    luck = 4.3027 / 3**0.5  # Student's interval for leads of 4, 3 and 2
    expected = pytest.approx((3, 3 - luck, 3 + luck), abs=1e-3)
    assert contests.mean(wide["rule"] - wide["net"]) == expected
    assert contests.over_sets(wide, lambda m: m["rule"] - m["net"]) == expected


def test_a_small_set_counts_as_much_as_a_large_one():
    values = np.random.default_rng(0).normal(10, 2, 100)
    rows = [("large", who, 0, "m", value) for who, value in enumerate(values)]
    rows += [("small", who, 0, "m", 0.0) for who in range(2)]
    middle, low, high = contests.over_sets(scores(rows), lambda m: m["m"])
    assert middle == pytest.approx(values.mean() / 2)
    assert high - low == pytest.approx(1.96 * stats.sem(values), rel=0.05)
    assert np.isnan(contests.over_sets(scores(rows[:-1]), lambda m: m["m"]).low)


def test_a_missing_score_is_refused():
    with pytest.raises(PPGError, match="same people"):
        contests.over_sets(scores([("a", 0, 0, "m", 1), ("a", 1, 0, "n", 1)]), lambda m: m["m"])


@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(0, 9)), min_size=1))
def test_the_weakest_lead_is_sure_only_if_every_lead_is(pairs):
    leads = [Estimate(mean, mean - reach, mean + reach) for mean, reach in pairs]
    assert (contests.weakest(leads).low > 0) == all(lead.low > 0 for lead in leads)


def test_the_least_correlation_is_scipys():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    parts = [pd.DataFrame({"x": x, "y": x + size * noise, "kind": size}) for size in (0.1, 1)]
    table = pd.concat(parts).reset_index(names="person").assign(dataset="a", repeat=0)
    r = stats.pearsonr(x, x + noise)
    found = contests.correlation(table, ["kind"], "x", "y")
    assert found.mean == pytest.approx(r.statistic)
    assert found[1:] == pytest.approx(tuple(r.confidence_interval()), abs=0.03)
