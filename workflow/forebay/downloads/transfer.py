"""Brings one file from its server to the cache, whole or not at all."""

import gzip
import hashlib
import logging
import time
import zlib
from contextlib import suppress
from pathlib import Path

import requests
import urllib3
from filelock import FileLock

from forebay.case.downloads import Remote
from forebay.downloads.cache import cached_path
from forebay.downloads.content import is_cut_short, not_data
from forebay.errors import InputError, Problem
from forebay.files import atomic, file_digest, write_text

log = logging.getLogger("forebay")

FIRST_PAUSE_S = 1.0
LONGEST_PAUSE_S = 60.0
LONGEST_ASKED_PAUSE_S = 300.0
LONGEST_TRANSFER_S = 3600.0
_MOST_UNPACKED_BYTES = 4e9
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


class _PassingError(Exception):
    """A failure that another attempt may not meet. The server may have asked for a pause before that."""

    def __init__(self, cause: str, asked_pause_s: float = 0.0) -> None:
        super().__init__(cause)
        self.asked_pause_s = asked_pause_s


class _NotModified(Exception):
    """The server's file is the one in the cache."""


def fetch(remote: Remote, refresh: bool = False) -> Path:
    """Raises `InputError` where the case must change, and `OSError` where the server or network failed."""
    path = cached_path(remote)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(".lock")):
        if path.is_file() and not refresh:
            return path
        for attempt in range(remote.retries + 1):
            try:
                _replace(remote, path)
                log.info("%s: %s bytes", remote.address, f"{path.stat().st_size:,}")
                return path
            except _PassingError as error:
                cause, asked = str(error), error.asked_pause_s
            if asked > LONGEST_ASKED_PAUSE_S:
                raise OSError(f"{remote.address} could not be fetched: {cause}. Try again after that.")
            if attempt < remote.retries:
                pause = max(asked, min(FIRST_PAUSE_S * 2**attempt, LONGEST_PAUSE_S))
                log.info("%s; trying again in %g s", cause, round(pause, 3))
                time.sleep(pause)
    attempts = f"{remote.retries + 1} attempts" if remote.retries else "one attempt"
    raise OSError(
        f"{remote.address} could not be fetched in {attempts}: {cause}. "
        f"Check the address of `downloads.{remote.name}` and the network, and try again."
    )


def renew(remote: Remote) -> None:
    """Bring a cached file up to date in one attempt. If that fails, warn and keep the copy."""
    path = cached_path(remote)
    try:
        with FileLock(path.with_name(".lock")):
            before, tag = file_digest(path), ""
            with suppress(OSError):
                tag = _tag_file(path).read_text(encoding="utf-8")
            try:
                _replace(remote, path, tag)
            except _NotModified:
                path.touch()
            if file_digest(path) != before:
                log.info("%s has changed: %s bytes", remote.address, f"{path.stat().st_size:,}")
    except (_PassingError, InputError, OSError) as error:
        cause = error.problems[0].message if isinstance(error, InputError) else f"{remote.address}: {error}"
        fetched = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
        log.warning("Warning: %s. The copy of %s is used, which may lack later data.", cause, fetched)


def _tag_file(path: Path) -> Path:
    return path.with_name(".etag")


def _replace(remote: Remote, path: Path, tag: str = "") -> None:
    with atomic(path) as partial:
        tag = _attempt(remote, partial, tag)
    write_text(_tag_file(path), tag)


def _attempt(remote: Remote, target: Path, tag: str) -> str:
    """Write the file and return its entity tag. Raises `_NotModified` if that is still `tag`."""
    headers = {"Accept-Encoding": "gzip"} | ({"If-None-Match": tag} if tag else {})
    try:
        with requests.get(remote.url, headers=headers, stream=True, timeout=remote.timeout_s) as response:
            if response.status_code == 304 and tag:
                raise _NotModified
            _require_success(remote, response)
            digest = _save(remote, response, target)
    except requests.exceptions.SSLError:
        remedy = "Check the address, or name your organisation's certificates in REQUESTS_CA_BUNDLE"
        raise _refusal(remote, "gave no secure connection that could be verified", remedy) from None
    except (requests.TooManyRedirects, ValueError):
        raise _refusal(remote, "does not lead to a file over http or https", "Check the address") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _PassingError(f"the server was silent for {remote.timeout_s:g} s") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError):
        raise _PassingError("the connection failed or broke off") from None
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise _PassingError("the compressed answer was cut short or damaged") from None
    if digest != remote.sha256:
        _require_data(remote, target, response.headers.get("Content-Type", ""))
        if remote.sha256:
            remedy = (
                "If the publisher has revised the file and you trust it, put the new checksum in `sha256`"
            )
            raise _refusal(remote, f"has the checksum {digest}, not {remote.sha256}", remedy)
    return str(response.headers.get("ETag", ""))


def _require_success(remote: Remote, response: requests.Response) -> None:
    status = f"HTTP {response.status_code}"
    if response.status_code in _PASSING_STATUSES:
        asked = _asked_pause(response.headers.get("Retry-After", ""))
        wish = f", and asks for a pause of {asked:,.0f} s" if asked else ""
        raise _PassingError(f"the server answered {status}{wish}", asked)
    if response.status_code != 200:
        raise _refusal(remote, f"answered {status}", "Check the address, and that it needs no login")


def _asked_pause(header: str) -> float:
    """Return the seconds that `Retry-After` asks for, as a number or as a date, or else 0."""
    try:
        return float(urllib3.Retry().parse_retry_after(header))
    except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return 0.0


def _require_data(remote: Remote, file: Path, content_type: str) -> None:
    if what := not_data(file, content_type):
        remedy = "Use the address of the file itself, which must need no login"
        raise _refusal(remote, f"gave {what}, not data", remedy)
    if is_cut_short(file, _MOST_UNPACKED_BYTES):
        raise _PassingError("the file was cut short or damaged")


def _save(remote: Remote, response: requests.Response, target: Path) -> str:
    """Returns the checksum of what was written."""
    most, announced = remote.max_mb * 1e6, response.headers.get("Content-Length", "")
    too_large = _refusal(remote, f"is larger than {remote.max_mb:g} MB", "Raise `max_mb`, or fetch less")
    if announced.isdecimal() and int(announced) > most:
        raise too_large
    # urllib3 would unpack a gzip stream that lacks its end without a word.
    packed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")
    response.raw.decode_content = not packed
    body = gzip.GzipFile(fileobj=response.raw) if packed else response.raw
    digest, deadline = hashlib.sha256(), time.monotonic() + LONGEST_TRANSFER_S
    with target.open("wb") as file:
        while chunk := body.read(1 << 16):
            if file.tell() + len(chunk) > most:
                raise too_large
            if time.monotonic() > deadline:
                raise _PassingError(f"the transfer took over {LONGEST_TRANSFER_S:g} s")
            digest.update(chunk)
            file.write(chunk)
    return digest.hexdigest()


def _refusal(remote: Remote, what: str, remedy: str) -> InputError:
    key = f"downloads.{remote.name}"
    return InputError([Problem("case.yaml", f"{remote.address} {what}", remedy, column=key)])
