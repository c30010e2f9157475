"""Installs PostgreSQL with PostGIS from conda-forge in CICLOVIAS_HOME, which needs no rights.

The files are unpacked in a draft folder, and one rename puts them in place. So an install is either whole or absent.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from filelock import lock_descriptor

from pipeline.console import say
from pipeline.database import programs
from pipeline.database.home import home_folder, open_lock
from pipeline.errors import ServerError
from pipeline.words import _, number

CHANNEL = "conda-forge"
_WORKER = Path(__file__).with_name("conda_worker.py")
_DRAFT_PREFIX = ".draft-"
# Root's server runs under another account, which must be able to read the programs.
_READABLE_BY_ALL = 0o755
_UMASK = 0o022
# PostgreSQL's programs start one another through a shell, which would read these in their path.
_SHELL_SIGNS = set('$`"\\')
# A conda package leaves room for a path of 255 bytes, of which ours takes a few for its own folders.
_LONGEST_HOME_BYTES = 200


def install(major: int | None) -> None:
    """Install the programs, unless this user has them. A second install at the same time waits for the first.

    Args:
        major: The major version of PostgreSQL that an existing database needs, or None for the newest.
    """
    home = home_folder()
    if _SHELL_SIGNS & set(str(home)) or len(bytes(home)) > _LONGEST_HOME_BYTES:
        message = _(
            "PostgreSQL cannot run from {folder}. Set CICLOVIAS_HOME to a folder whose path is shorter than {length} "
            "letters, and has no dollar sign, backquote, double quote or backslash."
        )
        raise ServerError(message.format(folder=home, length=_LONGEST_HOME_BYTES))

    with open_lock(home, "install") as lock:
        if not lock_descriptor(lock, blocking=False):
            say(_("Another install is at work. Waiting for it to end; Ctrl-C gives up."))
            lock_descriptor(lock)

        if _is_installed(major):
            say(_("PostGIS is already installed in {folder}.").format(folder=home / "programs"))
        else:
            prefix = _install_in(home / "programs", major)
            say(_("PostGIS is installed in {folder}.").format(folder=prefix))


def _is_installed(major: int | None) -> bool:
    own = programs.own_folders()
    majors = [found for found, folder in programs.installations().items() if folder in own]
    return major in majors if major else bool(majors)


def _install_in(folder: Path, major: int | None) -> Path:
    folder.mkdir(exist_ok=True)
    folder.chmod(_READABLE_BY_ALL)
    for leftover in folder.glob(f"{_DRAFT_PREFIX}*"):
        shutil.rmtree(leftover, ignore_errors=True)

    draft = Path(tempfile.mkdtemp(prefix=_DRAFT_PREFIX, dir=folder))
    try:
        name = _unpack(draft, folder, major)
        prefix = folder / name
        (draft / name / programs.PLACE_FILE).write_bytes(bytes(prefix))

        # What is in the way was made in another place, or is damaged. It goes with the draft.
        if prefix.exists():
            prefix.rename(draft / "replaced")
        (draft / name).rename(prefix)
    finally:
        shutil.rmtree(draft, ignore_errors=True)

    if prefix / "bin" not in programs.installations().values():
        message = _(
            "The programs in {folder} cannot be run. If this disk does not allow that, set CICLOVIAS_HOME to a folder "
            "on another one. Or set DATABASE_URL."
        )
        raise ServerError(message.format(folder=prefix))
    return prefix


def _unpack(draft: Path, destination: Path, major: int | None) -> str:
    """Have the worker fill a folder in `draft` that will work once it is in `destination`, and give its name."""
    server = f"postgresql {major}.*" if major else f"postgresql >={programs.OLDEST_MAJOR}"
    postgis = "postgis >={}.{}".format(*programs.OLDEST_POSTGIS)
    command = [sys.executable, "-P", str(_WORKER), CHANNEL, str(draft), str(destination), server, postgis]

    say(_("Looking for PostGIS on conda-forge, to install it for this user alone."))
    news: dict[str, Any] = {}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, umask=_UMASK, start_new_session=True) as worker:
        try:
            for line in worker.stdout or ():
                news = json.loads(line)
                _tell(news)
        finally:
            worker.kill()

    if "unpacked" not in news:
        raise _failure(news, major, destination)
    return str(news["unpacked"])


def _tell(news: dict[str, Any]) -> None:
    if "download_bytes" in news:
        message = _("Downloading PostgreSQL {postgresql} and PostGIS {postgis}: {size} MB.")
        say(message.format(size=number(news["download_bytes"] / 1e6), **news["versions"]))


def _failure(news: dict[str, Any], major: int | None, destination: Path) -> ServerError:
    cause = news.get("error") or _("no cause given")
    if news.get("unavailable") and major:
        message = _(
            "conda-forge has no PostGIS for PostgreSQL {major} on this machine, and your database needs that version. "
            "Have an administrator install it, or set CICLOVIAS_HOME to a new folder to start a new database."
        )
    elif news.get("unavailable"):
        message = _(
            "conda-forge has no PostGIS for this machine. Have an administrator install it, or set DATABASE_URL."
        )
    elif "No space left" in cause:
        message = _("The disk of {folder} is full. Free 1 GB, or set CICLOVIAS_HOME to a folder on another one.")
    else:
        message = _(
            "PostGIS could not be installed from conda-forge: {cause}. Check the connection and try again. In an "
            "office, set HTTPS_PROXY to its proxy, and SSL_CERT_FILE to its certificate if it has one of its own."
        )
    return ServerError(message.format(major=major, folder=destination, cause=cause))
