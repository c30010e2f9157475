"""Run inside QGIS's window: clicks through the panel as a planner would, and writes down what it saw.

The file in WINDOW_PASS has the study, the steps, and the folder for the pictures and for seen.json.
"""

import json
import os
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget

asked = json.loads(Path(os.environ["WINDOW_PASS"]).read_text())
folder = Path(asked["folder"])
window = qgis.utils.iface.mainWindow()
canvas = qgis.utils.iface.mapCanvas()


def wait_while(condition):
    deadline = time.monotonic() + 900
    while True:
        loop = QEventLoop()
        QTimer.singleShot(20, loop.quit)
        loop.exec()
        if not condition():
            return
        assert time.monotonic() < deadline


def click(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def draw(points):
    for x, y in points:
        pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
        place = QPoint(round(pixel.x()), round(pixel.y()))
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton, pos=place)


def take(step, panel):
    widgets = panel.widgets
    if "tool" in step and not widgets.tools[step["tool"]].isChecked():
        click(widgets.tools[step["tool"]])
    if "points" in step:
        draw(step["points"])
    if "plan" in step:
        click(widgets.plan)
    if "cancel" in step:
        click(widgets.cancel)

    began = time.monotonic()
    wait_while(widgets.progress.isVisible)
    seconds = time.monotonic() - began
    # QGIS moves the map to its first layers only on the next turn of its event loop.
    wait_while(lambda: False)

    if "picture" in step:
        canvas.redrawAllLayers()
        wait_while(canvas.isDrawing)
        canvas.waitWhileRendering()
        window.grab().save(str(folder / step["picture"]))

    layers = QgsProject.instance().mapLayers().values()
    cycleways = [layer for layer in layers if "cycleways" in layer.source().partition("layername=")[2]]
    return {
        "answer": widgets.answer.toPlainText(),
        "seconds": seconds,
        "view_height_m": canvas.extent().height(),
        "overlays": {kind: len(overlay.shapes) for kind, overlay in panel.overlays.items()},
        "built": sorted(feature["name"] for layer in cycleways for feature in layer.getFeatures()),
        "scored": [f["riders"] for layer in layers if layer.providerType() == "memory" for f in layer.getFeatures()],
    }


def walk_through():
    window.resize(1400, 860)
    window.findChild(QDockWidget, "Browser").hide()
    next(action for action in window.findChildren(QAction) if action.text() == asked["menu"]).trigger()
    panel = qgis.utils.plugins["ciclovias_qgis"].panel
    panel.choose_study(asked["study"])
    seen = {"steps": [take(step, panel) for step in asked["steps"]]}

    # The Processing dialog opens from the menu too.
    def close_dialog():
        dialog = next(widget for widget in QApplication.topLevelWidgets() if hasattr(widget, "algorithm"))
        dialog.grab().save(str(folder / "dialog.png"))
        seen["dialog"] = dialog.algorithm().id()
        dialog.close()

    QTimer.singleShot(0, close_dialog)
    next(action for action in window.findChildren(QAction) if action.text() == asked["dialog"]).trigger()

    seen["is_unloaded"] = qgis.utils.unloadPlugin("ciclovias_qgis")
    wait_while(lambda: False)
    return seen


def main():
    faults = []
    # QGIS would show a dialog for an exception in a slot.
    qgis.utils.showException = lambda kind, error, trace, *_, **__: faults.extend(
        traceback.format_exception(kind, error, trace)
    )
    try:
        seen = walk_through()
    except Exception:  # noqa: BLE001
        seen = {}
        faults.append(traceback.format_exc())

    (folder / "seen.json").write_text(json.dumps({**seen, "faults": faults}))
    os._exit(0)


QTimer.singleShot(0, main)
