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
from ppglib.datasets import loaders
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

        do_CONNECT = do_GET  # as a proxy

    monkeypatch.delenv("PPGLIB_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as local:
        local.script, local.requests, local.on_request = [], [], lambda: None
        threading.Thread(target=local.serve_forever, args=[0.01], daemon=True).start()
        yield local
        local.shutdown()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that would have been taken."""
    taken = []
    for module in ("ppglib.datasets.fetch", "pooch.core"):
        monkeypatch.setattr(f"{module}.time", SimpleNamespace(sleep=taken.append))
    return taken


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(server, tmp_path):
    for _ in range(2):
        assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}
    assert len(server.requests) == 1
    (tmp_path / "toy/S1/0.bin").write_bytes(CONTENT[:-1])
    assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}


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
    assert len(pauses) == 3
    assert 1 <= pauses[0] < pauses[1] < pauses[2] < 5


@pytest.mark.parametrize(
    ("reply", "pause"),
    [
        (refusal(429, Retry_After=90), 90),
        (refusal(403, Retry_After=60), 60),
        (refusal(503, Retry_After=NOON), 1),  # long past, by our own clock
        (refusal(429, Retry_After="soon"), 1),
        (refusal(429, Retry_After=-5), 1),
    ],
)
def test_retry_after_is_honoured(server, tmp_path, pauses, capsys, reply, pause):
    server.script = [reply]
    assert fetch("toy", tmp_path, manifest(server)) == {"S1/0.bin": CONTENT}
    assert pauses == [pause]
    assert f"Trying again in {pause} s" in capsys.readouterr().err


SIGN_IN = b"<!DOCTYPE html>\n<html><head><title>Campus Wi-Fi</title></head>Sign in</html>"
FAILURES = {
    "cut": ([SETBACKS["cut"]] * 4, "Connection broken"),
    "down": ([refusal(503)] * 8, "503.*Run again to resume"),
    "long wait": ([refusal(429, Retry_After=3600)], "asks to wait 60 minutes"),
    "altered": ([Reply(body=CONTENT[::-1])] * 4, "does not match"),
    "too long": ([Reply(body=CONTENT + b"x", headers={})] * 4, "does not match"),
    "missing": ([refusal(404)], "404"),
    "forbidden": ([refusal(403)], "403"),
    "sign-in page": (
        [refusal(302, Location="/portal"), Reply(body=SIGN_IN, headers={})],
        "web page, 'Campus Wi-Fi', came from .*/portal.*sign in",
    ),
    "sign-in status": ([refusal(511)], "511.*Network Authentication Required"),
}


def test_a_proxys_refusal_is_named(server, tmp_path, monkeypatch):
    address = f"127.0.0.1:{server.server_port}"
    monkeypatch.setenv("https_proxy", f"http://{address}")
    monkeypatch.setenv("no_proxy", "elsewhere.invalid")
    server.script = [refusal(407)] * 8
    with pytest.raises(PPGError, match="407 Proxy Authentication Required"):
        fetch("toy", tmp_path, manifest().assign(url=f"https://{address}/0.bin"))


def test_without_a_folder_the_users_cache_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / name)
    with pytest.raises(PPGError, match=rf"Download PPG-DaLiA.* in .*{tmp_path.name}.ppglib"):
        loaders.load("dalia")
    with pytest.raises(PPGError, match=r"no data set called 'wesda'.*wesad, "):
        loaders.load("wesda")


@pytest.mark.parametrize(("script", "cause"), FAILURES.values(), ids=FAILURES)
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
    monkeypatch.setattr("ppglib.datasets.fetch.AT_ONCE", 1)
    server.script = [Reply(), Reply(), refusal(404)]
    with pytest.raises(PPGError, match=r"2\.bin"):
        fetch("toy", tmp_path, manifest(server, 3))
    assert len(fetch("toy", tmp_path, manifest(server, 3))) == 3
    assert server.requests == ["/0.bin", "/1.bin", "/2.bin", "/2.bin"]


def test_a_folder_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "toy").write_text("a file in the way")
    with pytest.raises(PPGError, match=r"toy.S1.0\.bin .*(Not a directory|exists)"):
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
        ("S1/b.bin", CONTENT, None, "no item named .S1/0.bin"),
        ("S1/0.bin", CONTENT[:10], None, "is truncated"),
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
