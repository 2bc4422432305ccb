"""What a second run, an edit, a failure or a kill does to the output folder."""

import csv
import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from command import running
from command.running import person, read_csv, strict_json
from hypothesis import given
from hypothesis import strategies as st

from ppglib.command import paths, staging, tables

recordings, run, no_pictures = running.recordings, running.run, running.no_pictures
pytestmark = pytest.mark.usefixtures("no_pictures")
FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(folder="res"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def rates(folder="res"):
    """Each row's file and rate, once it is seen to agree with that recording's own beats."""
    found = []
    for row in read_csv(f"{folder}/summary.csv"):
        if not row["error"]:
            beats = pd.read_csv(f"{folder}/{row['output_name']}_beats.csv")["time_s"]
            assert float(row["median_hr_bpm"]) == pytest.approx(60 / beats.diff().median(), abs=3)
        found.append((row["file"], None if row["error"] else round(float(row["median_hr_bpm"]))))
    return found


def test_a_renamed_project_keeps_its_rows(run, monkeypatch):
    for name, bpm in {"S1": 60, "S2": 75, "S3": 90}.items():
        person(f"project/{name}.csv", bpm)
    Path("project/design.csv").write_text("start_s,end_s,label\n0,15,rest\n")
    options, top = ["--events", "design.csv", "--out", "res"], Path.cwd()
    monkeypatch.chdir("project")
    run("S1.csv", "S2.csv", *options, "--jobs", "1")
    monkeypatch.chdir(top)
    monkeypatch.chdir(Path("project").rename("renamed"))
    Path("S1.csv").unlink()
    assert "keeps 2 of its earlier rows" in run("S3.csv", *options)[2]
    run("S2.csv", *options)
    assert rates() == [("S1.csv", 60), ("S2.csv", 75), ("S3.csv", 90)]
    assert [row["file"] for row in read_csv("res/by_event.csv")] == ["S1.csv", "S2.csv", "S3.csv"]


def test_a_typo_replaces_no_result(run):
    run("short.csv", "--out", "res")
    before = contents()
    status, _, err = run("short.csv", "--column", "pgg", "--out", "res")
    assert (status, contents()) == (1, before)
    assert "keeps the results of an earlier run" in err


def test_a_failure_is_listed_until_the_file_succeeds(run):
    person("a.csv", 60)
    person("b.csv", 75)
    run("a.csv", "absent.csv", "--column", "pgg", "--out", "res", "--jobs", "1")
    assert rates() == [("a.csv", None), ("absent.csv", None)]
    run("b.csv", "--out", "res")
    assert rates() == [("a.csv", None), ("b.csv", 75)]
    run("a.csv", "--out", "res")
    assert rates() == [("a.csv", 60), ("b.csv", 75)]


def test_a_failure_goes_once_the_renamed_file_succeeds(run):
    person("a.csv", 60)
    run("a.csv", "--out", "res")
    Path("a.csv").rename("b.csv")
    run("b.csv", "--column", "pgg", "--out", "res")
    assert rates() == [("a.csv", 60), ("b.csv", None)]
    run("b.csv", "--out", "res")
    assert rates() == [("b.csv", 60)]


@pytest.mark.parametrize("ending", ["heart_rate.csv", "summary.csv"])
@pytest.mark.parametrize(
    ("trouble", "status"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt, 130)]
)
def test_a_full_disk_or_ctrl_c_replaces_no_result(run, monkeypatch, ending, trouble, status):
    person("a.csv", 60)
    run("short.csv", "a.csv", "--out", "res")  # two, so that there is a cohort's page to lose
    before, write = contents(), Path.write_bytes

    def troubled(path, data):
        write(path, data[:9] if path.name.endswith(ending) else data)
        if path.name.endswith(ending):
            raise trouble

    monkeypatch.setattr(Path, "write_bytes", troubled)
    assert run("short.csv", "--rest", "session", "--out", "res")[0] == status
    assert contents() == before


def test_another_person_at_the_same_path_joins_the_first(run):
    for bpm in (60, 90, 60):
        person("export.csv", bpm)
        assert ("gave other samples before" in run("export.csv", "--out", "res")[2]) == (bpm == 90)
    assert rates() == [("export.csv", 60), ("export.csv", 90)]
    assert [row["output_name"] for row in read_csv("res/summary.csv")] == ["export", "export_2"]


def test_a_moved_recording_is_known_by_its_samples(run):
    person("a.csv", 60)
    run("a.csv", "--out", "res")
    Path("b.csv").write_bytes(Path("a.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert "takes over its row" in run("b.csv", "--out", "res")[2]
    assert rates() == [("b.csv", 60)]
    for _ in range(2):  # but each file of one run gets its row
        run("a.csv", "b.csv", "--out", "res")
        assert rates() == [("b.csv", 60), ("a.csv", 60)]


def test_files_run_from_their_own_folders_are_told_apart(run, monkeypatch, tmp_path):
    for name, bpm in {"S1": 60, "S2": 90}.items():
        person(tmp_path / name / "BVP.csv", bpm)
        monkeypatch.chdir(tmp_path / name)
        run("BVP.csv", "--out", "../res")
    assert rates("../res") == [("S1/BVP.csv", 60), ("S2/BVP.csv", 90)]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_rerun_after_sigkill_is_whole(run, step):
    run("short.csv", "--out", "res")
    expected = contents()
    killed = f"""
import os, pathlib
from ppglib.command import staging
calls, step = [], pathlib.Path.{step}
def fatal(*arguments):
    calls.append(step(*arguments))
    if len(calls) == 2:
        os.kill(os.getpid(), 9)
pathlib.Path.{step} = fatal
folder = pathlib.Path("res")
files = {{path.name: path.read_bytes() for path in folder.glob("[!.]*")}}
with staging.turn(folder):
    staging.replace_together(folder, files)
"""
    assert subprocess.run([sys.executable, "-c", killed]).returncode == -signal.SIGKILL
    assert run("short.csv", "--out", "res")[::2] == (0, "")
    assert contents() == expected


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
@pytest.mark.parametrize("move", [1, 5])
def test_after_a_signal_the_summary_agrees_with_the_tables(run, monkeypatch, number, status, move):
    person("a.csv", 60)
    person("b.csv", 90)
    Path("design.csv").write_text("start_s,end_s,label\n0,15,rest\n")
    run("short.csv", "long.csv", "--out", "res", "--jobs", "1")
    replace, moves = Path.replace, iter(range(99))

    def troubled(source, target):
        if next(moves) == move:
            signal.raise_signal(number)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", troubled)
    assert run("a.csv", "b.csv", "--events", "design.csv", "--out", "res")[0] == status
    assert rates()[2:] == [("a.csv", 60)]
    assert [row["file"] for row in read_csv("res/by_event.csv")] == ["a.csv"]
    assert not Path("res/cohort.html").exists()  # which knew of two recordings


def test_an_edit_after_a_kill_outlives_the_set_that_was_waiting(monkeypatch):
    folder = Path("set")
    folder.mkdir()
    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(Path, "replace", lambda *_: sys.exit())
        staging.replace_together(folder, {"a.csv": b"new"})
    Path("set/a.csv").write_bytes(b"mine")
    os.utime("set/a.csv", (2**31, 2**32))
    with staging.turn(folder):
        assert (contents("set")["a.csv"], contents("set")["a_edited.csv"]) == (b"new", b"mine")


def test_a_table_that_is_locked_keeps_the_whole_set_old(monkeypatch):
    folder, opened = Path("set"), Path.open
    folder.mkdir()
    staging.replace_together(folder, dict.fromkeys("abc", b"old"))

    def locked(path, mode="r", *more, **options):
        if path == folder / "b" and mode != "rb":
            raise PermissionError
        return opened(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(PermissionError):
        staging.replace_together(folder, dict.fromkeys("abc", b"new"))
    assert contents("set") == dict.fromkeys("abc", b"old")


def test_the_folder_holds_no_absolute_path(run, tmp_path):
    person("people/a.csv", 60)
    Path("people/empty.csv").touch()
    Path("design.csv").write_text(f"file,start_s,end_s\n{tmp_path}/people/a.csv,0,15\n")
    files = [str(tmp_path / "people" / name) for name in ("a.csv", "empty.csv", "absent.csv")]
    run(*files, "--events", f"{tmp_path}/design.csv", "--out", f"{tmp_path}/res", "--jobs", "1")
    assert [file for file, _ in rates()] == [f"people/{Path(file).name}" for file in files]
    assert not [name for name, data in contents().items() if tmp_path.name.encode() in data]


@pytest.mark.skipif(os.name != "posix", reason="spells paths as POSIX does")
def test_recordings_on_a_disk_of_their_own_are_named_from_their_common_folder():
    files = ["/mnt/ann/study/S1/BVP.csv", "/mnt/ann/study/S2/BVP.csv"]
    shown = paths.shown(files, Path("/srv/res"))
    assert list(shown.values()) == ["study/S1/BVP.csv", "study/S2/BVP.csv"]


def test_edited_outputs_are_kept(run):
    files = ["short.csv", "long.csv", "--out", "res", "--jobs", "1"]
    run(*files)
    kept = {"summary.csv": "summary.csv", "cohort.html": "cohort.html"}
    for ending in ("beats.csv", "report.html", "result.json"):
        kept[f"short_{ending}"] = f"short_{ending}".replace(".", "_edited.")
    edited = {name: contents()[name].replace(b"0.", b"1.", 1) for name in kept}
    for name, data in edited.items():
        Path("res", name).write_bytes(data)
    status, _, err = run(*files)
    after = contents()
    assert (status, {name: after[place] for name, place in kept.items()}) == (0, edited)
    assert all(name in err for name in ("summary_2.csv", "cohort_2.html", "short_beats_edited.csv"))
    assert after["short_beats.csv"] != edited["short_beats.csv"]
    run(*files)
    assert contents() == after


def test_deleting_a_report_takes_its_rows_out(run):
    person("a.csv", 60)
    run("a.csv", "short.csv", "--out", "res")
    Path("res/short_report.html").unlink()
    assert "short is left out" in run("a.csv", "--out", "res")[2]
    assert rates() == [("a.csv", 60)]


def test_results_copied_from_another_folder_join_the_tables(run):
    for name, bpm in {"a": 60, "b": 75}.items():
        person(f"{name}.csv", bpm)
        run(f"{name}.csv", "--out", name)
    for path in Path("b").glob("b_*"):
        shutil.copy(path, "a")
    run("a.csv", "--out", "a")
    assert rates("a") == [("a.csv", 60), ("b.csv", 75)]


@pytest.mark.parametrize("out", ["session", "session/results"])
def test_a_folder_can_hold_its_own_output_again_and_again(run, out):
    person("session/pulse.csv", 60)
    first = run("session", "--out", out, "--json")
    written = contents(out)
    assert first[0] == 0
    assert run("session", "--out", out, "--json") == first
    assert contents(out) == written
    assert run("session", "--column", "none")[2].startswith("ppglib: session: ")


def test_a_wildcard_may_catch_the_outputs(run):
    person("all/pulse.csv", 60)
    for _ in range(2):
        status, out, _ = run(*map(str, Path("all").glob("[!.]*")), "--out", "all", "--json")
        assert (status, len(strict_json(out))) == (0, 1)
    assert len(list(Path("all").glob("summary*"))) == 1


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_of_the_folder_opens_with_all_its_rows(run, version):
    """Each was written by that version's own code, from simulated people and without pictures."""
    zipfile.ZipFile(FIXTURES / f"output_v{version}.zip").extractall()
    before, events = pd.read_csv("res/summary.csv"), pd.read_csv("res/by_event.csv")
    Path("res/BVP_hrv.csv").write_text("my own notes")
    person("S3/BVP.csv", 100)
    run("S3/BVP.csv", "--out", "res")
    after, same = pd.read_csv("res/summary.csv"), before.columns.drop(["file", "report"])
    assert after["file"].tolist() == ["S1/BVP.csv", "S2/BVP.csv", "flat.csv", "S3/BVP.csv"]
    assert after[same][:3].to_csv() == before[same].to_csv()
    assert pd.read_csv("res/by_event.csv")[events.columns[1:]].equals(events.iloc[:, 1:])
    assert not any(b"someone" in data for data in contents().values())

    person("S2/BVP.csv", 110, seconds=40)  # another person, for just as long
    run("S1/BVP.csv", "S2/BVP.csv", "--events", "design.csv", "--out", "res")
    assert [bpm for _, bpm in rates()] == pytest.approx([62, 78, None, 100, 110], abs=1)
    assert [path.name for path in Path("res").glob("*_edited*")] == ["BVP_hrv_edited.csv"]
    assert not Path("res/summary_2.csv").exists()


@pytest.mark.parametrize("name", [".ppglib-tables.json", "a_result.json"])
def test_a_newer_folder_is_refused_and_left_alone(run, name):
    Path("res").mkdir()
    Path("res", name).write_text(json.dumps({"version": 3, "row": {}, "checksum": ""}))
    status, _, err = run("short.csv", "--out", "res")
    assert (status, "newer ppglib" in err, list(Path("res").glob("*.csv"))) == (1, True, [])


@given(st.lists(st.text('=+-@ \t\r\n",;a1', min_size=1), min_size=2, max_size=2, unique=True))
def test_any_text_is_one_cell_that_no_spreadsheet_runs(texts):
    name, value = texts
    table = tables.by_event({"a": {"file": "a.csv", "events": [{name: value}]}})
    header, row = csv.reader(io.StringIO(table.decode(), newline=""))
    assert (len(header), len(row)) == (3, 3)
    for typed, cell in zip(texts, [header[1], row[1]], strict=True):
        assert not cell.lstrip().startswith(tuple("=+-@"))
        assert cell.removeprefix("'").split() == typed.split()
