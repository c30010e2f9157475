import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gis_loader import downloads
from gis_loader.downloads import Published, fetch
from gis_loader.errors import InputError

CONTENT = b"streets" * 20_000


@pytest.fixture
def site(monkeypatch):
    """A local server that gives the answers in its list, one for each request."""
    monkeypatch.setattr(downloads, "RETRY_PAUSES_S", (0, 0))
    monkeypatch.setattr(downloads, "TIMEOUT_S", 1)
    monkeypatch.setenv("no_proxy", "*")
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = server.answers.pop(0)
            if answer == "stall":
                released.wait(10)
                return
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write({"good": CONTENT, "cut": CONTENT[:999], "wrong": CONTENT[::-1]}.get(answer, b""))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}/a.shp"
        server.files = [Published("a.shp", len(CONTENT), hashlib.sha256(CONTENT).hexdigest(), url)]
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        released.set()
        server.shutdown()


def quiet(_file, _done):
    pass


@pytest.mark.parametrize("failures", [[], [503, "cut"], ["stall"], ["wrong"]])
def test_a_download_is_retried(site, tmp_path, failures):
    site.answers, seen = [*failures, "good"], []
    fetch(site.files, tmp_path, None, lambda _file, done: seen.append(done))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [CONTENT]
    assert seen[-1] == len(CONTENT) and not site.answers


@pytest.mark.parametrize(("answers", "cause"), [(["wrong"] * 3, "SHA-256"), (["cut"] * 3, "SHA-256"), ([404], "404")])
def test_a_wrong_file_is_never_kept(site, tmp_path, answers, cause):
    site.answers = answers
    with pytest.raises(InputError, match=cause):
        fetch(site.files, tmp_path, None, quiet)
    assert not list(tmp_path.iterdir())


def test_with_no_network_the_message_names_the_files(site, tmp_path):
    site.shutdown()
    site.server_close()
    with pytest.raises(InputError, match=rf"(?s)no connection.*Put these files in {tmp_path}.*a\.shp.*make demo"):
        fetch(site.files, tmp_path, None, quiet)


def test_a_folder_comes_first_and_a_mended_file_stays(site, tmp_path):
    (tmp_path / "from" / "city").mkdir(parents=True)
    (tmp_path / "from" / "city" / "a.shp").write_bytes(CONTENT)
    fetch(site.files, tmp_path / "to", tmp_path / "from", quiet)
    assert (tmp_path / "to" / "a.shp").read_bytes() == CONTENT
    (tmp_path / "to" / "a.shp").write_bytes(b"mended")
    fetch(site.files, tmp_path / "to", tmp_path / "from", quiet)
    assert (tmp_path / "to" / "a.shp").read_bytes() == b"mended"
