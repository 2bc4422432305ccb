"""The results to compare with: the last commit's, and for the demo an earlier run on this machine.

Git holds only the demo's metrics. So each finished demo run is kept, under a fingerprint of the
files that it came from, and the run that came from the last commit's files stands in for the rest.
"""

import hashlib
import io
import os
import subprocess
import zipfile
from contextlib import suppress
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.files import atomic_path

Files = dict[str, bytes]

SOURCES = ("params.yaml", "notebooks", "ppglib", "data/annotations")
RUNS = "data/demo/runs"
RUNS_KEPT = 3  # and the last commit's


def last_commit(root: Path) -> str:
    """Its short hash and subject."""
    return (
        _git(root, "log", "-1", "--no-show-signature", "--format=%h (%s)")
        .decode(errors="replace")
        .strip()
    )


def committed(root: Path, study: str) -> Files:
    """A study's results in the last commit, by their paths in figures/<study>."""
    prefix = f"figures/{study}/"
    files = {path.removeprefix(prefix): c for path, c in _committed(root, prefix).items()}
    return {path: content for path, content in files.items() if _is_result(path)}


def current(root: Path, study: str) -> Files:
    folder = root / "figures" / study
    paths = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {path: (folder / path).read_bytes() for path in paths if _is_result(path)}


def keep_demo_run(root: Path) -> None:
    """Keep the demo's results as they are now. No run should fail for this, so nothing raises."""
    with suppress(PPGError, OSError):
        listed = _git(
            root, "ls-files", "-z", "--cached", "--others", "--exclude-standard", *SOURCES
        )
        paths = [os.fsdecode(path) for path in listed.split(b"\0")]
        sources = {path: (root / path).read_bytes() for path in paths if (root / path).is_file()}
        needed = _run_from(root, _committed(root, *SOURCES))
        with atomic_path(_run_from(root, sources)) as path, zipfile.ZipFile(path, "w") as archive:
            for name, content in current(root, "demo").items():
                archive.writestr(name, content)
        others = set((root / RUNS).glob("*.zip")) - {needed}
        for run in sorted(others, key=lambda run: run.stat().st_mtime_ns)[:-RUNS_KEPT]:
            run.unlink()


def kept_demo_run(root: Path) -> Files:
    """The results that the last commit's files gave on this machine. Empty if they weren't run."""
    try:
        with zipfile.ZipFile(_run_from(root, _committed(root, *SOURCES))) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return {}


def _run_from(root: Path, sources: Files) -> Path:
    digest = hashlib.sha256()
    for path in sorted(sources):
        content = sources[path].replace(b"\r\n", b"\n")  # as git stores text
        digest.update(os.fsencode(path) + hashlib.sha256(content).digest())
    return root / RUNS / f"{digest.hexdigest()[:16]}.zip"


def _is_result(path: str) -> bool:
    hidden = any(part.startswith(".") for part in path.split("/"))
    return path.endswith((".csv", ".png", "metrics.json")) and not hidden


def _committed(root: Path, *paths: str) -> Files:
    listing = _git(root, "ls-tree", "-r", "-z", "HEAD", "--", *paths).split(b"\0")
    entries = [line.split(maxsplit=3) for line in listing if b" blob " in line[:12]]
    hashes = b"".join(entry[2] + b"\n" for entry in entries)
    blobs, files = io.BytesIO(_git(root, "cat-file", "--batch", given=hashes)), {}
    for entry in entries:
        size = int(blobs.readline().split()[2])
        files[os.fsdecode(entry[3])] = blobs.read(size + 1)[:-1]
    return files


def _git(root: Path, *arguments: str, given: bytes = b"") -> bytes:
    try:
        done = subprocess.run(["git", *arguments], cwd=root, input=given, capture_output=True)
    except FileNotFoundError:
        raise PPGError("Comparing with the last commit needs git. Install it.") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise PPGError(
            f"There is no commit to compare with (git says: {cause}). Work in a `git clone` of the "
            "bundle, or before any change run: git init && git add . && git commit -m Start"
        )
    return done.stdout
