"""Downloads, from a server on the loopback interface."""

import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from forebay.case.downloads import Download
from forebay.cli import main
from forebay.downloads import transfer
from forebay.downloads.cache import cached_path
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.ingest.formats.sources import series_files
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
        self.send_response(mishap if isinstance(mishap, int) else 200)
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
        server.body, server.mishaps, server.requests = BODY, [], []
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
