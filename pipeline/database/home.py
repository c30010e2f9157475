"""CICLOVIAS_HOME: the folder that holds the private database, and the programs installed for this user alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline import system
from pipeline.errors import ServerError
from pipeline.words import _

# The server may run under another account, which has to pass through the folder but need not list it.
_OTHERS_MAY_PASS = 0o711


def home_folder() -> Path:
    """The folder, which may not exist yet."""
    return Path(os.environ.get("CICLOVIAS_HOME") or system.default_home()).resolve()


@contextmanager
def open_lock(home: Path, name: str) -> Iterator[int]:
    """The descriptor of a lock file in `home`, not yet locked. The folder is made if it is missing."""
    try:
        if not home.exists():
            home.mkdir(parents=True, exist_ok=True)
            home.chmod(_OTHERS_MAY_PASS)
        descriptor = system.open_lock_file(home / f"{name}.lock")
    except OSError as error:
        message = _("The database cannot be kept in {folder}: {cause}. Set CICLOVIAS_HOME.")
        raise ServerError(message.format(folder=home, cause=error.strerror)) from None

    try:
        yield descriptor
    finally:
        os.close(descriptor)
