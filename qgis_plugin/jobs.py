"""Does the panel's work in the background, one job at a time and in the order of asking."""

from __future__ import annotations

import threading
import traceback
from collections import deque
from functools import partial
from typing import Any, Callable, NamedTuple

from qgis.core import QgsMessageLog, QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .errors import CancelledError, PluginError
from .main_thread import soon_on_main_thread
from .words import _

_LOG = "Ciclovias"


class Job(NamedTuple):
    """`work` runs in the background. Its result goes to `show`, on the main thread."""

    title: str
    work: Callable[[QgsProcessingFeedback], Any]
    show: Callable[[Any], None]


class _Feedback(QgsProcessingFeedback):
    """Signals the text of progress, and writes the rest in QGIS's log."""

    told = pyqtSignal(str)

    def setProgressText(self, text: str) -> None:
        self.told.emit(text)

    def pushInfo(self, text: str) -> None:
        QgsMessageLog.logMessage(text, _LOG, notifyUser=False)

    def pushConsoleInfo(self, text: str) -> None:
        self.pushInfo(text)

    def pushWarning(self, text: str) -> None:
        QgsMessageLog.logMessage(text, _LOG)


class Jobs(QObject):
    """The queue. Its methods and its signals are on the main thread."""

    busy = pyqtSignal(bool)
    told = pyqtSignal(str)
    progressed = pyqtSignal(float)
    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._waiting: deque[Job] = deque()
        self._feedback: _Feedback | None = None

    def add(self, job: Job) -> None:
        """Do a job once those before it are done."""
        self._waiting.append(job)
        if self._feedback is None:
            self._start_next()

    def cancel(self) -> None:
        """Stop the job at work, and drop those that wait. None of them is shown."""
        self._waiting.clear()
        if self._feedback is not None:
            self._feedback.cancel()

    def _start_next(self) -> None:
        self._feedback = None
        self.busy.emit(bool(self._waiting))
        if not self._waiting:
            return

        job = self._waiting.popleft()
        self.told.emit(job.title)
        self._feedback = _Feedback()
        self._feedback.told.connect(self.told)
        self._feedback.progressChanged.connect(self.progressed)
        threading.Thread(target=self._work, args=(job, self._feedback), daemon=True).start()

    def _work(self, job: Job, feedback: _Feedback) -> None:
        try:
            outcome = partial(job.show, job.work(feedback))
        except CancelledError:
            outcome = None
        except Exception as error:  # noqa: BLE001  (the panel must not stay busy for ever)
            outcome = partial(self.failed.emit, _message_of(error))
        soon_on_main_thread(partial(self._finish, outcome, feedback))

    def _finish(self, outcome: Callable[[], None] | None, feedback: _Feedback) -> None:
        try:
            if outcome and not feedback.isCanceled():
                outcome()
        except PluginError as error:
            self.failed.emit(str(error))
        finally:
            self._start_next()


def _message_of(error: Exception) -> str:
    if isinstance(error, (PluginError, OSError)):
        return str(error)

    QgsMessageLog.logMessage(traceback.format_exc(), _LOG)
    return _("The plugin failed: {cause}. QGIS's log has the details.").format(cause=error)
