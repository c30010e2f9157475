"""ciclovias:evaluate, which scores a layer of drawn lines."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from . import planning, product
from .algorithm import Algorithm, Values
from .errors import PluginError
from .inputs import read_input
from .words import _

_METRES_IN_A_KM = 1000


class EvaluateLines(Algorithm):
    """Scores lines as new cycleways, with their unsaved edits and their filter."""

    def name(self) -> str:
        """The id."""
        return "evaluate"

    def displayName(self) -> str:
        """The name in the toolbox."""
        return _("Score drawn lines")

    def shortHelpString(self) -> str:
        """The text beside the dialog."""
        return _(
            "Takes the lines of a layer for new cycleways, and gives their riders, saving and cost. The layer is used "
            "as you see it, so it need not be saved.\n"
            "To try one line after another, use the panel under Plugins > Ciclovias."
        )

    def initAlgorithm(self, _configuration: Values | None = None) -> None:
        """Declare the parameters and the outputs."""
        self.add_study_parameter()
        lines = [QgsProcessing.SourceType.TypeVectorLine]
        self.addParameter(QgsProcessingParameterFeatureSource("LINES", _("Drawn lines"), lines))

        switches = {
            "COMPARE": _("Compare with the best plan on the same budget, which takes longer"),
            "OFF_STREET": _("Take lines that follow no street for new paths (--off-street)"),
            "FROM_SCRATCH": _("Leave out the existing cycleways (--from-scratch)"),
        }
        for key, label in switches.items():
            self.addParameter(QgsProcessingParameterBoolean(key, label, defaultValue=False))

        label = _("Column that names each line's treatment")
        self.add_advanced(QgsProcessingParameterField("TREATMENT", label, None, "LINES", optional=True))

        figures = {
            "RIDERS": _("Riders along the lines"),
            "RIDERS_BEFORE": _("Riders there without them"),
            "COST_SAVED": _("Share of the riding cost saved"),
            "BUILT_KM": _("Kilometres of works"),
            "SPENT_KM": _("Kilometres of the budget"),
            "COST": _("Cost in money"),
            "SHARE_OF_BEST": _("Share of the best plan's saving"),
        }
        for key, label in figures.items():
            self.addOutput(QgsProcessingOutputNumber(key, label))
        self.addOutput(QgsProcessingOutputString("SUMMARY", _("Summary")))

    def read(self, parameters: Values, context: QgsProcessingContext) -> None:
        """Find the lines."""
        lines = read_input(self, parameters, "LINES", context)
        if lines is None:
            raise PluginError(self.invalidSourceError(parameters, "LINES"))
        self._lines = lines

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Score a copy of the lines."""
        study = self.study_file(parameters, context)
        planning.check_study(study, self.project_with_layers, feedback)

        with tempfile.TemporaryDirectory(prefix="ciclovias-") as scratch:
            copy = self._lines.write(Path(scratch) / "lines.gpkg", feedback)
            try:
                printed = product.run(["evaluate", str(study), str(copy), *self._flags(parameters, context)], feedback)
            except PluginError as error:
                raise PluginError(str(error).replace(str(copy), self._lines.name)) from None

        score = json.loads(printed)
        for sentence in score["sentences"]:
            feedback.pushInfo(sentence)
        feedback.setProgress(100)
        return _outputs(score)

    def _flags(self, parameters: Values, context: QgsProcessingContext) -> list[str]:
        flags = ["--json"]
        if not self.parameterAsBoolean(parameters, "COMPARE", context):
            flags.append("--no-compare")
        if self.parameterAsBoolean(parameters, "OFF_STREET", context):
            flags.append("--off-street")
        if self.parameterAsBoolean(parameters, "FROM_SCRATCH", context):
            flags.append("--from-scratch")

        column = self.parameterAsString(parameters, "TREATMENT", context)
        if column:
            flags.append(f"--treatment={column}")
        return flags


def _outputs(score: Values) -> Values:
    added = score["added"]
    best_saved = score.get("optimised", {}).get("cost_saved")
    return {
        "RIDERS": added["riders"],
        "RIDERS_BEFORE": added["riders_before"],
        "COST_SAVED": added["cost_saved"],
        "BUILT_KM": added["built_m"] / _METRES_IN_A_KM,
        "SPENT_KM": added["spent_m"] / _METRES_IN_A_KM,
        "COST": added.get("cost"),
        "SHARE_OF_BEST": score["drawn"]["cost_saved"] / best_saved if best_saved else None,
        "SUMMARY": " ".join(score["sentences"]),
    }
