"""Locks between the runs on one machine. The kernel frees those of a process that is killed."""

import fcntl
import hashlib
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.console import say
from pipeline.words import _


@contextmanager
def exclusively(subject: Path, waiting: str) -> Iterator[None]:
    """Have a file or folder, which need not exist, for the length of the block. Says `waiting` if it must wait."""
    folder = Path(tempfile.gettempdir()) / f"ciclovias-locks-{os.geteuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    name = hashlib.sha256(bytes(subject.resolve())).hexdigest()
    lock = os.open(folder / name, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
    try:
        if not _acquired(lock):
            say(_("{reason} Waiting for it to end; Ctrl-C gives up.").format(reason=waiting))
            # A blocking lock could not be interrupted on a worker thread.
            while not _acquired(lock):
                time.sleep(0.1)
        yield
    finally:
        os.close(lock)


def _acquired(lock: int) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
