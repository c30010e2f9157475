"""ciclovias:run and ciclovias:demo, which run a study and load its results."""

from __future__ import annotations

import json
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFolderDestination,
)

from . import planning, product
from .algorithm import Algorithm, Values
from .main_thread import on_main_thread
from .results import show_results
from .words import _

STAGES = ("load", "split", "snap", "optimize", "export")


class _WritesResults(Algorithm):
    """An algorithm that fills an output folder."""

    _to_load: Path | None = None

    def add_results(self) -> None:
        """Declare LOAD and the outputs that a model can use."""
        self.addParameter(QgsProcessingParameterBoolean("LOAD", _("Load the results"), defaultValue=True))
        self.addOutput(QgsProcessingOutputHtml("REPORT", _("Report")))
        self.addOutput(QgsProcessingOutputFile("PROJECT", _("QGIS project with print layouts")))
        self.addOutput(QgsProcessingOutputVectorLayer("CYCLEWAYS", _("Cycleways of the middle budget")))
        self.addOutput(QgsProcessingOutputVectorLayer("PROJECTS", _("Projects of the middle budget")))

    def results(self, folder: Path, name: str, parameters: Values, context: QgsProcessingContext) -> Values:
        """The outputs in a folder that has just been written."""
        written_project = folder / f"{name}.qgz"
        if self.parameterAsBoolean(parameters, "LOAD", context):
            self._to_load = written_project

        outputs = {"OUTPUT": folder, "REPORT": folder / "report.html", "PROJECT": written_project}
        plans = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["plans"]
        if plans:
            middle = folder / plans[(len(plans) - 1) // 2]["folder"]
            outputs["CYCLEWAYS"] = middle / "cycleways.shp"
            outputs["PROJECTS"] = middle / "projects.shp"
        return {key: str(path) for key, path in outputs.items()}

    def show(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        """Load the results. In a model, QGIS may call this in the background."""
        project = context.project()
        written_project = self._to_load
        if project is not None and written_project:
            on_main_thread(lambda: show_results(project, written_project), feedback)


class RunStudy(_WritesResults):
    """Runs the stale stages of a study, or one stage."""

    def name(self) -> str:
        """The id."""
        return "run"

    def displayName(self) -> str:
        """The name in the toolbox."""
        return _("Run a study")

    def shortHelpString(self) -> str:
        """The text beside the dialog."""
        return _(
            "Plans the cycleways for each of the study's budgets, and loads the results. Only the stages whose inputs "
            "have changed are run again, and layers that are loaded already are refreshed.\n"
            "With no output folder, the results go into the folder out beside the study file.\n"
            "The first use downloads the libraries that ciclovias needs, which takes some minutes."
        )

    def initAlgorithm(self, _configuration: Values | None = None) -> None:
        """Declare the parameters."""
        self.add_study_parameter()
        stages = [_("All that have changed"), *STAGES]
        self.addParameter(QgsProcessingParameterEnum("STAGE", _("Stages to run"), stages, defaultValue=0))
        self.add_results()

        force = _("Run unchanged stages too (--force)")
        self.add_advanced(QgsProcessingParameterBoolean("FORCE", force, defaultValue=False))
        self.addParameter(
            QgsProcessingParameterFolderDestination("OUTPUT", _("Output folder"), optional=True, createByDefault=False)
        )

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Run the study."""
        study = self.study_file(parameters, context)
        name = planning.check_study(study, self.project_with_layers, feedback)["name"]

        chosen_folder = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        folder = Path(chosen_folder).absolute() if chosen_folder else planning.default_output(study, name)

        arguments = ["run", str(study)]
        stage = (None, *STAGES)[self.parameterAsEnum(parameters, "STAGE", context)]
        if stage:
            arguments.append(f"--only={stage}")
        if self.parameterAsBoolean(parameters, "FORCE", context):
            arguments.append("--force")

        planning.run_into(folder, arguments, self.project_with_layers, feedback)
        if stage in (None, "export"):
            return self.results(folder, name, parameters, context)
        return {"OUTPUT": str(folder)}


class RunDemo(_WritesResults):
    """Generates a town and plans it."""

    def name(self) -> str:
        """The id."""
        return "demo"

    def displayName(self) -> str:
        """The name in the toolbox."""
        return _("Try it on a generated town")

    def shortHelpString(self) -> str:
        """The text beside the dialog."""
        return _(
            "Generates a town, plans its cycleways and loads the results. Nothing in it is real.\n"
            "The first use downloads the libraries that ciclovias needs, which takes some minutes."
        )

    def initAlgorithm(self, _configuration: Values | None = None) -> None:
        """Declare the parameters."""
        self.add_results()
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", _("Output folder")))
        self.addOutput(QgsProcessingOutputFile("STUDY", _("Study file")))

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Run the demo."""
        folder = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        product.prepare(None, feedback)
        planning.run_into(folder, ["demo"], self.project_with_layers, feedback)
        return {**self.results(folder, "demo", parameters, context), "STUDY": str(folder / "input" / "demo.toml")}
