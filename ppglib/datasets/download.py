"""Downloading from hosts that limit requests and drop connections."""

import random
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from multiprocessing.pool import ThreadPool
from urllib.parse import urlsplit

import requests

from ppglib.errors import PPGError

AT_ONCE = 4
ATTEMPTS = 8
FIRST_PAUSE_S = 1.0  # doubled after each failure, so that a file is given some two minutes
LONGEST_PAUSE_S = 600  # if a host asks for more, the user had better come back later
TIMEOUT_S = 30
PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
PASSING_ERRORS = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
    requests.exceptions.ContentDecodingError,
)


class _Setback(Exception):
    """A failure that may pass. `asked_s` is the pause that the host asked for, if any."""

    def __init__(self, cause: str, asked_s: float = 0, limited: bool = False) -> None:
        super().__init__(cause)
        self.asked_s, self.limited = asked_s, limited


class _Pace:
    """Shared by the workers: a host that tells one of them to wait is left alone by all."""

    def __init__(self) -> None:
        self.stopped = threading.Event()
        self._lock = threading.Lock()
        self._closed_until: dict[str, float] = {}

    def close(self, host: str, seconds: float) -> None:
        with self._lock:
            until = time.monotonic() + seconds
            self._closed_until[host] = max(until, self._closed_until.get(host, until))

    def wait(self, host: str, seconds: float) -> bool:
        """Wait at least `seconds`, and until the host is open. False if the run has stopped."""
        while not self.stopped.wait(seconds):
            seconds = self._closed_until.get(host, 0) - time.monotonic()
            if seconds <= 0:
                return True
        return False


def download(
    files: Sequence[tuple[str, int]], remedy: str, say: Callable[[str], None]
) -> Generator[tuple[int, bytes], None, None]:
    """Each (URL, size)'s place in `files` and its content, in the order in which they arrive."""
    pace = _Pace()

    def work(place: int) -> tuple[int, bytes]:
        url, size = files[place]
        try:
            return place, _with_retries(url, size, pace, say)
        except (_Setback, requests.RequestException) as error:
            raise PPGError(f"Could not download {url} ({error}). {remedy}") from error

    # Unlike an executor's, these threads are not waited for, so Ctrl-C acts at once.
    with ThreadPool(AT_ONCE) as pool:
        try:
            yield from pool.imap_unordered(work, range(len(files)))
        finally:
            pace.stopped.set()


def _with_retries(url: str, size: int, pace: _Pace, say: Callable[[str], None]) -> bytes:
    host, attempt, pause_s = urlsplit(url).netloc, 0, 0.0
    while pace.wait(host, pause_s):
        attempt += 1
        try:
            return _get(url, size)
        except _Setback as setback:
            if setback.asked_s > LONGEST_PAUSE_S:
                minutes = setback.asked_s / 60
                raise _Setback(f"{setback}; the host asks to wait {minutes:.0f} minutes") from None
            if attempt == ATTEMPTS:
                raise _Setback(f"{setback}, in the last of {ATTEMPTS} tries") from None
            # The jitter keeps a classroom behind one address from coming back all at once.
            backed_off_s = FIRST_PAUSE_S * 2 ** (attempt - 1) * random.uniform(1, 1.25)
            pause_s = max(backed_off_s, setback.asked_s)
            if setback.limited:
                pace.close(host, pause_s)
            say(f"{host}: {setback}. Trying {url.rpartition('/')[2]} again in {pause_s:.0f} s.")
    raise _Setback("stopped")


def _get(url: str, size: int) -> bytes:
    content = bytearray()
    try:
        with requests.get(url, stream=True, timeout=TIMEOUT_S) as response:
            _check_status(response)
            for chunk in response.iter_content(1 << 16):
                content += chunk
                if len(content) > size:  # enough to fail the hash, however much more would come
                    break
    except PASSING_ERRORS as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise
        if isinstance(error, requests.ConnectionError | requests.Timeout):
            raise _Setback(f"no answer: {type(error).__name__}") from error
    if len(content) < size:  # with no Content-Length, a cut response raises nothing
        raise _Setback(f"cut off after {len(content)} of {size} bytes")
    return bytes(content)


def _check_status(response: requests.Response) -> None:
    status, asks = response.status_code, "Retry-After" in response.headers
    if status in PASSING_STATUSES or (status == 403 and asks):  # GitHub limits with 403 too
        cause = f"{status} {response.reason}"
        raise _Setback(cause, _asked_pause_s(response.headers), limited=asks or status == 429)
    response.raise_for_status()


def _asked_pause_s(headers: Mapping[str, str]) -> float:
    """Retry-After, which is seconds or a date. A date is read against the host's own clock."""
    value = headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    then, now = _date(value), _date(headers.get("Date", "")) or datetime.now(UTC)
    return max((then - now).total_seconds(), 0) if then else 0


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
