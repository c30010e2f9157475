"""Keeps Ctrl-C prompt. Python takes it only between instructions, and a query or a kernel is one long instruction."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TypeVar

Result = TypeVar("Result")

# Work that has not unwound by then is inside a long call. It unwinds when that returns, and stores nothing.
UNWINDING_S = 1.0
# On Windows, a wait with no limit could not be interrupted.
_MOMENT_S = 0.1


def interruptibly(work: Callable[[], Result], cancel: Callable[[], None] = lambda: None) -> Result:
    """Do `work` on another thread while this one waits. Ctrl-C is passed on to it, and `cancel` ends its query."""
    outcome: Future[Result] = Future()

    def run() -> None:
        with suppress(KeyboardInterrupt):
            try:
                outcome.set_result(work())
            except BaseException as error:  # noqa: BLE001  (raised again on the waiting thread)
                outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    try:
        worker.start()
        while not outcome.done():
            wait([outcome], _MOMENT_S)
    except KeyboardInterrupt:
        if worker.ident and not outcome.done():
            _interrupt(worker.ident)
            cancel()
            wait([outcome], UNWINDING_S)
        raise
    return outcome.result()


def _interrupt(thread_id: int) -> None:
    """Raise KeyboardInterrupt in another thread, at its next instruction."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread_id), ctypes.py_object(KeyboardInterrupt))
