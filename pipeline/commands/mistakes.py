"""Tells a user's mistake, which gets one message, from a fault of the program, which keeps its traceback."""

from pathlib import Path

from pipeline import system
from pipeline.words import _

# Errors are known by their module, since importing the optimiser's error would load its compiler for every mistake.
_ERROR_MODULES = {"pipeline.errors", "gis_loader.errors", "optimizer.errors"}


def explain(error: Exception) -> str | None:
    """The message for an error that the user can mend, or None for any other."""
    if isinstance(error, MemoryError):
        return _("There is not enough memory for this input. Cut the area, merge zones, or use a larger machine.")

    if isinstance(error, PermissionError) and error.filename and system.held_open([Path(error.filename)]):
        message = _("{file} is open in another program, such as QGIS or Excel. Close it and run again.")
        return message.format(file=error.filename)

    if isinstance(error, OSError):
        message = _("{file}: {cause}. Check its path, permissions and free space.")
        return message.format(file=error.filename or _("A file"), cause=error.strerror or error)

    return str(error) if type(error).__module__ in _ERROR_MODULES else None
