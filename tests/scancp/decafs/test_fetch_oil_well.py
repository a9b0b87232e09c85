import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from scancp.decafs import _oil_well, fetch_oil_well

CONTENT = b"1.5e+05\n2.5e+05\n"
READINGS = [1.5e5, 2.5e5]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.content)


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.content = 0, 200, CONTENT
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(_oil_well, "URL", f"http://127.0.0.1:{server.server_port}/well_log.txt")
        monkeypatch.setattr(_oil_well, "SHA256", hashlib.sha256(CONTENT).hexdigest())
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_the_file_is_downloaded_once(server, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert fetch_oil_well().tolist() == fetch_oil_well().tolist() == READINGS
    assert server.requests == 1
    assert [path.name for path in (tmp_path / "scancp").iterdir()] == ["well_log.txt"]


def test_a_damaged_copy_is_replaced(server, tmp_path):
    (tmp_path / "well_log.txt").write_bytes(CONTENT[:8])
    assert fetch_oil_well(tmp_path).tolist() == READINGS


@pytest.mark.parametrize(("status", "message"), [(200, "SHA-256 differs"), (404, "Could not download")])
def test_a_bad_reply_is_refused_and_not_kept(server, tmp_path, status, message):
    server.status, server.content = status, b"1\n2\n"
    with pytest.raises(OSError, match=message):
        fetch_oil_well(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_expected_hash_is_that_of_the_well_log(well_log_path):
    assert hashlib.sha256(well_log_path.read_bytes()).hexdigest() == _oil_well.SHA256
