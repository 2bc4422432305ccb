"""Heo's published tables, and windows laid as theirs are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.datasets import loaders
from ppglib.datasets.study_record import Record
from ppglib.papers.rulpi import denoisers, detectors, heo, hrv_features, published
from ppglib.signals import hrv
from ppglib.signals.series import mask_to_spans
from ppglib.stress.cross_validation import WESAD_STRESS, labelled_windows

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


def test_our_features_follow_their_table_window_by_window(mirror, tmp_path):
    records = loaders.load("wesad", tmp_path)[:4]
    windows, beats = labelled_windows(records, WESAD_STRESS, 120, 30), {}
    for record in records:
        pulse = denoisers.band_pass(record.values, 64, forwards=True)
        beats[record.name] = hrv.beat_table(detectors.find_beats(pulse, 64))
    ours, theirs = (
        table.set_index(["person", "condition", table.groupby(["person", "condition"]).cumcount()])
        for table in (
            windows.join(heo.of_records(beats, windows, 300)),
            heo.tables(tmp_path)["bandpass"],
        )
    )
    theirs = theirs.loc[ours.index]
    theirs[["pNN20", "pNN50"]] *= 120 * 64  # they divide the counts by the window's samples
    assert (ours["ULF"] == theirs["ULF"]).all()
    loose = {*hrv_features.FREQUENCY_FEATURES, "TINN", "D2"}  # one changed beat moves these much
    for name in set(hrv_features.FEATURES) - {"ULF"}:
        assert (ours[name] / theirs[name]).median() == pytest.approx(1, abs=0.1), name
        assert ours[name].corr(theirs[name], "spearman") > (0.5 if name in loose else 0.85), name


def test_their_formulas_join_the_intervals_around_a_gap_or_an_outlier():
    samples = np.cumsum(
        [48, 52] * 10 + [100] + [48, 52] * 10
    )  # 750 and 812.5 ms, and a missed beat
    times = np.r_[0, samples + 0.3] / 64
    beats = hrv.beat_table(times, gaps=np.array([[0.1, 0.2]]))
    window = pd.DataFrame({"record": ["A"], "start_s": 0, "end_s": 60})
    found = heo.of_records({"A": beats}, window, 300).iloc[0]
    assert found[["pNN50", "RMSSD", "TINN", "MedNN"]].tolist() == [38, 62.5, 62.5, 812.5]


def test_an_even_rhythm_has_features_and_a_few_beats_have_none():
    assert np.isfinite(list(heo.features(np.full(100, 750.0)).values())).all()
    assert np.isnan(list(heo.features(np.full(5, 750.0)).values())).all()


def test_without_gaps_the_windows_over_the_kept_signal_are_the_plain_ones():
    parts = {"start_s": [0.0, 200, 400], "end_s": [200, 400, 600]}
    conditions = pd.DataFrame(parts).assign(condition=["baseline", "meditation", "stress"])
    records = [
        Record("wesad", n, n, "wrist", np.zeros(600), 1, conditions=conditions) for n in "AB"
    ]
    gaps = pd.DataFrame({"record": ["B"], "start_s": 410.0, "end_s": 470.0})
    found = heo.over_kept_signal(records, gaps, WESAD_STRESS, 120, 30)
    plain = labelled_windows(records, WESAD_STRESS, 120, 30)
    pd.testing.assert_frame_equal(found[:9], plain[:9])
    assert found[9:].to_numpy().tolist() == [["B", "B", 400, 580, "stress", True]]


def test_the_published_scores_give_the_averages_in_the_thesis():
    scores = published.SCORES
    assert scores[["thesis F1", "thesis AUC"]].mean().tolist() == pytest.approx(
        [88.37, 91.7], abs=0.1
    )
    gain = scores["thesis accuracy"] - scores["Schmidt accuracy"]
    assert gain.mean() == pytest.approx(7.86, abs=0.01)
