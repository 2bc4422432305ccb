import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppglib.annotations import (
    BeatCorrection,
    Correction,
    apply_corrections,
    check_folder,
    correct_beats,
    corrections_path,
    read_corrections,
    write_corrections,
)
from ppglib.errors import PPGError

# Frozen: users have files like it. A new format version gets a fixture of its own.
FIXTURE = Path(__file__).parent / "fixtures" / "annotation_v1.json"
FS = 64
TIME = np.arange(3850) / FS  # 60.16 s, so the last cell is partial
SIGNAL = np.sin(7.3 * TIME) * (1 + 0.5 * np.sin(0.21 * TIME)) + 0.4 * np.sin(14.6 * TIME + 1)
SIGNAL[1000:1100] = np.nan
CORRECTIONS = [
    Correction(10.0, 14.5, "noisy"),
    Correction(12.0, 13.0, "clean"),
    Correction(58.0, 60.5, "noisy"),
]

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=50)
spans = st.builds(
    lambda edges, label: Correction(min(edges) / 8, max(edges) / 8, label),
    st.sets(st.integers(0, 480), min_size=2, max_size=2),
    st.sampled_from(["clean", "noisy"]),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "S2.json"


def test_version_1_still_opens():
    assert read_corrections(FIXTURE, SIGNAL, FS) == CORRECTIONS


def test_writer_makes_version_1(tmp_path):
    path = tmp_path / "demo" / "cohort" / "S2.json"
    write_corrections(path, CORRECTIONS, SIGNAL, FS)
    assert path.read_bytes() == FIXTURE.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_no_file_means_no_corrections(path):
    assert read_corrections(path, SIGNAL, FS) == []
    assert not path.exists()


@seeded
@given(st.lists(spans, max_size=6))
def test_round_trip(tmp_path_factory, corrections):
    path = tmp_path_factory.getbasetemp() / "round_trip.json"
    write_corrections(path, corrections, SIGNAL, FS)
    assert read_corrections(path, SIGNAL, FS) == corrections


def test_numpy_times_can_be_saved(path):
    write_corrections(path, [Correction(np.int64(1), np.float32(2.5), "noisy")], SIGNAL, FS)
    assert read_corrections(path, SIGNAL, FS) == [Correction(1, 2.5, "noisy")]


@seeded
@given(st.floats(1e-6, 1e6), st.floats(-1e4, 1e4), st.sampled_from([-1, 1]))
def test_scale_offset_polarity_and_rounding_do_not_matter(scale, offset, sign):
    values = (sign * scale * (SIGNAL + offset)).astype(np.float32)
    assert read_corrections(FIXTURE, values, FS) == CORRECTIONS


@pytest.mark.parametrize(
    ("values", "fs"),
    [
        (SIGNAL[:-1], FS),
        (SIGNAL, 32),
        (np.roll(SIGNAL, 1), FS),
        (SIGNAL[::-1], FS),
        (np.where((TIME > 31.5) & (TIME < 32), 3, SIGNAL), FS),
        (np.full_like(SIGNAL, np.nan), FS),
    ],
    ids=["shorter", "other rate", "shifted", "reversed", "edited", "missing"],
)
def test_another_signal_is_refused(values, fs):
    with pytest.raises(PPGError, match=r"annotation_v1\.json: made for another signal.*move"):
        read_corrections(FIXTURE, values, fs)


def test_another_seed_is_refused_even_with_the_same_statistics(path):
    first, second = (np.random.default_rng(seed).normal(size=576_000) for seed in (0, 1))
    write_corrections(path, [], first, FS)
    with pytest.raises(PPGError, match="another signal"):
        read_corrections(path, second, FS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values", [[0.0] * 99, [0.1] * 99, [np.nan] * 99, [1.0, np.inf, 2.0] * 33, [1.0, 2.0, 4.0]]
)
def test_degenerate_signals_survive_last_bit_differences(path, values):
    corrections = [Correction(0, 0.5, "noisy")]
    write_corrections(path, corrections, values, FS)
    jitter = 1 + 2e-16 * np.random.default_rng(0).integers(-1, 2, len(values))
    assert read_corrections(path, values * jitter, FS) == corrections


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_opens(path, encoding):
    path.write_text(FIXTURE.read_text(), encoding=encoding, newline="\r\n")
    assert read_corrections(path, SIGNAL, FS) == CORRECTIONS


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3, "author": "A"', "version 3 is newer.*Update ppglib"),
        ('"version": 1', '"version": 0', "version: .*greater than or equal to 1"),
        ('"version": 1', '"version": true', "version: .*integer"),
        ('"version": 1,', '"version": 1', "broken JSON.*line 4"),
        ('"version": 1', '"version": 1, "corrections": []', "'corrections' appears twice"),
        ("ppglib-annotations", "other", "format: .*ppglib-annotations"),
        ('"corrections"', '"corections"', "corections: Extra"),
        ('"samples": [', '"samples": [0, ', "samples: .*32 items"),
        ('"clean"', '"good"', "corrections 2 span label: .*'clean' or 'noisy'"),
        ('"clean"', '"clean", "note": ""', "corrections 2 span note"),
        (', "label": "clean"', "", "corrections 2 span label: Field required"),
        ('"corrections": [', '"corrections": [3, ', "corrections 1"),
        ('"corrections": [', '"corrections": [{"from_s": null, "to_s": null}, ', "must be a time"),
        ('"corrections": [', '"corrections": [{"from_s": 1, "to_s": 61}, ', "outside the rec"),
        ('"end_s": 60.5', '"end_s": 61', "correction 3 is outside the recording"),
        ('"start_s": 58.0', '"start_s": 60.25', "correction 3 is outside the recording"),
        ('"start_s": 10.0', '"start_s": -1', "start_s: .*greater than or equal to 0"),
        ('"start_s": 10.0', '"start_s": 14.5', "is empty"),
        ('"start_s": 10.0', '"start_s": "10"', "start_s: .*valid number"),
        ('"start_s": 10.0', '"start_s": NaN', "start_s: .*finite"),
        ("clean", "propre é", "not UTF-8"),
    ],
)
def test_a_bad_file_is_explained_and_never_overwritten(path, old, new, cause):
    content = FIXTURE.read_text().replace(old, new).encode("cp1252")
    path.write_bytes(content)
    with pytest.raises(PPGError, match=rf"S2\.json: .*{cause}"):
        read_corrections(path, SIGNAL, FS)
    with pytest.raises(PPGError, match=cause):
        write_corrections(path, [], SIGNAL, FS)
    assert path.read_bytes() == content


@pytest.mark.parametrize("key", ["format", "version", "signal", "corrections"])
@pytest.mark.parametrize("value", [None, "text", {}, [[]]])
def test_a_value_of_the_wrong_type_is_refused(path, key, value):
    path.write_text(json.dumps(json.loads(FIXTURE.read_text()) | {key: value}))
    with pytest.raises(PPGError, match=r"S2\.json"):
        read_corrections(path, SIGNAL, FS)


def test_a_folder_in_the_files_place_is_explained(tmp_path):
    with pytest.raises(PPGError, match="cannot be read"):
        read_corrections(tmp_path, SIGNAL, FS)


def test_a_span_that_could_not_be_read_back_is_not_written(path):
    with pytest.raises(PPGError, match="outside the recording"):
        write_corrections(path, [Correction(50, 70, "noisy")], SIGNAL, FS)
    assert not path.exists()


@seeded
@given(st.lists(st.booleans(), min_size=120, max_size=120), st.lists(spans, max_size=6))
def test_each_cell_takes_the_last_correction_that_overlaps_it(labels, corrections):
    noisy = np.array(labels)
    corrected = apply_corrections(noisy, corrections)
    for i, automatic in enumerate(labels):
        over = [c for c in corrections if c.start_s < (i + 1) / 2 and c.end_s > i / 2]
        assert corrected[i] == (over[-1].label == "noisy" if over else automatic)
    assert noisy.tolist() == labels
    assert not np.shares_memory(noisy, corrected)


def test_rounding_does_not_spill_into_the_next_cell():
    corrected = apply_corrections([False] * 9, [Correction(0.3, 6 * 0.1, "noisy")], cell_s=0.1)
    assert np.flatnonzero(corrected).tolist() == [3, 4, 5]


def test_labels_shorter_than_a_correction_are_refused():
    with pytest.raises(PPGError, match="labels end at 2 s"):
        apply_corrections([False] * 4, [Correction(1, 3, "noisy")])


BEAT_CORRECTIONS = [BeatCorrection(None, 3.25), BeatCorrection(5.0, None), BeatCorrection(7.0, 7.2)]
TRAIN = pd.DataFrame({"time_s": np.arange(1.0, 10), "trusted": np.arange(1, 10) != 8})


def test_version_2_opens_and_is_written_for_beats(path):
    frozen, both = FIXTURE.with_name("annotation_v2.json"), [*CORRECTIONS, *BEAT_CORRECTIONS]
    assert read_corrections(frozen, SIGNAL, FS) == both
    assert [c.kind for c in both] == ["noisy", "clean", "noisy", "added", "deleted", "moved"]
    write_corrections(path, both, SIGNAL, FS)
    assert path.read_bytes() == frozen.read_bytes()


def test_beats_are_added_deleted_and_moved():
    beats = correct_beats(TRAIN, BEAT_CORRECTIONS)
    assert beats["time_s"].tolist() == [1, 2, 3, 3.25, 4, 6, 7.2, 8, 9]
    assert beats["source"].tolist() == [0, 1, 2, -1, 3, 5, -1, 7, 8]
    assert beats.loc[~beats["trusted"], "time_s"].tolist() == [8]


def test_corrections_fit_another_detectors_beats():
    corrections = [
        BeatCorrection(None, 2.05),
        BeatCorrection(4.95, None),
        BeatCorrection(6.5, None),
    ]
    assert correct_beats(TRAIN, corrections)["time_s"].tolist() == [1, 2.05, 3, 4, 6, 7, 8, 9]
    assert correct_beats(TRAIN[:0], corrections)["time_s"].tolist() == [2.05]


@pytest.mark.parametrize(
    ("span", "untrusted"),
    [((1.5, 3.5, "noisy"), [2, 3, 8]), ((4.1, 4.6, "noisy"), [4, 8]), ((7.5, 8.5, "clean"), [])],
)
def test_a_span_decides_whether_its_beats_are_trusted(span, untrusted):
    beats = correct_beats(TRAIN, [Correction(*span)])
    assert beats.loc[~beats["trusted"], "time_s"].tolist() == untrusted


def test_the_default_file_follows_the_samples_and_not_the_name(tmp_path, monkeypatch):
    first = corrections_path(SIGNAL, FS, tmp_path / "S2 [a].csv")
    write_corrections(first, CORRECTIONS, SIGNAL, FS)
    assert first.parent == tmp_path / "ppglib-corrections"
    assert corrections_path(SIGNAL, FS, tmp_path / "renamed.csv") == first
    assert not corrections_path(SIGNAL[::-1], FS, tmp_path / "S2 [a].csv").exists()
    assert corrections_path(SIGNAL + 1e-12, FS, tmp_path / "S2 [a].csv") == first
    monkeypatch.chdir(tmp_path)
    assert corrections_path(list(SIGNAL), FS) == first


def test_a_file_that_belongs_to_no_recording_is_named(tmp_path):
    for name in ("a/S1.json", "a/.ipynb_checkpoints/S1.json", "a/typo.json"):
        write_corrections(tmp_path / name, [], SIGNAL, FS)
    with pytest.raises(PPGError, match=r"typo\.json matches no recording"):
        check_folder(tmp_path, [tmp_path / "a/S1.json"])


@pytest.mark.parametrize(
    ("values", "cause"),
    [((2, 1, "noisy"), "2 to 1 s is empty"), ((-1, 1, "noisy"), "-1"), ((0, 1, "bad"), "'clean'")],
)
def test_an_impossible_correction_raises_our_error_with_the_cause(values, cause):
    with pytest.raises(PPGError, match=cause):
        Correction(*values)
