"""The bookkeeping and the figures of notebooks 08a and 08, on numbers that are known."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken

from ppglib.datasets.study_record import Record
from ppglib.evidence import gates
from ppglib.pipeline.notebook import ecg_scores, tracker_views
from ppglib.pipeline.notebook import tracker_scores as scores
from ppglib.signals import hrv, peak_finding


def person(name, seconds):
    values, peaks = known_pulse(70, seconds, seed=seconds)
    values = shaken(values, 15, 30)
    record = Record("maus", name, name, "wrist", values, 64, peaks=peaks, unscored=np.empty((0, 2)))
    return record, gates.rated(hrv.beat_table(peak_finding.elgendi(values, 64)), values, 64)


RECORDS, BEATS = zip(person("a", 150), person("b", 95), person("under a minute", 40), strict=True)
WINDOWS = scores.Windows(RECORDS)


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("measure", "read", "guess"), [("bpm", gates.heart_rate, 80), ("rmssd_ms", gates.rmssd, 40)]
)
def test_every_gate_scores_as_it_does_alone(measure, read, guess):
    for gate, row in WINDOWS.by_gate(RECORDS, BEATS, measure).iterrows():
        people = []
        for record, beats in zip(RECORDS, BEATS, strict=True):
            own = WINDOWS.of(record, measure)
            found = pd.Series(read(beats, gates.Gate(*gate), own), own.index)
            charged, off = (abs(x - own[measure]).mean() for x in (found.fillna(guess), found))
            people.append([charged, 100 * found.notna().mean(), off])
        assert list(row) == pytest.approx(list(pd.DataFrame(people).mean()), nan_ok=True)


def test_a_missing_answer_is_charged_as_the_guess():
    true = WINDOWS.of(RECORDS[0], "bpm")["bpm"].to_numpy()
    rows = WINDOWS.scored(RECORDS[0], "bpm", "m", {"high": true + 2, "none": true * np.nan}, k=true)
    high, none = (rows[rows["reading"] == reading] for reading in ("high", "none"))
    assert np.allclose(high[["error", "answered"]], [2, 100])
    assert np.allclose(none["error"], abs(80 - true))
    assert np.allclose(none["k"], true)
    assert set(rows["person"]) == {"maus/a"}


def table(errors):
    rows = [
        (data, method, reading, str(who), error, 100.0)
        for (data, method, reading), people in errors.items()
        for who, own in enumerate(people)
        for error in np.atleast_1d(own)
    ]
    return pd.DataFrame(rows, columns=["data", "method", "reading", "person", "error", "answered"])


def test_the_best_reading_is_chosen_by_people_and_for_each_set():
    errors = {
        ("BAMI", "m", "x"): [[1] * 9, 9],  # better by windows, worse by people
        ("BAMI", "m", "y"): [[4] * 9, 4],
        ("MAUS", "m", "x"): [1, 1],
        ("MAUS", "m", "y"): [2, 2],
    }
    chosen = scores.at_its_best(table(errors)).groupby("data")["reading"].agg(set)
    assert dict(chosen) == {"BAMI": {"y"}, "MAUS": {"x"}}


def test_the_summary_names_the_best_rival_and_shows_the_median():
    errors = {"tracker": [2, 2, 2], "steady": [3, 4, 5], "lost": [1, 1, 40], "constant": [9, 9, 9]}
    found = table({("WESAD", name, "x"): people for name, people in errors.items()})
    summary = scores.summarise(SimpleNamespace(table=lambda *a, **k: None), found, "n", "bpm")
    assert list(summary.loc[("WESAD", "lost"), ["mean", "median"]]) == [14, 1]
    assert list(scores.beside_best(summary["mean"]).loc["WESAD"]) == [2, 4, "steady", 9]
    assert "WESAD: ahead of `steady`, by +2.00" in scores.leads(found, "bpm")
    assert "in 3 of 3 people" in scores.leads(found, "bpm")


def test_stress_is_also_a_set_of_its_own():
    rows = pd.DataFrame({"data": "WESAD", "condition": ["baseline", "stress"], "error": [1, 5]})
    both = scores.joined([[rows, rows[:0]]]).groupby("data")["error"].mean()
    assert dict(both) == {"WESAD": 3, "WESAD, stress": 5}


def test_the_surest_windows_are_kept_first():
    windows = pd.DataFrame({"confidence": np.arange(100), "error": np.arange(100)[::-1]})
    axis = plt.subplots()[1]
    tracker_views.surest_first(axis, windows.assign(data="BAMI", method="tracker"))
    assert axis.lines[0].get_xydata()[[0, -1]].tolist() == [[20, 9.5], [100, 49.5]]


def test_the_figure_against_the_ecg_comes_last_so_that_its_caption_follows_it():
    shown = []
    stage = SimpleNamespace(
        table=lambda *_: shown.append("table"), figure=lambda *_: shown.append("figure")
    )
    rows = pd.DataFrame({"method": "m", "person": ["a", "b"], "condition": "stress"})
    ecg_scores.show_against_ecg(stage, rows.assign(**dict.fromkeys(ecg_scores.ECG_MEASURES, 1.0)))
    assert shown == ["table", "figure"]
