"""What loggers and libraries write besides one sample a row, and the accelerometer."""

import gzip
import itertools
import json
import struct
import zipfile
from datetime import UTC, datetime

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from conftest import known_pulse
from numpy.testing import assert_allclose, assert_array_equal

import ppglib
from ppglib import PPGError
from ppglib.readers import limits

FS = 50
PULSE = np.round(2000 + 400 * known_pulse(seconds=20, fs=FS)[0])
ROWS = np.arange(len(PULSE))
TIMES = ROWS / FS
IN_G = np.c_[0.3 * np.sin(9 * TIMES), 0 * TIMES, 1 + 0 * TIMES].round(3)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="log.csv", **options):
        if not isinstance(content, str):
            content = pd.DataFrame(content).to_csv(index=False)
        (tmp_path / name).write_text(content)
        return ppglib.read(tmp_path / name, **options)

    return write_and_read


def assert_pulse(recording, values=PULSE):
    assert recording.fs == pytest.approx(FS)
    assert_allclose(recording.values, values, atol=0.01)


@pytest.mark.parametrize("first", [64, 102])
def test_a_first_sample_below_a_start_time_is_no_rate(read, first):
    values = (PULSE - PULSE[0]) // 8 + first
    text = "1709630112\n" + "\n".join(f"{value:.0f}" for value in values)
    with pytest.raises(PPGError, match="as fs"):
        read(text)
    assert_pulse(recording := read(text, fs=FS), values)
    assert recording.start == datetime.fromtimestamp(1709630112, UTC)


@pytest.mark.parametrize("header", ["0,1,2", "1,2,3,4,5,6"])
def test_a_header_of_numbers(read, header):
    rows = "".join(f"\n0,{value},0" for value in PULSE)
    assert_pulse(read(header + rows, fs=FS))


def test_dates_with_points_have_the_day_first_and_doubtful_ones_a_note(read):
    def on(day):
        return read({"time": [f"{day} 10:00:{t:05.2f}" for t in TIMES], "ppg": PULSE})

    assert on("05.03.2024").start == datetime(2024, 3, 5, 10)
    assert "no start time" in repr(on("05/03/2024"))


@pytest.mark.parametrize(("unit", "size"), [("", 1), ("", 9.81), (" [mg]", 1000), ("", 4096)])
def test_the_accelerometer_comes_in_g(read, unit, size):
    axes = {f"acc_{axis}{unit}": size * IN_G[:, i] for i, axis in enumerate("xyz")}
    recording = read({"time_s": TIMES, "ppg": PULSE, **axes})
    assert recording.accelerometer_fs == FS
    assert_allclose(recording.accelerometer, IN_G, atol=0.01)


def test_blocks_of_the_accelerometers_rows_among_the_pulses(read):
    moves = pd.DataFrame(IN_G[::2], columns=["ax", "ay", "az"]).assign(time_s=TIMES[::2] + 0.004)
    both = pd.concat([moves, pd.DataFrame({"time_s": TIMES, "ppg": PULSE})])
    recording = read(both.iloc[np.argsort((both["time_s"] + 1e-6) // 0.4, kind="stable")])
    assert_pulse(recording)
    assert recording.accelerometer_fs == pytest.approx(FS / 2)
    assert_allclose(recording.accelerometer, IN_G[::2], atol=1e-6)


def test_an_e4s_accelerometer_counts_sixty_fourths(tmp_path):
    (tmp_path / "BVP.csv").write_text("1635148245.0\n64.0\n" + "\n".join(map(str, PULSE)))
    (tmp_path / "ACC.csv").write_text("1635148246.0," * 3 + "\n32,32,32\n" + "0,32,64\n" * 99)
    recording = ppglib.read(tmp_path)
    assert (recording.accelerometer_fs, recording.path) == (32, tmp_path)
    assert_array_equal(recording.accelerometer, [[np.nan] * 3] * 32 + [[0, 0.5, 1]] * 99)


@pytest.mark.parametrize("count", [2, 3])
def test_lights_that_alternate_with_no_label_are_refused(read, count):
    lights = np.column_stack([PULSE * (1 - 0.15 * i) for i in range(count)]).ravel()
    with pytest.raises(PPGError, match=f"{count} signals in turn"):
        read({"ppg": lights}, fs=100)


def test_lights_of_nearly_one_height_are_no_hum(read):
    with pytest.raises(PPGError, match="2 signals in turn"):
        read({"ppg": np.c_[PULSE, 0.93 * PULSE + 300].ravel()}, fs=100)


def test_mains_hum_at_half_the_rate_is_no_second_light(read):
    hummed = PULSE + 90 * (-1) ** ROWS
    assert_array_equal(read({"ppg": hummed}, fs=100).values, hummed)


@pytest.mark.parametrize(("kind", "gain"), [(np.int8, 0.7), (np.uint8, 0.7), (np.int16, 16)])
def test_samples_that_wrap_around_are_unwrapped(read, kind, gain):
    true = (gain * PULSE).astype(int)
    recording = read({"time_s": TIMES, "ppg": true.astype(kind)})
    assert_array_equal(np.diff(recording.values), np.diff(true))
    assert not recording.withheld


def test_a_few_marks_are_no_sensors_and_a_pulse_rate_no_waveform(read):
    marks = np.where(ROWS % 130 == 70, ROWS // 130 + 1, 0) * (ROWS < 800)
    assert_pulse(read({"time_s": TIMES, "ppg": PULSE, "marker": marks}))
    assert_pulse(read({"time_s": TIMES, "pulse": 70 + ROWS // 60 % 4, "signal": PULSE}))


@pytest.mark.parametrize("orient", ["columns", "records", "split", "index", "table", "values"])
def test_json_as_pandas_writes_it(read, orient):
    frame = pd.DataFrame({"time_s": TIMES, "ppg": PULSE})
    assert_pulse(read(frame.to_json(orient=orient), "a.json"))


@pytest.mark.parametrize("sizes", [[4], [25], [100], [20, 30]])
def test_json_in_packets(read, sizes):
    starts = np.r_[0, np.cumsum(sizes * (len(PULSE) // sum(sizes)))]
    packets = [
        {"timestamp": 1712e9 + 20 * (int(b) - 1), "ppg": list(PULSE[a:b]), "battery": 80}
        for a, b in itertools.pairwise(starts)
    ]
    assert_pulse(read(json.dumps({"device": "x", "packets": packets}), "a.json"))
    assert_pulse(read("\n".join(map(json.dumps, packets)), "a.jsonl"))
    if len(sizes) == 1 and sizes[0] < 100:
        assert_pulse(read(json.dumps({"fs": FS, "ppg": [p["ppg"] for p in packets]}), "a.json"))


def test_hdf5_with_its_rate_as_an_attribute(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("wrist/ppg", data=PULSE).attrs["sampling_rate"] = FS
        file.create_dataset("wrist/eda", data=PULSE[::10]).attrs["sampling_rate"] = 5
    assert_pulse(ppglib.read(tmp_path / "a.h5"))


def test_bdf_with_a_note_of_two_lines(tmp_path):
    note = edfio.EdfAnnotation(2, 3, "stood\nup")
    edfio.Bdf([edfio.BdfSignal(PULSE, FS, label="Plet")], annotations=[note]).write(tmp_path / "a")
    assert_pulse(recording := ppglib.read(tmp_path / "a"))
    assert recording.events.to_numpy().tolist() == [[2, 5, "stood\nup"]]


def test_xdf_with_a_stream_of_markers(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, rate, form, samples):
        info = f"<info><name>S{number}</name><type>{kind}</type><channel_count>1</channel_count>"
        info += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        rows = b"".join(struct.pack("<Bd", 8, at) + value for at, value in samples)
        head = struct.pack("<I", number)
        counted = head + struct.pack("<BI", 4, len(samples)) + rows
        return chunk(2, head + f"{info}</info>".encode()) + chunk(3, counted)

    samples = [(900 + t, struct.pack("<f", v)) for t, v in zip(TIMES, PULSE, strict=True)]
    streams = stream(1, "Markers", 0, "string", [(904.0, b"\x01\x02go")])
    streams += stream(2, "PPG", FS, "float32", samples)
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + streams)
    assert_pulse(recording := ppglib.read(tmp_path / "a.xdf"))
    assert recording.events.to_numpy().tolist() == [[4, 4, "go"]]


def test_biopacs_channels_with_one_label_are_both_seen(tmp_path):
    data = {"data": np.c_[PULSE, 0 * PULSE], "labels": ["PPG"] * 2, "isi": 20, "isi_units": "ms"}
    scipy.io.savemat(tmp_path / "a.mat", data)
    assert_pulse(ppglib.read(tmp_path / "a.mat"))


@pytest.mark.parametrize(
    ("start", "name"), [(bytes(128) + b"DICM", "DICOM"), (b"SQLite format 3\0", "SQLite")]
)
def test_a_format_that_is_not_read_is_named(tmp_path, start, name):
    (tmp_path / "a").write_bytes(start + bytes(500))
    with pytest.raises(PPGError, match=f"{name}.*Export"):
        ppglib.read(tmp_path / "a")


def test_limits_are_checked_before_loading(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", PULSE)
    np.savez_compressed(tmp_path / "a.npz", ppg=PULSE)
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"ppg": 0 * PULSE}}, do_compression=True)
    (tmp_path / "a.jsonl.gz").write_bytes(gzip.compress(b'{"ppg":1}\n' * 1000))
    for name in ("ARRAY_BYTES", "JSON_BYTES"):
        monkeypatch.setattr(limits, name, 4999)
    for loader in ("numpy.load", "pymatreader.read_mat", "json.loads"):
        monkeypatch.setattr(loader, None)
    for path in tmp_path.iterdir():
        with pytest.raises(PPGError, match="more than the limit"):
            ppglib.read(path, fs=FS)


def test_a_recording_deep_in_a_zip_or_behind_two_dots(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        zipped.writestr("d/" * 20 + "a.csv", "ppg\n" + "\n".join(map(str, PULSE)))
    assert_pulse(ppglib.read(tmp_path / "a.zip", fs=FS))
    for name in ("anat", "beh"):
        (tmp_path / "sub-1" / "ses-1" / name).mkdir(parents=True)
    (tmp_path / "physio.json").write_text('{"SamplingFrequency": 50, "Columns": ["cardiac"]}')
    path = tmp_path / "sub-1/ses-1/anat/../beh/sub-1_physio.tsv"
    np.savetxt(path, PULSE)
    assert_pulse(ppglib.read(path))
    (tmp_path / "dataset_description.json").write_text("{}")
    assert_pulse(ppglib.read(tmp_path))
