"""Finding PostgreSQL with PostGIS on this machine, and installing it."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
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
    """Install PostgreSQL and PostGIS with apt or Homebrew. Their output goes to a log, which a failure keeps."""
    if not (shutil.which("apt-get") or shutil.which("brew")):
        raise ServerError(
            "There is neither apt nor Homebrew here. Install PostgreSQL with PostGIS, or set DATABASE_URL."
        )
    commands = _apt_commands() if shutil.which("apt-get") else _brew_commands()
    say(f"Installing PostGIS with {'apt' if shutil.which('apt-get') else 'Homebrew'}.")
    with tempfile.NamedTemporaryFile(prefix="ciclovias-install-", suffix=".log", delete=False) as log:
        for command in commands:
            if shutil.which(command[0]):
                subprocess.run(command, check=False, stdout=log, stderr=log)
    if not installations():
        raise ServerError(
            f"PostGIS could not be installed; {log.name} says why. Ask an administrator to run "
            f"`{' && '.join(map(shlex.join, commands))}`, or set DATABASE_URL."
        )
    Path(log.name).unlink()


def _apt_commands() -> list[list[str]]:
    root = [] if os.geteuid() == 0 else ["sudo"]
    # A new machine often runs its own upgrades first, and holds the lock for a while.
    apt = [*root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-o", "DPkg::Lock::Timeout=300"]
    # Debian would make a cluster of its own, which listens on port 5432 from then on. The setting is for this install.
    setting = "/etc/postgresql-common/createcluster.d/ciclovias.conf"
    return [
        [*apt, "update"],
        [*apt, "install", "-y", "postgresql-common"],
        [*root, "sh", "-c", 'mkdir -p "${0%/*}" && echo "create_main_cluster = false" > "$0"', setting],
        [*apt, "install", "-y", "postgresql", "postgresql-postgis", "postgresql-postgis-scripts"],
        [*root, "rm", "-f", setting],
    ]


def _brew_commands() -> list[list[str]]:
    """The newest PostgreSQL for which Homebrew builds PostGIS."""
    needs = subprocess.run(["brew", "deps", "--include-build", "postgis"], capture_output=True, text=True, check=False)  # noqa: S607
    return [["brew", "install", *sorted(re.findall(r"postgresql@\d+", needs.stdout))[-1:], "postgis"]]


def _output(program: Path, argument: str) -> str:
    try:
        return subprocess.run([program, argument], capture_output=True, text=True, check=False).stdout.strip()
    except OSError:
        return ""
