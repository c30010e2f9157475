"""Finding PostgreSQL with PostGIS on this machine, and installing it."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

from pipeline.console import say
from pipeline.errors import ServerError

OLDEST_MAJOR = 14
_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)


def installations() -> dict[int, Path]:
    """The folder of programs of each major version of PostgreSQL that has PostGIS."""
    folders = [folder for place in _PLACES for folder in Path("/").glob(place)]
    if on_path := shutil.which("pg_ctl"):
        folders.append(Path(on_path).resolve().parent)
    found = {}
    for folder in folders:
        if not (folder / "postgres").exists():
            continue
        version = re.search(r"\) (\d+)", _output(folder / "postgres", "--version"))
        major = int(version[1]) if version else 0
        shared = _output(folder / "pg_config", "--sharedir") or f"/usr/share/postgresql/{major}"
        if major >= OLDEST_MAJOR and (Path(shared) / "extension" / "postgis.control").exists():
            found[major] = folder
    return found


def install() -> None:
    """Install PostgreSQL and PostGIS with apt or Homebrew, unless they are there."""
    if installations():
        return
    if shutil.which("apt-get"):
        apt = [*([] if os.geteuid() == 0 else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        commands = [
            [*apt, "update"],
            [*apt, "install", "-y", "postgresql", "postgresql-postgis", "postgresql-postgis-scripts"],
        ]
    elif shutil.which("brew"):
        commands = [["brew", "install", "postgresql@17", "postgis"]]
    else:
        raise ServerError(
            "There is neither apt nor Homebrew here. Install PostgreSQL with PostGIS, or set DATABASE_URL."
        )
    script = " && ".join(map(shlex.join, commands))
    say(f"PostGIS was not found. Installing it now with:\n  {script}")
    for command in commands:
        if shutil.which(command[0]):
            subprocess.run(command, check=False, stdout=2)
    if not installations():
        raise ServerError(
            f"PostGIS could not be installed. Ask an administrator to run `{script}`, or set DATABASE_URL."
        )


def _output(program: Path, argument: str) -> str:
    try:
        return subprocess.run([program, argument], capture_output=True, text=True, check=False).stdout.strip()
    except OSError:
        return ""
