"""Finding PostgreSQL with PostGIS on this machine."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from pipeline import system
from pipeline.database.home import home_folder
from pipeline.errors import ServerError
from pipeline.words import _

OLDEST_MAJOR = 14
OLDEST_POSTGIS = (3, 2)
# An installation in CICLOVIAS_HOME notes in this file where it was made. It works nowhere else.
PLACE_FILE = "installed-at"


def installations() -> dict[int, Path]:
    """The folder of programs of each major version of PostgreSQL that has PostGIS."""
    found = {}
    for folder in _folders_by_rising_priority():
        major = _major(folder)
        if major >= OLDEST_MAJOR and _has_postgis(folder, major):
            found[major] = folder

    named = _named_folder()
    if named and named not in found.values():
        message = _(
            "CICLOVIAS_POSTGRES names {folder}, which does not hold PostgreSQL {oldest} or later with PostGIS. Name "
            "the folder that has bin and share in it, and unzip the PostGIS bundle for that version over it."
        )
        raise ServerError(message.format(folder=os.environ["CICLOVIAS_POSTGRES"], oldest=OLDEST_MAJOR))
    return found


def major_for_new_cluster(found: dict[int, Path]) -> int:
    """Of the installations found, the one that the user named or installed, or else the newest."""
    for preferred in ([_named_folder()], own_folders()):
        if majors := [major for major, folder in found.items() if folder in preferred]:
            return max(majors)
    return max(found)


def own_folders() -> list[Path]:
    """The folders of programs that `db install --user` made, unless they have been moved since."""
    notes = sorted((home_folder() / "programs").glob(f"postgresql-*/{PLACE_FILE}"))
    return [note.parent / "bin" for note in notes if note.read_bytes() == bytes(note.parent)]


def program(folder: Path, name: str) -> Path:
    """The file of one of PostgreSQL's programs."""
    return folder / (name + system.PROGRAM_SUFFIX)


def what_to_install() -> str:
    """The message for a machine with no PostGIS."""
    if not system.WINDOWS:
        return _("PostgreSQL with PostGIS was not found. Run `ciclovias db install`, or set DATABASE_URL.")

    for folder in reversed(_folders_by_rising_priority()):
        if (major := _major(folder)) >= OLDEST_MAJOR:
            message = _(
                "PostgreSQL {major} is in {folder}, but it has no PostGIS. Add the PostGIS bundle for that version, "
                "with Stack Builder or from postgis.net, or set DATABASE_URL to a server that has PostGIS."
            )
            return message.format(major=major, folder=folder.parent)

    message = _(
        "PostgreSQL with PostGIS was not found. Install PostgreSQL {oldest} or later from postgresql.org, and add "
        "PostGIS with its Stack Builder. With no administrator rights, unzip PostgreSQL's binaries, unzip the PostGIS "
        "bundle from postgis.net over them, and set CICLOVIAS_POSTGRES to that folder. Or set DATABASE_URL to a "
        "server that has PostGIS."
    )
    return message.format(oldest=OLDEST_MAJOR)


def _folders_by_rising_priority() -> list[Path]:
    folders = system.postgres_folders()
    if on_path := shutil.which("pg_ctl"):
        folders.append(Path(on_path).resolve().parent)
    folders += own_folders()
    if named := _named_folder():
        folders.append(named)
    return folders


def _named_folder() -> Path | None:
    """The programs in CICLOVIAS_POSTGRES, which may name their own folder or one of the two above it."""
    # The Command Prompt keeps the quotes in `set NAME="value"`.
    named = os.environ.get("CICLOVIAS_POSTGRES", "").strip().strip('"')
    if not named:
        return None

    folder = Path(named).resolve()
    candidates = (folder / "bin", folder / "pgsql" / "bin")
    return next((below for below in candidates if below.is_dir()), folder)


def _major(folder: Path) -> int:
    """The major version of the server in a folder, or 0 if it has none."""
    version = re.search(r"\) (\d+)", _answer(program(folder, "postgres"), "--version"))
    return int(version[1]) if version else 0


def _has_postgis(folder: Path, major: int) -> bool:
    # The usual places come first, since pg_config may be missing, or garble a path with accents on Windows.
    usual = [folder.parent / "share"]
    if folder.is_relative_to("/usr/lib/postgresql"):
        usual.append(Path(f"/usr/share/postgresql/{major}"))
    if any(_holds_postgis(share) for share in usual):
        return True

    stated = _answer(program(folder, "pg_config"), "--sharedir")
    return bool(stated) and _holds_postgis(Path(stated))


def _holds_postgis(share: Path) -> bool:
    return (share / "extension" / "postgis.control").exists()


def _answer(file: Path, question: str) -> str:
    try:
        run = subprocess.run([file, question], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError:
        return ""
    return run.stdout.decode(errors="replace").strip()
