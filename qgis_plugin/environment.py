"""Installs the product that the plugin carries into an environment of its own.

An environment's folder is named after the checksum of that product, so a newer plugin makes a new one. It counts only
once its last file, `READY`, is written. Any other is cleared away before the next install.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import sys
from collections import deque
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Iterator, Mapping, Sequence

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QLockFile, QStandardPaths

from . import pythons
from .errors import CancelledError, PluginError
from .processes import Process, clean_environment
from .words import _

PRODUCT = Path(__file__).with_name("product")
READY = "ready"
# A planner cannot add these later, so every kind of input file is provided for.
_EXTRAS = "[omx,parquet,raster]"
_PIP_INSTALL = ("-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--only-binary=:all:")
# The last step shows that the product loads, and writes into `READY` which Python the environment was made from.
_FINISH = (
    "import pathlib, sys, pipeline.cli; pathlib.Path(sys.argv[1]).write_text(sys._base_executable, encoding='utf-8')"
)
_PREFIX = "env-"
# Paths on Windows are short, and some inside an environment are long.
_CHECKSUM_LETTERS = 10
_QUOTED_LINES = 8
_LOCK_POLL_MS = 200


def home() -> Path:
    """The folder of the environments. It is outside the QGIS profile, which Windows may copy at every login."""
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(os.environ.get("CICLOVIAS_PLUGIN_HOME") or Path(data) / "ciclovias-qgis").absolute()


def installed_python(feedback: QgsProcessingFeedback) -> Path:
    """The Python that has the product. The first call installs it, which takes some minutes."""
    folder = home() / f"{_PREFIX}{_checksum()}"
    python = _ready_python(folder)
    if python:
        return python

    try:
        with _only_installer(feedback):
            # Another QGIS may have installed it meanwhile.
            return _ready_python(folder) or _install_whole(folder, feedback)
    except OSError as error:
        message = _(
            "ciclovias cannot be installed in {folder}: {cause}. Free some space, or set CICLOVIAS_PLUGIN_HOME to "
            "another folder."
        )
        raise PluginError(message.format(folder=home(), cause=error.strerror or error)) from None


@lru_cache(maxsize=None)
def _checksum() -> str:
    if not PRODUCT.is_dir():
        raise PluginError(
            _("This copy of the plugin lacks the product. Install it from its zip, or set CICLOVIAS_COMMAND.")
        )

    checksum = hashlib.sha256()
    for path in sorted(PRODUCT.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            checksum.update(path.relative_to(PRODUCT).as_posix().encode())
            checksum.update(path.read_bytes())
    return checksum.hexdigest()[:_CHECKSUM_LETTERS]


def _ready_python(folder: Path) -> Path | None:
    """The Python of a finished install. A virtual environment dies with the Python that it was made from."""
    try:
        made_from = (folder / READY).read_text(encoding="utf-8")
    except OSError:
        return None
    return pythons.python_in(folder) if Path(made_from).is_file() else None


@contextmanager
def _only_installer(feedback: QgsProcessingFeedback) -> Iterator[None]:
    home().mkdir(parents=True, exist_ok=True)
    lock = QLockFile(str(home() / "install.lock"))
    # The lock of a process that has died is still taken over.
    lock.setStaleLockTime(0)

    is_told = False
    while not lock.tryLock(_LOCK_POLL_MS):
        if lock.error() != QLockFile.LockError.LockFailedError:
            raise PermissionError(_("the folder cannot be written"))
        if feedback.isCanceled():
            raise CancelledError
        if not is_told:
            feedback.setProgressText(_("Waiting for another install of ciclovias to end."))
            is_told = True

    try:
        yield
    finally:
        lock.unlock()


def _install_whole(folder: Path, feedback: QgsProcessingFeedback) -> Path:
    """Install the product or leave nothing. The earlier environments go only once this one works."""
    for earlier in home().glob(f"{_PREFIX}*"):
        if not _ready_python(earlier):
            _remove(earlier)

    try:
        python = _install(folder, feedback)
    except BaseException:
        _remove(folder)
        raise

    for earlier in set(home().glob(f"{_PREFIX}*")) - {folder}:
        _remove(earlier)
    return python


def _install(folder: Path, feedback: QgsProcessingFeedback) -> Path:
    message = _("Installing ciclovias in {folder}. This takes some minutes, once.")
    feedback.setProgressText(message.format(folder=folder))

    standalone = pythons.standalone_python(feedback)
    if standalone:
        _run([*standalone, "-I", "-m", "venv", str(folder)], feedback)
    else:
        _download_python(folder, feedback)

    python = pythons.python_in(folder)
    if python is None:
        raise _failure([])

    install = [str(python), "-I", *_PIP_INSTALL, f"{PRODUCT}{_EXTRAS}"]
    try:
        _run([*install, "--constraint", str(PRODUCT / "constraints.txt")], feedback)
    except PluginError:
        feedback.pushInfo(_("The tested versions of the libraries could not be installed. Trying other versions."))
        _run(install, feedback)

    _run([str(python), "-I", "-c", _FINISH, str(folder / READY)], feedback)
    return python


def _download_python(folder: Path, feedback: QgsProcessingFeedback) -> None:
    """Get a Python from conda-forge. QGIS's own runs the tool for that, which is kept out of its libraries."""
    # Here alone QGIS's variables are kept, since its Python does not start without them.
    as_in_qgis = {"PYTHONHOME": sys.base_prefix, **os.environ, "PYTHONIOENCODING": "utf-8", "PIP_USER": "no"}
    helper = pythons.qgis_python()
    if helper is None or importlib.util.find_spec("pip") is None:
        raise PluginError(
            _(
                "The plugin found no Python from which to install ciclovias. Install Python 3.11 to 3.14, which on "
                "Debian and Ubuntu is the package python3-venv, or give QGIS's Python pip, and try again."
            )
        )

    feedback.pushInfo(_("Downloading Python from conda-forge."))
    scratch = folder.with_name(f"{folder.name}-download")
    try:
        _run([str(helper), *_PIP_INSTALL, "--target", str(scratch / "tools"), "py-rattler<0.29"], feedback, as_in_qgis)
        script = PRODUCT / "scripts" / "fetch_python.py"
        _run([str(helper), str(script), str(scratch), str(folder), pythons.SUITABLE_VERSIONS[0]], feedback, as_in_qgis)
    finally:
        _remove(scratch)


def _run(command: Sequence[str], feedback: QgsProcessingFeedback, environment: Mapping[str, str] | None = None) -> None:
    """Run one step of the install."""
    process = Process(command, environment or clean_environment())
    last_lines: deque[str] = deque(maxlen=_QUOTED_LINES)
    for line in process.lines(feedback):
        last_lines.append(line.text)
        if line.text.startswith(("Collecting ", "Installing ")):
            feedback.pushConsoleInfo(line.text.partition(" (from ")[0])

    process.stop()
    if process.exit_code:
        raise _failure(last_lines)


def _failure(last_lines: Sequence[str]) -> PluginError:
    message = _(
        "ciclovias could not be installed, and nothing of it is left. Check the connection and the free space, and "
        "try again. In an office, set HTTPS_PROXY under Settings > Options > System > Environment."
    )
    return PluginError("\n".join([message, *last_lines]))


def _remove(folder: Path) -> None:
    """Windows refuses to delete what is in use. Without `READY`, the rest goes at the next install."""
    with suppress(OSError):
        (folder / READY).unlink()
    shutil.rmtree(folder, ignore_errors=True)
