import hashlib
import threading
import zipfile
from dataclasses import fields
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from ppglib import PPGError
from ppglib.datasets import loaders, simulated
from ppglib.datasets.fetch import fetch
from ppglib.datasets.study_record import Record, load_records, save_records
from ppglib.evidence import metrics
from ppglib.signals import checks, hrv, peak_finding
from ppglib.stress import cross_validation

CONTENT = bytes(range(256)) * 1000


def manifest(url=""):
    entry = {"dataset": "toy", "path": "S1/a.bin", "bytes": len(CONTENT), "url": url}
    return pd.DataFrame([entry | {"sha256": hashlib.sha256(CONTENT).hexdigest()}])


@pytest.fixture
def server(monkeypatch):
    """A local server that promises the whole file and sends `server.body`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(self.server.body)

        def log_message(self, *_):
            pass

    monkeypatch.delenv("PPGLIB_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.body, local.status, local.requests = CONTENT, 200, 0
        local.manifest = manifest(f"http://127.0.0.1:{local.server_port}/a.bin")
        threading.Thread(target=local.serve_forever, args=[0.01], daemon=True).start()
        yield local
        local.shutdown()


def test_a_file_is_downloaded_once_and_checked_every_time(server, tmp_path):
    for _ in range(2):
        assert fetch("toy", tmp_path, server.manifest) == {"S1/a.bin": CONTENT}
    assert server.requests == 1
    (tmp_path / "toy/S1/a.bin").write_bytes(CONTENT[:-1])
    with pytest.raises(PPGError, match=r"truncated.*Delete it"):
        fetch("toy", tmp_path, server.manifest)


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, CONTENT[:100_000], "Could not download"),
        (200, CONTENT[::-1], "altered"),
        (404, b"", "404"),
    ],
    ids=["interrupted", "altered", "missing"],
)
def test_a_failed_download_leaves_nothing_and_can_be_repeated(
    server, tmp_path, status, body, cause
):
    server.status, server.body = status, body
    with pytest.raises(PPGError, match=cause):
        fetch("toy", tmp_path, server.manifest)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    server.status, server.body = 200, CONTENT
    assert fetch("toy", tmp_path, server.manifest) == {"S1/a.bin": CONTENT}


@pytest.mark.parametrize(
    ("name", "content", "kept", "cause"),
    [
        ("S1/b.bin", CONTENT, None, "S1/a.bin in .* is missing"),
        ("S1/a.bin", CONTENT[:10], None, "truncated: 10 of"),
        ("S1/a.bin", CONTENT + b"x", None, "altered"),
        ("S1/a.bin", CONTENT, 1000, "truncated or damaged"),
    ],
    ids=["missing", "short", "altered", "cut zip"],
)
def test_a_bad_mirror_names_the_cause(tmp_path, monkeypatch, name, content, kept, cause):
    monkeypatch.setenv("PPGLIB_MIRROR", str(tmp_path))
    archive = tmp_path / "toy.zip"
    with pytest.raises(PPGError, match=r"toy\.zip is missing.*PPGLIB_MIRROR"):
        fetch("toy", tmp_path, manifest())
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr(name, content)
    archive.write_bytes(archive.read_bytes()[:kept])
    with pytest.raises(PPGError, match=cause):
        fetch("toy", tmp_path, manifest())


@pytest.mark.parametrize(
    ("dataset", "people"),
    [
        ("stress_predict", 35),
        ("maus", 22),
        ("bidmc", 46),
        ("capnobase", 27),
        ("spc2015", 12),
        ("bami1", 24),
    ],
)
def test_each_real_set_has_its_people_and_the_parts_of_its_stand_in(
    mirror, tmp_path, dataset, people
):
    records = loaders.load(dataset, tmp_path)
    assert len({r.person for r in records}) == people
    assert np.mean([checks.polarity(r.values[: round(60 * r.fs)], r.fs) for r in records]) > 0.5

    def parts(record):
        return {field.name for field in fields(Record) if getattr(record, field.name) is not None}

    assert parts(records[2]) == parts(simulated.load(dataset, 1, 0)[0])


def test_wesad_has_the_published_windows_and_its_ecg_fits_the_wrist(mirror, tmp_path):
    records = loaders.load("wesad_ecg", tmp_path)
    windows = cross_validation.labelled_windows(records, cross_validation.WESAD_STRESS, 120, 30)
    assert windows["condition"].value_counts().tolist() == [536, 281, 135]
    scored = pd.concat(
        metrics.score_windows(hrv.beat_table(peak_finding.elgendi(r.values, r.fs)), r.ecg_windows)
        for r in records
    )
    assert len(scored) == 3040
    assert (
        scored.loc[scored["condition"] == "baseline", "hr_error"].median() < 5
    )  # a constant guess has 11


def test_the_simulation_is_seeded_and_stress_raises_the_rate():
    first, again, other = (simulated.load("wesad", 4, seed) for seed in (0, 0, 1))
    assert np.array_equal(first[0].values, again[0].values)
    assert not np.array_equal(first[0].values, other[0].values)
    rates = pd.concat(r.ecg_windows for r in first).groupby("condition")["bpm"].mean()
    assert 4 < rates["stress"] - rates["baseline"] < 25


@pytest.mark.parametrize("dataset", simulated.STAND_INS)
def test_records_survive_saving(tmp_path, dataset):
    records = simulated.load(dataset, 1, 0)
    save_records(tmp_path / "records.npz", records)
    for before, after in zip(records, load_records(tmp_path / "records.npz"), strict=True):
        for field in fields(Record):
            assert np.array_equal(getattr(before, field.name), getattr(after, field.name)), (
                field.name
            )
