"""Downloads from a loopback server that misbehaves to order, and mirrors."""

import hashlib
import threading
import zipfile
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from ppglib import PPGError
from ppglib.datasets import download
from ppglib.datasets.fetch import fetch, packaged_table

CONTENT = bytes(range(256)) * 1000
NOON = "Wed, 21 Oct 2015 12:00:00 GMT"


@dataclass
class Reply:
    status: int | None = 200  # None hangs up without a word
    body: bytes = CONTENT
    headers: dict = field(default_factory=lambda: {"Content-Length": len(CONTENT)})


def refusal(status, **headers):
    return Reply(status, b"", {name.replace("_", "-"): value for name, value in headers.items()})


def manifest(server=None, count=1):
    address = f"http://127.0.0.1:{server.server_port}" if server else ""
    same = {"dataset": "toy", "bytes": len(CONTENT), "sha256": hashlib.sha256(CONTENT).hexdigest()}
    return pd.DataFrame(
        same | {"path": f"S1/{k}.bin", "url": f"{address}/{k}.bin"} for k in range(count)
    )


@pytest.fixture
def server(monkeypatch):
    """Gives the replies in `server.script`, and after them the whole file."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            self.server.on_request()
            reply = self.server.script.pop(0) if self.server.script else Reply()
            if reply.status:
                self.send_response_only(reply.status)
                for name, value in reply.headers.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(reply.body)

    monkeypatch.delenv("PPGLIB_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as local:
        local.script, local.requests, local.on_request = [], [], lambda: None
        threading.Thread(target=local.serve_forever, args=[0.01], daemon=True).start()
        yield local
        local.shutdown()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that were taken, on a clock that only they move."""
    taken = []

    class Skipping(threading.Event):
        def wait(self, seconds):
            taken.extend([seconds] if seconds else [])
            return self.is_set()

    monkeypatch.setattr(download, "threading", SimpleNamespace(Event=Skipping, Lock=threading.Lock))
    monkeypatch.setattr(download, "time", SimpleNamespace(monotonic=lambda: sum(taken)))
    monkeypatch.setattr(download, "random", SimpleNamespace(uniform=min))
    return taken


def test_a_file_is_downloaded_once_and_checked_every_time(server, tmp_path):
    for _ in range(2):
        assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}
    assert len(server.requests) == 1
    (tmp_path / "toy/S1/0.bin").write_bytes(CONTENT[:-1])
    with pytest.raises(PPGError, match=r"truncated.*Delete it"):
        fetch("toy", tmp_path, manifest(server))


SETBACKS = {
    "429": refusal(429),
    "503": refusal(503),
    "hung up": Reply(None),
    "cut": Reply(body=CONTENT[:100_000]),
    "cut, of unknown length": Reply(body=CONTENT[:100_000], headers={}),
    "cut chunk": Reply(body=b"ffff\r\nabc", headers={"Transfer-Encoding": "chunked"}),
}


@pytest.mark.parametrize("kind", SETBACKS)
def test_a_passing_failure_is_tried_again_after_ever_longer_pauses(server, tmp_path, pauses, kind):
    server.script = [SETBACKS[kind]] * 3
    assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}
    assert pauses == [1, 2, 4]


@pytest.mark.parametrize(
    ("reply", "pause"),
    [
        (refusal(429, Retry_After=90), 90),
        (refusal(403, Retry_After=60), 60),
        (refusal(503, Retry_After="Wed, 21 Oct 2015 12:02:00 GMT", Date=NOON), 120),
        (refusal(503, Retry_After="Wed Oct 21 12:00:45 2015", Date=NOON), 45),
        (refusal(503, Retry_After=NOON), 1),  # long past, by our own clock
        (refusal(429, Retry_After="soon"), 1),
        (refusal(429, Retry_After=-5), 1),
    ],
)
def test_retry_after_is_honoured(server, tmp_path, pauses, capsys, reply, pause):
    server.script = [reply]
    assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}
    assert pauses == [pause]
    assert f"Trying 0.bin again in {pause} s" in capsys.readouterr().err


def test_a_limit_holds_back_the_other_workers_on_that_host_only(server, pauses):
    pace, server.script = download._Pace(), [refusal(429, Retry_After=90)]
    host = f"127.0.0.1:{server.server_port}"

    def other_workers(_):
        assert pace.wait("elsewhere", 0)
        assert pauses == []
        assert pace.wait(host, 0)
        assert pauses == [90]

    assert download._with_retries(f"http://{host}/a", len(CONTENT), pace, other_workers) == CONTENT


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ([SETBACKS["cut"]] * 8, r"cut off after \d+ of 256000 bytes, in the last of 8 tries"),
        ([refusal(503)] * 8, "503.*Run again to resume"),
        ([refusal(429, Retry_After=3600)], "asks to wait 60 minutes"),
        ([Reply(body=CONTENT[::-1])], "altered"),
        ([Reply(body=CONTENT + b"x", headers={})], "altered"),
        ([refusal(404)], "404"),
        ([refusal(403)], "403"),
    ],
    ids=["cut", "down", "long wait", "altered", "too long", "missing", "forbidden"],
)
def test_a_failed_download_leaves_nothing_and_can_be_repeated(server, tmp_path, script, cause):
    server.script = list(script)
    with pytest.raises(PPGError, match=cause):
        fetch("toy", tmp_path, manifest(server))
    assert len(server.requests) == len(script)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}


def test_four_files_come_at_once(server, tmp_path):
    four = threading.Barrier(4, timeout=30)  # nobody is answered until four have asked
    server.on_request = four.wait
    assert len(fetch("toy", tmp_path, manifest(server, 8))) == 8
    assert sorted(server.requests) == [f"/{k}.bin" for k in range(8)]


def test_finished_files_are_kept_when_another_fails(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "AT_ONCE", 1)
    server.script = [Reply(), Reply(), refusal(404)]
    with pytest.raises(PPGError, match=r"2\.bin"):
        fetch("toy", tmp_path, manifest(server, 3))
    assert len(fetch("toy", tmp_path, manifest(server, 3))) == 3
    assert server.requests == ["/0.bin", "/1.bin", "/2.bin", "/2.bin"]


def test_a_folder_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "toy").write_text("a file in the way")
    with pytest.raises(PPGError, match=r"Could not write .*0\.bin"):
        fetch("toy", tmp_path, manifest(server))


def test_progress_stays_out_of_a_notebooks_output(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PPGLIB_IN_PIPELINE", "1")
    server.script = [refusal(503)]
    fetch("toy", tmp_path, manifest(server))
    assert capsys.readouterr() == ("", "")


def test_the_manifest_names_each_file_once():
    files = packaged_table("manifest.csv")
    assert not files.duplicated(["dataset", "path"]).any()
    assert files["sha256"].str.fullmatch("[0-9a-f]{64}").all()
    assert files["url"].str.startswith("https://").all()


@pytest.mark.parametrize(
    ("name", "content", "kept", "cause"),
    [
        ("S1/b.bin", CONTENT, None, "S1/0.bin in .* is missing"),
        ("S1/0.bin", CONTENT[:10], None, "truncated: 10 of"),
        ("S1/0.bin", CONTENT + b"x", None, "altered"),
        ("S1/0.bin", CONTENT, 1000, "truncated or damaged"),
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
