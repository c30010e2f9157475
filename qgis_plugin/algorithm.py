"""What the plugin's Processing algorithms share."""

from __future__ import annotations

from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Dict, Iterator

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProject,
)
from qgis.PyQt.QtGui import QIcon

from .errors import CancelledError, PluginError
from .words import _

Values = Dict[str, Any]

ICON = str(Path(__file__).with_name("icon.svg"))


def study_filter() -> str:
    """For a dialog that chooses a study file."""
    return _("Study files") + " (*.toml)"


class Algorithm(QgsProcessingAlgorithm):
    """An algorithm in three parts, of which `work` runs in the background and may not touch the project."""

    # The project, unless it has no layer that the work could get in the way of.
    project_with_layers: QgsProject | None = None

    def read(self, parameters: Values, context: QgsProcessingContext) -> None:
        """Take what is needed from the layers."""

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Do the work, and give the outputs."""
        raise NotImplementedError

    def show(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        """Put the results in the project."""

    def createInstance(self) -> Algorithm:
        """Each run has an instance of its own."""
        return type(self)()

    def icon(self) -> QIcon:
        """The toolbox's icon."""
        return QIcon(ICON)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> bool:
        """Call `read`."""
        project = context.project()
        if project is not None and project.count():
            self.project_with_layers = project

        with _as_processing_errors():
            self.read(parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Values:
        """Call `work`."""
        feedback = feedback or QgsProcessingFeedback()
        with _as_processing_errors():
            try:
                return self.work(parameters, context, feedback)
            except CancelledError:
                feedback.pushInfo(_("Stopped. The last good results are kept."))
                return {}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None) -> Values:
        """Call `show`. An empty answer keeps the outputs of `work`."""
        with _as_processing_errors(), suppress(CancelledError):
            self.show(context, feedback or QgsProcessingFeedback())
        return {}

    def add_study_parameter(self) -> None:
        """Add STUDY, the study file."""
        self.addParameter(QgsProcessingParameterFile("STUDY", _("Study file"), fileFilter=study_filter()))

    def add_advanced(self, parameter: QgsProcessingParameterDefinition) -> None:
        """Add a parameter that the dialog keeps folded away."""
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def study_file(self, parameters: Values, context: QgsProcessingContext) -> Path:
        """The value of STUDY."""
        return Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()


@contextmanager
def _as_processing_errors() -> Iterator[None]:
    """Processing shows its own exception as a plain message, and any other with a traceback."""
    try:
        yield
    except (PluginError, OSError) as error:
        raise QgsProcessingException(str(error)) from None
