"""Heo's published tables, and windows laid as theirs are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.papers.rulpi import heo
from ppglib.signals.series import mask_to_spans

MIRROR = Path(__file__).parents[4] / "shared/data"


@pytest.mark.skipif(not (MIRROR / "heo_features.zip").exists(), reason="needs ../shared/data")
def test_the_tables_have_the_published_windows_and_our_names(monkeypatch, tmp_path):
    monkeypatch.setenv("PPGLIB_MIRROR", str(MIRROR))
    tables = heo.tables(tmp_path)
    assert [len(table) for table in tables.values()] == [952, 952, 881]
    table = tables["bandpass"]
    counts = {"baseline": 536, "stress": 281, "amusement": 135}
    assert table["condition"].value_counts().to_dict() == counts
    assert (table["stress"].sum(), table["person"].nunique()) == (281, 15)
    assert table["LF/P"].to_numpy() == pytest.approx((table["LF"] / table["P"]).to_numpy())
    assert table["MeanHR"].corr(60_000 / table["MeanNN"]) > 0.95


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=40, max_size=40), st.integers(1, 9), st.integers(1, 5))
def test_joined_windows_are_those_of_the_signal_with_its_gaps_cut_out(missing, window, step):
    left = [second for second in range(5, 35) if not missing[second]]
    starts = range(0, len(left) - window + 1, step)
    expected = [[left[at], left[at + window - 1] + 1] for at in starts]
    gaps = mask_to_spans(np.array(missing), 1.0)
    assert heo.joined_windows(5, 35, gaps, window, step).tolist() == expected


def test_each_lost_window_is_called_calm():
    every = pd.DataFrame(
        {"person": list("AAAABB"), "stress": [False, True, True, True, False, True]}
    )
    every["condition"] = np.where(every["stress"], "stress", "baseline")
    kept = every.iloc[[0, 1, 4]].assign(score=[-1, 2, -3], predicted=[False, True, False])
    lost = heo.charge_lost(kept, every).iloc[3:]
    assert lost[["person", "stress", "predicted", "score"]].to_numpy().tolist() == [
        [person, True, False, -3] for person in "AAB"
    ]
    assert len(heo.charge_lost(kept, kept)) == 3
