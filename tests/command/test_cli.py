"""The command, on recordings whose beats are known."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import running
from command.running import COMMAND, FS, PEAKS, PULSE, Page, read_csv, save, strict_json
from conftest import SHARED, shaken

import ppglib
from ppglib import annotations
from ppglib.command.cli import main

recordings, run, no_pictures = running.recordings, running.run, running.no_pictures


def test_json_gives_the_known_heart_rate_and_hrv(run):
    status, out, err = run("long.csv", "--json")
    (row,) = strict_json(out)
    intervals = np.diff(PEAKS)
    assert (status, err) == (0, "")
    assert (row["file"], row["fs_hz"], row["duration_s"]) == ("long.csv", FS, 200)
    assert row["median_hr_bpm"] == pytest.approx(60 / np.median(intervals), abs=1)
    assert row["rmssd_ms"] == pytest.approx(1000 * np.diff(intervals).std(), rel=0.15)
    assert row["coverage"] > 0.9
    assert "error" not in row
    assert sorted(path.name for path in Path().iterdir()) == ["long.csv", "short.csv"]


def test_the_summary_says_what_was_read_and_carries_the_caveat(run):
    status, out, _ = run("long.csv", "--rest", "0", "130")
    assert status == 0
    for part in ("3.3 min of 'ppg' at 64 Hz", "66 bpm", "RMSSD", "lab studies", "by its name"):
        assert part in out


def test_out_holds_the_known_beats_and_a_self_contained_report(run):
    values = shaken(PULSE, 150, 158, size=4)
    values[170 * FS : 180 * FS] = np.nan
    save("long.csv", values)
    assert run("long.csv", "--out", "new/out")[0] == 0
    beats = pd.read_csv("new/out/long_beats.csv").query("5 < time_s < 140")
    np.testing.assert_allclose(beats["time_s"], PEAKS[(PEAKS > 5) & (PEAKS < 140)], atol=0.04)
    assert len(pd.read_csv("new/out/long_artifacts.csv").query("start_s < 175 < end_s")) == 1
    rates = pd.read_csv("new/out/long_heart_rate.csv", index_col="start_s")["bpm"]
    assert rates.loc[:130].between(58, 74).all()
    assert pd.read_csv("new/out/long_stress.csv")["start_s"].tolist()[:3] == [0, 30, 60]
    page = Page("new/out/long_report.html")
    assert [link[:15] for link in page.links] == ["data:image/png;"] * 3
    for part in ("Heart rate", "RMSSD", "lab studies", "standing", "not for diagnosis"):
        assert part in page.text


def test_a_short_recording_gets_its_report_with_the_reasons(run, no_pictures):
    status, out, _ = run("short.csv", "--json", "--out", "out")
    (row,) = strict_json(out)
    assert status == 0
    assert row["median_hr_bpm"] == pytest.approx(60 / np.diff(PEAKS[PEAKS < 12]).mean(), abs=3)
    assert row["lf_hf"] is row["median_stress_probability"] is None
    assert row["stress_note"] in Page(row["report"]).text
    assert row["hrv_note"] in Page(row["report"]).text


def test_many_files_carry_on_past_bad_ones(run, no_pictures):
    save("flat.csv", np.zeros(20 * FS))
    files = ["absent.csv", "flat.csv", "short.csv"]
    status, out, err = run(*files, "--json", "--out", "out")
    rows = strict_json(out)
    assert status == 1
    assert [(row["file"], "error" in row) for row in rows] == [(f, f != "short.csv") for f in files]
    assert "No pulse was found" in rows[1]["error"]
    assert [line[:5] for line in err.splitlines()] == ["[1/3]", "ppgli", "[2/3]", "ppgli", "[3/3]"]
    assert [r["error"] for r in read_csv("out/summary.csv")] == [r.get("error", "") for r in rows]
    table = [line.split()[:2] for line in run(*files)[1].splitlines()]
    assert table[1:] == [["absent.csv", "failed"], ["flat.csv", "failed"], ["short.csv", "12"]]


def test_a_stray_print_and_a_crash_spoil_only_their_own_file(run, monkeypatch):
    def crash(recording, **options):
        print("chatter")
        raise RuntimeError("two\nlines")

    monkeypatch.setattr(ppglib, "analyze", crash, raising=False)
    status, out, _ = run("short.csv", "long.csv", "--json")
    assert status == 1
    assert ["two lines" in row["error"] for row in strict_json(out)] == [True, True]


def test_advice_names_the_options_and_they_work(run):
    np.savetxt("bare.txt", np.c_[np.cos(np.arange(20 * FS)), PULSE[: 20 * FS]])
    assert "Pass --column, from: 'column 1', 'column 2'" in run("bare.txt")[2]
    assert "as --fs" in run("bare.txt", "--column", "column 2")[2]
    assert run("bare.txt", "--column", "column 2", "--fs", "64")[0] == 0


def test_a_rest_outside_the_recording_fails_it_unless_it_is_too_short_anyway(run):
    assert run("long.csv", "--rest", "300", "600")[0] == 1
    status, _, err = run("short.csv", "--rest", "300", "600")
    assert status == 0
    assert "no arousal" in err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", 2),
        ("long.csv --fs fast", 2),
        ("long.csv --fs nan", 2),
        ("long.csv --rest 60 0", 2),
        ("long.csv --jobs 0", 2),
        ("long.csv --rest 300", 2),
        ("long.csv --detector wavelet", 2),
        ("long.csv --denoiser wavelets", 2),
        ("long.csv --fs 100", 1),
        ("long.csv --out short.csv", 1),
    ],
)
def test_an_error_is_one_line_on_stderr(run, arguments, expected):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (expected, "", 1)


@pytest.mark.parametrize("together", [True, False])
def test_files_of_one_name_keep_their_own_output(run, no_pictures, together):
    seconds = {"S1/BVP.csv": 12, "S2/bvp.csv": 20, "S2/bvp.txt": 30}
    for file, length in seconds.items():
        save(file, PULSE[: length * FS])
    for _ in range(2):  # a second run replaces the first
        for files in [list(seconds)] if together else [[file] for file in seconds]:
            assert run(*files, "--out", "out")[0] == 0
    last_beats = [pd.read_csv(path)["time_s"].max() for path in Path("out").glob("*_beats.csv")]
    assert sorted(last_beats) == pytest.approx(list(seconds.values()), abs=2)


def test_inputs_and_other_peoples_files_are_never_replaced(run, no_pictures):
    assert run("short.csv", "--out", ".")[0] == 0
    shutil.copy("short.csv", "short_beats.csv")
    Path("summary_2.csv").write_text("my own notes")
    kept = {f: Path(f).read_bytes() for f in ("short_beats.csv", "summary.csv", "summary_2.csv")}
    run("short.csv", "short_beats.csv", "summary.csv", "--out", ".")
    assert kept == {file: Path(file).read_bytes() for file in kept}
    assert [bool(row["report"]) for row in read_csv("summary_3.csv")] == [True, True, False]


def test_names_stay_text(run, no_pictures):
    file, column = "=1+1 &amp; é.csv", "@ppg <script>alert(1)</script>"
    save(file, PULSE[: 12 * FS], header=f"time,{column}")
    assert run(file, "--out", "out")[0] == 0
    (row,) = read_csv("out/summary.csv")
    assert (row["file"], row["column"]) == (f"'{file}", f"'{column}")
    page = Page(row["report"])
    assert "script" not in page.tags
    assert file in page.text
    assert column in page.text


def test_a_chain_runs_through_to_the_tables_and_the_report(run, no_pictures):
    status = run("long.csv", "--denoiser", "wavelet", "--detector", "elgendi", "--out", "out")[0]
    (row,) = read_csv("out/summary.csv")
    assert (status, row["denoiser"], row["detector"]) == (0, "wavelet", "elgendi")
    assert float(row["median_hr_bpm"]) == pytest.approx(60 / np.median(np.diff(PEAKS)), abs=1)
    assert all(name in Page(row["report"]).text for name in ("“wavelet”", "“elgendi”"))


def test_the_intervals_in_the_beats_table_give_the_known_rmssd(run, no_pictures):
    save("long.csv", shaken(PULSE, 80, 110, size=6))
    run("long.csv", "--out", "out")
    steps = pd.read_csv("out/long_beats.csv")["interval_ms"].diff()
    assert (steps**2).mean() ** 0.5 == pytest.approx(1000 * np.diff(PEAKS, 2).std(), rel=0.2)


@pytest.mark.parametrize("file", ["visit", "visit/pulse.csv"])
def test_saved_corrections_are_applied_and_counted(run, no_pictures, file):
    save("visit/pulse.csv", PULSE[: 60 * FS])
    run(file, "--out", "visit")
    values = ppglib.read("visit/pulse.csv").values
    marks = [annotations.Correction(20, 40, "noisy")]
    annotations.write_corrections(annotations.corrections_path(values, FS, file), marks, values, FS)
    (row,) = strict_json(run(file, "--out", "visit", "--json")[1])
    assert (row["corrections"], row["coverage"]) == (1, pytest.approx(0.62, abs=0.05))
    assert (
        pd.read_csv(next(Path("visit").glob("*_beats.csv")))
        .query("20 < time_s < 40")["interval_ms"]
        .isna()
        .all()
    )
    assert "corrections were applied, 1 in all" in Page(row["report"]).text


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--rest START END | LABEL" in done.stdout
    assert "numpy" not in done.stderr


def test_an_ascii_console_and_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*COMMAND, "脈.csv", "--json"], stdout=writing, stderr=subprocess.PIPE, env=environment
    )
    os.close(writing)
    assert done.returncode == 141
    assert done.stderr.startswith(rb"ppglib: \u8108.csv: cannot open")
    assert done.stderr.count(b"\n") == 1


def test_a_name_that_the_console_cannot_spell(monkeypatch):
    shutil.copy("short.csv", "脈\u200b.csv")
    with Path("console").open("w", encoding="cp1252") as console:
        monkeypatch.setattr(sys, "stdout", console)
        assert main(["analyze", "脈\u200b.csv"]) == 0
    assert Path("console").read_bytes().startswith(rb"\u8108\u200b.csv: 12 s")


def test_the_real_exports(run):
    devices = SHARED / "devices"
    if not (devices / "index.csv").exists():
        pytest.skip("needs the real exports, in ../shared/devices")
    for known in read_csv(devices / "index.csv"):
        fs = [] if known["fs_in_file"] == "yes" else ["--fs", known["fs_hz"]]
        (row,) = strict_json(run(str(devices / known["file"]), "--json", *fs)[1])
        if known["median_hr_bpm"] == "none":
            assert "No pulse was found" in row["error"]
        else:
            assert row["median_hr_bpm"] == pytest.approx(float(known["median_hr_bpm"]), abs=3), row
