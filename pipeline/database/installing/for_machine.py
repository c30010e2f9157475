"""Installs PostgreSQL with PostGIS with apt or Homebrew, on Linux and macOS."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pipeline.console import say
from pipeline.database.programs import installations
from pipeline.words import _

_GROUPS_THAT_MAY_SUDO = {"sudo", "admin", "wheel"}

Command = list[str]


def install() -> bool:
    """Try the system's package manager, if this user may use one. Gives whether PostGIS is there afterwards."""
    if shutil.which("apt-get") and _may_become_root():
        say(_("Installing PostGIS with {manager}.").format(manager="apt"))
        return _install_with(_apt_commands())

    if _may_use_homebrew():
        say(_("Installing PostGIS with {manager}.").format(manager="Homebrew"))
        return _install_with(_homebrew_commands())

    return False


def _install_with(commands: list[Command]) -> bool:
    """The commands' output goes to a log, which is kept if they fail."""
    with tempfile.NamedTemporaryFile(prefix="ciclovias-install-", suffix=".log", delete=False) as log:
        for command in commands:
            subprocess.run(command, check=False, stdout=log, stderr=log)

    if not installations():
        say(_("That failed, and {log} says why.").format(log=log.name))
        return False

    Path(log.name).unlink()
    return True


def _may_become_root() -> bool:
    """A password is asked only of a user who is likely to have the right, and who is at a terminal to give it."""
    if os.geteuid() == 0:
        return True
    if not shutil.which("sudo"):
        return False
    if _run(["sudo", "-n", "true"]).returncode == 0:
        return True

    groups = _run(["id", "-Gn"]).stdout.split()
    if not sys.stderr.isatty() or _GROUPS_THAT_MAY_SUDO.isdisjoint(groups):
        return False
    return subprocess.run(["sudo", "-v"], check=False).returncode == 0  # noqa: S607


def _may_use_homebrew() -> bool:
    brew = shutil.which("brew")
    return brew is not None and os.access(Path(brew).parent, os.W_OK)


def _apt_commands() -> list[Command]:
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    # A new machine often runs its own upgrades first, and holds the lock for a while.
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-o", "DPkg::Lock::Timeout=300"]

    # Debian would make a cluster of its own, which listens on port 5432 from then on. The setting is for this install.
    setting = "/etc/postgresql-common/createcluster.d/ciclovias.conf"
    return [
        [*apt, "update"],
        [*apt, "install", "-y", "postgresql-common"],
        [*as_root, "sh", "-c", 'mkdir -p "${0%/*}" && echo "create_main_cluster = false" > "$0"', setting],
        [*apt, "install", "-y", "postgresql", "postgresql-postgis", "postgresql-postgis-scripts"],
        [*as_root, "rm", "-f", setting],
    ]


def _homebrew_commands() -> list[Command]:
    """PostGIS, and the newest PostgreSQL for which Homebrew builds it."""
    needs = _run(["brew", "deps", "--include-build", "postgis"]).stdout
    servers = sorted(re.findall(r"postgresql@\d+", needs))
    return [["brew", "install", *servers[-1:], "postgis"]]


def _run(command: Command) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True, check=False)
