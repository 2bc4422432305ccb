"""What a second run, an edit or an interruption does to the output folder."""

import os
import shutil
import signal
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest
from reporting import running
from reporting.running import FS, PULSE, read_csv, save, strict_json

import ppglib
from ppglib.reporting.replacing import replace_together

recordings, run, no_pictures = running.recordings, running.run, running.no_pictures
pytestmark = pytest.mark.usefixtures("no_pictures")
FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def durations(table="out/summary.csv"):
    return {row["file"]: float(row["duration_s"]) for row in read_csv(table)}


@pytest.mark.parametrize("move", range(6))
@pytest.mark.parametrize("event", ["ctrl-c", "refusal"])
def test_a_set_is_all_old_or_all_new_whenever_it_is_stopped(monkeypatch, move, event):
    paths = [Path("set", name) for name in "abc"]
    Path("set").mkdir()
    replace_together(dict.fromkeys(paths, b"old"))
    replace, moves = Path.replace, iter(range(99))

    def troubled(source, target):
        visible = {path.read_bytes() for path in paths if path.exists()}
        assert len(visible) <= 1  # what a kill at this moment would leave
        if next(moves) == move:
            if event == "refusal":
                raise PermissionError
            signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", troubled)
    with pytest.raises(PermissionError if event == "refusal" else KeyboardInterrupt):
        replace_together(dict.fromkeys(paths, b"new"))
    assert contents("set") == dict.fromkeys("abc", b"old" if event == "refusal" else b"new")


def test_ctrl_c_while_writing_leaves_the_earlier_results(run, monkeypatch):
    run("short.csv", "--out", "out")
    before, write = contents(), Path.write_bytes
    save("short.csv", PULSE[: 20 * FS])

    def interrupt(path, data):
        if path.name.endswith("heart_rate.csv"):
            raise KeyboardInterrupt
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", interrupt)
    assert run("short.csv", "--out", "out")[0] == 130
    assert contents() == before


def test_after_ctrl_c_the_summary_agrees_with_the_files(run, monkeypatch):
    files = ["a.csv", "b.csv"]
    for file in files:
        shutil.copy("short.csv", file)
    run(*files, "--out", "out")
    for file in files:
        save(file, PULSE[: 20 * FS])
    read = ppglib.read

    def interrupt(file, *options):
        return signal.raise_signal(signal.SIGINT) if file == "b.csv" else read(file, *options)

    monkeypatch.setattr(ppglib, "read", interrupt, raising=False)
    assert run(*files, "--out", "out")[0] == 130
    assert durations() == {"a.csv": 20, "b.csv": 12}
    assert run(*files, "--out", "fresh")[0] == 130
    assert not Path("fresh/summary.csv").exists()


def test_rerunning_one_file_of_a_batch_replaces_its_own_outputs_and_row(run):
    files = ["S1/BVP.csv", "S2/BVP.csv", "S3/BVP.csv"]
    for file in files:
        save(file, PULSE[: 12 * FS])
    run(*files, "--out", "out")
    before = contents()
    save("S2/BVP.csv", PULSE[: 30 * FS])
    status, _, err = run("S2/BVP.csv", "--out", "out")
    assert (status, contents().keys()) == (0, before.keys())
    assert "keeps 2 of its earlier rows" in err
    assert pd.read_csv("out/S2_BVP_beats.csv")["time_s"].max() > 28
    assert list(durations().items()) == list(zip(files, [12, 30, 12], strict=True))

    Path("out/S1_BVP_report.html").unlink()
    Path("S3/BVP.csv").rename("S3/renamed.csv")
    run("S3/renamed.csv", "--out", "out")
    assert list(durations()) == ["S2/BVP.csv", "S3/renamed.csv"]


def test_a_copied_project_counts_nobody_twice(run, monkeypatch):
    save("first/a.csv", PULSE[: 12 * FS])
    monkeypatch.chdir("first")
    run("a.csv", "--out", "out")
    monkeypatch.chdir(shutil.copytree(".", "../second"))
    run("a.csv", "--out", "out")
    assert len(read_csv("out/summary.csv")) == 1


def test_edited_outputs_are_kept(run):
    run("short.csv", "--out", "out")
    edited = {}
    for name in ("summary.csv", "short_beats.csv"):
        edited[name] = contents()[name].replace(b"0.", b"1.", 1)
        Path("out", name).write_bytes(edited[name])
    status, _, err = run("short.csv", "--out", "out")
    after = contents()
    assert status == 0
    assert after["summary.csv"] == edited["summary.csv"]
    assert after["short_beats_edited.csv"] == edited["short_beats.csv"] != after["short_beats.csv"]
    assert "summary_2.csv" in err
    assert "short_beats_edited.csv" in err
    run("short.csv", "--out", "out")
    assert contents() == after


def test_a_folder_can_be_its_own_output_again_and_again(run):
    save("session/pulse.csv", PULSE[: 12 * FS])
    first = run("session", "--out", "session", "--json")
    written = contents("session")
    assert first[0] == 0
    assert run("session", "--out", "session", "--json") == first
    assert contents("session") == written
    assert strict_json(run("session", "--json")[1])[0]["duration_s"] == 12
    assert run("session", "--column", "none")[2].startswith("ppglib: session: ")


def test_a_wildcard_may_catch_the_outputs(run):
    save("all/pulse.csv", PULSE[: 12 * FS])
    for _ in range(2):
        status, out, _ = run(*map(str, Path("all").glob("*.csv")), "--out", "all", "--json")
        assert (status, len(strict_json(out))) == (0, 1)
    assert len(list(Path("all").glob("summary*"))) == 1


@pytest.mark.parametrize("version", [0, 1])
def test_each_version_of_a_reports_head_is_known_again(run, version):
    mark = sha256(os.fsencode(Path("short.csv").resolve())).hexdigest()[:16]
    head = f'<meta name="ppglib-source" content="{mark}">\n'
    if version:
        hashes = f"report.html={sha256(head.encode()).hexdigest()[:16]} beats.csv=cba06b5736faf67e"
        head += f'<meta name="ppglib-outputs" content="version=1 {hashes}">\n'
    Path("out").mkdir()
    Path("out/any_report.html").write_text(head)
    Path("out/any_beats.csv").write_text("old")
    assert run("short.csv", "--out", "out")[::2] == (0, "")
    assert contents()["any_beats.csv"].startswith(b"time_s")


def test_each_version_of_the_ledger_opens_and_a_newer_one_is_refused(run):
    Path("out").mkdir()
    ledger = Path(shutil.copy(FIXTURES / "output_tables_v1.json", "out/.ppglib-tables.json"))
    Path("out/summary.csv").write_bytes(b"file,error\nlong.csv,was unreadable.\n")
    run("short.csv", "--out", "out")
    assert [row["error"] for row in read_csv("out/summary.csv")] == ["was unreadable.", ""]
    ledger.write_text('{"version": 2}')
    assert "newer ppglib" in run("short.csv", "--out", "out")[2]
    ledger.write_text("[")
    assert "summary_2.csv" in run("short.csv", "--out", "out")[2]
