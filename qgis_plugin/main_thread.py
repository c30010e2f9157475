"""Calls a function on the main thread, which alone may touch the project and its layers."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Callable, TypeVar

from qgis.core import QgsFeedback
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

from .errors import CancelledError

Result = TypeVar("Result")

_POLL_S = 0.1


class _Messenger(QObject):
    """Lives on the main thread, because QGIS imports the plugin there."""

    posted = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call)

    @pyqtSlot(object)
    def _call(self, function: Callable[[], object]) -> None:
        function()


_messenger = _Messenger()


def soon_on_main_thread(function: Callable[[], object]) -> None:
    """Have the main thread call a function, without waiting for it. Calls are made in the order of asking."""
    _messenger.posted.emit(function)


def on_main_thread(function: Callable[[], Result], feedback: QgsFeedback) -> Result:
    """Have the main thread call a function, and give its result. Cancel gives up, unless the call has begun."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        return function()

    outcome: Future[Result] = Future()

    def call() -> None:
        if not outcome.set_running_or_notify_cancel():
            return
        try:
            outcome.set_result(function())
        except Exception as error:  # noqa: BLE001  (raised again on the waiting thread)
            outcome.set_exception(error)

    soon_on_main_thread(call)
    while not wait([outcome], _POLL_S).done:
        if feedback.isCanceled() and outcome.cancel():
            raise CancelledError
    return outcome.result()
