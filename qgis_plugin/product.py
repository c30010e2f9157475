"""Drives the `ciclovias` command, and passes its progress and its messages on to QGIS.

pipeline/commands/driven.py and serve.py describe the other side.
"""

from __future__ import annotations

import json
import shlex
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any, Iterator

from qgis.core import QgsProcessingFeedback

from . import environment, options
from .errors import CancelledError, PluginError
from .processes import Process, clean_environment
from .words import _, language

_RECORD_MARK = "\x1e"
# A stopped run rolls its transaction back and stops the private database.
_PATIENCE_S = 15
# Each text of progress becomes a line of the log.
_SEARCH_NEWS_EVERY_S = 3
_QUOTED_LINES = 20


def run(arguments: list[str], feedback: QgsProcessingFeedback) -> str:
    """Run the command to its end, and give what it printed. Its error is raised as a PluginError."""
    process = _start(arguments, feedback)
    try:
        return "\n".join(_results(process, feedback))
    finally:
        process.stop()


def prepare(study: Path | None, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """See that there is a PostGIS. Gives the study's `name` and `files`, if there is a study."""
    description: dict[str, Any] = json.loads(run(["describe", *([str(study)] if study else [])], feedback))
    if not description["has_postgis"]:
        run(["db", "install", "--user"], feedback)
    return description


class Session:
    """A command that stays up to answer requests about one study. Only one thread may ask at a time."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._files: list[str] = []
        self._started_for: tuple[Path, str, str] | None = None

    def open(self, study: Path, feedback: QgsProcessingFeedback) -> list[str]:
        """Start the process, unless it is up for this study and these options. Gives the files that the study reads."""
        wanted = (study, options.command(), options.database_url())
        if self._process is None or self._process.exit_code is not None or wanted != self._started_for:
            self.close()
            self._files = prepare(study, feedback)["files"]
            self._process = _start(["serve", str(study)], feedback)
            self._started_for = wanted
        return self._files

    def ask(self, request: dict[str, Any], feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """The answer to a request about the open study."""
        process = self._process
        if process is None:
            raise CancelledError

        process.send(json.dumps(request))
        answer: dict[str, Any] = json.loads(next(_results(process, feedback), "{}"))
        if "error" in answer or not answer:
            raise PluginError(answer.get("error") or _("ciclovias ended with no answer. Try again."))
        return answer

    def close(self) -> None:
        """Let the process end, without waiting for it."""
        if self._process:
            self._process.close_input()
        self._process = None


def _start(arguments: list[str], feedback: QgsProcessingFeedback) -> Process:
    variables = clean_environment()
    variables["CICLOVIAS_DRIVEN"] = "1"
    variables["DATABASE_URL"] = options.database_url()
    variables.setdefault("CICLOVIAS_LANGUAGE", language() or "en")

    named = options.command()
    if not named:
        # With -P, a folder called `pipeline` where QGIS was started is not taken for the product.
        python = environment.installed_python(feedback)
        return Process([str(python), "-P", "-m", "pipeline", *arguments], variables, _PATIENCE_S)

    try:
        return Process([*_words_of(named), *arguments], variables, _PATIENCE_S)
    except (PluginError, ValueError) as error:
        message = _("CICLOVIAS_COMMAND is {command}. Correct it, or clear it to use the plugin's own environment.")
        raise PluginError(f"{error} {message.format(command=named)}") from None


def _words_of(command: str) -> list[str]:
    """A program's path, which may have spaces, or else a command line."""
    if Path(command).is_file():
        return [command]
    if sys.platform == "win32":
        return [word.strip('"') for word in shlex.split(command, posix=False)]
    return shlex.split(command)


def _results(process: Process, feedback: QgsProcessingFeedback) -> Iterator[str]:
    """The lines of the command's standard output. All else that it says goes to the feedback."""
    progress = _Progress(feedback)
    error = None
    last_lines: deque[str] = deque(maxlen=_QUOTED_LINES)

    for line in process.lines(feedback):
        if line.is_result:
            yield line.text
        elif line.text.startswith(_RECORD_MARK):
            record = json.loads(line.text[len(_RECORD_MARK) :])
            error = record.get("error", error)
            progress.show(record)
        elif line.text.strip():
            last_lines.append(line.text)
            feedback.pushInfo(line.text)

    if process.exit_code:
        unexpected = _("ciclovias ended unexpectedly, with the code {code}.").format(code=process.exit_code)
        raise PluginError(error or "\n".join([unexpected, *last_lines]))


class _Progress:
    """Turns the command's records into QGIS's progress bar and its text."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._text = ""
        self._shown_at_s = 0.0

    def show(self, record: dict[str, Any]) -> None:
        if "stage" in record:
            self._feedback.setProgress(100 * record["steps_done"] / record["steps"])
            self._show_text(_stage_text(record["stage"]))
        elif "search" in record and time.monotonic() - self._shown_at_s >= _SEARCH_NEWS_EVERY_S:
            self._show_text(record["search"])

    def _show_text(self, text: str) -> None:
        if text != self._text:
            self._feedback.setProgressText(text)
            self._text = text
            self._shown_at_s = time.monotonic()


def _stage_text(stage: str) -> str:
    texts = {
        "load": _("Reading the files"),
        "split": _("Splitting the streets into blocks"),
        "snap": _("Placing the trips on the streets"),
        "optimize": _("Working out costs and plans"),
        "export": _("Writing the results"),
    }
    return texts.get(stage, stage)
