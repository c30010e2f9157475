"""Locks between the runs on one machine. The system frees those of a process that is killed."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import lock_descriptor, unlock_descriptor

from pipeline import system
from pipeline.console import say
from pipeline.words import _


@contextmanager
def exclusively(subject: Path, waiting: str) -> Iterator[None]:
    """Have a file or folder to oneself for the length of the block.

    Args:
        subject: The file or folder, which need not exist.
        waiting: The sentence that tells the user why, if another run has it.
    """
    folder = system.lock_folder()
    folder.mkdir(mode=0o700, exist_ok=True)
    full_path = os.path.normcase(subject.resolve())
    lock = system.open_lock_file(folder / hashlib.sha256(os.fsencode(full_path)).hexdigest())

    try:
        if not lock_descriptor(lock, blocking=False):
            say(_("{reason} Waiting for it to end; Ctrl-C gives up.").format(reason=waiting))
            lock_descriptor(lock)
        try:
            yield
        finally:
            # Windows may take a while to free the lock of a file that is only closed.
            unlock_descriptor(lock)
    finally:
        os.close(lock)
