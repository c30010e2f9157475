"""The plugin's entry in the Processing toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import options
from .algorithm import ICON
from .evaluate_lines import EvaluateLines
from .init_study import InitStudy
from .run_study import RunDemo, RunStudy


class Provider(QgsProcessingProvider):
    """Offers the algorithms and the options."""

    def id(self) -> str:
        """The first half of each algorithm's id."""
        return "ciclovias"

    def name(self) -> str:
        """The name in the toolbox."""
        return "Ciclovias"

    def icon(self) -> QIcon:
        """The icon in the toolbox."""
        return QIcon(ICON)

    def load(self) -> bool:
        """Add the options and the algorithms."""
        options.register(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        """Take the options away."""
        options.unregister()

    def loadAlgorithms(self) -> None:
        """Add the algorithms."""
        for algorithm in (InitStudy, RunStudy, EvaluateLines, RunDemo):
            self.addAlgorithm(algorithm())
