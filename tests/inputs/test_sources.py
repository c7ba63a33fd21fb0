import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from crisismort.inputs.problems import InputError, MissingData
from crisismort.inputs.sources import Source, catalogue, source_of

CONTENT = b"district,deaths\n" * 1000


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.delenv("CRISISMORT_OFFLINE")
    monkeypatch.setenv("CRISISMORT_DATA", str(tmp_path / "mirror"))
    monkeypatch.setenv("CRISISMORT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as running:
        running.requests, running.status, running.body = [], 200, CONTENT
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def source(server):
    credits = dict.fromkeys(["name", "title", "publisher", "citation", "licence", "mirror"], "example")
    checksums = dict.fromkeys(["a.csv", "more/b.csv"], hashlib.sha256(CONTENT).hexdigest())
    return Source(url=f"http://127.0.0.1:{server.server_port}", sha256=checksums, **credits)


def put_in_mirror(tmp_path, path, content=CONTENT):
    file = tmp_path / "mirror" / "example" / path
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def test_files_are_downloaded_once(server, source):
    assert not source.at_hand()
    assert (source.fetch() / "more/b.csv").read_bytes() == CONTENT
    source.fetch()
    assert source.at_hand()
    assert server.requests == ["/a.csv", "/more/b.csv"]


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [(200, CONTENT.upper(), "wrong checksum"), (200, CONTENT[:500], "failed"), (404, CONTENT, "failed")],
    ids=["wrong checksum", "interrupted", "not found"],
)
def test_a_bad_download_leaves_nothing_and_can_be_retried(server, source, tmp_path, status, body, reason):
    server.status, server.body = status, body
    with pytest.raises(MissingData, match=f"{reason}.*CRISISMORT_DATA"):
        source.fetch()
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
    server.status, server.body = 200, CONTENT
    assert (source.fetch() / "a.csv").read_bytes() == CONTENT


def test_a_damaged_copy_in_the_cache_is_replaced(source):
    (source.fetch() / "a.csv").write_bytes(b"damaged")
    assert (source.fetch() / "a.csv").read_bytes() == CONTENT


def test_the_mirror_comes_first(server, source, tmp_path):
    put_in_mirror(tmp_path, "a.csv")
    assert (source.fetch() / "a.csv").read_bytes() == CONTENT
    assert server.requests == ["/more/b.csv"]
    put_in_mirror(tmp_path, "more/b.csv")
    assert source.fetch() == tmp_path / "mirror" / "example"


def test_an_edited_mirror_is_refused(server, source, tmp_path):
    put_in_mirror(tmp_path, "a.csv", b"edited")
    with pytest.raises(InputError, match=r"a\.csv.*published checksum"):
        source.fetch()
    assert not server.requests


def test_offline_asks_nothing_of_the_server(server, source, monkeypatch):
    monkeypatch.setenv("CRISISMORT_OFFLINE", "1")
    with pytest.raises(MissingData, match=r"a\.csv, more/b\.csv"):
        source.fetch()
    assert not server.requests


def test_every_source_is_pinned_to_a_commit():
    for source in catalogue().values():
        assert any(len(part) == 40 for part in source.url.split("/")), source.name
        assert {len(checksum) for checksum in source.sha256.values()} == {64}


def test_an_unknown_source_is_refused():
    with pytest.raises(InputError, match="not a known outside file"):
        source_of("source:nowhere/a.csv")
