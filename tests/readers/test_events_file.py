"""A user's table of events, and the fields of a recording that has none."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from ppglib import PPGError
from ppglib.readers.events import place, read_events
from ppglib.readers.recording import Recording

OWN = "start_s,end_s,label\n0,300.5,rest\n310,310,01\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "events.csv").write_bytes(text.encode(encoding))
        return read_events(tmp_path / "events.csv")

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        OWN,
        OWN.replace("label", "Condition") + "Total,610.5,\n",
        OWN.replace("label\n", "what\ns,(s),\n"),
        OWN + "# checked\nGrand total,610.5,\nMean,305,\n",
        OWN.replace("label", "stage,comment").replace("rest", "rest,moved"),
        OWN.replace("0,300.5", "0 s,300.5 s"),
        "start (ms),duration (ms),label\n0,300500,rest\n310000,,01\n",
        OWN.replace("start_s,end_s", "Start (s),End s").replace("rest", "rest\0"),
        OWN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Study 7\n\n" + OWN.replace("start_s", " Start_S").replace("310,310", "310,") + ",,\n",
        "onset\tduration\ttrial_type\tother\n0\t300.5\trest\tx\n310\tn/a\t01\n",
    ],
)
def test_both_forms_as_people_save_them(read, text, encoding):
    expected = {"start_s": [0, 310], "end_s": [300.5, 310], "label": ["rest", "01"]}
    assert read(text, encoding)[list(expected)].to_dict("list") == expected


def test_the_file_column_is_kept_as_text(read):
    table = read("file,onset,duration\n007,10,5\n,20,0\n")
    assert table.to_numpy().tolist() == [[10, 15, "event", "007"], [20, 20, "event", ""]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header with start_s"),
        (OWN.replace("end_s", "score"), "no header with start_s"),
        (OWN.replace("300.5", "5:00"), "row 3 of 'end_s' is '310'"),
        (OWN.replace("300.5", '"1,200"'), "row 2 of 'end_s' is '1,200'"),
        (OWN.replace("300.5", "#REF!"), "row 2 of 'end_s' is '#REF!'"),
        (OWN.replace("310,310", ",310"), "row 3 of 'start_s' is ''"),
        (OWN.replace("310,310", "310,20"), "row 3 ends before it starts"),
        (OWN.replace("300.5", "300,5"), "row 2 has more cells"),
        (OWN.replace("rest", '"rest'), "row 2 opens a quote"),
        (OWN.replace("300.5", "1.200"), "row 2 of 'end_s' is '1.200'.*thousands"),
        ("start;end\n1.000;1.900", "row 2 of 'start' is '1.000'.*thousands"),
        ("start,end\n0,60\n1.200,1500", "row 3 of 'start' is '1.200'.*thousands"),
    ],
)
def test_a_refusal_names_the_file_and_the_row(read, text, message):
    with pytest.raises(PPGError, match=f"events.csv: .*{message}"):
        read(text)


def test_a_workbook_keeps_the_users_other_columns(tmp_path):
    times = {"start_s": [0, 60.125], "end_s": [60.125, 90], "label": ["rest", "task"]}
    table = pd.DataFrame({**times, "Who": ["007", "008"], "rating": [2, 7]})
    table.to_excel(tmp_path / "events.xlsx", index=False)
    assert read_events(tmp_path / "events.xlsx").to_dict("list") == table.to_dict("list")


def test_only_the_row_with_no_onset_is_left_out(read):
    assert list(read("onset\tduration\n0\t5\nN/A\tn/a\n9\t1\n")["end_s"]) == [5, 10]


START = datetime(2024, 3, 5, 23, 58, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "start,end\n1709683140,1709683320",
        "start,end\n1709683140000,1709683320000",
        "start,end\n1709683140000000000,1709683320000000000",
        "start,end\n23:59,00:02",
        "start,end\n11:59:00 PM,12:02:00 AM",
        "start,end\n1:00,4:00",
        "start,end\n05/03/2024 23:59,06/03/2024 00:02",
        "start,end\n03/05/2024 23:59,03/06/2024 00:02",
        "start,end\n2024-03-06T00:59:00+01:00,2024-03-06T01:02:00+01:00",
        "start,end\n45356.99930555556,45357.00138888889",
        "onset,duration\n23:59:00,180",
    ],
)
def test_clock_times_are_placed_by_the_recordings_start(read, text):
    assert place(read(text), START, 600).to_numpy().tolist() == [[60, 240, "event"]]


@pytest.mark.parametrize(
    ("row", "start", "duration_s", "message"),
    [
        ("1709683140,1709683320", None, 600, "no clock time"),
        ("1709683140,1709683320", START.replace(tzinfo=None), 600, "no zone"),
        ("14:00:00,14:05:00", START, 600, "No event lies within"),
        ("2024-03-06 03:00,2024-03-06 03:05", START, 30_000, "several time zones"),
        ("00:01:00,00:04:00", START, 600, "more than one way"),
        ("1:00,4:00", None, 30_000, "more than one way"),
    ],
)
def test_clock_times_that_the_recording_does_not_settle(read, row, start, duration_s, message):
    with pytest.raises(PPGError, match=message):
        place(read(f"start,end\n{row}"), start, duration_s)


def test_a_time_of_day_in_a_recording_of_days_needs_its_date(read):
    with pytest.raises(PPGError, match="more than one way"):
        place(read("start,end\n10:00:00Z,10:01:00Z"), START, 200_000)
    dated = place(read("date,start,end\n2024-03-07,10:00:00Z,10:01:00Z"), START, 200_000)
    assert list(dated["start_s"]) == [120 + 34 * 3600]


def test_no_such_file(tmp_path):
    with pytest.raises(PPGError, match="cannot open"):
        read_events(tmp_path / "absent.csv")


def test_a_recording_needs_no_start_events_or_warnings():
    recording = Recording(np.zeros(640), 64, "ppg", ())
    assert (recording.start, recording.warnings) == (None, ())
    assert recording.events.to_dict("list") == {"start_s": [], "end_s": [], "label": []}
