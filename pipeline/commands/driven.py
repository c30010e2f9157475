"""Running under another program, such as the QGIS plugin, which cannot press Ctrl-C on every system.

That program sets CICLOVIAS_DRIVEN, and closes the command's standard input to stop it. The input also closes when the
program itself dies, so no run outlives it.
"""

import _thread
import os
import signal
import threading
from functools import cache
from queue import SimpleQueue

from pipeline.console import is_driven

STANDARD_INPUT = 0


@cache
def input_lines() -> SimpleQueue[str | None]:
    """The lines of the standard input as they arrive, followed by None at its end."""
    # On Windows, loading a library hangs while a thread waits on the standard input. So a copy of it is read.
    copy = os.dup(STANDARD_INPUT)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), STANDARD_INPUT)

    lines: SimpleQueue[str | None] = SimpleQueue()
    threading.Thread(target=_read, args=(copy, lines), daemon=True).start()
    return lines


def _read(descriptor: int, lines: SimpleQueue[str | None]) -> None:
    with os.fdopen(descriptor, encoding="utf-8", errors="replace") as stream:
        for line in stream:
            lines.put(line)

    if is_driven():
        _press_ctrl_c()
    else:
        lines.put(None)


def _press_ctrl_c() -> None:
    main_thread = threading.main_thread().ident
    if main_thread and hasattr(signal, "pthread_kill"):
        # A real signal also ends a wait for another process.
        signal.pthread_kill(main_thread, signal.SIGINT)
    else:
        _thread.interrupt_main()
