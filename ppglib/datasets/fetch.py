"""A data set's files, downloaded or read from a mirror, and always checked against their hashes."""

import hashlib
import os
import re
import sys
import time
import zipfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import pandas as pd
import pooch
import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

from ppglib.errors import PPGError
from ppglib.progress import PIPELINE_VARIABLE

MIRROR_VARIABLE = "PPGLIB_MIRROR"
AT_ONCE = 4
LONGEST_PAUSE_S = 600  # if a host asks for more, the user had better come back later
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


class _Retry(Retry):
    """Says why it waits, and does not wait for hours."""

    RETRY_AFTER_STATUS_CODES = frozenset({403})  # GitHub limits requests with this one too

    def sleep(self, response: BaseHTTPResponse | None = None) -> None:
        pause_s = max(self.get_backoff_time(), 1)
        if response is not None:
            with suppress(InvalidHeader):
                pause_s = max(pause_s, self.get_retry_after(response) or 0)
            cause = f"{response.status} {response.reason}"
            if pause_s > LONGEST_PAUSE_S:
                raise OSError(f"{cause}; the host asks to wait {pause_s / 60:.0f} minutes")
            tqdm.write(f"{cause}. Trying again in {pause_s:.0f} s.", _terminal())
        time.sleep(pause_s)


# Some two minutes for a busy host, and seconds for none. The jitter keeps a classroom behind one
# address from coming back all at once.
RETRY = _Retry(
    total=7,
    connect=3,
    other=1,
    status_forcelist={408, 425, 429, 500, 502, 503, 504},
    backoff_factor=1,
    backoff_jitter=0.5,
    raise_on_status=False,
)


def packaged_table(name: str) -> pd.DataFrame:
    """One of the CSV tables that ship beside this module."""
    return pd.read_csv(Path(__file__).with_name(name))


def mirror() -> Path | None:
    """The folder of zips that replaces the downloads, if the user has named one."""
    folder = os.environ.get(MIRROR_VARIABLE)
    return Path(folder).expanduser() if folder else None


def missing_sizes(datasets: Collection[str], folder: Path) -> list[int]:
    """The size in bytes of each file of these data sets that is not in `folder` yet."""
    return [
        entry["bytes"]
        for entry in packaged_table("manifest.csv").to_dict("records")
        if entry["dataset"] in datasets and not (folder / entry["dataset"] / entry["path"]).exists()
    ]


def fetch(dataset: str, folder: Path, manifest: pd.DataFrame | None = None) -> dict[str, bytes]:
    """The checked content of each of a data set's files, by its path in the manifest.

    Files come from `<PPGLIB_MIRROR>/<dataset>.zip` if that variable is set. Otherwise they come
    from `folder/<dataset>`, and those that are missing or damaged there are downloaded.
    """
    manifest = packaged_table("manifest.csv") if manifest is None else manifest
    entries = manifest[manifest["dataset"] == dataset].to_dict("records")
    if archives := mirror():
        return _from_mirror(archives / f"{dataset}.zip", entries)
    pooch.get_logger().setLevel("WARNING")  # or it names every file, with the user's paths
    # Unlike an executor's, these threads are not waited for, so Ctrl-C acts at once.
    with ThreadPool(AT_ONCE) as pool:
        arrivals = pool.imap(partial(_from_folder, Path(folder) / dataset), entries)
        return dict(tqdm(arrivals, f"Fetching {dataset}", len(entries), file=_terminal(), delay=1))


def _terminal() -> Any:
    """In the pipeline, progress goes to the terminal, and not into the report."""
    return sys.__stderr__ if os.environ.get(PIPELINE_VARIABLE) else sys.stderr


def _from_mirror(archive: Path, entries: list[dict]) -> dict[str, bytes]:
    remedy = f"Put a whole copy in the mirror, or unset {MIRROR_VARIABLE} to download the files."
    files = {}
    try:
        with zipfile.ZipFile(archive) as zipped:
            for entry in entries:
                with zipped.open(entry["path"]) as member:
                    # One byte over is enough to fail the check, however large the member is.
                    files[entry["path"]] = content = member.read(entry["bytes"] + 1)
                if hashlib.sha256(content).hexdigest() != entry["sha256"]:
                    fault = "truncated" if len(content) < entry["bytes"] else "altered"
                    raise PPGError(f"{entry['path']} in {archive} is {fault}. {remedy}")
    except (KeyError, *ZIP_ERRORS) as error:
        raise PPGError(f"{archive} is missing, truncated or damaged ({error}). {remedy}") from error
    return files


def _from_folder(folder: Path, entry: dict) -> tuple[str, bytes]:
    name, url = entry["path"], entry["url"]
    # `RETRY` acts until the answer begins. Pooch tries again if it is then cut off or altered.
    store = pooch.Pooch(folder, "", {name: entry["sha256"]}, {name: url}, retry_if_failed=3)
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return name, Path(store.fetch(name, downloader=partial(_get, entry["bytes"]))).read_bytes()
    except (OSError, ValueError) as error:
        raise PPGError(
            f"Could not download {url} to {folder / name} ({error}). Run again to resume, or set "
            f"{MIRROR_VARIABLE} to a folder that holds {folder.name}.zip (see data/README.md)."
        ) from error


def _get(size: int, url: str, path: str, _store: pooch.Pooch) -> None:
    """Pooch's downloader. A plain OSError tells it that trying again would not help."""
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=RETRY))
        try:
            response = session.get(url, stream=True, timeout=30)
            response.raise_for_status()
        except requests.RequestException as error:
            raise OSError(str(error)) from error
        content = bytearray()
        for chunk in response.iter_content(1 << 16):
            content += chunk
            if len(content) > size:  # enough to fail the hash, however much more would come
                break
    if re.match(rb"\W*<(!doctype|html|head|meta|script|\?xml)", content, re.IGNORECASE):
        title = re.search(r"<title>\s*([ -~]{0,80}?)\s*<", content.decode("latin1"), re.IGNORECASE)
        raise OSError(
            f"a web page{f', {title[1]!r},' if title else ''} came from {response.url} in its "
            "place: a proxy blocks it, or the network wants you to sign in with a browser"
        )
    Path(path).write_bytes(content)
