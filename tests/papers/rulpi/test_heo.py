"""Heo's published tables, and their formulas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppglib.datasets import loaders
from ppglib.methods import Detection
from ppglib.papers.rulpi import classifiers, denoisers, detectors, heo, hrv_features
from ppglib.signals import hrv
from ppglib.stress import validation

MIRROR = Path(__file__).parents[4] / "shared/data"


@pytest.mark.skipif(not (MIRROR / "heo_features.zip").exists(), reason="needs ../shared/data")
def test_the_tables_have_the_published_windows_and_our_names(monkeypatch, tmp_path):
    monkeypatch.setenv("PPGLIB_MIRROR", str(MIRROR))
    tables = heo.published_tables(tmp_path)
    assert [len(table) for table in tables.values()] == [952, 952, 881]
    table = tables["bandpass"]
    counts = {"baseline": 536, "stress": 281, "amusement": 135}
    assert table["condition"].value_counts().to_dict() == counts
    assert (table["stress"].sum(), table["person"].nunique()) == (281, 15)
    assert table["LF/P"].to_numpy() == pytest.approx((table["LF"] / table["P"]).to_numpy())
    assert table["MeanHR"].corr(60_000 / table["MeanNN"]) > 0.95


def test_our_features_follow_their_table_window_by_window(mirror, tmp_path):
    records = loaders.load("wesad", tmp_path)[:4]
    windows, parts = validation.labelled_windows(records, 120, 30), []
    for record in records:
        pulse = denoisers.band_pass(record.values, 64, forwards=True)
        found = Detection(hrv.beat_table(detectors.find_beats(pulse, 64)))
        parts.append(heo.table(found, windows[windows["record"] == record.key], 300))
    ours, theirs = (
        table.set_index(["person", "condition", table.groupby(["person", "condition"]).cumcount()])
        for table in (
            windows.join(pd.concat(parts)),
            heo.published_tables(tmp_path)["bandpass"],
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
    found = heo.table(Detection(beats), window, 300).iloc[0]
    assert found[["pNN50", "RMSSD", "TINN", "MedNN"]].tolist() == [38, 62.5, 62.5, 812.5]


def test_an_even_rhythm_has_features_and_a_few_beats_have_none():
    assert np.isfinite(list(heo.features(np.full(100, 750.0)).values())).all()
    assert np.isnan(list(heo.features(np.full(5, 750.0)).values())).all()


def test_the_published_scores_give_the_averages_in_the_thesis():
    scores = classifiers.PUBLISHED
    assert scores[["thesis F1", "thesis AUC"]].mean().tolist() == pytest.approx(
        [88.37, 91.7], abs=0.1
    )
    gain = scores["thesis accuracy"] - scores["Schmidt accuracy"]
    assert gain.mean() == pytest.approx(7.86, abs=0.01)
