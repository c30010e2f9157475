"""Windows."""

import sys

assert sys.platform == "win32"  # noqa: S101  (tells mypy on other systems to skip this file)

import io
import msvcrt
import os
import re
import signal
import subprocess
import tempfile
import time
import winreg
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import platformdirs

from pipeline.system import windows_calls as calls

PROGRAM_SUFFIX = ".exe"
HAS_SOCKETS = False
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)

_INSTALLATIONS_KEY = r"SOFTWARE\PostgreSQL\Installations"
_NEEDS_NO_QUOTES = re.compile(r"[\w.:\\/=-]+")
# A forbidden sign, a dot at the end, or the name of a device.
_NO_FILE_NAME = re.compile(r'[<>:"|?*]|\.$|^(con|prn|aux|nul|com[1-9]|lpt[1-9])(\.|$)', re.IGNORECASE)
# A virus scanner or the search index holds each new file for a moment.
_RETRIES = 20
_RETRY_PAUSE_S = 0.1


def default_home() -> Path:
    """Where the database is kept if CICLOVIAS_HOME is not set: in the part of the profile that does not roam."""
    return platformdirs.user_data_path("ciclovias", appauthor=False)


def lock_folder() -> Path:
    """Where this user's locks are. Each user has a temporary folder of their own."""
    return Path(tempfile.gettempdir()) / "ciclovias-locks"


def make_private(folder: Path, _account: str | None) -> bool:
    """Make a folder that only this user can enter. Gives False if it is someone else's."""
    folder.mkdir(exist_ok=True)

    # The list is protected from the parent's (P). It allows (A) full access (FA), which files and folders inherit
    # (OI, CI). It names the user and not "the owner", who for an administrator is a group that PostgreSQL leaves.
    access_list = f"D:P(A;OICI;FA;;;{calls.user_id()})"
    try:
        calls.set_access_list(folder, access_list)
    except PermissionError:
        return False
    return True


def open_lock_file(path: Path) -> int:
    """The descriptor of a file to lock, which is made if it is missing."""
    return os.open(path, os.O_CREAT | os.O_RDWR)


def share_lock(descriptor: int) -> None:
    """Take a lock that others may share, and that keeps an exclusive one out. filelock has only exclusive ones."""
    calls.share_first_byte(msvcrt.get_osfhandle(descriptor))


def held_open(paths: Sequence[Path]) -> list[Path]:
    """The files that another program keeps from being renamed, as QGIS and Excel do with those that they show."""
    held = list(filter(calls.refuses_deletion, paths))
    for _ in range(_RETRIES):
        if not held:
            break
        time.sleep(_RETRY_PAUSE_S)
        held = list(filter(calls.refuses_deletion, held))
    return held


def is_file_name(name: str) -> bool:
    """Whether a printable name with no slash can be a file's. With a colon, it would name a hidden part of another."""
    return not _NO_FILE_NAME.search(name)


def path_from(folder: Path, file: Path) -> str:
    """The path to a file as seen from a folder, with forward slashes. From another drive, that is its full path."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        return file.as_posix()


def rename(source: Path, target: Path) -> None:
    """Move a file or folder in one step, in place of any file of that name."""
    for _ in range(_RETRIES):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RETRY_PAUSE_S)
    source.replace(target)


def postgres_folders() -> list[Path]:
    """The folders in which PostgreSQL's installer puts its programs."""
    program_files = filter(None, map(os.environ.get, ("ProgramW6432", "ProgramFiles")))
    usual = [folder for place in program_files for folder in Path(place).glob("PostgreSQL/*/bin")]
    return [*usual, *_registered_folders()]


def _registered_folders() -> Iterator[Path]:
    with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _INSTALLATIONS_KEY) as installations:
        count = winreg.QueryInfoKey(installations)[0]
        for index in range(count):
            with suppress(OSError), winreg.OpenKey(installations, winreg.EnumKey(installations, index)) as key:
                yield Path(winreg.QueryValueEx(key, "Base Directory")[0]) / "bin"


def server_account(_folder: Path) -> str | None:
    """The server always runs as the user. For an administrator, PostgreSQL gives up those rights by itself."""
    return None


def start_detached(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], output: IO[bytes], _account: str | None
) -> "subprocess.Popen[bytes]":
    """Start a program in `folder`, with a hidden console of its own that Ctrl-C and Ctrl-Break do not reach."""
    program = Path(command[0])

    # PostgreSQL reads paths in the system's code page, and initdb fails if its own has an accent. Short names are
    # plain ASCII, on the disks that have them.
    return subprocess.Popen(
        [str(_without_accents(program.parent) / program.name), *command[1:]],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        cwd=_without_accents(folder),
        env=environment,
        creationflags=subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
    )


def _without_accents(path: Path) -> Path:
    return path if str(path).isascii() else calls.short_name(path)


def prepare_output() -> None:
    """Write UTF-8 to a file or a pipe, where Python would use a code page that lacks most of the world's letters.

    A console takes any letter, whatever its code page.
    """
    if os.environ.get("PYTHONIOENCODING"):
        return
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def quote_command(words: Sequence[str]) -> str:
    """A command as one would type it in the Command Prompt or PowerShell. No file's name can hold a quote."""
    return " ".join(word if _NEEDS_NO_QUOTES.fullmatch(word) else f'"{word}"' for word in words)
