"""A conda channel on this machine. Its PostgreSQL is a set of scripts that call the machine's own."""

import hashlib
import io
import json
import tarfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

# conda replaces this with the folder in which a package is installed.
PLACEHOLDER = "/opt/anaconda1anaconda2anaconda3"


class Channel:
    """`files` maps addresses to contents. While `flowing` is clear, a package's download stalls half way."""

    def __init__(self):
        self.files = {}
        self.requests = []
        self.flowing = threading.Event()
        self.flowing.set()
        self.stalled = threading.Event()
        self._records = {}
        self.add("postgis", "3.6.0", {"share/extension/postgis.control": ""})

    def add_postgresql(self, major, real_programs):
        """Each program notes its name in the file that `calls_file` gives, if that file exists."""
        scripts = {"bin/postgres": f"#!/bin/sh\necho 'postgres (PostgreSQL) {major}.1'\n"}
        for name in ("initdb", "pg_ctl", "pg_isready"):
            note = f'test -e "{PLACEHOLDER}/calls" && echo {name} >>"{PLACEHOLDER}/calls"'
            scripts[f"bin/{name}"] = f'#!/bin/sh\n{note}\nexec "{real_programs / name}" "$@"\n'
        self.add("postgresql", f"{major}.1", scripts)

    def add(self, name, version, files):
        record = {"name": name, "version": version, "build": "0", "build_number": 0, "depends": [], "subdir": "noarch"}
        paths = [
            {"_path": path, "path_type": "hardlink", "prefix_placeholder": PLACEHOLDER, "file_mode": "text"}
            for path in files
        ]
        info = {"info/index.json": record, "info/paths.json": {"paths": paths, "paths_version": 1}}
        archive = _archive(files | {path: json.dumps(content) for path, content in info.items()})

        file_name = f"{name}-{version}-0.tar.bz2"
        self._records[file_name] = record | {"size": len(archive), "sha256": hashlib.sha256(archive).hexdigest()}
        self.files[f"/noarch/{file_name}"] = archive
        self.files["/noarch/repodata.json"] = json.dumps({"packages": self._records}).encode()

    @contextmanager
    def serving(self):
        channel = self

        class Handler(BaseHTTPRequestHandler):
            def do_HEAD(self):
                self.send_response(200 if self.path in channel.files else 404)
                self.send_header("Content-Length", str(len(channel.files.get(self.path, b""))))
                self.end_headers()

            def do_GET(self):
                channel.requests.append(self.path)
                self.do_HEAD()
                content = channel.files.get(self.path, b"")
                middle = len(content) // 2
                self.wfile.write(content[:middle])
                if "/postgis-" in self.path and not channel.flowing.is_set():
                    channel.stalled.set()
                    channel.flowing.wait()
                self.wfile.write(content[middle:])

            def log_message(self, *_):
                pass

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            # A client that was stopped on purpose leaves a broken pipe.
            server.handle_error = lambda *_: None
            threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            self.url = f"http://127.0.0.1:{server.server_port}"
            try:
                yield self
            finally:
                self.flowing.set()
                server.shutdown()


def calls_file(prefix):
    """Start noting which of an installation's programs are run, by whichever account."""
    file = prefix / "calls"
    file.touch()
    file.chmod(0o666)
    return file


def _archive(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:bz2") as archive:
        for path, text in files.items():
            entry = tarfile.TarInfo(path)
            entry.size = len(text.encode())
            entry.mode = 0o755
            archive.addfile(entry, io.BytesIO(text.encode()))
    return packed.getvalue()
