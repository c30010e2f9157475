"""Which files the project's layers come from. These functions are for the main thread."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, Iterable

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer

# The product's list of the files that it wrote in an output folder, and of the study that they are from.
MANIFEST = ".ciclovias.json"


def real(path: str | Path) -> Path:
    """A path in the one spelling by which it can be compared."""
    return Path(os.path.realpath(path))


def source_parts(layer: QgsMapLayer) -> dict[str, Any]:
    """A layer's source as QGIS parses it: `path`, `layerName` and others."""
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def file_of(layer: QgsMapLayer) -> Path | None:
    """The file that a layer is read from, if there is one."""
    path = source_parts(layer).get("path")
    return real(path) if path else None


def layers_from(project: QgsProject, files: Iterable[str | Path]) -> list[QgsMapLayer]:
    """The project's layers that are read from any of these files."""
    wanted = {real(file) for file in files}
    return [layer for layer in project.mapLayers().values() if file_of(layer) in wanted]


def has_unsaved_edits(layer: QgsMapLayer) -> bool:
    """Whether QGIS shows changes that are not in the layer's file."""
    return isinstance(layer, QgsVectorLayer) and bool(layer.isModified())


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of an output folder; empty for any other folder."""
    try:
        return dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def loaded_studies(project: QgsProject) -> dict[Path, Path]:
    """The output folder of each study file whose results are in the project."""
    files = (file_of(layer) for layer in project.mapLayers().values())
    folders = {file.parent for file in files if file and file.suffix == ".gpkg"}

    studies = {}
    for folder in sorted(folders):
        study = read_manifest(folder).get("study")
        if study:
            studies[real(folder / study)] = folder
    return studies
