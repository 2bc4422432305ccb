"""An analysis by window and by event, on recordings whose beats are known."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse
from hypothesis import given
from hypothesis import strategies as st

import ppglib
from ppglib.analysis import plot as analysis_plot
from ppglib.analysis.events import as_spans
from ppglib.analysis.measuring import Measures
from ppglib.datasets.simulated_pulse import pulse
from ppglib.readers.recording import Recording, event_table

START = datetime(2024, 3, 5, 23, 58, tzinfo=UTC)
DESIGN = [(0.0, 200.0, "rest"), (200.0, 400.0, "task")]


def beats(bpm, swing_s, start_s, end_s):
    """Intervals that swing with a breath every 4 s."""
    times = [start_s + 0.5]
    while times[-1] < end_s - 1:
        times.append(times[-1] + 60 / bpm + swing_s * np.sin(np.pi / 2 * times[-1]))
    return np.array(times[:-1])


PEAKS = beats(60, 0.05, 0, 200)
PEAKS = np.r_[PEAKS, beats(95, 0.025, PEAKS[-1] + 0.3, 400)]


def truth(start_s, end_s):
    nn = 1000 * np.diff(PEAKS[(start_s <= PEAKS) & (end_s > PEAKS)])
    return 60_000 / nn.mean(), np.sqrt(np.mean(np.diff(nn) ** 2)), nn.std(ddof=1)


@pytest.fixture(scope="module")
def study():
    marks = event_table([(10, 10, "tag"), (200, 200, "tag")])
    return ppglib.analyze(Recording(pulse(PEAKS, 400, 64, 0.35), 64, "ppg", (), START, marks))


def test_what_the_file_told_reaches_the_analysis():
    marks, doubt = [(2.0, 2.0, "tag")], "The time unit is a guess."
    values = known_pulse(seconds=20)[0]
    found = ppglib.analyze(Recording(values, 64, "ppg", (), START, event_table(marks), (doubt,)))
    assert (found.start, found.warnings) == (START, [doubt])
    assert list(found.events.itertuples(index=False)) == marks
    bare = ppglib.analyze(values, 64)
    assert (bare.start, bare.warnings, len(bare.events)) == (None, [], 0)


def test_each_condition_gets_its_own_known_rate_and_variability(study):
    events = event_table(DESIGN).assign(block=[1, 2]).set_axis([7, 7])
    table = study.by_event(events, rest=(0, 200))
    pd.testing.assert_frame_equal(table[events.columns], events)
    for row in table.itertuples():
        bpm, rmssd, sdnn = truth(row.start_s, row.end_s)
        assert (row.median_hr_bpm, row.mean_hr_bpm) == pytest.approx((bpm, bpm), abs=1)
        assert (row.rmssd_ms, row.sdnn_ms) == pytest.approx((rmssd, sdnn), rel=0.2)
        assert row.rmssd_low_ms <= row.rmssd_ms <= row.rmssd_high_ms
        assert (row.coverage > 0.9, row.note) == (True, "")
    assert table["stress_probability"].diff().iloc[1] > 0.2
    assert table["start_time"].iloc[1] == datetime(2024, 3, 6, 0, 1, 20, tzinfo=UTC)


def test_the_recordings_own_marks_last_until_the_next(study):
    table = study.by_event()
    assert table[["start_s", "end_s"]].to_numpy().tolist() == [[10, 200], [200, 400]]
    assert table["median_hr_bpm"].tolist() == pytest.approx([60, 95], abs=1)
    assert table["note"].str.startswith("A mark").all()
    assert study.by_event(event_table()).columns.equals(table.columns)


def test_an_event_that_cannot_be_measured_keeps_its_row_and_says_why(study):
    spans = {"start_s": [-60, 500, 1e15, 100, 350], "end_s": [-1, 600, None, 103, 900]}
    table = study.by_event(spans, rest=(0, 200))
    assert table["median_hr_bpm"].isna().tolist() == [True] * 4 + [False]
    assert table["note"][:3].str.contains("outside the recording").all()
    assert study.hrv_note(100, 103) in table["note"][3]
    assert "Arousal needs 30 s" in table["note"][3]
    assert "Only 50 s were recorded" in table["note"][4]
    assert table["coverage"][4] == pytest.approx(50 / 550, abs=0.01)


def test_a_users_column_is_kept_even_if_one_of_ours_has_its_name(study):
    table = study.by_event(event_table(DESIGN).assign(note=["slept", "coughed"], rating=[1, 5]))
    assert table[["note_user", "rating"]].to_numpy().tolist() == [["slept", 1], ["coughed", 5]]


def test_unix_times_are_placed_by_the_recordings_clock(study):
    events = event_table(DESIGN)
    events[["start_s", "end_s"]] += START.timestamp()
    table = study.by_event(events, rest="rest")
    pd.testing.assert_frame_equal(table, study.by_event(event_table(DESIGN), rest="rest"))
    assert table["median_hr_bpm"].tolist() == pytest.approx([60, 95], abs=1)


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ("events.csv", "Pass a table"),
        ({"onset": [1]}, "has the columns"),
        ({"start_s": [9], "end_s": [1]}, "ends before it starts"),
        ({"start_s": [None], "end_s": [1]}, "has no start"),
        ({"start_s": [0], "end_s": [np.inf]}, "never ends"),
        ({"start_s": [True], "end_s": [100]}, "other than numbers"),
        ({"start_s": [0, 0], "end_s": [9, 9], "file": ["a", "b"]}, "several files"),
    ],
)
def test_a_bad_table_is_explained(study, events, cause):
    with pytest.raises(ppglib.PPGError, match=cause):
        study.by_event(events)


@given(st.lists(st.integers(0, 99), min_size=1, unique=True))
def test_marks_in_any_order_tile_the_time_from_the_first(times):
    spans, _ = as_spans(pd.DataFrame({"start_s": times, "end_s": times}), 100)
    assert spans["start_s"].tolist() == times
    assert spans.sort_values("start_s")["end_s"].tolist() == [*sorted(times)[1:], 100]


def test_hrv_windows_follow_the_change(study):
    assert study.hrv_windows()["start_s"].tolist() == [0, 60]
    table = study.hrv_windows(100, 100)
    known = [truth(start_s, start_s + 100)[1] for start_s in (0, 100, 200, 300)]
    assert table["rmssd_ms"].tolist() == pytest.approx(known, rel=0.2)
    assert (
        table.iloc[1].dropna().to_dict().items() <= {"start_s": 100, **study.hrv(100, 200)}.items()
    )
    with pytest.raises(ppglib.PPGError, match="window needs 500 s"):
        study.hrv_windows(500)


def test_a_rate_out_of_range_gets_its_warning_wherever_it_is_shown():
    found = ppglib.analyze(pulse(np.arange(1, 60, 60 / 24), 60, 64, 0.35), 64)
    assert found.warnings
    assert all(sentence in repr(found) for sentence in found.warnings)


@pytest.fixture(scope="module")
def two_visits():
    visit = known_pulse(seconds=130)[0]
    return ppglib.analyze(np.r_[visit, np.full(64 * 7070, np.nan), visit], 64)


def test_windows_in_a_gap_keep_their_rows_and_cost_nothing(two_visits, monkeypatch):
    asked, variability = [], Measures.variability

    def counted(measures, start_s, end_s):
        asked.append(start_s)
        return variability(measures, start_s, end_s)

    monkeypatch.setattr(Measures, "variability", counted)
    table = two_visits.hrv_windows(120, 120)
    assert [start_s for start_s in asked if not 120 < start_s < 7080] == asked
    assert table["start_s"].tolist() == list(range(0, 7201, 120))
    assert (table["coverage"][2:-1] == 0).all()
    assert table["rmssd_ms"].iloc[-1] == pytest.approx(table["rmssd_ms"][0], rel=0.05)
    stress = two_visits.stress((0, 120), step_s=120)
    assert stress["probability"].notna().tolist() == [True, *[False] * 59, True]


def test_an_event_across_a_gap_says_how_much_was_recorded(two_visits):
    (note,) = two_visits.by_event({"start_s": [100], "end_s": [7260]})["note"]
    assert "Only 90 s were recorded" in note


def test_the_plot_neither_filters_a_long_gap_nor_gives_it_room(two_visits, monkeypatch):
    filtered, elgendi = [], analysis_plot.filters.elgendi

    def counted(values, fs):
        filtered.append(len(values) / fs)
        return elgendi(values, fs)

    monkeypatch.setattr(analysis_plot.filters, "elgendi", counted)
    axis = two_visits.plot().axes[0]
    assert sum(filtered) < 280
    places = (axis.transData - axis.transAxes).transform([[t, 0] for t in (0, 130, 7200, 7330)])
    assert places[:, 0] == pytest.approx([0, 0.49, 0.51, 1], abs=0.01)
    assert len(two_visits.plot(1000, 5000).axes) == 3
