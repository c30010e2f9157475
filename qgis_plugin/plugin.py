"""What QGIS loads: the Processing provider and, where there is a window, a menu and the panel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from .algorithm import ICON
from .layer_files import loaded_studies
from .provider import Provider
from .words import _

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .panel import Panel

_MENU = "&Ciclovias"


class Plugin:
    """The methods are those that QGIS calls."""

    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._actions: list[QAction] = []
        self.panel: Panel | None = None

    def initProcessing(self) -> None:
        """Add the algorithms. qgis_process calls only this."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the algorithms, the menu, and the panel with its button."""
        from .panel import Panel  # noqa: PLC0415

        self.initProcessing()
        window = self._iface.mainWindow()

        self.panel = Panel(self._iface)
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()

        toggle = QAction(QIcon(ICON), _("Draw and see"), window)
        toggle.setCheckable(True)
        self.panel.setToggleVisibilityAction(toggle)
        self._iface.addToolBarIcon(toggle)
        self._actions.append(toggle)

        for name in ("demo", "init", "run", "evaluate"):
            algorithm = QgsApplication.processingRegistry().algorithmById(f"ciclovias:{name}")
            action = QAction(f"{algorithm.displayName()}…", window)
            action.triggered.connect(partial(self._open_dialog, algorithm.id()))
            self._actions.append(action)

        for action in self._actions:
            self._iface.addPluginToMenu(_MENU, action)

    def unload(self) -> None:
        """Take it all away again, and end the panel's work."""
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
            self._iface.removeToolBarIcon(action)
            action.deleteLater()
        self._actions = []

        if self.panel is not None:
            self.panel.shut_down()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None

        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _open_dialog(self, algorithm_id: str, _is_checked: bool = False) -> None:  # noqa: FBT001, FBT002
        from qgis import processing  # noqa: PLC0415

        values = {}
        study = self.panel.study() if self.panel else None
        if study:
            values["STUDY"] = str(study)

        # A rerun refreshes the results that are loaded, wherever they were written.
        loaded = loaded_studies(QgsProject.instance())
        if algorithm_id == "ciclovias:run" and study and study in loaded:
            values["OUTPUT"] = str(loaded[study])

        outputs = processing.execAlgorithmDialog(algorithm_id, values)
        if self.panel and algorithm_id == "ciclovias:init" and outputs and outputs.get("OUTPUT"):
            self.panel.choose_study(outputs["OUTPUT"])
