"""The formats of labs and scanners, arrays, and the public files where they are at hand."""

import csv
import gzip
import json
import zipfile
from datetime import UTC, datetime

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from conftest import SHARED, known_pulse
from numpy.testing import assert_allclose, assert_array_equal

import ppglib
from ppglib import PPGError
from ppglib.signals import per_beat

FS = 50
PULSE = np.round(2000 + 900 * known_pulse(seconds=12, fs=FS)[0])
TIMES = np.arange(len(PULSE)) / FS
BREATH = np.round(np.sin(1.5 * TIMES), 3)
REAL = SHARED / "cases" / "real"


def rows(*columns, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="export.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return ppglib.read(tmp_path / name, **options)

    return write_and_read


def assert_pulse(recording, column, fs=FS):
    assert (recording.column, recording.fs) == (column, pytest.approx(fs))
    assert_array_equal(recording.values, PULSE)


def labchart(clock="10:00:00.5"):
    return (
        f"Interval=\t0.02 s\nExcelDateTime=\t4.5000416e+004\t03/15/23 {clock}\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tBreath\tFinger Pulse\n"
        "Range=\t10.000 V\t20.000 mV\nUnitName=\t*\t*\nTopValue=\t*\t56.44\n"
    )


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("times", [[], [TIMES]])
def test_labchart(read, times, mark):
    lines = rows(*times, BREATH, PULSE).splitlines()
    lines[100] += "\t#* stand up "
    recording = read((labchart() + "\n".join(lines)).replace(".", mark))
    assert_pulse(recording, "Finger Pulse")
    assert recording.start == datetime(2023, 3, 15, 10, 0, 0, 500_000)
    assert recording.events.to_numpy().tolist() == [[2, 2, "stand up"]]


def test_labcharts_times_are_no_channel_when_the_last_is_empty(read):
    header = labchart().replace("Breath\tFinger Pulse", "Pulse\tRate")
    assert_pulse(read(header + rows(TIMES, PULSE, [""] * 600)), "Pulse")
    assert_pulse(read(header.replace("\tRate", "") + rows(PULSE)), "Pulse")


def test_labcharts_blocks_keep_their_distance(read):
    clocks = "10:00:00", "10:00:20", "10:00:40"
    recording = read("".join(labchart(clock) + rows(TIMES, BREATH, PULSE) for clock in clocks))
    assert_array_equal(recording.values, np.tile(np.r_[PULSE, [np.nan] * 400], 3)[:-400])


@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize(
    ("times", "titles", "column"),
    [
        ([TIMES / 60], "min\tCH1\tCH5\t\n\t600\t600\t\n", "CH5"),
        ([TIMES], "sec\tCH1\tCH5\t\n\t600 samples\t600 samples\t\n", "CH5"),
        ([], "CH1\tCH5\t\n600\t600\t\n", "CH5"),
        ([], "", "PPG100C"),
    ],
)
def test_biopacs_text(read, times, titles, column, separator):
    header = "a.acq\nRecording on: 2025-02-21 11:05:38\n20 msec/sample\n2 channels\n"
    header += "RSP100C\nVolts\nPPG100C\nVolts\n" + titles
    recording = read((header + rows(*times, BREATH, PULSE, [""] * 600)).replace("\t", separator))
    assert_pulse(recording, column)
    assert recording.start == datetime(2025, 2, 21, 11, 5, 38)


def test_siemens_tics(read):
    header = "ScanDate    = 20180101_120001\nLogDataType = PULS\nSampleTime  = 8\n\n"
    header += "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n\n"
    triggers = ["PULS_TRIGGER" * (i % 43 == 1) for i in range(600)]
    tics = 12 * 3600 * 400 + 8 * np.arange(600)
    text = header + rows([""] * 600, tics, ["PULS"] * 600, PULSE, triggers, separator="   ")
    assert_pulse(recording := read(text), "VALUE")
    assert (recording.start, recording.warnings) == (datetime(2018, 1, 1, 12), ())
    assert "breathing" in read(text.replace("PULS", "RESP"), column="value").warnings[0]


@pytest.mark.parametrize("remark", ["", "5002 LOGVERSION_PULS   1 6002 ", "5002 a\n5003 6002 "])
def test_siemens_pmu(read, remark):
    samples = " ".join(map(str, np.insert(PULSE.astype(int), [30, 80, 81], [5000, 5000, 6000])))
    text = f"1 2 40 280 {remark}{samples} 5003\nECG  Freq Per: 0 0\n"
    times = "LogStartMDHTime:  86395000\nLogStopMDHTime:   7010\n6003"  # through midnight
    assert_pulse(read(text + times, "a.puls"), "line 1")
    assert_pulse(read(text + times, "renamed.txt"), "line 1")
    assert_pulse(read(text, "a.puls", fs=FS), "line 1")
    with pytest.raises(PPGError, match=r"cut short .* as fs"):
        read(text, "a.puls")
    with pytest.raises(PPGError, match="breathing"):
        read(text.replace("_PULS", "_RESP") + times, "a.resp")
    with pytest.raises(PPGError, match="breathing"):
        read(f"1 2 20 2 {samples} 5003\n{times}", "renamed.txt")


def test_philips(read):
    header = "## Site, Release r5 (SWID 1)\n## Wed 08-05-2019 09:37:29\n## -1071 377 -592 0\n"
    header += "## Dockable table = FALSE\n# v1raw v2raw  v1 v2  ppu resp  gx gy gz mark\n"
    zeros, marks = ["0 0  0 0 "] * 600, ["000A", "0000", "0002"] * 200
    body = rows(zeros, PULSE, BREATH, [" 0 0 0"] * 600, marks, separator=" ")
    assert_pulse(recording := read(header + body + "#\n"), "ppu", 496)
    assert "a guess" in recording.warnings[0]
    assert recording.start == datetime(2019, 5, 8, 9, 37, 29)
    assert_pulse(recording := read(header + body, fs=500), "ppu", 500)
    assert not recording.warnings


@pytest.fixture
def bids(tmp_path):
    folder = tmp_path / "sub-01" / "func"
    folder.mkdir(parents=True)
    path = folder / "sub-01_task-a_run-1_recording-pulse_physio.tsv.gz"
    path.write_bytes(gzip.compress(rows(BREATH, PULSE).encode()))
    shared = {"SamplingFrequency": FS, "StartTime": 0, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / "task-a_physio.json").write_text(json.dumps(shared))
    (tmp_path / "task-b_physio.json").write_text('{"SamplingFrequency": 999}')
    path.with_suffix("").with_suffix(".json").write_text('{"StartTime": -2.5}')
    for run in (1, 2):
        events = f"onset\tduration\ttrial_type\n{run}\t4\tgo\n"
        (folder / f"sub-01_task-a_run-{run}_events.tsv").write_text(events)
    return path


def test_bids_inherits_its_description_and_shifts_its_events(bids, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as zipped:
        for file in tmp_path.rglob("*_*"):
            zipped.write(file, file.relative_to(tmp_path))
    sidecar = bids.with_suffix("").with_suffix(".json")
    for path in (bids, bids.parent, sidecar, tmp_path / "all.zip"):
        assert_pulse(recording := ppglib.read(path), "cardiac")
        assert recording.events.to_numpy().tolist() == [[3.5, 7.5, "go"]]


def test_what_is_wrong_beside_a_bids_file_is_named(bids, tmp_path):
    (bids.parent / "sub-01_task-a_run-1_events.tsv").write_text("onset\tduration\nsoon\t1\n")
    assert "run-1_events.tsv: row 2" in ppglib.read(bids).warnings[0]
    bids.with_suffix("").with_suffix(".json").write_text('{"cardiac": {"Description": "ECG"}}')
    assert "an ECG" in ppglib.read(bids, column="cardiac").warnings[-1]
    bids.with_suffix("").with_suffix(".json").write_text('{"StartTime": "n/a"}')
    assert_pulse(recording := ppglib.read(bids), "cardiac")
    assert "StartTime" in recording.warnings[0]
    (tmp_path / "task-a_physio.json").unlink()
    with pytest.raises(PPGError, match=r"no BIDS \.json"):
        ppglib.read(bids)


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ({"Data": PULSE[:, None], "Fs": FS, "peaks": np.arange(14)}, "Data"),
        ({"t": TIMES, "ppg": PULSE.astype(np.int16), "name": "S1"}, "ppg"),
        ({"x": np.c_[TIMES, PULSE]}, "x column 2"),
        ({"x": np.c_[TIMES, PULSE].T}, "x row 2"),
        ({"s": {"ppg": {"v": PULSE, "fs": FS}, "ekg": {"v": BREATH, "fs": 300}}}, "s.ppg.v"),
        ({"ppg": PULSE, "ecg": np.tile(BREATH, 6), "fs_ecg": 300, "fs_ppg": FS}, "ppg"),
        (
            {"data": np.c_[BREATH, PULSE], "labels": ["RSP", "PPG"], "isi": 20, "isi_units": "ms"},
            "PPG",
        ),
    ],
)
def test_matlab(tmp_path, content, column):
    scipy.io.savemat(tmp_path / "a.mat", content)
    assert_pulse(ppglib.read(tmp_path / "a.mat"), column)


def test_matlabs_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, values in {"ppg": PULSE[None], "fs": [[float(FS)]]}.items():
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_pulse(ppglib.read(tmp_path / "a.mat"), "ppg")


def test_numpy(tmp_path):
    np.save(tmp_path / "a.npy", PULSE.astype(">f4"))
    (tmp_path / "a.npy.gz").write_bytes(gzip.compress((tmp_path / "a.npy").read_bytes()))
    np.save(tmp_path / "b.npy", np.rec.fromarrays([TIMES, PULSE], names="time,ppg"))
    np.savez(tmp_path / "c.npz", signal=PULSE, sampling_rate=FS)
    assert_pulse(ppglib.read(tmp_path / "a.npy", fs=FS), "column 1")
    assert_pulse(ppglib.read(tmp_path / "a.npy.gz", fs=FS), "column 1")
    assert_pulse(ppglib.read(tmp_path / "b.npy"), "ppg")
    assert_pulse(ppglib.read(tmp_path / "c.npz"), "signal")


def test_pickled_objects_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", {"ppg": PULSE})
    np.savez(tmp_path / "a.npz", ppg={"v": PULSE})
    for name in ("a.npy", "a.npz"):
        with pytest.raises(PPGError, match="Python objects"):
            ppglib.read(tmp_path / name, fs=FS)


@pytest.mark.parametrize(
    "start", [None, datetime(2024, 1, 31, 9), datetime(2024, 1, 31, tzinfo=UTC)]
)
def test_parquet_with_its_times_as_the_index(tmp_path, start):
    elapsed = pd.to_timedelta(20 * np.arange(600), "ms")
    values = np.where(np.arange(600) == 7, np.nan, PULSE)
    frame = pd.DataFrame({"who": "S1", "ppg": values}, start + elapsed if start else elapsed)
    frame.to_parquet(tmp_path / "a.parquet")
    recording = ppglib.read(tmp_path / "a.parquet")
    assert (recording.fs, recording.start) == (FS, start)
    assert_array_equal(recording.values, values)


def test_json(read):
    records = [{"timeStamp": 1.7e12 + 20 * i, "ppg": [v, 7]} for i, v in enumerate(PULSE)]
    assert_pulse(read(json.dumps(records, indent=1), "a.json"), "ppg column 1")
    assert_pulse(read("\n".join(map(json.dumps, records)), "a.jsonl"), "ppg column 1")
    assert_pulse(read(json.dumps({"fs": FS, "ppg": list(PULSE)}), "a.json"), "ppg")
    with pytest.raises(PPGError, match="not valid JSON"):
        read(json.dumps(records)[:-99], "a.json")
    with pytest.raises(PPGError, match="no array of numbers"):
        read('{"fs": 50}', "a.json")


def test_a_folder_may_hold_other_sensors_files_and_a_readme(tmp_path):
    for name in ("README.txt", "Polar_ACC.txt", "Polar_HR.txt", "Polar_PPG.txt"):
        (tmp_path / name).write_text("time_s\tvalue\n" + rows(TIMES, PULSE))
    assert "'Polar_PPG.txt' in the folder." in ppglib.read(tmp_path).notes
    (tmp_path / "second.txt").touch()
    with pytest.raises(PPGError, match="Pass one file"):
        ppglib.read(tmp_path)


def test_an_edf_needs_no_date(tmp_path):
    edfio.Edf([edfio.EdfSignal(PULSE, FS, label="Pleth")]).write(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:168] + b" " * 16 + path.read_bytes()[184:])
    assert_allclose(ppglib.read(path).values, PULSE, atol=0.1)


def test_a_file_that_is_not_acqknowledges(read):
    with pytest.raises(PPGError, match="not an AcqKnowledge file"):
        read("time,ppg\n", "a.acq")


def public_files():
    if not (REAL / "index.csv").exists():
        reason = "needs the public recordings, in ../shared/cases/real"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    index = csv.DictReader((REAL / "index.csv").read_text(encoding="utf-8").splitlines())
    return [pytest.param(row, id=row["file"]) for row in index]


@pytest.mark.parametrize("row", public_files())
def test_a_public_file(row):
    path, fs = REAL / row["file"], float(row["fs_hz"])
    if row["channel"] == "none":
        with pytest.raises(PPGError, match="not a pulse"):
            ppglib.read(path)
        return
    recording = ppglib.read(path, fs=None if row["fs_in_file"] == "yes" else fs)
    assert (recording.fs, recording.warnings) == (pytest.approx(fs, rel=0.01), ())
    assert_allclose(len(recording.values) / recording.fs, float(row["duration_s"]), atol=0.25)
    if row["median_hr_bpm"]:
        bpm = np.nanmedian(per_beat.rates(recording.values, recording.fs))
        assert bpm == pytest.approx(float(row["median_hr_bpm"]), abs=3)
