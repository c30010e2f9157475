"""The private cluster: started when a command needs it, and stopped by the last one to leave.

Unless asked for a port, it listens only on a socket in a folder that no other user can enter.
"""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO
from urllib.parse import quote

from pipeline.database.programs import installations
from pipeline.errors import ServerError

ROLE = "ciclovias"
DEFAULT_PORT = 5432
LONGEST_SOCKET_FOLDER = 85
# After a crash the old server's processes take a moment to notice and go.
RESTART_WAIT_S = 15
# Popen's own `user=` forks, and a fork deadlocks in PROJ if another thread is using it at that moment.
_AS_ACCOUNT = (
    "import os, sys; _, user, group, *command = sys.argv; "
    "os.setgroups([]); os.setgid(int(group)); os.setuid(int(user)); os.execv(command[0], command)"
)


class Cluster:
    """The cluster in CICLOVIAS_HOME. PostgreSQL refuses to run as root, so root's runs as another account."""

    def __init__(self) -> None:
        self._account = _server_account() if os.geteuid() == 0 else None
        data_home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
        default = (Path("/var/lib") if self._account else data_home) / "ciclovias"
        self.home = Path(os.environ.get("CICLOVIAS_HOME") or default).resolve()
        self._private = self.home / "server"
        self.data, self._log, self._kept = self._private / "data", self._private / "log", self.home / "keep-running"
        self.sockets = self._private
        if len(bytes(self.sockets)) > LONGEST_SOCKET_FOLDER or set(str(self.sockets)) & set(",'\"\\"):
            self.sockets = Path("/tmp") / f"ciclovias-{hashlib.sha256(bytes(self.home)).hexdigest()[:16]}"  # noqa: S108  (checked in _own)

    @property
    def port(self) -> int:
        """The number of its socket, which is that of its port if it was asked to open one."""
        return self._open_port or DEFAULT_PORT

    @property
    def _open_port(self) -> int | None:
        with suppress(OSError):
            if found := re.search(r"'127.0.0.1'\nport = (\d+)", (self.data / "ciclovias.conf").read_text()):
                return int(found[1])
        return None

    @property
    def url(self) -> str:
        """The address, for psql and QGIS."""
        return f"postgresql://{ROLE}@/postgres?host={quote(str(self.sockets))}&port={self.port}"

    @contextmanager
    def running(self, port: int | None = None) -> Iterator[str]:
        """Keep the server up for the length of the block. The kernel frees the locks of a process that is killed."""
        with self._lock("users", fcntl.LOCK_SH) as users:
            try:
                with self._lock("control", fcntl.LOCK_EX):
                    self._start(port)
                yield self.url
            finally:
                with self._lock("control", fcntl.LOCK_EX):
                    fcntl.flock(users, fcntl.LOCK_UN)
                    if not self._kept.exists():
                        self._stop_if_unused(users)

    def keep_running(self, port: int | None = None) -> None:
        """Start the server and leave it up, with a `port` on the loopback address if one is asked for."""
        if port and not self.stop():
            raise ServerError("A run is using the database, which must restart to open a port. Try again when it ends.")
        with self.running(port):
            self._kept.touch()

    def stop(self) -> bool:
        """Stop the server. If a run is using it, leave that to the run and give False."""
        with self._lock("control", fcntl.LOCK_EX), self._lock("users", fcntl.LOCK_UN) as users:
            self._kept.unlink(missing_ok=True)
            return self._stop_if_unused(users)

    @contextmanager
    def _lock(self, name: str, mode: int) -> Iterator[IO[str]]:
        try:
            if not self.home.exists():
                self.home.mkdir(parents=True, exist_ok=True)
                self.home.chmod(0o711)
            file = open(self.home / f"{name}.lock", "a", opener=lambda path, flags: os.open(path, flags, 0o600))  # noqa: SIM115
        except OSError as error:
            raise ServerError(
                f"The database cannot be kept in {self.home}: {error.strerror}. Set CICLOVIAS_HOME."
            ) from None
        with file:
            fcntl.flock(file, mode)
            yield file

    def _stop_if_unused(self, users: IO[str]) -> bool:
        try:
            fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        if (self.data / "postmaster.pid").exists():
            with suppress(ServerError):
                # A clean stop writes out every buffer. The log has all that was committed, so there is no need to wait.
                if self._pg_ctl("stop", "--mode=fast", "--timeout=1").returncode:
                    self._pg_ctl("stop", "--mode=immediate")
        fcntl.flock(users, fcntl.LOCK_UN)
        return True

    def _start(self, port: int | None) -> None:
        self._own(self._private)
        self._own(self.sockets)
        if not self.data.exists():
            self._create()
        if self._pg_ctl("status").returncode == 0 and self._ready():
            return
        self._kept.unlink(missing_ok=True)
        self._configure(port)
        deadline = time.monotonic() + RESTART_WAIT_S
        while not self._ready():
            self._log.unlink(missing_ok=True)
            started = self._pg_ctl("start", "--timeout=600", f"--log={self._log.name}")
            if not started.returncode:
                return
            log = self._log.read_text(errors="replace") if self._log.exists() else started.stderr
            if time.monotonic() > deadline or not re.search("already exists|memory block.*in use", log):
                raise self._failure("start", log)
            time.sleep(0.3)

    def _configure(self, port: int | None) -> None:
        files = {
            "ciclovias.conf": (
                f"listen_addresses = '{'127.0.0.1' if port else ''}'\nport = {port or DEFAULT_PORT}\n"
                f"unix_socket_directories = '\"{self.sockets}\"'\nunix_socket_permissions = 0700\n"
                "shared_buffers = 256MB\nwal_level = minimal\nmax_wal_senders = 0\n"
            ),
            "pg_hba.conf": "local all all trust\n" + f"host all {ROLE} 127.0.0.1/32 scram-sha-256\n" * bool(port),
        }
        for name, text in files.items():
            (self.data / name).write_text(text)
            (self.data / name).chmod(0o644)

    def _create(self) -> None:
        """Made under another name and then renamed, so that a cluster is either whole or absent."""
        fresh = self._private / f"new-{os.getpid()}"
        for leftover in self._private.glob("new-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        options = (f"--username={ROLE}", "--encoding=UTF8", "--locale=C", "--auth-local=trust", "--auth-host=reject")
        made = self._run("initdb", f"--pgdata={fresh.name}", *options)
        if made.returncode:
            raise self._failure("be created", made.stderr)
        with (fresh / "postgresql.conf").open("a") as settings:
            settings.write("include 'ciclovias.conf'\n")
        fresh.rename(self.data)

    def _own(self, folder: Path) -> None:
        owner = self._account.pw_uid if self._account else os.geteuid()
        if not os.path.lexists(folder):
            folder.mkdir(mode=0o700)
        if folder.is_symlink() or folder.stat().st_uid not in {owner, os.geteuid()}:
            raise ServerError(f"{folder} belongs to another user. Set CICLOVIAS_HOME to a folder of your own.")
        os.chown(folder, owner, -1)
        folder.chmod(0o700)

    def _failure(self, action: str, log: str) -> ServerError:
        causes = [line for line in log.splitlines() if any(word in line for word in ("FATAL", "PANIC", "error"))]
        remedy = "Free some disk space, or set" if "No space" in log else "Set"
        access = (
            f" that the account {self._account.pw_name} can reach, through all its parents" if self._account else ""
        )
        return ServerError(
            f"The database in {self.home} could not {action}: {(causes or log.splitlines() or ['no cause given'])[0]}. "
            f"{remedy} CICLOVIAS_HOME to another folder{access}."
        )

    @cached_property
    def _programs(self) -> Path:
        found, marker = installations(), self.data / "PG_VERSION"
        if not found:
            raise ServerError("PostgreSQL with PostGIS was not found. Run `ciclovias db install`, or set DATABASE_URL.")
        major = int(float(marker.read_text())) if marker.exists() else max(found)
        if major not in found:
            raise ServerError(
                f"The database in {self.data} was made by PostgreSQL {major}, and this machine now has {max(found)}. "
                f"To keep tables edited by hand, install PostgreSQL {major} with PostGIS again, or upgrade the folder "
                "with pg_upgrade. Otherwise move that folder away: the next run rebuilds everything from your files."
            )
        return found[major]

    def _ready(self) -> bool:
        return self._run("pg_isready", f"--dbname={self.url}").returncode == 0

    def _pg_ctl(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return self._run("pg_ctl", f"--pgdata={self.data.name}", *arguments)

    def _run(self, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Detached from the terminal, so that Ctrl-C in one run does not reach a server that others use.

        Paths are given from the server's folder, since pg_ctl passes them through a shell.
        """
        command = [str(self._programs / program), *arguments]
        if account := self._account:
            command = [sys.executable, "-IS", "-c", _AS_ACCOUNT, str(account.pw_uid), str(account.pw_gid), *command]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")} | {"LC_ALL": "C"}
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
            errors="replace", cwd=self._private, env=environment, start_new_session=True,
        ) as process:  # fmt: skip
            try:
                output, errors = process.communicate()
            except KeyboardInterrupt:
                # A server that is half started could not be stopped.
                process.communicate()
                raise
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)


def _server_account() -> pwd.struct_passwd:
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")
