"""A temporary layer that keeps each scored line with its figures, so that ideas can be compared and saved."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsLineSymbol, QgsProject, QgsVectorLayer

from .drawing import DEGREES
from .words import _

COLOUR = "#e6007e"
_IS_OURS = "ciclovias/scored"
# As `added` in the JSON of `ciclovias evaluate`.
_FIGURES = ("riders", "riders_before", "cost_saved", "saved_km", "built_m", "spent_m", "cost")


def keep_scored_line(project: QgsProject, line: QgsGeometry, figures: dict[str, Any]) -> None:
    """Add a line, in degrees, to the layer. The first one makes the layer."""
    layer = next((layer for layer in project.mapLayers().values() if layer.customProperty(_IS_OURS)), None)
    if layer is None:
        layer = _new_layer(project)

    # The user may have deleted a column.
    feature = QgsFeature(layer.fields())
    feature.setGeometry(line)
    for name in set(_FIGURES) & set(layer.fields().names()):
        feature[name] = figures.get(name)

    layer.dataProvider().addFeatures([feature])
    layer.updateExtents()
    layer.triggerRepaint()


def _new_layer(project: QgsProject) -> QgsVectorLayer:
    columns = "".join(f"&field={name}:double" for name in _FIGURES)
    layer = QgsVectorLayer(f"LineString?crs={DEGREES}{columns}", _("Scored lines"), "memory")
    layer.setCustomProperty(_IS_OURS, "yes")
    layer.renderer().setSymbol(QgsLineSymbol.createSimple({"color": COLOUR, "width": "0.7", "line_style": "dash"}))

    project.addMapLayer(layer, addToLegend=False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer
