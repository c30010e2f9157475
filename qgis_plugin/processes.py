"""Runs another program, hands over its lines as they come, and stops it on Cancel."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Iterator, Mapping, NamedTuple, Sequence

from qgis.core import QgsFeedback

from .errors import CancelledError, PluginError
from .words import _

_POLL_S = 0.1
# A program that has ended may have left its pipes open in a server that it started.
_LAST_LINES_S = 1.0
_TERMINATION_S = 3.0

# These would have another Python load QGIS's libraries and their data, or have pip install somewhere else.
_QGIS_PREFIXES = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QGIS_", "QT_", "DYLD_", "CONDA_")
_QGIS_NAMES = {"VIRTUAL_ENV", "__PYVENV_LAUNCHER__", "MPLBACKEND", "PIP_USER", "PIP_TARGET", "PIP_PREFIX"}


def clean_environment() -> dict[str, str]:
    """The user's variables, without those that QGIS sets for its own Python and libraries."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(_QGIS_PREFIXES) and name.upper() not in _QGIS_NAMES
    }

    # On Windows, QGIS's own GDAL, PROJ and libpq are on the PATH too.
    qgis_root = os.path.normcase(os.environ.get("OSGEO4W_ROOT", ""))
    if qgis_root:
        folders = environment.get("PATH", "").split(os.pathsep)
        others = [folder for folder in folders if not os.path.normcase(folder).startswith(qgis_root)]
        environment["PATH"] = os.pathsep.join(others)

    environment["PYTHONIOENCODING"] = "utf-8"
    environment["PYTHONNOUSERSITE"] = "1"
    return environment


class Line(NamedTuple):
    """A line of a program's standard output, which holds its results, or of its standard error."""

    text: str
    is_result: bool


class Process:
    """A running program. It may take up to `patience_s` to end by itself once its input is closed."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], patience_s: float = 0) -> None:
        self._patience_s = patience_s
        try:
            self._process = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                start_new_session=sys.platform != "win32",
            )
        except OSError as error:
            message = _("{program} cannot be started: {cause}.")
            raise PluginError(message.format(program=command[0], cause=error.strerror or error)) from None

        # None stands for the end of one of the two pipes.
        self._lines: SimpleQueue[Line | None] = SimpleQueue()
        self._open_pipes = 2
        for pipe in (self._process.stdout, self._process.stderr):
            threading.Thread(target=self._read, args=(pipe,), daemon=True).start()

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def send(self, text: str) -> None:
        """Write a line to its input. If it has ended, its last lines will say why."""
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(text.encode() + b"\n")
                self._process.stdin.flush()

    def lines(self, feedback: QgsFeedback) -> Iterator[Line]:
        """Its lines until it ends. On Cancel it is stopped, and CancelledError is raised."""
        while self._open_pipes or self.exit_code is None:
            if feedback.isCanceled():
                self.stop()
                raise CancelledError

            has_ended = self.exit_code is not None
            try:
                line = self._lines.get(timeout=_LAST_LINES_S if has_ended else _POLL_S)
            except Empty:
                if has_ended:
                    return
                continue

            if line is None:
                self._open_pipes -= 1
            else:
                yield line

    def close_input(self) -> None:
        """Ask it to end, and do not wait. This is the one way of asking that Windows has too."""
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def stop(self) -> None:
        """Ask it to end, and insist if it does not."""
        self.close_input()
        if self._ends_within(self._patience_s):
            return

        if sys.platform == "win32":
            self._process.kill()
        else:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGTERM)
                if not self._ends_within(_TERMINATION_S):
                    os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self.exit_code is not None

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for raw in pipe:
                text = raw.decode("utf-8", "replace").rstrip("\r\n")
                self._lines.put(Line(text, is_result=pipe is self._process.stdout))
        self._lines.put(None)
