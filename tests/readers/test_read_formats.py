"""Device formats, size limits and damaged files, and the real exports where they are at hand."""

import csv
import json
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from importlib.util import find_spec
from pathlib import Path

import edfio
import fastavro
import numpy as np
import openpyxl
import pytest
import wfdb
from conftest import SHARED, known_pulse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ppglib
from ppglib import PPGError
from ppglib.readers import limits
from ppglib.signals import per_beat

PULSE = np.round(100 * known_pulse(seconds=10)[0], 2)
E4 = "1635148245.00\n64.000000\n" + "".join(f"{value:.2f}\n" for value in PULSE)
DEVICES = SHARED / "devices"


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return path


def write_avro(path, parts=((0, PULSE),)):
    fields = {
        "timestampStart": "long",
        "samplingFrequency": "float",
        "values": {"type": "array", "items": "float"},
    }
    for name in ("bvp", "rawData", "file"):
        members = [{"name": key, "type": kind} for key, kind in fields.items()]
        fields = {name: {"type": "record", "name": name.title(), "fields": members}}
    parts = [
        {"timestampStart": 10**15 + s * 10**6, "samplingFrequency": 64, "values": values.tolist()}
        for s, values in parts
    ]
    with path.open("wb") as file:
        fastavro.writer(file, fields["file"], [{"rawData": {"bvp": p}} for p in parts], "deflate")
    return path


def write_workbook(path, sheets=("Data",)):
    book = openpyxl.Workbook()
    book.active.append(["Subject", 7])
    start = datetime(2024, 1, 31, 23, 59, 55)
    for title in sheets:
        sheet = book.create_sheet(title)
        for row in (["Trial 1"], [], ["Time", "PPG", "Remark"]):
            sheet.append(row)
        for i, value in enumerate(PULSE):
            sheet.append([start + timedelta(seconds=i / 64), value])
    book.save(path)
    return path


def write_edf(path):
    signals = [
        edfio.EdfSignal(np.linspace(60, 80, 10), 1, label="Pulse"),
        edfio.EdfSignal(PULSE, 64, label="Pleth"),
    ]
    edfio.Edf(signals, annotations=[]).write(path)
    return path


def write_wfdb(folder):
    wfdb.wrsamp(
        "night",
        fs=32,
        units=["mV", "NU"],
        sig_name=["II", "PLETH"],
        e_p_signal=[-PULSE[::2], PULSE],
        samps_per_frame=[1, 2],
        fmt=["16", "16"],
        adc_gain=[100, 100],
        baseline=[0, 0],
        write_dir=str(folder),
    )
    return folder / "night.dat"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my files (2)")
    members = {"A1/ACC.csv": "1,2,3", "A1/BVP.csv": E4, "__MACOSX/A1/._BVP.csv": "x"}
    with zipfile.ZipFile(write_zip(folder / "e4.zip", members)) as zipped:
        zipped.extractall(folder)
    (folder / "dated.csv").write_text(E4.replace("1635148245.00", "2021-10-25 07:50:45"))
    (folder / "commas.csv").write_text(E4.replace(".", ","))
    write_avro(folder / "a.avro")
    write_workbook(folder / "a.xlsx")
    write_edf(folder / "a.edf")
    write_edf(folder / "renamed.rec")
    write_wfdb(folder)
    return folder


@pytest.mark.parametrize(
    ("name", "column"),
    [
        *((name, "BVP.csv") for name in ("e4.zip", "A1", "A1/BVP.csv", "dated.csv", "commas.csv")),
        ("a.avro", "rawData.bvp.values"),
        ("a.xlsx", "PPG"),
        *((name, "Pleth") for name in ("a.edf", "renamed.rec")),
        *((name, "PLETH") for name in ("night", "night.hea", "night.dat")),
    ],
)
def test_each_format(files, name, column):
    recording = ppglib.read(files / name)
    assert (recording.column, recording.fs, recording.values.dtype) == (column, 64, float)
    assert_allclose(recording.values, PULSE, atol=0.006)
    with pytest.raises(PPGError, match="fs is 100 Hz"):
        ppglib.read(files / name, fs=100)
    with pytest.raises(PPGError, match="Pass column"):
        ppglib.read(files / name, column="nothing")


@pytest.mark.parametrize("separator", "\t,")
def test_opensignals_names_its_sensors_in_json(tmp_path, separator):
    device = {
        "sensor": ["ECG", "BVP"],
        "label": ["CH1", "CH2"],
        "column": ["nSeq", "DI", "CH1", "CH2"],
        "sampling rate": 100,
    }
    rows = "".join(f"{i % 16}\t0\t{-value}\t{value}\t\n" for i, value in enumerate(PULSE))
    header = f"# OpenSignals\n# {json.dumps({'00:07:80': device})}\n# EndOfHeader\n"
    (tmp_path / "a.txt").write_text(header + rows.replace("\t", separator))
    recording = ppglib.read(tmp_path / "a.txt")
    assert (recording.column, recording.fs) == ("CH2", 100)
    assert_array_equal(recording.values, PULSE)


def test_gaps_between_avro_records(tmp_path):
    values = ppglib.read(write_avro(tmp_path / "a.avro", [(0, PULSE), (13, PULSE)])).values
    assert_allclose(values, np.r_[PULSE, [np.nan] * 3 * 64, PULSE], atol=1e-4)


def test_gaps_between_edf_records(files, tmp_path):
    data = (files / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    data = data.replace(b"+9\x14\x14", b"+X\x14\x14").replace(b"+X\x14\x14\x00", b"+11\x14\x14")
    (tmp_path / "a.edf").write_bytes(data)
    expected = np.r_[PULSE[: 9 * 64], [np.nan] * 2 * 64, PULSE[9 * 64 :]]
    assert_allclose(ppglib.read(tmp_path / "a.edf").values, expected, atol=0.006)


def test_a_folder_or_zip_of_avro_files_is_one_recording(tmp_path):
    folder = tmp_path / "day" / "raw_data" / "v6"
    folder.mkdir(parents=True)
    parts = {"a.avro": 13, "b.avro": 0, "b copy.avro": 0}
    files = [write_avro(folder / name, [(s, PULSE)]) for name, s in parts.items()]
    zipped = write_zip(tmp_path / "a.zip", {file.name: file.read_bytes() for file in files})
    for path in (folder, tmp_path / "day", zipped):
        recording = ppglib.read(path)
        assert_allclose(recording.values, np.r_[PULSE, [np.nan] * 3 * 64, PULSE], atol=1e-4)
        assert recording.start == datetime.fromtimestamp(10**9, UTC)
    files[0].write_bytes(files[0].read_bytes()[:-99])
    with pytest.raises(PPGError, match=r"a\.avro can't be read"):
        ppglib.read(folder)


def test_an_e4s_start_and_tags(tmp_path):
    members = {"BVP.csv": E4, "tags.csv": "1635148247.50\n1635148251.00\n"}
    with zipfile.ZipFile(write_zip(tmp_path / "e4.zip", members)) as zipped:
        zipped.extractall(tmp_path / "e4")
    for name in ("e4.zip", "e4", "e4/BVP.csv"):
        recording = ppglib.read(tmp_path / name)
        assert recording.start == datetime(2021, 10, 25, 7, 50, 45, tzinfo=UTC)
        assert recording.events.to_numpy().tolist() == [[2.5, 2.5, "tag"], [6, 6, "tag"]]


def test_an_edfs_start_and_annotations(tmp_path):
    edfio.Edf(
        [
            edfio.EdfSignal(0 * PULSE, 64, label="Pleth 1"),
            edfio.EdfSignal(PULSE, 64, label="Pleth 2"),
        ],
        recording=edfio.Recording(startdate=date(2024, 3, 5)),
        starttime=time(14, 5, 0, 250_000),
        annotations=[edfio.EdfAnnotation(1, 4, "rest"), edfio.EdfAnnotation(7.5, None, "cough")],
    ).write(tmp_path / "a.edf")
    recording = ppglib.read(tmp_path / "a.edf")
    assert (recording.column, recording.start) == (
        "Pleth 2",
        datetime(2024, 3, 5, 14, 5, 0, 250_000),
    )
    assert recording.events.to_numpy().tolist() == [[1, 5, "rest"], [7.5, 7.5, "cough"]]


def test_an_edfs_whole_records_are_read(files, tmp_path):
    data, path = (files / "a.edf").read_bytes(), tmp_path / "a.edf"
    path.write_bytes(data + b"\r\n")
    assert (len(ppglib.read(path).values), ppglib.read(path).warnings) == (640, ())
    path.write_bytes(data[:236] + b"-1      " + data[244:-9])
    assert (len(ppglib.read(path).values), ppglib.read(path).warnings) == (576, ())
    path.write_bytes(data[:-9])
    assert_allclose(ppglib.read(path).values, PULSE[:576], atol=0.006)
    assert ppglib.read(path).warnings == ("The header lists 10 records, but the file has 9.",)


def test_a_wfdb_length_of_0_is_no_length(tmp_path):
    header = write_wfdb(tmp_path).with_suffix(".hea")
    header.write_text(header.read_text().replace(" 32 320", " 32 0 10:00:00 05/03/2024"))
    assert_allclose(ppglib.read(header).values, PULSE, atol=0.006)
    assert ppglib.read(header).start == datetime(2024, 3, 5, 10)


def test_a_workbook_with_dates_in_a_column_of_their_own(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "time", "ppg"])
    for i, value in enumerate(PULSE):
        stamp = datetime(2024, 3, 5 + i // 320, 10) + timedelta(seconds=i / 64)
        book.active.append([stamp.date(), stamp.time(), value])
    book.save(tmp_path / "a.xlsx")
    values = ppglib.read(tmp_path / "a.xlsx").values
    assert len(values) == pytest.approx(640 + 86_400 * 64, abs=1)
    assert_array_equal(values[~np.isnan(values)], PULSE)


def test_a_monitors_pulse_rate_is_not_a_waveform(files):
    with pytest.raises(PPGError, match="heart rates"):
        ppglib.read(files / "a.edf", column="pulse")


def test_several_recordings_in_one_place_are_listed(tmp_path):
    with pytest.raises(PPGError, match="'Rest', 'Run'"):
        ppglib.read(write_workbook(tmp_path / "a.xlsx", ["Rest", "Run"]))
    with pytest.raises(PPGError, match=r"1/BVP\.csv, 2/BVP\.csv"):
        ppglib.read(write_zip(tmp_path / "a.zip", {"1/BVP.csv": E4, "2/BVP.csv": E4}))
    with pytest.raises(PPGError, match=r"a\.xlsx, a\.zip"):
        ppglib.read(tmp_path)


@pytest.mark.parametrize(("path", "message"), [("absent.csv", "cannot open"), (None, "path is")])
def test_no_file(path, message):
    with pytest.raises(PPGError, match=message):
        ppglib.read(path)


BINARY = ["e4.zip", "a.avro", "a.xlsx", "a.edf", "night.dat"]


def damaged(files, name, data):
    folder = files / "damaged"
    folder.mkdir(exist_ok=True)
    (folder / "night.hea").write_bytes((files / "night.hea").read_bytes())
    (folder / name).write_bytes(data)
    return folder / name


@pytest.mark.parametrize("name", [name for name in BINARY if name != "a.edf"])
@given(share=st.floats(0, 0.999))
def test_a_truncated_file_is_refused(files, name, share):
    data = (files / name).read_bytes()
    with pytest.raises(PPGError):
        ppglib.read(damaged(files, name, data[: int(share * len(data))]))


@pytest.mark.parametrize("name", [*BINARY, "dated.csv"])
@given(share=st.floats(0, 0.999), junk=st.binary(min_size=1, max_size=8))
def test_a_corrupt_file_raises_nothing_but_ppg_error(files, name, share, junk):
    data = bytearray((files / name).read_bytes())
    data[int(share * len(data)) : int(share * len(data)) + len(junk)] = junk
    try:
        values = ppglib.read(damaged(files, name, data)).values
    except PPGError as error:
        assert "\n" not in str(error)
    else:
        assert name != "e4.zip" or np.array_equal(values, PULSE)  # a zip has checksums


def test_the_limits_leave_room_for_a_week_at_64_hz():
    week = 7 * 86_400 * 64
    assert 5 * week < limits.SAMPLES
    assert 400 * week < limits.BYTES
    assert 12 * week < limits.AVRO_BYTES


@pytest.mark.parametrize("name", [*BINARY, "A1"])
def test_too_many_samples_are_refused(files, monkeypatch, name):
    monkeypatch.setattr(limits, "SAMPLES", 500)
    with pytest.raises(PPGError, match="limit of 500"):
        ppglib.read(files / name)


def test_a_small_file_that_unpacks_to_too_much_is_refused(files, tmp_path, monkeypatch):
    for limit in ("BYTES", "AVRO_BYTES", "WORKBOOK_BYTES"):
        monkeypatch.setattr(limits, limit, 30_000)
    zipped = write_zip(tmp_path / "a.zip", {"BVP.csv": "0\n" * 20_000})
    for path in (
        zipped,
        write_avro(tmp_path / "a.avro", [(0, np.zeros(10_000))]),
        files / "a.xlsx",
    ):
        with pytest.raises(PPGError, match="unpacks to more than the limit"):
            ppglib.read(path)


@pytest.mark.parametrize(("name", "fs"), [("data2.csv", 117), ("data3.csv", 100.42)])
def test_heartpys_recordings_have_no_gaps(name, fs):
    recording = ppglib.read(Path(find_spec("heartpy").origin).parent / "data" / name)
    assert recording.fs == pytest.approx(fs, rel=0.001)
    assert not np.isnan(recording.values).any()


def real_exports():
    if not (DEVICES / "index.csv").exists():
        reason = "needs the real exports, in ../shared/devices"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    rows = csv.DictReader((DEVICES / "index.csv").read_text(encoding="utf-8").splitlines())
    return [pytest.param(row, id=row["file"]) for row in rows]


@pytest.mark.parametrize("row", real_exports())
def test_a_real_export(row):
    fs = float(row["fs_hz"])
    recording = ppglib.read(DEVICES / row["file"], fs=None if row["fs_in_file"] == "yes" else fs)
    assert recording.column == row["channel"]
    assert recording.fs == pytest.approx(fs, rel=0.01)
    assert len(recording.values) / recording.fs == pytest.approx(float(row["duration_s"]), abs=0.2)
    if row["median_hr_bpm"] != "none":
        bpm = np.nanmedian(per_beat.rates(recording.values, recording.fs))
        assert bpm == pytest.approx(float(row["median_hr_bpm"]), abs=3)
