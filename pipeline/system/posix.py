"""Linux and macOS."""

import fcntl
import os
import pwd
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from platformdirs.unix import Unix

PROGRAM_SUFFIX = ""
HAS_SOCKETS = True
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_POSTGRES_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)
# Popen's own `user=` forks, and a fork deadlocks in PROJ if another thread is using it at that moment.
_RUN_AS_ACCOUNT = (
    "import os, sys; _, user, group, *command = sys.argv; "
    "os.setgroups([]); os.setgid(int(group)); os.setuid(int(user)); os.execv(command[0], command)"
)


def default_home() -> Path:
    """Where the database is kept if CICLOVIAS_HOME is not set."""
    if os.geteuid() == 0:
        return Path("/var/lib/ciclovias")

    # macOS follows Linux here, since that is where every release has kept its databases.
    return Unix("ciclovias").user_data_path


def lock_folder() -> Path:
    """Where this user's locks are. Every release uses this folder, so that old and new runs wait for each other."""
    return Path(tempfile.gettempdir()) / f"ciclovias-locks-{os.geteuid()}"


def make_private(folder: Path, account: str | None) -> bool:
    """Make a folder that only `account`, or else this user, can enter. Gives False if it is someone else's."""
    owner = pwd.getpwnam(account).pw_uid if account else os.geteuid()
    if not os.path.lexists(folder):
        folder.mkdir(mode=0o700)
    if folder.is_symlink() or folder.stat().st_uid not in {owner, os.geteuid()}:
        return False

    os.chown(folder, owner, -1)
    folder.chmod(0o700)
    return True


def open_lock_file(path: Path) -> int:
    """The descriptor of a file to lock, which is made if it is missing."""
    return os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)


def share_lock(descriptor: int) -> None:
    """Take a lock that others may share, and that keeps an exclusive one out. filelock has only exclusive ones."""
    fcntl.flock(descriptor, fcntl.LOCK_SH)


def held_open(_paths: Sequence[Path]) -> list[Path]:
    """The files that another program keeps from being renamed, which none can do here."""
    return []


def is_file_name(_name: str) -> bool:
    """Whether a printable name with no slash can be a file's, as any can here."""
    return True


def path_from(folder: Path, file: Path) -> str:
    """The path to a file as seen from a folder. It stays true when both are moved together."""
    return os.path.relpath(file, folder)


def rename(source: Path, target: Path) -> None:
    """Move a file or folder in one step, in place of any file of that name."""
    source.replace(target)


def postgres_folders() -> list[Path]:
    """The folders in which the system's package managers put PostgreSQL's programs."""
    return [folder for place in _POSTGRES_PLACES for folder in Path("/").glob(place)]


def server_account(folder: Path) -> str | None:
    """The account that runs the server in `folder`, if not the user's own. PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return None

    # A database that was made before the account postgres existed stays with the account that made it.
    with suppress(OSError, KeyError):
        if folder.owner() == "nobody":
            return "nobody"

    try:
        return pwd.getpwnam("postgres").pw_name
    except KeyError:
        return "nobody"


def start_detached(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], output: IO[bytes], account: str | None
) -> "subprocess.Popen[bytes]":
    """Start a program in `folder`, out of the reach of this terminal's Ctrl-C."""
    if account:
        entry = pwd.getpwnam(account)
        command = [sys.executable, "-IS", "-c", _RUN_AS_ACCOUNT, str(entry.pw_uid), str(entry.pw_gid), *command]

    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        cwd=folder,
        env=environment,
        start_new_session=True,
    )


def prepare_output() -> None:
    """Choose the encoding of the output. The locale's own is right here."""


def quote_command(words: Sequence[str]) -> str:
    """A command as one would type it in a shell."""
    return shlex.join(words)
