"""Tables: their layouts, their spellings, their clocks, and what is refused."""

import dataclasses
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from conftest import known_pulse, shaken
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

import ppglib
from ppglib import PPGError
from ppglib.datasets import simulated_pulse

FS = 50
PULSE = np.round(1500 + 900 * known_pulse(seconds=12, fs=FS)[0] - 1200, 2)
TIMES = np.arange(len(PULSE)) / FS
ROWS = [f"{t:.2f},{v:.2f}" for t, v in zip(TIMES, PULSE, strict=True)]
CLEAN = "time,ppg\n" + "\n".join(ROWS) + "\n"
BARE = [f"{v:.2f}" for v in PULSE]


def wave(seconds):
    return np.round(2000 + 300 * np.sin(2 * np.pi * 1.2 * seconds), 2)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def with_row(number, row):
    lines = CLEAN.splitlines()
    lines[number - 1] = row
    return "\n".join(lines)


def stamped(spell, start=datetime(2024, 1, 31, 12, 59, 55)):
    return [spell(start + timedelta(seconds=t)) for t in TIMES]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "recording.csv"

    def write_and_read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return ppglib.read(path, **options)

    return write_and_read


def assert_clean(recording):
    assert recording.fs == pytest.approx(FS, rel=1e-4)
    assert_allclose(recording.values, PULSE, rtol=1e-12)


def test_the_result_is_frozen_and_says_what_was_chosen(read):
    recording = read(CLEAN)
    assert_clean(recording)
    assert repr(recording).splitlines() == [
        "Recording of 'ppg': 12.0 s at 50 Hz",
        "  Text in UTF-8, separated by commas.",
        "  The data starts at row 2.",
        "  Pulse: 'ppg', by its name.",
        "  'time' has no unit, and only s fits its steps and the pulse.",
        "  Rate: 50 Hz, from 'time' (in s).",
    ]
    with pytest.raises(dataclasses.FrozenInstanceError):
        recording.fs = 1


def test_a_name_that_starts_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~copy.csv").write_text(CLEAN)
    assert_clean(ppglib.read("~copy.csv"))


def test_importing_the_package_does_not_import_the_readers():
    code = "import sys, ppglib; assert 'read' in dir(ppglib) and 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    recording = read(CLEAN.replace("ppg", "ppg (µV)"), encoding)
    assert_clean(recording)
    assert recording.column == "ppg (µV)"


GERMAN = str.maketrans(",.", ".,")
SPELLINGS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\r\r\n"),
    "upper case": CLEAN.upper(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table(
        "time,ppg", *([f'"{x}"'.replace(".", ",") for x in c] for c in (TIMES, PULSE))
    ),
    "thousands": table("time,ppg", TIMES, [f'"{v:,}"' for v in PULSE]),
    "thousands points": "t;ppg\n"
    + "\n".join(f"{t};{v:,}".translate(GERMAN) for t, v in zip(TIMES, PULSE, strict=True)),
    "sep line": "sep=,\n" + CLEAN,
    "title": "PPG over time\n\nSubject,7\nExported,2024-01-31\n" + CLEAN,
    "units": CLEAN.replace("ppg\n", "ppg\ns,mV\n"),
    "dashes for units": CLEAN.replace("ppg\n", "ppg\n,-\n"),
    "dates and remarks": table("when,ppg,remark", stamped(str), PULSE, ["checked"] * 600),
    "two sites": table("t,PPG Ear,PPG Finger", TIMES, -PULSE, PULSE),
    "an inch mark": CLEAN.replace("ppg\n", "ppg,note\n").replace("\n5.00,", ',5" strap\n5.00,'),
    "group names": "Clock,Sensor\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n1.00,", "\n\n,\n  \n1.00,") + ",\n,\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,123456.7\n",
    "no header": "\n".join(ROWS),
    "saved index": table(",time,ppg", range(len(PULSE)), TIMES, PULSE),
    "text columns": table("who,state,ppg,t", ["S1"] * 600, ['"a; b, c"'] * 600, PULSE, TIMES),
    "stated rate with an exponent": "fs = 5e+01\nppg\n" + "\n".join(BARE),
    "stated rate in words": "Sample rate: 50 samples/s, 12 s\nppg\n" + "\n".join(BARE),
    "stated rate": "# Sampling rate: 50 Hz\nppg\n" + "\n".join(BARE),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_as_people_save_it(read, name):
    assert_clean(read(SPELLINGS[name]))


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+02:00",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "%d %b %Y %H:%M:%S.%f",
        '"%B %d, %Y %H:%M:%S,%f"',
        "%H:%M:%S.%f",
        "%M:%S.%f",
        "%Y-%m-%d %H:%M:%S",
    ],
)
@pytest.mark.parametrize(
    "start", [datetime(2024, 1, 31, 12, 59, 55), datetime(2024, 2, 1, 23, 59, 55)]
)
def test_date_spellings_through_the_hour_and_midnight(read, pattern, start):
    assert_clean(read(table("when,ppg", stamped(lambda t: t.strftime(pattern), start), PULSE)))


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("millis", 20 * np.arange(600) + 977),
        ("S1_time", 1000 * TIMES),
        ("timer", TIMES * 1e6),
        ("Time (min)", TIMES / 60),
        ("timestamp", 1.7e9 + TIMES),
        ("timestamp", 1_700_000_000 * 10**9 + 20_000_000 * np.arange(600)),
        ("time", [f"0 days 00:00:{t:05.2f}" for t in TIMES]),
        ("time", 45_322.5 + TIMES / 86_400),
        ("time", [f"{t:.2f}" if i % 10 == 0 else "" for i, t in enumerate(TIMES)]),
    ],
)
def test_units_of_time(read, name, stamps):
    assert_clean(read(table(f"{name},ppg", stamps, PULSE)))


def test_dates_in_a_column_of_their_own_count(read):
    days = ["2024-01-30"] * 300 + ["2024-01-31"] * 300
    text = table(
        "date,time,ppg", days, stamped(lambda t: t.time().isoformat("milliseconds")), PULSE
    )
    assert len(read(text).values) == 600 + 86_400 * FS


def test_emotibit(read):
    header = "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,DataReliability,PI"
    packet = np.arange(600) // 3
    fixed = ([cell] * 600 for cell in (3, "PI", 100))
    recording = read(table(header, 1.66e9 + TIMES, 81_000 + 60 * packet, 7 * packet, *fixed, PULSE))
    assert_clean(recording)
    assert recording.column == "PI"


def test_a_hobby_logger(read):
    light = np.r_[0, 0, 1200, 110_000 + np.round(PULSE[3:])]
    recording = read(
        "Initializing...\n" + table("time,red,ir", 20 * np.arange(600), light / 2, light)
    )
    assert (recording.column, recording.fs) == ("ir", FS)
    assert_array_equal(recording.values, light)


def test_a_camera_is_put_on_an_even_clock_and_its_dead_colour_passed_over(read):
    rng = np.random.default_rng(0)
    times = np.delete(np.cumsum(rng.uniform(0.023, 0.043, 900)), [200, 500])
    dark = rng.normal(2, 0.1, (2, len(times)))
    recording = read(table("time,R,G,B", times, wave(times) / 10, *dark))
    assert recording.column == "R"
    assert recording.fs == pytest.approx(len(times) / np.ptp(times), rel=0.005)
    grid = times[0] + np.arange(len(recording.values)) / recording.fs
    assert_allclose(recording.values[:-1], wave(grid[:-1]) / 10, atol=1.5)


@pytest.mark.parametrize("header", ["", "ppg\n", "Trial 1\nvalue\n"])
def test_one_column_needs_fs(read, header):
    text = header + "\n".join(BARE)
    assert_clean(read(text, fs=FS))
    with pytest.raises(PPGError, match="as fs"):
        read(text)


def test_one_column_with_decimal_commas_needs_a_name(read):
    text = "\n".join(BARE).replace(".", ",")
    assert_clean(read("ppg\n" + text, fs=FS))
    with pytest.raises(PPGError, match="decimal commas"):
        read(text, fs=FS)


@pytest.mark.parametrize("missing", ["", '""', "NaN", "n/a", "#DIV/0!", "inf"])
@pytest.mark.parametrize("timed", [True, False])
def test_missing_cells_do_not_shift_the_clock(read, missing, timed):
    gone = [1, 100, *range(200, 260)]
    cells = [missing if i in gone else cell for i, cell in enumerate(BARE)]
    text = table("time,ppg", TIMES, cells) if timed else table("ppg", cells)
    assert_array_equal(read(text, fs=FS).values, np.where(np.isin(range(600), gone), np.nan, PULSE))


@pytest.mark.parametrize("timed", [True, False])
def test_a_sensor_that_starts_late(read, timed):
    cells = ['""'] * 1500 + BARE
    text = table("t,value", np.arange(2100) / FS, cells) if timed else table("value", cells)
    assert_array_equal(read(text, fs=FS).values, np.r_[[np.nan] * 1500, PULSE])


def test_rows_of_other_sensors_are_left_out(read):
    cells = [cell for value in BARE for cell in (value, "", "", "")]
    assert_clean(read(table("time,accx,ppg", np.arange(2400) / 200, [1.5] * 2400, cells)))


@given(
    fs=st.floats(16, 500),
    start=st.integers(100, 400),
    lost=st.integers(6, 3000),
    origin=st.sampled_from([0, 1.7e12]),
)
def test_a_jump_becomes_a_gap_of_its_own_length(read, fs, start, lost, origin):
    places = np.r_[:start, start + lost : 600 + lost]
    recording = read(table("time_ms,ppg", np.round(origin + 1000 * places / fs, 1), PULSE))
    assert recording.fs == pytest.approx(fs, rel=0.001)
    assert_array_equal(recording.values[~np.isnan(recording.values)], PULSE)
    assert np.isnan(recording.values).argmax() == start
    assert np.isnan(recording.values).sum() == pytest.approx(lost, abs=1 + lost / 1000)


ROUGH = {
    "whole milliseconds": lambda t, rng: np.round(t, 3),
    "whole seconds": lambda t, rng: np.floor(t),
    "packets": lambda t, rng: np.repeat(t[::10], 10),
    "late packets": lambda t, rng: np.repeat(t[::10] + rng.exponential(0.01, len(t) // 10), 10),
    "bursts": lambda t, rng: np.repeat(t[::20], 20) + np.arange(len(t)) % 20 * 5e-5,
    "a PC's ticks": lambda t, rng: np.ceil((t + rng.exponential(0.002, len(t))) * 64) / 64,
    "jitter": lambda t, rng: t + rng.normal(0, 0.004, len(t)),
    "steps back": lambda t, rng: t - 0.2 * (rng.random(len(t)) < 0.01),
    "stalls": lambda t, rng: np.maximum.accumulate(t + 0.1 * (rng.random(len(t)) < 0.002)),
}


@pytest.mark.parametrize("name", ROUGH)
@pytest.mark.parametrize("lost", [0, 700])
def test_a_rough_clock_gives_the_true_rate_and_only_real_gaps(read, name, lost):
    times = 100.4 + np.r_[:2000, 2000 + lost : 4000 + lost] / 135.5
    stamps = ROUGH[name](times, np.random.default_rng(1))
    recording = read(table("time,ppg", stamps, wave(times)))
    assert recording.fs == pytest.approx(135.5, rel=0.003)
    assert_array_equal(recording.values[~np.isnan(recording.values)], wave(times))
    assert np.isnan(recording.values).sum() == pytest.approx(lost, rel=0.01)


def test_a_rate_that_changes_is_evened_out(read):
    times = np.r_[np.arange(3000) / 50, 60 + np.arange(2700) / 45]
    recording = read(table("time,ppg", times, wave(times)))
    phase = np.unwrap(np.angle(hilbert(recording.values - 2000)))
    late_s = phase / (2 * np.pi * 1.2) - np.arange(len(phase)) / recording.fs
    seconds = np.arange(len(phase)) / recording.fs
    steady = (abs(seconds - 30) < 23) | (abs(seconds - 90) < 23)
    assert np.ptp(late_s[steady]) < 0.005  # on the rows' own clock, it would be 2 s


def test_a_nominal_fs_yields_to_the_timestamps_and_a_wrong_one_is_refused(read):
    assert read(CLEAN, fs=51).fs == FS
    with pytest.raises(PPGError, match=r"fs is 64 Hz, but .* 50 Hz"):
        read(CLEAN, fs=64)


def test_row_numbers_give_no_rate_but_show_gaps(read):
    text = table("time,ppg", np.r_[:300, 310:610], PULSE)
    with pytest.raises(PPGError, match="as fs"):
        read(text)
    assert np.flatnonzero(np.isnan(read(text, fs=FS).values)).tolist() == [*range(300, 310)]


def test_the_column_is_asked_for_when_no_name_tells(read):
    text = table("time,A0,A1", TIMES, wave(1.5 * TIMES), PULSE)
    for column in (None, "A2"):
        with pytest.raises(PPGError, match="Pass column, from: 'A0', 'A1'"):
            read(text, column=column)
    assert_clean(read(text, column=" a1"))


def test_a_waveform_called_hr_is_a_waveform(read):
    assert read(table("timer,hr", 1000 * TIMES, wave(TIMES) / 16)).column == "hr"


def test_time_in_minutes_is_not_taken_for_seconds(read):
    times = np.arange(1500) / 25
    text = table("time,ppg", times / 60, wave(times))
    with pytest.raises(PPGError, match=r"In s it gives 1500 Hz, .* as fs"):
        read(text)
    assert read(text, fs=25).fs == 25
    times = np.arange(15_000) / 1500
    assert read(table("time,ppg", times, wave(times))).fs == 1500


@pytest.mark.parametrize("rate", ["3000 samples/min", "16 000 Hz"])
def test_a_rate_in_another_unit_is_not_taken_for_hertz(read, rate):
    with pytest.raises(PPGError, match="as fs"):
        read(f"Sampling rate: {rate}\nppg\n" + "\n".join(BARE))


@pytest.mark.parametrize(
    "line", ["Sampling interval: 20 ms", "Sampling rate: 0.02 s", "# Sample period (ms),20"]
)
def test_a_stated_interval_gives_the_rate(read, line):
    text = f"{line}\nppg\n" + "\n".join(BARE)
    assert_clean(read(text))
    with pytest.raises(PPGError, match="fs is 64 Hz"):
        read(text, fs=64)


def test_midnight_written_as_a_date_alone(read):
    stamps = stamped(str, datetime(2024, 1, 31, 23, 59, 55))
    assert_clean(read(table("when,ppg", [s.removesuffix(" 00:00:00") for s in stamps], PULSE)))


@pytest.mark.parametrize("labels", [("red", "ir"), (1, 2)])
def test_sensors_that_take_turns_in_one_column_are_refused(read, labels):
    both = np.c_[PULSE, PULSE + 9000].ravel()
    with pytest.raises(PPGError, match="several signals in turn"):
        read(table("time,led,ppg", np.repeat(TIMES, 2), labels * 600, both))


@pytest.mark.parametrize("per_row", [2, 3, 10, 25])
@pytest.mark.parametrize("column", [None, "ppg1"])
def test_several_samples_in_a_row_are_read_in_order(read, per_row, column):
    packed = PULSE.reshape(-1, per_row).T
    names = ",".join(f"ppg{i}" for i in range(per_row))
    counter = np.arange(packed.shape[1])
    for text, fs in [
        (table(names, *packed), FS),
        (table(f"time_s,{names}", TIMES[::per_row], *packed), None),
        (table(f"sample,{names},battery", counter, *packed, counter * 0 + 80), FS),
        (f"Sampling rate: {FS} Hz\n" + table(names, *packed), None),
    ]:
        assert_clean(read(text, fs=fs, column=column))


@given(st.integers(-3, 3), st.sampled_from([0, 1, 30, 300]), st.sampled_from([0, 5, 900]))
def test_sensors_side_by_side_are_not_taken_for_one_signal(read, lag, noise, offset):
    other = np.roll(PULSE, lag) + offset + np.random.default_rng(0).normal(0, noise, len(PULSE))
    assert_clean(read(table("ppg,other", PULSE, other.round(2)), fs=FS))
    assert_clean(read(table("other,ppg", other.round(2), PULSE), fs=FS))


def test_a_column_that_marks_beats_or_packets_is_no_second_sensor(read):
    marks = (np.median(PULSE) < PULSE).astype(int)
    assert_clean(read(table("time,ppg,beat,slot", TIMES, PULSE, marks, np.arange(600) % 4)))


def test_a_restless_waveform_in_the_range_of_heart_rates_is_a_waveform(read):
    values = 120 + 10 * shaken(known_pulse()[0], 0, 42)
    assert_array_equal(read(table("value", values), fs=64).values, values)


SMOOTH = 70 + 8 * simulated_pulse.wander(3000, 1, 0.001, 0.02, np.random.default_rng(0))
BEATS = 0.8 + 0.05 * np.random.default_rng(0).standard_normal(600)


@pytest.mark.parametrize(
    ("text", "fs", "kind"),
    [
        (table("time,hr", range(600), 60 / BEATS), None, "heart rates"),
        (table("time,pulse", TIMES, np.repeat(60 / BEATS[:12], FS)), None, "heart rates"),
        (table("time,HeartRate", TIMES, 70 + TIMES), None, "heart rates"),
        (table("timestamp,value", 1.7e9 + np.arange(600), 60 / BEATS), None, "heart rates"),
        (table("time,ibi", BEATS.cumsum(), BEATS), None, "beat intervals"),
        (table("RR (ms)", 1000 * BEATS), 64, "beat intervals"),
        (table("", 1000 * BEATS), 64, "beat intervals"),
        (table("1635148245.0\n1.0", 60 / BEATS), None, "heart rates"),
        (table("1635148245.0, IBI", (BEATS + 0.1).cumsum(), BEATS), None, "beat intervals"),
        (table("", SMOOTH), 64, "heart rates"),
        (table("pulse", SMOOTH.round()), 25, "heart rates"),
        (table("time,value", 5 * np.arange(3000), SMOOTH), None, "heart rates"),
        (table("time,value", np.arange(3000) / 60, SMOOTH), None, "heart rates"),
        (table("", 1000 * np.diff(known_pulse(seconds=600)[1])), 25, "beat intervals"),
    ],
    ids=range(14),
)
def test_heart_rates_and_intervals_are_refused_as_such(read, text, fs, kind):
    with pytest.raises(PPGError, match=f"looks like {kind}"):
        read(text, fs=fs)


REFUSED = {
    "is empty": "",
    "no column of numbers": "time,ppg\n",
    "row 2 of 'ppg' is 'about 5'": with_row(2, "0.00,about 5"),
    "row 300 of 'ppg' is '1_000'": with_row(300, "5.96,1_000"),
    "row 300 of 'ppg' is '12,5'": with_row(300, '5.96,"12,5"'),
    "row 300 has 3 cells": with_row(300, "5.96,512.05.98,513"),
    "row 300 has 1 cells": with_row(300, "5.96").replace(",", " "),
    "row 300 opens a quote": with_row(300, '5.96,"512'),
    "row 602 of 'ppg' is 'time'": CLEAN + CLEAN.replace("time,ppg", "ppg,time"),
    "row 602 repeats the header": 2 * "\n".join(["ppg", *BARE, ""]),
    "goes back by .* at row 602": CLEAN + "\n".join(ROWS),
    "runs backwards": "time,ppg\n" + "\n".join(ROWS[::-1]),
    "header has 2 names": CLEAN.replace(".", ","),
    "decimals or thousands": table(
        "ms,ppg", 20 * np.arange(600), [f"{v:,.0f}".replace(",", ".") for v in PULSE + 600]
    ),
    "day or the month first": table(
        "time,ppg",
        [f"0{1 + i // 300 * 2}/02/2024 10:00:{t:05.2f}" for i, t in enumerate(TIMES)],
        PULSE,
    ),
    "header gives 100 Hz.* fs": "fs = 100\n" + CLEAN,
    "is 5 Hz": table("time,ppg", TIMES * 10, PULSE),
    "Pass column, from: 'ECG'": CLEAN.replace("ppg", "ECG"),
    "'ppg' has no values": table("time,ppg", TIMES, [""] * 600),
    "over the limit of 200,000,000": CLEAN + "".join(f"{1.7e9 + t},5\n" for t in TIMES[:9]),
    "is not text": "\x00\x01\x02" * 500,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(read, message):
    with pytest.raises(PPGError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("options", [{"fs": 0}, {"fs": "64"}, {"fs": np.nan}, {"column": 1}])
def test_bad_arguments(read, options):
    with pytest.raises(PPGError, match=f"^{next(iter(options))} is"):
        read(CLEAN, **options)
