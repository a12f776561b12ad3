"""Downloads, from a server on the loopback interface."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import threading
import time
import zipfile
from datetime import date, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from forebay.case.downloads import Download
from forebay.cli import main
from forebay.downloads import transfer
from forebay.downloads.cache import cached_path
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.ingest.formats.sources import series_files
from forebay.runs.fetching import fetch_missing
from forebay.runs.jobs import plan_jobs

BODY = b"date,mw\n2027-01-01,1\n"


class Handler(BaseHTTPRequestHandler):
    """Answers with the server's `mishaps`, one after another, and then with its `body`."""

    def do_GET(self):
        self.server.requests.append(self.path)
        mishap = self.server.mishaps.pop(0) if self.server.mishaps else None
        if mishap == "silent":
            time.sleep(1)
            return
        if "ETag" in self.server.headers and self.headers["If-None-Match"] == self.server.headers["ETag"]:
            mishap = 304
        self.send_response(mishap if isinstance(mishap, int) else 200)
        for name, value in self.server.headers.items():
            self.send_header(name, value)
        if mishap != "no length":
            self.send_header("Content-Length", str(len(self.server.body)))
        self.end_headers()
        self.wfile.write(self.server.body[:5] if mishap == "cut" else self.server.body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("FOREBAY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "FIRST_PAUSE_S", 0.001)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.mishaps, server.requests, server.headers = BODY, [], [], {}
        server.url = f"http://127.0.0.1:{server.server_port}/load.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def remote(server, **keys):
    return Download(url=server.url, **keys).remotes("load")[0]


def test_a_flaky_server_is_tried_again_and_then_spared(server):
    server.mishaps = [503, "cut", "silent"]
    wanted = remote(server, sha256=hashlib.sha256(BODY).hexdigest().upper(), timeout_s=0.5)
    assert transfer.fetch(wanted).read_bytes() == BODY
    assert transfer.fetch(wanted).read_bytes() == BODY
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("mishaps", "keys", "kind", "expected"),
    [
        ([], {"sha256": "0" * 64}, InputError, f"has the checksum {hashlib.sha256(BODY).hexdigest()}"),
        ([404], {}, InputError, "answered HTTP 404"),
        ([], {"max_mb": 1e-5}, InputError, "is larger than"),
        (["no length"], {"max_mb": 1e-5}, InputError, "is larger than"),
        (["cut", "cut"], {"retries": 1}, OSError, "in 2 attempts: the connection failed or broke off"),
    ],
)
def test_a_failure_leaves_no_file(server, mishaps, keys, kind, expected):
    server.mishaps, wanted = list(mishaps), remote(server, **keys)
    with pytest.raises(kind, match=expected):
        transfer.fetch(wanted)
    assert {path.name for path in cached_path(wanted).parent.iterdir()} <= {".lock"}


def test_a_failed_refresh_keeps_the_file(server):
    path = transfer.fetch(remote(server))
    server.body = b"<html>Sign in"
    with pytest.raises(InputError, match="gave a web page"):
        transfer.fetch(remote(server), refresh=True)
    assert path.read_bytes() == BODY


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("load.csv", content)
    return packed.getvalue()


def parquet(content):
    return pd.read_csv(io.BytesIO(content)).to_parquet()


@pytest.mark.parametrize(
    ("pack", "in_transit"),
    [
        (gzip.compress, True),
        *((it, False) for it in (gzip.compress, bz2.compress, lzma.compress, zipped, parquet)),
    ],
)
def test_a_packed_file_is_kept_only_whole_though_its_length_is_as_announced(server, pack, in_transit):
    whole, wanted = pack(BODY * 50), remote(server, retries=1)
    server.headers = {"Content-Encoding": "gzip"} if in_transit else {}
    for length in (10, len(whole) // 2, len(whole) - 1):
        server.body = whole[:length]
        with pytest.raises(OSError, match=r"2 attempts: .* cut short"):
            transfer.fetch(wanted)
        assert not cached_path(wanted).exists()
    server.body = whole
    assert transfer.fetch(wanted).read_bytes() == (BODY * 50 if in_transit else whole)


@pytest.mark.parametrize(
    "body",
    [
        b"\xef\xbb\xbf\r\n<!DOCTYPE HTML PUBLIC>",
        b"<!-- single sign-on -->" + b" " * 999 + b"<html>",
        b'<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>',
        b"<script>location = '/login'</script>",
        b"Your session has ended. <form action=login>",
        "<html>Sign in".encode("utf-16"),
        b'{ "error": "no token" }',
        b" \n",
    ],
)
def test_a_login_page_is_refused_but_a_table_is_not_whatever_its_type(server, body):
    server.body, server.headers = body, {"Content-Type": "text/html"}
    with pytest.raises(InputError, match="not data"):
        transfer.fetch(remote(server))
    server.body = b"<DATE>,<MW>\n20270101,1\n"
    assert transfer.fetch(remote(server)).read_bytes() == server.body


@pytest.mark.parametrize(("asked", "pause"), [("7", 7), ("a date", 100), ("soon", 0.001), ("3600", None)])
def test_the_pause_is_what_the_server_asks_for_within_a_limit(server, monkeypatch, asked, pause):
    pauses = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses.append, monotonic=time.monotonic))
    server.mishaps = [429]
    server.headers = {"Retry-After": asked.replace("a date", formatdate(time.time() + 100, usegmt=True))}
    if pause:
        assert transfer.fetch(remote(server)).read_bytes() == BODY
        assert pauses == [pytest.approx(pause, rel=0.3)]
    else:
        with pytest.raises(OSError, match="asks for a pause of 3,600 s"):
            transfer.fetch(remote(server))
        assert (pauses, len(server.requests)) == ([], 1)


@pytest.mark.parametrize("keys", ["{url: 'URL?y={year}01', years: [2020, NOW]}", "{url: 'URL?for=2020-NOW'}"])
def test_the_file_of_this_year_follows_its_server_and_outlasts_it(server, small_case, capsys, keys):
    keys = keys.replace("URL", server.url).replace("NOW", str(date.today().year))
    settings = load_settings(small_case, [f"downloads.load={keys}"])
    *closed, growing = map(cached_path, settings.downloads["load"].remotes("load"))
    fetch_missing(small_case, settings)
    server.body, server.headers = (longer := BODY + b"2027-01-02,2\n"), {"ETag": '"2"'}
    fetch_missing(small_case, settings)
    assert [path.read_bytes() for path in (*closed, growing)] == [*[BODY] * len(closed), longer]
    assert "has changed" in capsys.readouterr().out

    server.body = b"what an unconditional request would get"
    fetch_missing(small_case, settings)
    assert capsys.readouterr().out == ""
    server.headers, server.mishaps = {}, [503]
    fetch_missing(small_case, settings)
    assert "HTTP 503. The copy of" in capsys.readouterr().out
    assert growing.read_bytes() == longer


def test_a_file_that_was_fetched_within_its_year_is_completed_once(server, small_case):
    settings = load_settings(small_case, [f"downloads.load={{url: '{server.url}?{{year}}', years: 2020}}"])
    [path] = map(cached_path, fetch_missing(small_case, settings))
    os.utime(path, (datetime(2020, 12, 30).timestamp(),) * 2)
    assert [len(fetch_missing(small_case, settings)) for _ in range(2)] == [1, 0]
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("{url: 'file:load.csv'}", "begins with http:// or https://"),
        ("{ons: load}", "Add `years`"),
        ("{}", "Give either `url` or `ons`"),
        ("{ons: load, years: [2020], sha256: abc}", "64 hexadecimal digits"),
    ],
)
def test_faulty_keys(small_case, keys, expected):
    with pytest.raises(InputError, match=expected):
        load_settings(small_case, [f"downloads.load={keys}"])


def test_a_shortcut_has_a_file_for_each_year():
    files = Download(ons="stored_energy", years=[2023, 2024]).remotes("stored")
    assert [file.file_name for file in files] == [
        f"EAR_DIARIO_SUBSISTEMA_{year}.csv" for year in (2023, 2024)
    ]


def test_the_command_fetches_and_fingerprints_follow_the_content(server, small_case, capsys):
    keys = [f"downloads.load.url={server.url}", "series.load.file=download:load", "series.load.table=demand"]
    options = [str(small_case), *(f"--set={key}" for key in keys)]
    settings, before = load_settings(small_case, keys), sorted(small_case.iterdir())
    assert main(["check", *options]) == 2
    assert "downloads.load: is not fetched yet. Fetch it with `forebay fetch" in capsys.readouterr().err
    assert main(["fetch", *options]) == main(["fetch", *options]) == 0
    assert [path.read_bytes() for path in series_files(small_case, settings.series["load"].file)] == [BODY]
    assert len(server.requests) == 1 and sorted(small_case.iterdir()) == before

    fingerprint = plan_jobs(small_case, settings)[0].fingerprint
    server.body += b"2027-01-02,2\n"
    transfer.fetch(remote(server), refresh=True)
    assert plan_jobs(small_case, settings)[0].fingerprint != fingerprint


def test_a_run_fetches_first_and_a_wrong_checksum_is_bad_input(server, small_case, tmp_path, capsys):
    keys = f"--set=downloads.load={{url: '{server.url}', sha256: '{'0' * 64}'}}"
    assert main(["run", str(small_case), keys, "--out", str(tmp_path / "out")]) == 2
    assert "has the checksum" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
