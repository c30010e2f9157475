"""Finds a Python from which to make the product's environment."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import Iterator

from qgis.core import QgsFeedback

from .errors import PluginError
from .processes import Process, clean_environment

# Newer versions are left out, since numba has no build for a new Python for some months.
SUITABLE_VERSIONS = ("3.12", "3.13", "3.11", "3.14")
_PROBE = "import ctypes, ensurepip, sqlite3, ssl, sys, venv; print('%d.%d' % sys.version_info[:2], sys.maxsize > 2**32)"


def python_in(folder: Path) -> Path | None:
    """The interpreter of an installation, a conda environment or a virtual environment."""
    places = ("python.exe", "Scripts/python.exe") if sys.platform == "win32" else ("bin/python3",)
    return next((folder / place for place in places if (folder / place).is_file()), None)


def qgis_python() -> Path | None:
    """The interpreter that comes with QGIS. On Windows and macOS, `sys.executable` is QGIS itself."""
    name = "python{}.{}".format(*sys.version_info)
    prefix = Path(sys.base_prefix)
    beside_qgis = Path(sys.executable).parent
    places = [prefix / "python.exe", prefix / "bin" / name, beside_qgis / "bin" / name, beside_qgis / name]
    return next((place for place in places if place.is_file()), None)


def standalone_python(feedback: QgsFeedback) -> list[str] | None:
    """The command of a suitable Python that works without QGIS's variables, if this machine has one."""
    return next((command for command in _candidates() if _is_suitable(command, feedback)), None)


def _candidates() -> Iterator[list[str]]:
    launcher = shutil.which("py") if sys.platform == "win32" else None
    for version in SUITABLE_VERSIONS:
        program = shutil.which(f"python{version}")
        if program:
            yield [program]
        if launcher:
            yield [launcher, f"-{version}"]

    # QGIS's own Python on Windows and macOS finds its libraries only inside QGIS, and moves with each upgrade.
    own = qgis_python()
    if own and sys.platform == "linux":
        yield [str(own)]


def _is_suitable(command: list[str], feedback: QgsFeedback) -> bool:
    try:
        probe = Process([*command, "-I", "-c", _PROBE], clean_environment())
    except PluginError:
        return False

    answers = [line.text for line in probe.lines(feedback) if line.is_result]
    probe.stop()
    return any(f"{version} True" in answers for version in SUITABLE_VERSIONS)
