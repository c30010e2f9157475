"""Puts a run's results in the open project, with the groups and styles of the project that the product wrote.

A layer that is there already stays, so that what the user built on it still works. These functions are for the main
thread.
"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Hashable

from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsVectorLayer,
)

from .errors import PluginError
from .layer_files import file_of, real, source_parts
from .words import _

# The mark of the group that holds a study's results.
_IS_RESULTS = "ciclovias/results"
# The checksum of the style that the plugin gave a layer. Where the style differs from it, it is the user's.
_GIVEN_STYLE = "ciclovias/style"
# The ids of the layers in a project that the product wrote start so.
_WRITTEN_ID = "ciclovias_"


def show_results(project: QgsProject, written_file: Path) -> None:
    """Add or refresh the layers of the project in `written_file`, and drop those that it no longer has."""
    written = QgsProject()
    try:
        if not written.read(str(written_file), QgsProject.ReadFlag.FlagDontLoadLayouts):
            message = _("{file} cannot be opened: {cause}")
            raise PluginError(message.format(file=written_file, cause=written.error()))

        if not project.count():
            project.setCrs(written.crs())
            # QGIS zooms to the full extent of its first layers, and the hidden background map covers the world.
            project.viewSettings().setPresetFullExtent(written.viewSettings().presetFullExtent())

        folder = real(written_file.parent)
        group = _group_of(project, folder)
        if group is None:
            group = project.layerTreeRoot().insertGroup(0, written.title() or written_file.stem)
            group.setCustomProperty(_IS_RESULTS, "yes")

        present = {_identity(layer): layer for layer in _layers_in(group)}
        _merge(project, written.layerTreeRoot(), group, present)
        _drop_gone(project, group, folder)
    finally:
        written.clear()


def _group_of(project: QgsProject, folder: Path) -> QgsLayerTreeGroup | None:
    """Where an output folder's layers are: in a group of the plugin's, or at the top of the written project itself."""
    root = project.layerTreeRoot()
    for node in root.findLayers():
        if not _is_from(node.layer(), folder):
            continue

        group = node.parent()
        while group is not None:
            if group.customProperty(_IS_RESULTS):
                return group
            group = group.parent()

        if node.layerId().startswith(_WRITTEN_ID):
            return root
    return None


def _merge(
    project: QgsProject, written: QgsLayerTreeGroup, group: QgsLayerTreeGroup, present: dict[Hashable, QgsMapLayer]
) -> None:
    """Give a group all that its written counterpart has. What the user moved or renamed is found by its source."""
    for place, node in enumerate(written.children()):
        position = min(place, len(group.children()))

        if QgsLayerTree.isGroup(node):
            inner = _counterpart(project, node, group, present)
            if inner is None:
                inner = group.insertGroup(position, node.name())
                _copy_state(node, inner)
            _merge(project, node, inner, present)
        elif _identity(node.layer()) in present:
            _restyle(present[_identity(node.layer())], node.layer())
        else:
            layer = node.layer().clone()
            layer.setCustomProperty(_GIVEN_STYLE, _style_checksum(layer))
            project.addMapLayer(layer, addToLegend=False)
            _copy_state(node, group.insertLayer(position, layer))


def _counterpart(
    project: QgsProject, written: QgsLayerTreeGroup, parent: QgsLayerTreeGroup, present: dict[Hashable, QgsMapLayer]
) -> QgsLayerTreeGroup | None:
    """The group that holds a written group's layers already, or else the one of its name."""
    for layer in _layers_in(written):
        if _identity(layer) in present:
            return project.layerTreeRoot().findLayer(present[_identity(layer)].id()).parent()
    return parent.findGroup(written.name())


def _restyle(layer: QgsMapLayer, written: QgsMapLayer) -> None:
    """The classes of a style follow the data, so it is renewed too, unless the user has changed it."""
    if isinstance(layer, QgsVectorLayer) and layer.customProperty(_GIVEN_STYLE) == _style_checksum(layer):
        style = QgsMapLayerStyle()
        style.readFromLayer(written)
        style.writeToLayer(layer)
        layer.setCustomProperty(_GIVEN_STYLE, _style_checksum(layer))
    layer.triggerRepaint()


def _drop_gone(project: QgsProject, group: QgsLayerTreeGroup, folder: Path) -> None:
    """Remove the layers of a budget that is no longer planned, and their group if that leaves it empty."""
    for node in group.findLayers():
        layer = node.layer()
        if not _is_from(layer, folder) or layer.isValid():
            continue

        layer_id = layer.id()
        parent = node.parent()
        parent.removeChildNode(node)
        project.removeMapLayer(layer_id)
        if parent != group and not parent.children():
            parent.parent().removeChildNode(parent)


def _layers_in(group: QgsLayerTreeGroup) -> list[QgsMapLayer]:
    return [node.layer() for node in group.findLayers() if node.layer() is not None]


def _is_from(layer: QgsMapLayer | None, folder: Path) -> bool:
    file = None if layer is None else file_of(layer)
    return file is not None and file.parent == folder and file.suffix == ".gpkg"


def _identity(layer: QgsMapLayer) -> Hashable:
    """A layer's file and table, or the address of a background map."""
    parts = source_parts(layer)
    return file_of(layer), parts.get("layerName") or parts.get("url") or layer.source()


def _copy_state(written: QgsLayerTreeNode, node: QgsLayerTreeNode) -> None:
    node.setItemVisibilityChecked(written.itemVisibilityChecked())
    node.setExpanded(written.isExpanded())


def _style_checksum(layer: QgsMapLayer) -> str:
    has_symbols = isinstance(layer, QgsVectorLayer) and layer.renderer() is not None
    return hashlib.sha256(layer.renderer().dump().encode()).hexdigest() if has_symbols else ""
