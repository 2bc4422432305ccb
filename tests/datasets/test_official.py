"""The loaders of the official archives, on small files of the same layout."""

import io
import pickle
import struct
import zipfile
from fractions import Fraction
from typing import ClassVar

import numpy as np
import pytest

from ppglib.datasets.official import find_official, load
from ppglib.errors import PPGError

SECONDS = 20
BVP = np.random.default_rng(0).normal(size=(SECONDS * 64, 1))
BEATS = np.arange(350, SECONDS * 700, 560)


class Python2Pickler(pickle._Pickler):
    """Writes bytes as Python 2's `str`, which only latin1 reads back."""

    def save_str(self, data):
        self.write(pickle.BINSTRING + struct.pack("<i", len(data)) + data)

    dispatch: ClassVar = {**pickle._Pickler.dispatch, bytes: save_str}


def python2(stored):
    buffer = io.BytesIO()
    Python2Pickler(buffer, 2).dump(stored)
    return buffer.getvalue().replace(b"numpy._core", b"numpy.core")


def person(one_g, **rest):
    ecg = np.zeros((SECONDS * 700, 1))
    ecg[BEATS] = 1
    wrist = {"BVP": BVP, "ACC": np.tile([0.0, 0.0, one_g], (SECONDS * 32, 1))}
    return {"signal": {"wrist": wrist, "chest": {"ECG": ecg}}, **rest}


WESAD = person(64, label=np.repeat([0, 1, 4, 2, 6, 3, 4, 4, 0, 0], 2 * 700))
DALIA = person(
    1,
    label=np.arange(70.0, 77),
    activity=np.repeat([1.0, 0, 8, 3], 5 * 4)[:, None],
    rpeaks=np.sort(np.r_[BEATS, BEATS[3]]),
    questionnaire={"AGE": np.int64(30), "Gender": " f"},
)


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def people(root, stored):
    return {f"{root}/{name}/{name}.pkl": python2(stored) for name in ("S10", "S2")}


def check_wrists(records):
    assert [record.person for record in records] == ["S2", "S10"]
    for record in records:
        assert (record.site, record.fs, record.acc_fs, record.ecg) == ("wrist", 64, 32, None)
        np.testing.assert_array_equal(record.values, BVP[:, 0])
        np.testing.assert_array_equal(record.acc, np.tile([0, 0, 1], (SECONDS * 32, 1)))
        np.testing.assert_allclose(record.ecg_beats, np.arange(0.5, SECONDS, 0.8), atol=0.001)


@pytest.mark.parametrize("name", ["WESAD.zip", "WESAD"])
def test_wesad(tmp_path, name):
    files = people("WESAD", WESAD)
    records = load(
        "wesad_official", write(tmp_path, {name: zipped(files)} if "." in name else files)
    )
    check_wrists(records)
    assert records[0].conditions.round(6).to_numpy().tolist() == [
        [2, 4, "baseline"],
        [4, 6, "meditation"],
        [6, 8, "stress"],
        [10, 12, "amusement"],
        [12, 16, "meditation"],
    ]


@pytest.mark.parametrize("name", ["deflated", "stored", "half", "unpacked"])
def test_dalia(tmp_path, name):
    files = people("PPG_FieldStudy", DALIA)
    outer = {"data.zip": zipped(files), "readme.pdf": b""}
    forms = {
        "deflated": {"ppg+dalia.zip": zipped(outer)},
        "stored": {"ppg+dalia.zip": zipped(outer, zipfile.ZIP_STORED)},
        "half": {"ppg+dalia/data.zip": outer["data.zip"]},
        "unpacked": files,
    }
    records = load("dalia", write(tmp_path, forms[name]))
    check_wrists(records)
    conditions = records[0].conditions.to_numpy().tolist()
    assert conditions == [[0, 5, "sitting"], [10, 15, "working"], [15, 20, "table_soccer"]]
    assert records[0].ecg_windows.iloc[-1].tolist() == [12, 20, 76]


@pytest.mark.parametrize("protocol", range(6))
def test_reads_a_copy_saved_again_by_python_3(tmp_path, protocol):
    (record,) = load("dalia", write(tmp_path, {"dalia/S1/S1.pkl": pickle.dumps(DALIA, protocol)}))
    np.testing.assert_array_equal(record.values, BVP[:, 0])


BAD_PICKLES = {
    "fractions.Fraction, and only arrays": pickle.dumps({**DALIA, "extra": Fraction(1, 3)}),
    "truncated or damaged": python2(DALIA)[:5000],
    "no array at signal/wrist/BVP": python2([1, 2]),
    "no array at rpeaks": python2(WESAD),
    "label has shape": python2({**DALIA, "label": np.ones((7, 2))}),
    "activity lasts 40 s": python2({**DALIA, "activity": np.ones(160)}),
}


@pytest.mark.parametrize("cause", BAD_PICKLES)
def test_a_bad_pickle_is_named_with_cause_and_remedy(tmp_path, cause):
    write(tmp_path, {"dalia/S1/S1.pkl": BAD_PICKLES[cause]})
    with pytest.raises(PPGError, match=f"S1.pkl.*{cause}.*Download PPG-DaLiA"):
        load("dalia", tmp_path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut.zip", "truncated"),
        ("altered.zip", "damaged"),
        ("other.zip", "not found"),
        ("empty.zip", "holds no file like"),
    ],
)
def test_a_bad_archive_is_named_with_cause_and_remedy(tmp_path, name, cause):
    whole = zipped(people("WESAD", WESAD), zipfile.ZIP_STORED)
    files = {
        "cut.zip": whole[:-100],
        "altered.zip": whole.replace(BVP[5].tobytes(), bytes(8)),
        "other.zip": zipped({"S2/BVP.csv": b""}),
        "empty.zip": zipped({"data.zip": zipped({})}),
    }
    with pytest.raises(PPGError, match=f"{cause}.*Download WESAD"):
        load("wesad_official", write(tmp_path, {"WESAD.zip": files[name]}))


def test_find_official_goes_by_content(tmp_path):
    assert find_official(tmp_path / "absent") == {}
    wrist_only = {"S2/BVP.csv": b""}
    write(tmp_path, {"wesad/S2/BVP.csv": b"", "wesad.zip": zipped(wrist_only), "wesad.txt": b""})
    assert find_official(tmp_path) == {}
    uci = zipped({"data.zip": b""})
    write(tmp_path, {"download": zipped({"WESAD/S2/S2.pkl": b""}), "ppg+dalia.zip": uci})
    expected = {"wesad_official": tmp_path / "download", "dalia": tmp_path / "ppg+dalia.zip"}
    assert find_official(tmp_path) == expected
    write(tmp_path, {"PPG_FieldStudy/S1/S1.pkl": b""})
    assert find_official(tmp_path)["dalia"] == tmp_path / "PPG_FieldStudy"


def test_find_official_does_not_hide_a_broken_download(tmp_path):
    write(tmp_path, {"WESAD.zip": b"PK"})
    assert find_official(tmp_path) == {"wesad_official": tmp_path / "WESAD.zip"}
