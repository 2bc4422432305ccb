"""Guesses, choices among channels, and what is no sample: each is settled, said or asked."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from conftest import known_pulse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ppglib
from ppglib import PPGError
from ppglib.readers import sheets as text_reader

FS = 50
PULSE = np.round(2000 + 900 * known_pulse(seconds=24, fs=FS)[0])
ROWS = np.arange(len(PULSE))
TIMES = ROWS / FS
NOISE = np.random.default_rng(0).normal(0, 1, len(PULSE))


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doubts")

    def write_and_read(text, name="recording.csv", **options):
        (folder / name).write_text(text, encoding="utf-8")
        return ppglib.read(folder / name, **options)

    return write_and_read


@pytest.mark.parametrize(("name", "step"), [("time", 8), ("time", 2), ("time_ticks", 20), ("", 8)])
def test_ticks_are_not_taken_for_milliseconds(read, name, step):
    places = np.r_[ROWS[:600], ROWS[600:] + 100]
    text = table(name and f"{name},ppg", 5000 + step * places, PULSE)
    with pytest.raises(PPGError, match="as fs"):
        read(text)
    recording = read(text, fs=FS)
    assert recording.fs == FS
    assert_array_equal(recording.values, np.r_[PULSE[:600], [np.nan] * 100, PULSE[600:]])


def test_ticks_may_be_shorter_than_the_guess(read):
    with pytest.raises(PPGError, match="as fs"):
        read(table("time,ppg", 50 * ROWS, PULSE))


@pytest.mark.parametrize(("step", "bpm"), [(8, 62), (4, 70), (16, 60), (10, 60)])
def test_ticks_that_give_a_likely_pulse_as_milliseconds_are_asked_about(read, step, bpm):
    fs = 64 if step != 10 else 50
    text = table("time,ppg", step * np.arange(24 * fs), known_pulse(bpm, 24, fs)[0])
    with pytest.raises(PPGError, match="as fs"):
        read(text)
    assert read(text, fs=fs).fs == fs


def test_a_unit_is_settled_by_the_pulse_and_gives_way_to_fs(read):
    text = table("time,ppg", 20 * ROWS, PULSE)
    assert (read(text).fs, read(text).warnings) == (FS, ())
    overruled = read(text, fs=64)
    assert (overruled.fs, len(overruled.values)) == (64, len(PULSE))
    assert "would give 50 Hz" in overruled.warnings[0]
    assert not read(text, fs=FS).warnings
    assert not read(text.replace("time", "time_ms")).warnings
    assert read(table("time,ppg", TIMES, NOISE)).fs == FS  # in minutes it would be no waveform
    with pytest.raises(PPGError, match="as fs"):
        read(table("time,ppg", 20 * ROWS, NOISE))


@pytest.mark.parametrize("first", [0 * PULSE, 30 * NOISE, PULSE / 20 + 10 * NOISE])
def test_a_dead_or_faint_channel_gives_way(read, first):
    recording = read(table("time_s,PPG1,PPG2", TIMES, first, PULSE))
    assert (recording.column, recording.warnings) == ("PPG2", ())


def test_a_flat_channel_gives_way_to_a_vaguer_name_only_for_a_pulse(read):
    assert read(table("time_s,ppg,ir", TIMES, 0 * PULSE, PULSE)).column == "ir"
    assert read(table("time_s,ppg,pulse", TIMES, 0 * PULSE, 70 + TIMES)).column == "ppg"
    assert read(table("time_s,ppg,ir", TIMES, NOISE, PULSE)).column == "ir"
    assert read(table("time_s,ppg,ir", TIMES, NOISE, NOISE[::-1])).column == "ppg"


def test_the_pulse_is_found_among_many_channels(read):
    header = "time_s," + ",".join(f"ppg{i}" for i in range(10))
    assert read(table(header, TIMES, *[NOISE] * 9, PULSE)).column == "ppg9"


def test_breathing_is_no_rival_to_a_nameless_pulse(read):
    recording = read(table("time_s,A1,A2", TIMES, np.round(900 * np.sin(1.5 * TIMES)), PULSE))
    assert recording.column == "A2"


def test_channels_that_beat_differently_need_a_choice(read):
    other = known_pulse(bpm=90, seconds=24, fs=FS)[0]
    for names in ("ppg1,ppg2", "green,ir"):
        with pytest.raises(PPGError, match=r"beat differently.*Pass column"):
            read(table(f"time_s,{names}", TIMES, PULSE, other))
    assert not read(table("time_s,ppg1,ppg2", TIMES, PULSE, np.roll(PULSE, 10))).warnings


def test_an_ecg_under_a_vague_name_gets_a_warning(read):
    spikes = np.exp(-(((TIMES * 1.25 % 1 - 0.5) / 0.02) ** 2)) + NOISE / 100
    assert "like an ECG" in read(table("time_s,cardiac", TIMES, spikes)).warnings[0]
    assert not read(table("time_s,cardiac", TIMES, PULSE)).warnings


@pytest.mark.parametrize(
    ("above", "column"),
    [
        ("# Simple Text Format\n# Sampling Rate (Hz):= 50.00\n# Labels:= {}", None),
        ("Signal: {}\nSampling rate: 50 Hz\nvalue", "value"),
    ],
)
def test_the_sensor_may_be_named_above_the_table(read, above, column):
    assert_array_equal(read(table(above.format("PPG"), PULSE)).values, PULSE)
    text = table(above.format("ECG"), PULSE)
    with pytest.raises(PPGError, match="only signal an ECG"):
        read(text)
    assert "an ECG" in read(text, column=column or "ECG").warnings[0]


@pytest.mark.parametrize(
    ("header", "column"),
    [("redValue,irValue", "irValue"), ("R,IR", "IR"), ("", "column 2"), ("led1,led2", "led2")],
)
def test_one_of_red_and_infrared_is_taken(read, header, column):
    red = (9e4 + PULSE / 3 + 8 * NOISE).astype(int)
    recording = read(table(header, red, (1e5 + PULSE).astype(int)), fs=FS)
    assert recording.column == column
    assert "Pass column for another" in repr(recording)
    assert bool(recording.warnings) == column.endswith("2")


def test_counters_and_flat_columns_are_no_pulse(read):
    assert read(table("", 0 * ROWS, PULSE, 0 * ROWS), fs=FS).column == "column 2"
    assert read(table("", ROWS % 32, ROWS // 20 % 2, PULSE, NOISE), fs=FS).column == "column 3"


@pytest.mark.parametrize(
    ("name", "kind"), [("ECG", "an ECG"), ("Resp belt", "breathing"), ("acc_z", "motion")]
)
def test_another_sensor_is_read_only_if_asked_for_and_with_a_warning(read, name, kind):
    text = table(f"time_s,{name}", TIMES, PULSE)
    with pytest.raises(PPGError, match=f"only signal {kind}"):
        read(text)
    assert kind in read(text, column=name).warnings[0]
    assert kind in read(text.replace(name, "value"), f"s1_{name}.csv").warnings[0]
    assert not read(text.replace(name, "ppg"), f"s1_{name}.csv").warnings


def test_an_oximeters_waveform_is_told_from_its_saturation(read):
    text = table("time_s,SpO2,SpO2 Pleth", TIMES, 97 + ROWS // 500, PULSE)
    assert (read(text).column, read(text).warnings) == ("SpO2 Pleth", ())


def test_markers_are_no_samples(read):
    inserted = read(table("", np.insert(PULSE, ROWS[9::40], 5000)), fs=FS)
    assert_array_equal(inserted.values, PULSE)
    replaced = read(table("time_s,ppg", TIMES, np.where(ROWS % 90 == 9, -9999, PULSE)))
    assert_array_equal(replaced.values, np.where(ROWS % 90 == 9, np.nan, PULSE))
    assert "5000" in inserted.warnings[0]
    assert "-9999" in replaced.warnings[0]
    dumped = np.r_[1, 2, 40, 280, np.insert(PULSE, ROWS[9::40], 5000), 5003]
    assert_array_equal(read(table("", dumped), fs=FS).values, PULSE)
    both = np.select([ROWS % 90 == 9, ROWS % 90 == 50], [-99_999, 99_999], PULSE)
    assert_array_equal(
        read(table("ppg", both), fs=FS).values, np.where(both == PULSE, both, np.nan)
    )
    clipped = np.minimum(PULSE * 2, 5000)
    assert_array_equal(read(table("ppg", clipped), fs=FS).values, clipped)


def test_a_second_header_is_no_signal(read):
    twice = np.r_[PULSE, [np.nan] * 6 * FS, PULSE]
    text = table("time_s,ppg", TIMES, PULSE) + table("time_s,ppg", TIMES + 30, PULSE)
    assert_array_equal(read(text).values, twice)
    text = table(f"1635148245.0\n{FS}", PULSE) + table(f"1635148275.0\n{FS}", PULSE)
    assert_array_equal(read(text).values, twice)


def test_rows_may_lack_their_last_empty_cells(read):
    lines = table("time_s,ppg,battery", TIMES, PULSE, 0 * ROWS + 80).splitlines()
    lines[301], lines[401] = f"6.0,{PULSE[300]}", "8.0"
    assert_array_equal(read("\n".join(lines)).values, np.where(ROWS == 400, np.nan, PULSE))


def test_a_last_row_that_was_cut_off_is_left_out(read):
    recording = read(table("time_s,ppg,battery", TIMES, PULSE, 0 * ROWS) + "24.0,2")
    assert_array_equal(recording.values, PULSE)
    assert "Row 1202 is not data" in repr(recording)


LAYOUTS = {
    "a long preamble": "# remark 1\n" * 3000 + table("time_s,ppg", TIMES, PULSE),
    "remarks among the rows": table("time_s,ppg", TIMES, PULSE).replace("\n9.0,", "\n# up\n9.0,"),
    "units in the cells": table(
        "time,ppg", *([f"{x} {u}" for x in c] for c, u in [(20 * ROWS, "ms"), (PULSE, "mV")])
    ),
    "names in the cells": "".join(
        f"millis={20 * i}, red={v + 9}, ir={v}\n" for i, v in enumerate(PULSE)
    ),
    "brackets": "Ready\n"
    + "".join(f"10:00:{t:06.3f} -> R[7] IR[{v}]\n" for t, v in zip(TIMES, PULSE, strict=True)),
    "stamps by the packet": table("", ROWS // 6, PULSE, 1.7e9 + ROWS // 6 * 6 / FS, separator="\t"),
    "rows": table("", ["time_s", "ppg"], *np.c_[TIMES, PULSE]),
    "a serial monitor's times": "".join(
        f"10:00:{t:06.3f} -> {v:.0f},0\n" for t, v in zip(TIMES, PULSE, strict=True)
    ),
    "tuples": "".join(f"({t}, {v})\n" for t, v in zip(TIMES, PULSE, strict=True)),
    "bytes": "fs = 50\n" + "".join(f"b'{v}\\r\\n'\n" for v in PULSE),
    "single quotes": table(
        "'Elapsed time','PLETH'\n'hh:mm:ss.mmm','NU'", [f"'0:{t:06.3f}'" for t in TIMES], PULSE
    ),
    "a slower channel": table(
        "fs = 100\necg,ppg", np.repeat(ROWS, 2), [c for v in PULSE for c in (v, "")]
    ),
    "a row with its label": "fs = 50\n" + ",".join(map(str, PULSE)) + ",rest",
    "a row under names": "fs = 50\n"
    + table("", *zip(["id", *(f"s{i}" for i in ROWS), "label"], [7, *PULSE, 1], strict=True)),
    "one row": "fs = 50\n" + " ".join(map(str, PULSE)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_rarer_layouts(read, name):
    recording = read(LAYOUTS[name])
    assert recording.fs == pytest.approx(FS)
    assert_array_equal(recording.values, PULSE)


def test_many_recordings_in_rows_need_a_choice(read):
    rows = [np.roll(PULSE, 7 * i) for i in range(12)]
    text = table("", *np.transpose(rows))
    with pytest.raises(PPGError, match=r"several recordings.*'row 12'"):
        read(text, fs=FS)
    assert_array_equal(read(text, fs=FS, column="row 3").values, rows[2])


def test_hundreds_of_rows_are_still_recordings(read):
    rows = [[*np.roll(PULSE, i)[:200].astype(int), "rest"] for i in range(260)]
    text = table(",".join(map(str, [*range(200), "label"])), *zip(*rows, strict=True))
    assert_array_equal(read(text, fs=FS, column="row 261").values, rows[-1][:-1])


START = datetime(2024, 1, 31, 23, 59, 50, 500_000)


@pytest.mark.parametrize(
    ("pattern", "start"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", START),
        ("%Y-%m-%dT%H:%M:%S.%fZ", START.replace(tzinfo=UTC)),
        ("%Y-%m-%dT%H:%M:%S.%f-05:00", START.replace(tzinfo=timezone(timedelta(hours=-5)))),
        ("%d.%m.%Y %H:%M:%S.%f", START),
        ("%Y-%m-%d 00:00:00,%H:%M:%S.%f", START),
        ("%d %b %Y,%H:%M:%S.%f", START),
        ("%B %d %Y,%H:%M:%S.%f", START),
        ("%H:%M:%S.%f", None),
        ("%d %b %H:%M:%S.%f", None),
        ("%y/%m/%d %H:%M:%S.%f", None),
    ],
)
def test_the_start_is_the_first_stamp_if_that_fixes_a_day(read, pattern, start):
    stamps = [(START + timedelta(seconds=t)).strftime(pattern) for t in TIMES[:400]]
    recording = read(table("date," * pattern.count(",") + "time,ppg", stamps, PULSE[:400]))
    assert (recording.start, recording.fs) == (start, FS)
    assert start is None or recording.start.utcoffset() == start.utcoffset()


def test_the_start_of_numbers_and_of_doubtful_dates(read):
    assert read(table("t,ppg", 1.7e12 + 20 * ROWS, PULSE)).start == datetime.fromtimestamp(
        1.7e9, UTC
    )
    assert read(table("t,ppg", 45_322.5 + TIMES / 86_400, PULSE)).start == datetime(2024, 1, 31, 12)
    assert read(table("t,ppg", TIMES, PULSE)).start is None
    assert read(table("t,ppg", [f"01/02/2024 10:00:{t:05.2f}" for t in TIMES], PULSE)).start is None


@settings(max_examples=10)
@given(
    block=st.integers(200, 5000),
    row=st.integers(70, 1100),
    odd=st.sampled_from(["{t},n/a,", "{t},-,", "{t}", '{t},,"two\nlines"', "\n{t},,"]),
    dated=st.booleans(),
)
def test_blocks_do_not_change_the_result_or_the_row_that_is_named(read, block, row, odd, dated):
    stamps = [str(START + timedelta(seconds=t)) for t in TIMES] if dated else TIMES
    lines = table("time_s,ppg,remark", stamps, PULSE, ["ok"] * len(PULSE)).splitlines()
    lines[row + 1] = odd.format(t=stamps[row])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_reader, "_BLOCK", block)
        assert_allclose(read("\n".join(lines)).values, np.where(row == ROWS, np.nan, PULSE))
        lines[1150] = f"{stamps[1149]},oops,"
        with pytest.raises(PPGError, match=f"row {1151 + odd.startswith(chr(10))} of 'ppg'"):
            read("\n".join(lines))


def test_thousands_marks_that_end_after_the_first_rows_are_refused(read):
    cells = [f"{v / 1000:.3f}" for v in PULSE] + ["998"]
    with pytest.raises(PPGError, match="decimals or thousands"):
        read(table("ppg", cells), fs=FS)
