"""The command's results by event, its warnings, and the report that shows them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import running
from command.running import FS, PULSE, Page, read_csv, save, strict_json

import ppglib
from ppglib.analysis.description import software
from ppglib.command import events
from ppglib.command.cli import parse
from ppglib.datasets.simulated_pulse import pulse
from ppglib.tracker import rmssd

recordings, run, no_pictures = running.recordings, running.run, running.no_pictures
pytestmark = pytest.mark.usefixtures("no_pictures")


def test_a_cohort_gets_one_long_table_that_a_rerun_keeps_whole(run):
    for name, rates in {"S1": (60, 90), "S2": (75, 110)}.items():
        parts = [pulse(np.arange(0.3, 40, 60 / bpm), 40, FS, 0.35) for bpm in rates]
        save(f"{name}/pulse.csv", np.concatenate(parts))
    rows = "S1,0,40,rest\nS2,40,80,task\nS1,40,80,task\nS2,0,40,rest\n"
    Path("design.csv").write_text(f"file,start_s,end_s,label\n{rows}")
    options = ["--events", "design.csv", "--out", "out"]
    assert run("S1/pulse.csv", "S2/pulse.csv", *options)[0] == 0
    table = pd.read_csv("out/by_event.csv")
    assert (table["file"].str[:2] + table["label"]).tolist() == [
        "S1rest",
        "S1task",
        "S2task",
        "S2rest",
    ]
    assert table["median_hr_bpm"].tolist() == pytest.approx([60, 90, 110, 75], abs=1)
    status, out, _ = run("S2/pulse.csv", *options)
    assert (status, "1 task" in out) == (0, True)
    pd.testing.assert_frame_equal(pd.read_csv("out/by_event.csv"), table)
    assert "no longer has rows for S2" in run("S2/pulse.csv", "--out", "out")[2]
    assert pd.read_csv("out/by_event.csv")["file"].tolist() == ["S1/pulse.csv"] * 2


def test_bids_labels_stay_text(run):
    labels = ["=HYPERLINK(1)", "<script>x</script> $\\bad$", "-1"]
    rows = "".join(f"{60 * at}\t60\t{label}\n" for at, label in enumerate(labels))
    Path("events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    (row,) = strict_json(run("long.csv", "--events", "events.tsv", "--out", ".", "--json")[1])
    assert [(e["label"], e["end_s"]) for e in row["events"]] == list(
        zip(labels, [60, 120, 180], strict=True)
    )
    assert [r["label"] for r in read_csv("by_event.csv")] == [f"'{labels[0]}", labels[1], "'-1"]
    report = Page(row["report"])
    assert "script" not in report.tags
    assert all(label in report.text for label in labels)


@pytest.mark.parametrize(
    ("name", "owners"),
    [
        ("day1/S1/BVP.csv", [0]),
        ("S2\\bvp.csv", [1]),
        ("S1", [0]),
        ("P3", [2]),
        ("P3.tsv.gz", [2]),
        ("", [0, 1, 2, 3]),
        ("BVP.csv", "could be"),
        ("S", "names none"),
        ("long.csv", "names none"),  # that file exists, and is not the one in day2
    ],
)
def test_the_file_column_finds_one_recording_or_says_why_not(name, owners):
    files = ["day1/S1/BVP.csv", "day1/S2/BVP.csv", "day1/P3.tsv.gz", "day2/long.csv"]
    Path("design.csv").write_text(f"file,start_s,end_s,label\n{name},0,9,rest\n")
    if isinstance(owners, str):
        with pytest.raises(ppglib.PPGError, match=owners):
            events.share_out(Path("design.csv"), files)
    else:
        designs, remarks = events.share_out(Path("design.csv"), files)
        assert [at for at, file in enumerate(files) if len(designs[file])] == owners
        assert len(remarks) == len(files) - len(owners)


@pytest.mark.parametrize(
    ("files", "table", "expected"),
    [
        ("S1.csv S2.csv", "participant S1 S2 S1", [[0, 2], [1]]),
        ("S1/BVP.csv S2/BVP.csv", "Versuchsperson s2 S1 S1", [[1, 2], [0]]),
        ("S2.csv", "who S1 S2 S3", [[1]]),
        ("S1_E4.zip S10_E4.zip", "who S1 S10", [[0], [1]]),
        ("ann.csv bob.csv", "block,who 1,bob 2,ann", [[1], [0]]),
        ("101.csv 102.csv", "code,block 102,1 101,2", [[1], [0]]),
        ("007.csv 7.csv", "subject 007 7", [[0], [1]]),
        ("1.csv 2.csv", "block,subject 1,2 2,1", [[1], [0]]),
        ("S1/v1.csv S1/v2.csv S2/v1.csv", "subject,visit S1,v2 S2,v1 S1,v1", [[2], [0], [1]]),
        ("S1.csv S2.csv", "block,rating,room 1,2,B1 2,7,B2", [[0, 1], [0, 1]]),
        ("S3.csv", "who S1 S2", "names none"),
        ("cat.csv", "Participant_ID ann bob", "names none"),
        ("S1_a.csv S1_b.csv", "subject S1", "could be"),
        ("1.csv 2.csv", "block,code 1,2 2,1", "may or may not"),
    ],
)
def test_any_column_whose_values_name_the_recordings_says_whose_rows(files, table, expected):
    header, *rows = table.split()
    lines = [f"{row},{at},{at + 1},task" for at, row in enumerate(rows)]
    Path("design.csv").write_text("\n".join([f"{header},start_s,end_s,label", *lines]))
    if isinstance(expected, str):
        with pytest.raises(ppglib.PPGError, match=expected):
            events.share_out(Path("design.csv"), files.split())
    else:
        designs, _ = events.share_out(Path("design.csv"), files.split())
        assert [design["start_s"].tolist() for design in designs.values()] == expected


@pytest.mark.parametrize(
    ("files", "names", "expected"),
    [
        ("ann bob", "bob ann", [[1], [0]]),
        ("S2", "S1 S2", [[1]]),
        ("rest", "rest task", [[0, 1]]),
        ("rest/a rest/b", "rest task", [[0, 1], [0, 1]]),
    ],
)
def test_a_tables_only_text_may_be_people_or_conditions(files, names, expected):
    rows = "".join(f"{name},{at},9\n" for at, name in enumerate(names.split()))
    Path("design.csv").write_text(f"what,start_s,end_s\n{rows}")
    designs, _ = events.share_out(Path("design.csv"), [f"{name}.csv" for name in files.split()])
    assert [design["start_s"].tolist() for design in designs.values()] == expected


def test_the_users_other_columns_come_through(run):
    rows = "0,60,rest,1,007,sneezed,x,=1+1\n60,120,task,2,008,,y,\n"
    Path("design.csv").write_text(f"start_s,end_s,label,block,code,note,event,=sum\n{rows}")
    run("long.csv", "--events", "design.csv", "--out", "out")
    first, second = read_csv("out/by_event.csv")
    assert (first["block"], first["code"], first["'=sum"]) == ("1", "007", "'=1+1")
    assert (first["note_user"], second["event_user"], second["event"]) == ("sneezed", "y", "2")


def test_a_rest_label_that_one_person_lacks_costs_only_their_arousal(run):
    running.person("other.csv", 70, 90, seconds=65)
    rows = "long,0,60,calm\nlong,60,200,task\nother,65,130,task\n"
    Path("design.csv").write_text(f"file,start_s,end_s,label\n{rows}")
    command = ["long.csv", "other.csv", "--events", "design.csv", "--json", "--jobs", "1", "--rest"]
    status, out, _ = run(*command, "calm")
    has, lacks = strict_json(out)
    assert (status, lacks["median_stress_probability"]) == (0, None)
    assert lacks["events"][0]["median_hr_bpm"] == pytest.approx(90, abs=1)
    assert "calm" in lacks["stress_note"]
    assert "calm" in has["stress_baseline"]
    for typo in ("clam", "Session"):
        status, out, err = run(*command, typo)
        assert (status, out, "'calm', 'task'" in err) == (1, "", True)


def test_a_bad_table_of_events_stops_the_run_before_it_starts(run):
    status, out, err = run("long.csv", "--events", "short.csv", "--out", "out")
    assert (status, out, err.count("\n"), Path("out").exists()) == (1, "", 1, False)


@pytest.mark.parametrize(
    ("words", "files", "rest"),
    [
        ("--rest session a b", ["a", "b"], "session"),
        ("a --rest=session", ["a"], "session"),
        ("--rest session session", ["session"], "session"),
        ("--rest 0 300 session", ["session"], (0, 300)),
        ("--rest calm a b", ["a", "b"], "calm"),
        ("--rest 1 a --events e", ["a"], "1"),
    ],
)
def test_rest_takes_a_span_or_the_session_and_leaves_the_files(words, files, rest):
    options = parse(["analyze", *words.split()])
    assert (options.files, options.rest) == (files, rest)


def test_warnings_are_repeated_everywhere(run):
    save("slow.csv", pulse(np.arange(1, 60, 60 / 24), 60, FS, 0.35))
    (row,) = strict_json(run("slow.csv", "--json", "--out", "out")[1])
    said = ppglib.analyze(ppglib.read("slow.csv")).warnings
    assert row["warnings"] == [sentence.replace("pass fs", "pass --fs") for sentence in said]
    assert "24 times a minute" in said[-1]
    places = [run("slow.csv")[1], run("slow.csv", "short.csv")[2], Page(row["report"]).text]
    places.append(read_csv("out/summary.csv")[0]["warnings"])
    assert all(sentence in place for sentence in row["warnings"] for place in places)


def test_a_missing_rmssd_has_its_reason_everywhere(run, monkeypatch):
    monkeypatch.setattr(rmssd, "FEWEST_PAIRS", 1000)
    reason = ppglib.analyze(ppglib.read("short.csv")).hrv_note()
    assert "1000 pairs" in reason
    (row,) = strict_json(run("short.csv", "--json", "--out", "out")[1])
    assert (row["rmssd_ms"], row["rmssd_low_ms"], row["hrv_note"]) == (None, None, reason)
    places = [run("short.csv")[1], run("short.csv", "short.csv")[2], Page(row["report"]).text]
    assert all(reason in place for place in places)


@pytest.mark.parametrize("rest", [[], ["--rest", "session"]])
def test_without_a_rest_no_file_holds_a_median_arousal(run, rest):
    run("long.csv", *rest, "--out", "out")
    (row,) = read_csv("out/summary.csv")
    assert (row["median_stress_probability"], "rest" in row["stress_note"]) == ("", True)
    assert row["stress_note"] in Page(row["report"]).text
    assert pd.read_csv("out/long_stress.csv")["probability"].isna().all()


def test_the_report_of_a_long_session_with_marks(run):
    values = np.tile(PULSE, 4)[: 660 * FS]
    values[300 * FS : 400 * FS] = np.nan
    values = np.r_[values, PULSE[: 60 * FS]]
    Path("private/visit").mkdir(parents=True)
    np.savetxt("private/visit/BVP.csv", np.r_[1709683080, FS, values], "%.4f")
    Path("private/visit/tags.csv").write_text("1709683200.0\n1709683500.0\n")
    (row,) = strict_json(run("private/visit", "--out", "out", "--json")[1])
    text = " ".join(Page(row["report"]).text.split())
    assert [(e["start_s"], e["end_s"]) for e in row["events"]] == [(120, 420), (420, 720)]
    assert "private" not in text
    interval = f"({row['rmssd_low_ms']:.0f}–{row['rmssd_high_ms']:.0f}) ms"
    power = pd.read_csv("out/visit_hrv.csv")["lf_ms2"]
    spectrum = f"{power.median():.0f} ms²measured in {power.count()} of {len(power)} windows"
    for part in ("visit", "2024-03-05 23:58:00 UTC", "00:05:00", interval, spectrum, "tachogram"):
        assert part in text
    for part in (software(), "A beat is trusted if", "(64 Hz) was analysed", "--rest session"):
        assert part in text


def test_a_long_gap_fills_no_table(run):
    times = np.r_[np.arange(40 * FS), np.arange(40 * FS) + 7200 * FS] / FS
    table = pd.DataFrame({"time": 1709647500 + times, "ppg": np.tile(PULSE[: 40 * FS], 2)})
    table.to_csv("visits.csv", index=False)
    assert run("visits.csv", "--out", "out")[0] == 0
    rates = pd.read_csv("out/visits_heart_rate.csv", index_col="start_s")["bpm"]
    assert len(rates) < 60
    assert rates[[10, 7210]].tolist() == pytest.approx([66, 66], abs=4)
    assert all(len(read_csv(f"out/visits_{name}.csv")) < 30 for name in ("stress", "hrv"))
