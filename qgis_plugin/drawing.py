"""Drawing on the map: the tool that takes a line, and the shapes that are shown over the layers."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

# The product takes and gives shapes in longitude and latitude.
DEGREES = "EPSG:4326"
_SKETCH_COLOUR = "#222222"
_SKETCH_PIXELS = 2
_OVERLAY_PIXELS = 9
_OVERLAY_ALPHA = 150


class LineTool(QgsMapTool):
    """Each click adds a point. A right click, a double click or Enter ends the line, and Escape drops it."""

    # A line, or a point if there was only one click, in the map's coordinate system.
    drawn = pyqtSignal(QgsGeometry)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._points: list[QgsPointXY] = []
        self._is_double_click = False

        self._sketch = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._sketch.setColor(QColor(_SKETCH_COLOUR))
        self._sketch.setWidth(_SKETCH_PIXELS)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        """Add a point, or end the line."""
        if event.button() == Qt.MouseButton.RightButton or self._is_double_click:
            self._is_double_click = False
            self._finish()
        elif event.button() == Qt.MouseButton.LeftButton:
            self._points.append(event.snapPoint())
            self._show(self._points)

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        """Its first click has added the point, and its release follows."""
        self._is_double_click = event.button() == Qt.MouseButton.LeftButton

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        """Stretch the line to the pointer."""
        if self._points:
            self._show([*self._points, event.mapPoint()])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter ends the line, Backspace takes back a point, and Escape drops them all."""
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() == Qt.Key.Key_Escape:
            self._keep([])
        elif event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self._keep(self._points[:-1])
            # Or QGIS would also delete the selected features.
            event.ignore()

    def deactivate(self) -> None:
        """Drop an unfinished line."""
        self._keep([])
        super().deactivate()

    def remove(self) -> None:
        """Leave the map for good."""
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._sketch)

    def _finish(self) -> None:
        points = self._points
        self._keep([])
        if len(points) == 1:
            self.drawn.emit(QgsGeometry.fromPointXY(points[0]))
        elif points:
            self.drawn.emit(QgsGeometry.fromPolylineXY(points))

    def _keep(self, points: list[QgsPointXY]) -> None:
        self._points = points
        self._show(points)

    def _show(self, points: list[QgsPointXY]) -> None:
        self._sketch.reset(QgsWkbTypes.GeometryType.LineGeometry)
        for point in points:
            self._sketch.addPoint(point)


class Overlay:
    """Shapes in one colour over the map. They are no layer, so they hold no file open and are not saved."""

    def __init__(self, canvas: QgsMapCanvas, colour: str) -> None:
        self._canvas = canvas
        self._colour = QColor(colour)
        self._colour.setAlpha(_OVERLAY_ALPHA)
        self._bands: list[QgsRubberBand] = []
        self.shapes: list[str] = []

    def show(self, shapes: list[str]) -> None:
        """Show these in place of the last. They are well-known text in degrees."""
        self.shapes = shapes
        self.redraw()

    def redraw(self) -> None:
        """Draw them in the map's present coordinate system."""
        for band in self._bands:
            self._canvas.scene().removeItem(band)
        self._bands = []

        # The excluded streets may be given as areas, and one band holds one kind of shape.
        geometries = [QgsGeometry.fromWkt(shape) for shape in self.shapes]
        for kind in (QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.PolygonGeometry):
            of_kind = [geometry for geometry in geometries if geometry.type() == kind]
            if of_kind:
                band = QgsRubberBand(self._canvas, kind)
                band.setColor(self._colour)
                band.setWidth(_OVERLAY_PIXELS)
                band.setToGeometry(QgsGeometry.collectGeometry(of_kind), QgsCoordinateReferenceSystem(DEGREES))
                self._bands.append(band)


def in_degrees(shape: QgsGeometry, canvas: QgsMapCanvas) -> QgsGeometry:
    """A shape that was drawn on the map, in longitude and latitude."""
    source = canvas.mapSettings().destinationCrs()
    moved = QgsGeometry(shape)
    moved.transform(QgsCoordinateTransform(source, QgsCoordinateReferenceSystem(DEGREES), QgsProject.instance()))
    return moved
