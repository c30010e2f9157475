"""Frees an output folder for a run, since Windows does not let a file be replaced while QGIS has it open.

Its layers read copies of their files meanwhile, so the map stays as it is. This is done on every system, so that
there is one way to test.
"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from .errors import PluginError
from .layer_files import file_of, has_unsaved_edits, layers_from, read_manifest, real, source_parts
from .words import _


class _Original(NamedTuple):
    file: Path
    is_read_only: bool


class StandIns:
    """The copies that stand in for the files of one output folder. Its methods are for the main thread."""

    def __init__(self, project: QgsProject, folder: Path) -> None:
        self._project = project
        self._folder = folder
        self._copies: Path | None = None
        # By layer id, since the user may remove a layer during the run.
        self._originals: dict[str, _Original] = {}

    def put_in(self) -> None:
        """Have the folder's layers read copies. One with unsaved edits is refused."""
        written = [real(self._folder / name) for name in read_manifest(self._folder).get("files", [])]
        layers = [layer for layer in layers_from(self._project, written) if layer.isValid()]
        for layer in filter(has_unsaved_edits, layers):
            message = _("The layer {name} has unsaved edits, and the run would replace its file. Save or discard them.")
            raise PluginError(message.format(name=layer.name()))
        if not layers:
            return

        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                layer.rollBack()

        self._copies = Path(tempfile.mkdtemp(prefix="ciclovias-"))
        self._project.writeMapLayer.connect(self._save_original_source)

        copy_by_file: dict[Path, Path] = {}
        for layer in layers:
            file = file_of(layer) or Path()
            if file not in copy_by_file:
                copy_by_file[file] = _copy_with_parts(file, self._copies / str(len(copy_by_file)))

            self._originals[layer.id()] = _Original(file, is_read_only=layer.readOnly())
            _read_from(layer, copy_by_file[file], is_read_only=True)

    def take_out(self) -> None:
        """Have the layers read the folder again, whether or not its files were replaced."""
        if self._copies is None:
            return

        self._project.writeMapLayer.disconnect(self._save_original_source)
        for layer_id, original in self._originals.items():
            layer = self._project.mapLayer(layer_id)
            if layer is not None:
                _read_from(layer, original.file, is_read_only=original.is_read_only)

        shutil.rmtree(self._copies, ignore_errors=True)
        self._copies = None

    def _save_original_source(self, layer: QgsMapLayer, element: QDomElement, _document: QDomDocument) -> None:
        """A project that is saved during the run must not point to the copies."""
        original = self._originals.get(layer.id())
        if original:
            source = _source_with(layer, self._project.writePath(original.file.as_posix()))
            element.firstChildElement("datasource").firstChild().setNodeValue(source)


def _copy_with_parts(file: Path, folder: Path) -> Path:
    """Copy a file with those of its name beside it, such as a shapefile's .dbf."""
    folder.mkdir()
    for part in file.parent.iterdir():
        if part.is_file() and part.stem == file.stem:
            shutil.copyfile(part, folder / part.name)
    return folder / file.name


def _source_with(layer: QgsMapLayer, file: str) -> str:
    parts = {**source_parts(layer), "path": file}
    return str(QgsProviderRegistry.instance().encodeUri(layer.providerType(), parts))


def _read_from(layer: QgsMapLayer, file: Path, *, is_read_only: bool) -> None:
    """Change a layer's file. Its style, its filter and its id stay."""
    source = _source_with(layer, file.as_posix())
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    if isinstance(layer, QgsVectorLayer):
        layer.setReadOnly(is_read_only)
    layer.triggerRepaint()
