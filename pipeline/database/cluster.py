"""The private cluster: started when a command needs it, and stopped by the last one to leave.

Each command that uses the server shares the lock `users`. The one that starts or stops it holds the lock `control`.
The system frees the locks of a process that is killed.
"""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from filelock import lock_descriptor, unlock_descriptor

from pipeline import system
from pipeline.database import programs
from pipeline.database.entrances import ROLE, SETTINGS_FILE, LoopbackEntrance, SocketEntrance
from pipeline.database.home import home_folder, open_lock
from pipeline.errors import ServerError
from pipeline.words import _

# After a crash the old server's processes take a moment to notice and go.
RESTART_WAIT_S = 15
_RETRY_PAUSE_S = 0.3
_OLD_SERVER_IS_GOING = re.compile("already exists|memory block.*in use")
_TUNING = "shared_buffers = 256MB\nwal_level = minimal\nmax_wal_senders = 0\n"


class _Outcome(NamedTuple):
    """How one of PostgreSQL's programs ended."""

    succeeded: bool
    output: str


class Cluster:
    """The cluster in CICLOVIAS_HOME."""

    def __init__(self) -> None:
        self.home = home_folder()
        self._private = self.home / "server"
        self.data = self._private / "data"
        self._log = self._private / "log"
        self._keep_running_flag = self.home / "keep-running"

        self._account = system.server_account(self._private)
        self.entrance = SocketEntrance(self.home, self.data) if system.HAS_SOCKETS else LoopbackEntrance(self.data)

    @property
    def url(self) -> str:
        """The address, with the password if the server needs one."""
        if password := self.entrance.password:
            return self.entrance.url.replace("@", f":{password}@", 1)
        return self.entrance.url

    @property
    def major(self) -> int | None:
        """The major version of PostgreSQL that made the cluster, and that alone can open it. None if there is none."""
        marker = self.data / "PG_VERSION"
        return int(float(marker.read_text(encoding="ascii"))) if marker.exists() else None

    @contextmanager
    def running(self, port: int | None = None) -> Iterator[str]:
        """Keep the server up for the length of the block, and give its address.

        Args:
            port: A port to open on the loopback address, if the server has to be started. Default: none where there
                are sockets, and otherwise a free one.
        """
        with open_lock(self.home, "users") as users:
            system.share_lock(users)
            try:
                with self._in_control():
                    self._start(port)
                yield self.url
            finally:
                with self._in_control():
                    unlock_descriptor(users)
                    if not self._keep_running_flag.exists():
                        self._stop_if_unused(users)

    def keep_running(self, port: int | None = None) -> None:
        """Start the server and leave it up. `port` is as in `running`, but restarts a server that is up."""
        if port and not self.stop():
            raise ServerError(
                _("A run is using the database, which must restart to open a port. Try again when it ends.")
            )
        with self.running(port):
            self._keep_running_flag.touch()

    def stop(self) -> bool:
        """Stop the server. If a run is using it, leave that to the run and give False."""
        with self._in_control(), open_lock(self.home, "users") as users:
            self._keep_running_flag.unlink(missing_ok=True)
            return self._stop_if_unused(users)

    @contextmanager
    def _in_control(self) -> Iterator[None]:
        with open_lock(self.home, "control") as control:
            lock_descriptor(control)
            try:
                yield
            finally:
                unlock_descriptor(control)

    def _stop_if_unused(self, users: int) -> bool:
        if not lock_descriptor(users, blocking=False):
            return False

        if self._may_be_up():
            with suppress(ServerError):
                # A clean stop writes out every buffer. The log has all that was committed, so there is no need to wait.
                if not self._pg_ctl("stop", "--mode=fast", "--timeout=1").succeeded:
                    self._pg_ctl("stop", "--mode=immediate")

        unlock_descriptor(users)
        return True

    def _start(self, port: int | None) -> None:
        for folder in (self._private, *self.entrance.folders):
            if not system.make_private(folder, self._account):
                message = _("{folder} belongs to another user. Set CICLOVIAS_HOME to a folder of your own.")
                raise ServerError(message.format(folder=folder))
        if not self.data.exists():
            self._create()

        deadline = time.monotonic() + RESTART_WAIT_S
        while True:
            is_up = self._may_be_up() and self._pg_ctl("status").succeeded
            if is_up and self._run("pg_isready", f"--dbname={self.entrance.url}").succeeded:
                return

            # A server that is recovering from a crash keeps the address that it has.
            if not is_up:
                self._keep_running_flag.unlink(missing_ok=True)
                self._configure(port)
            started = self._launch()
            if started.succeeded:
                return

            if time.monotonic() > deadline or not (is_up or _OLD_SERVER_IS_GOING.search(started.output)):
                raise self._failure(_("The database in {folder} could not start: {cause}."), started.output)
            time.sleep(_RETRY_PAUSE_S)

    def _may_be_up(self) -> bool:
        """A server that was killed leaves this file behind too."""
        return (self.data / "postmaster.pid").exists()

    def _launch(self) -> _Outcome:
        """Try once to start the server. The output is its log."""
        # On Windows, a server that is still going holds the log open.
        with suppress(OSError):
            self._log.unlink()

        started = self._pg_ctl("start", "--timeout=600", f"--log={self._log.name}")
        if started.succeeded or not self._log.exists():
            return started
        return started._replace(output=self._log.read_text(encoding="utf-8", errors="replace") or started.output)

    def _configure(self, port: int | None) -> None:
        files = {
            SETTINGS_FILE: self.entrance.settings(port) + _TUNING,
            "pg_hba.conf": self.entrance.rules(port),
        }
        for name, text in files.items():
            (self.data / name).write_bytes(os.fsencode(text))
            (self.data / name).chmod(0o644)

    def _create(self) -> None:
        """It is made under another name and then renamed, so that a cluster is either whole or absent."""
        for leftover in self._private.glob("new-*"):
            shutil.rmtree(leftover, ignore_errors=True)

        fresh = self._private / f"new-{os.getpid()}"
        options = [f"--pgdata={fresh.name}", f"--username={ROLE}", "--encoding=UTF8", "--locale=C"]
        made = self._run("initdb", *options, *self.entrance.initdb_options(self._private))
        if not made.succeeded:
            raise self._failure(_("The database in {folder} could not be created: {cause}."), made.output)

        with (fresh / "postgresql.conf").open("a", encoding="ascii") as settings:
            settings.write(f"include '{SETTINGS_FILE}'\n")
        self.entrance.keep_secrets(self._private, fresh)
        system.rename(fresh, self.data)

    def _failure(self, what_happened: str, log: str) -> ServerError:
        lines = log.strip().splitlines() or [_("no cause given")]
        causes = [line for line in lines if re.search("FATAL|PANIC|error", line)]
        sentences = [what_happened.format(folder=self.home, cause=(causes or lines)[0])]

        if "No space" in log:
            sentences.append(_("Free some disk space, or set CICLOVIAS_HOME to another folder."))
        elif "invalid byte sequence" in log:
            remedy = _("Move {folder} to a path with no accents, and name it in CICLOVIAS_POSTGRES.")
            sentences.append(remedy.format(folder=self._programs.parent))
        else:
            sentences.append(_("Set CICLOVIAS_HOME to another folder."))

        if self._account:
            access = _("The account {account} must be able to reach it, through all its parents.")
            sentences.append(access.format(account=self._account))
        return ServerError(" ".join(sentences))

    @cached_property
    def _programs(self) -> Path:
        found = programs.installations()
        if not found:
            raise ServerError(programs.what_to_install())

        major = self.major or programs.major_for_new_cluster(found)
        if major not in found:
            message = _(
                "The database in {folder} was made by PostgreSQL {major}, and this machine now has {newest}. To keep "
                "tables edited by hand, install PostgreSQL {major} with PostGIS again, as `ciclovias db install "
                "--user` does on Linux and macOS, or upgrade the folder with pg_upgrade. Otherwise move that folder "
                "away: the next run rebuilds everything from your files."
            )
            raise ServerError(message.format(folder=self.data, major=major, newest=max(found)))
        return found[major]

    def _pg_ctl(self, *arguments: str) -> _Outcome:
        return self._run("pg_ctl", f"--pgdata={self.data.name}", *arguments)

    def _run(self, program: str, *arguments: str) -> _Outcome:
        """Run a program apart from the terminal, so that Ctrl-C in one run does not reach a server that others use.

        Paths are given from the server's folder, since pg_ctl passes them through a shell.
        """
        command = [str(programs.program(self._programs, program)), *arguments]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        environment["LC_ALL"] = "C"

        # A pipe would never end on Windows, where the server inherits it.
        with tempfile.TemporaryFile() as output:
            process = system.start_detached(command, self._private, environment, output, self._account)
            try:
                process.wait()
            except KeyboardInterrupt:
                # A server that is half started could not be stopped.
                process.wait()
                raise

            output.seek(0)
            return _Outcome(process.returncode == 0, output.read().decode(errors="replace"))
