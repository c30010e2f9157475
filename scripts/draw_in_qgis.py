"""QGIS runs this for draw_pictures.py, with the demo's project open. It saves two pictures and ends QGIS."""

import os
import traceback
from pathlib import Path

from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

FOLDER = Path(os.environ["PICTURES_FOLDER"])
WINDOW_SIZE = (1366, 860)
PANEL_WIDTH = 330
ATLAS = "Project atlas: Budget of 10 km"
ATLAS_DPI = 115
SETTLING_MS = 500


def save_window() -> None:
    """The window, with no panel but that of the layers."""
    window = iface.mainWindow()
    window.resize(*WINDOW_SIZE)
    iface.messageBar().clearWidgets()
    for panel in window.findChildren(QDockWidget):
        panel.setVisible(panel.objectName() == "Layers")
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [PANEL_WIDTH], Qt.Orientation.Horizontal)
    QTest.qWait(SETTLING_MS)

    canvas = iface.mapCanvas()
    canvas.setReferencedExtent(QgsProject.instance().viewSettings().defaultViewExtent())
    canvas.refresh()
    QTest.qWait(SETTLING_MS)
    canvas.waitWhileRendering()
    QTest.qWait(SETTLING_MS)
    window.grab().save(str(FOLDER / "qgis-plan.png"))


def save_atlas_page() -> None:
    """The page of the first project."""
    layout = QgsProject.instance().layoutManager().layoutByName(ATLAS)
    layout.atlas().beginRender()
    layout.atlas().first()
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=ATLAS_DPI).save(str(FOLDER / "qgis-atlas.png"))


def save_and_end() -> None:
    """Nobody could answer a dialog about an error or about saving the project, so QGIS is ended at once."""
    try:
        save_window()
        save_atlas_page()
    except Exception:  # noqa: BLE001
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, save_and_end)
