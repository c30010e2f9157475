"""Runs a study while the project is open. The Processing algorithms and the panel share it."""

from __future__ import annotations

from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

from qgis.core import QgsProcessingFeedback, QgsProject, QgsVectorLayer

from . import product
from .errors import PluginError
from .layer_files import has_unsaved_edits, layers_from
from .main_thread import on_main_thread, soon_on_main_thread
from .stand_ins import StandIns
from .words import _


def check_study(study: Path, project: QgsProject | None, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """See that a study can run on what the user sees. Gives its `name` and its `files`."""
    description = product.prepare(study, feedback)
    if project is not None:
        on_main_thread(lambda: check_open_inputs(project, description["files"], feedback), feedback)
    return description


def check_open_inputs(project: QgsProject, files: list[str], feedback: QgsProcessingFeedback) -> None:
    """A study reads its files, so it cannot see the unsaved edits or the filter of a layer that shows one."""
    for layer in layers_from(project, files):
        if has_unsaved_edits(layer):
            message = _("The layer {name} has unsaved edits, and the study reads its file. Save or discard them.")
            raise PluginError(message.format(name=layer.name()))

        if isinstance(layer, QgsVectorLayer) and layer.subsetString():
            message = _(
                "The filter of the layer {name} does not count, since the study reads its file. To use only some "
                "features, write `keep` in the study file, or set up a study from the filtered layer."
            )
            feedback.pushWarning(message.format(name=layer.name()))


def default_output(study: Path, name: str) -> Path:
    """The folder that the command itself would use, if it were run in the study's folder."""
    return study.parent / "out" / name


def run_into(folder: Path, arguments: list[str], project: QgsProject | None, feedback: QgsProcessingFeedback) -> None:
    """Run a command that writes an output folder, and log what it prints."""
    with _freed(folder, project, feedback):
        printed = product.run([*arguments, f"--out={folder}"], feedback)

    if printed.strip():
        feedback.pushConsoleInfo(printed)
    feedback.setProgress(100)


@contextmanager
def _freed(folder: Path, project: QgsProject | None, feedback: QgsProcessingFeedback) -> Iterator[None]:
    if project is None:
        yield
        return

    stand_ins = StandIns(project, folder)
    try:
        on_main_thread(stand_ins.put_in, feedback)
        yield
    finally:
        soon_on_main_thread(stand_ins.take_out)
