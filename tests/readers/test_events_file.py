"""A user's table of events, and the fields of a recording that has none."""

import numpy as np
import pytest

from ppglib import PPGError
from ppglib.readers.events import read_events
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
    ],
)
def test_a_refusal_names_the_file_and_the_row(read, text, message):
    with pytest.raises(PPGError, match=f"events.csv: .*{message}"):
        read(text)


def test_no_such_file(tmp_path):
    with pytest.raises(PPGError, match="cannot open"):
        read_events(tmp_path / "absent.csv")


def test_a_recording_needs_no_start_events_or_warnings():
    recording = Recording(np.zeros(640), 64, "ppg", ())
    assert (recording.start, recording.warnings) == (None, ())
    assert recording.events.to_dict("list") == {"start_s": [], "end_s": [], "label": []}
