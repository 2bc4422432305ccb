"""Several channels and an accelerometer, from a file or as arrays, with known beats."""

import json

import edfio
import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, tone

import ppglib
from ppglib import PPGError, annotations
from ppglib.annotations import Correction
from ppglib.command.cli import main

FS = 50
PULSE, PEAKS = known_pulse(66, 120, FS)
TIMES = np.arange(len(PULSE)) / FS
NOISE = np.random.default_rng(0).normal(size=(3, len(PULSE)))
STEPS = tone(1.85, 120, FS) + 0.3 * np.cos(2 * np.pi * 3.7 * TIMES)
BESIDE = {
    "flat": 0 * PULSE,
    "missing": np.nan * PULSE,
    "noisy": NOISE[0],
    "upside down": 900 - 7 * PULSE + 0.2 * NOISE[0],
    "later": np.roll(PULSE, 4) + 0.02 * NOISE[0],
    "steps": STEPS + 0.02 * NOISE[0],
    "steps over the pulse": STEPS + PULSE,
    "heart rates": np.repeat(60 / np.diff(PEAKS[:121]), FS),
}


def assert_heart(analysis):
    found = analysis.summary()
    assert found["median_hr_bpm"] == pytest.approx(60 / np.diff(PEAKS).mean(), abs=1.5)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.diff(PEAKS, 2).std(), rel=0.1)
    assert found["coverage"] > 0.95


def written(folder, **columns):
    pd.DataFrame({"time_s": TIMES, **columns}).round(4).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def wrist(swing):
    return np.c_[swing, 0.3 * swing, 1 + 0 * swing] + 0.003 * NOISE.T[: len(swing)]


@pytest.mark.parametrize("kind", BESIDE)
def test_a_bad_first_channel_costs_nothing(kind):
    assert_heart(ppglib.analyze(np.c_[BESIDE[kind], PULSE + 0.02 * NOISE[1]], FS))


def test_channels_fill_each_others_gaps():
    halves = {"a": np.where(TIMES < 70, PULSE, np.nan), "b": np.where(TIMES > 50, PULSE, np.nan)}
    assert_heart(ppglib.analyze(pd.DataFrame(halves), FS))


def test_a_files_channels_are_all_used_unless_one_is_asked_for(tmp_path):
    lights = {"green": np.where(TIMES < 80, PULSE, 0.3 * NOISE[0]), "ir": PULSE + 0.1 * NOISE[1]}
    path = written(tmp_path, **lights, temperature=NOISE[2])
    recording = ppglib.read(path)
    assert recording.channels[["green", "ir"]].to_numpy() == pytest.approx(
        pd.DataFrame(lights).to_numpy(), abs=1e-4
    )
    assert (recording.channels.shape, recording.values.ndim) == ((len(PULSE), 2), 1)
    assert_heart(ppglib.analyze(recording))
    assert ppglib.analyze(ppglib.read(path, column="green")).coverage < 0.7


def test_an_edf_gives_its_accelerometer_and_the_channels_that_share_a_rate(tmp_path):
    signals = [(PULSE, FS, "PPG 1"), (-PULSE, FS, "PPG 2"), (PULSE[::2], FS / 2, "PPG 3")]
    axes = wrist(0.2 * STEPS)[::2]
    signals += [(1000 * x, FS / 2, f"Acc {n}") for x, n in zip(axes.T, "XYZ", strict=True)]
    edfio.Edf([edfio.EdfSignal(x, fs, label=n) for x, fs, n in signals]).write(tmp_path / "a.edf")
    recording = ppglib.read(tmp_path / "a.edf")
    assert (list(recording.channels), recording.accelerometer_fs) == (["PPG 1", "PPG 2"], FS / 2)
    assert recording.accelerometer == pytest.approx(axes, abs=1e-3)


@pytest.mark.parametrize("moves", [False, True])
def test_a_channel_that_follows_the_steps_loses(tmp_path, moves):
    axes = dict(zip(["ax", "ay", "az"], wrist(0.4 * STEPS).T, strict=True)) if moves else {}
    recording = ppglib.read(written(tmp_path, green=BESIDE["steps"], ir=PULSE, **axes))
    assert recording.column == "ir"
    assert_heart(ppglib.analyze(recording))


def test_another_persons_pulse_at_the_same_pace_is_left_out(tmp_path):
    recording = ppglib.read(written(tmp_path, ppg1=PULSE, ppg2=known_pulse(67, 120, FS, seed=5)[0]))
    assert list(recording.channels) == ["ppg1"]


def test_corrections_of_one_channel_are_found_and_keep_the_analysis_to_it(tmp_path):
    path = written(tmp_path, ppg1=PULSE + 0.15 * NOISE[0], ppg2=PULSE)
    assert ppglib.analyze(ppglib.read(path)).column == "ppg2"
    values, marks = ppglib.read(path, column="ppg1").values, [Correction(30, 60, "noisy")]
    saved_at = annotations.corrections_path(values, FS, path)
    annotations.write_corrections(saved_at, marks, values, FS)
    for given in (None, saved_at):
        analysis = ppglib.analyze(ppglib.read(path), corrections=given)
        assert (analysis.column, list(analysis.corrections)) == ("ppg1", marks)
        assert "Only 'ppg1'" in analysis.warnings[0]


def test_the_accelerometer_tells_the_heart_from_taller_steps():
    shaking = 0.5 * np.sin(2 * np.pi * 1.85 * np.arange(120 * 32) / 32)
    moved = {"accelerometer": wrist(shaking), "accelerometer_fs": 32}
    rates = ppglib.analyze(PULSE + 2 * tone(1.85, 120, FS), FS, **moved).heart_rate()
    assert rates["bpm"].median() == pytest.approx(60 / np.diff(PEAKS).mean(), abs=2)


@pytest.mark.parametrize(("size_g", "unit"), [(0.6, 1), (0.15, 9.81)])
def test_walking_is_measured_and_gets_no_stress(size_g, unit):
    axes = unit * wrist(size_g * tone(1.8, 120, FS) * (TIMES >= 60))
    analysis = ppglib.analyze(PULSE, FS, accelerometer=axes, rest=(0, 50))
    expected = pytest.approx([0.005, size_g * np.hypot(1, 0.3) / np.sqrt(2)], abs=0.005)
    events = analysis.by_event({"start_s": [0, 60], "end_s": [60, 120]})
    stress = analysis.stress(window_s=60, step_s=60)
    for table in (events, stress, analysis.heart_rate(60, 60), analysis.hrv_windows(60, 60)):
        assert table["movement_g"].tolist() == expected
    assert events["stress_probability"].isna().tolist() == [False, True]
    assert stress["probability"].isna().tolist() == [False, True]
    assert "walking or running" in events["note"][1]


@pytest.mark.parametrize("size_g", [0.15, 0.45])
def test_gestures_are_no_walk(size_g):
    gestures = size_g * pd.Series(NOISE[0]).rolling(9, 1).mean().to_numpy() * 3
    analysis = ppglib.analyze(PULSE, FS, accelerometer=wrist(gestures), rest=(0, 50))
    assert analysis.summary()["movement_g"] > 0.8 * size_g
    assert analysis.stress_note() is None
    assert not analysis.warnings


def test_a_walk_goes_on_while_the_arm_swings_out_of_step():
    swing = np.where(TIMES < 40, 0.5 * tone(1.8, 120, FS), 0.4 * NOISE[0] * (TIMES < 80))
    stress = ppglib.analyze(PULSE, FS, accelerometer=wrist(swing)).stress((80, 120), 40, 40)
    assert stress["probability"].isna().tolist() == [True, True, False]


def test_an_accelerometer_of_unknown_unit_gives_no_movement_but_shows_a_walk(tmp_path):
    axes = dict(zip(["acc_x", "acc_y", "acc_z"], 70 * (wrist(STEPS) - [0, 0, 1]).T, strict=True))
    analysis = ppglib.analyze(ppglib.read(written(tmp_path, ppg=PULSE, **axes)), rest=(0, 50))
    assert "movement_g" not in analysis.summary()
    assert "walking or running" in analysis.stress_note()


def test_the_commands_tables_have_the_movement(tmp_path, capsys):
    axes = dict(zip(["ax", "ay", "az"], wrist(0.6 * tone(1.8, 120, FS)).T, strict=True))
    path, out = written(tmp_path, red=NOISE[0], ir=PULSE, **axes), tmp_path / "out"
    (tmp_path / "events.csv").write_text("start_s,end_s,label\n0,60,walk")
    arguments = ["analyze", str(path), "--out", str(out), "--events", str(tmp_path / "events.csv")]
    assert main([*arguments, "--rest", "walk"]) == 0
    assert capsys.readouterr().out.count("0.44") == 2
    for name in ("summary", "by_event", "a_heart_rate", "a_stress"):
        assert pd.read_csv(out / f"{name}.csv")["movement_g"][0] == pytest.approx(0.44, abs=0.01)
    assert "movement_g" in pd.read_csv(out / "a_hrv.csv")
    assert "movement (g)" in (out / "a_report.html").read_text("utf-8")
    assert "walking" in json.loads((out / "a_result.json").read_text())["row"]["stress_note"]


@pytest.mark.parametrize(
    ("values", "moved", "cause"),
    [
        (np.array([PULSE, PULSE]), {}, "samples by channels"),
        (np.c_[PULSE, known_pulse(85, 120, FS)[0]], {}, "beat differently"),
        (np.zeros((900, 3)), {}, "flat or missing"),
        (PULSE, {"accelerometer": np.ones((3, 900)), "accelerometer_fs": 32}, "samples by 3 axes"),
        (PULSE, {"accelerometer": np.ones((900, 3))}, "accelerometer_fs is None"),
        (PULSE, {"accelerometer": "acc.csv"}, "as numbers"),
    ],
)
def test_bad_arguments_name_their_cause(values, moved, cause):
    with pytest.raises(PPGError, match=cause):
        ppglib.analyze(values, FS, **moved)
