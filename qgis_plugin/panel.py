"""Draw and see: the panel that scores a drawn line, marks streets, and plans again."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCsException, QgsGeometry, QgsProcessingFeedback, QgsProject, QgsWkbTypes
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QLocale

from . import planning, scored_lines
from .drawing import LineTool, Overlay, in_degrees
from .jobs import Job, Jobs
from .layer_files import loaded_studies, real
from .main_thread import on_main_thread
from .panel_widgets import COLOURS, PanelWidgets
from .product import Session
from .results import show_results
from .words import _, language


class Panel(QgsDockWidget):
    """Its actions are those of `ciclovias serve`: score, committed, excluded and unmark."""

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(_("Ciclovias: draw and see"), iface.mainWindow())
        self.setObjectName("ciclovias_panel")
        self.widgets = PanelWidgets()
        self.setWidget(self.widgets)

        self._canvas = iface.mapCanvas()
        self._project = QgsProject.instance()
        self._session = Session()
        self._action: str | None = None
        self.tool = LineTool(self._canvas)
        self.overlays = {action: Overlay(self._canvas, colour) for action, colour in COLOURS.items()}
        self.jobs = Jobs()

        for action, button in self.widgets.tools.items():
            button.clicked.connect(partial(self._choose_tool, action))
        self.widgets.study.fileChanged.connect(self._study_changed)
        self.widgets.plan.clicked.connect(self._plan_again)
        self.widgets.cancel.clicked.connect(self._cancel)

        self.jobs.busy.connect(self.widgets.show_busy)
        self.jobs.told.connect(self.widgets.status.setText)
        self.jobs.progressed.connect(self.widgets.show_progress)
        self.jobs.failed.connect(self.widgets.show_error)

        self.tool.drawn.connect(self._drawn)
        self.tool.deactivated.connect(self._tool_left)
        self.closed.connect(self._rest)
        self.opened.connect(self._find_study)
        for signal, slot in self._outside_connections():
            signal.connect(slot)

    def study(self) -> Path | None:
        """The chosen study file, if it exists."""
        path = Path(self.widgets.study.filePath())
        return real(path) if path.is_file() else None

    def choose_study(self, path: str) -> None:
        """Work on this study file from now on."""
        self.widgets.study.setFilePath(path)

    def shut_down(self) -> None:
        """End the work and leave the map, before the plugin is unloaded."""
        for signal, slot in self._outside_connections():
            signal.disconnect(slot)
        self.jobs.blockSignals(True)  # noqa: FBT003
        self.jobs.cancel()
        self._clear()
        self._session.close()
        self.tool.remove()

    def _outside_connections(self) -> list[tuple[Any, Any]]:
        return [
            (self._project.layersAdded, self._find_study),
            (self._project.cleared, self._forget_study),
            (self._canvas.destinationCrsChanged, self._redraw),
        ]

    def _find_study(self) -> None:
        """With no study chosen, take the one whose results are loaded."""
        if self.study() is None:
            for study in list(loaded_studies(self._project))[:1]:
                self.choose_study(str(study))

    def _forget_study(self) -> None:
        self.choose_study("")

    def _study_changed(self) -> None:
        self.jobs.cancel()
        self._rest()
        self.widgets.show_ready(is_ready=self.study() is not None)

    def _rest(self) -> None:
        """Free the memory that holds the city. A job at work ends first."""
        self._clear()
        self.jobs.add(Job("", lambda _feedback: self._session.close(), lambda _nothing: None))

    def _clear(self) -> None:
        self._canvas.unsetMapTool(self.tool)
        for overlay in self.overlays.values():
            overlay.show([])

    def _redraw(self) -> None:
        for overlay in self.overlays.values():
            overlay.redraw()

    def _cancel(self) -> None:
        self.jobs.cancel()
        self.widgets.show_sentences([_("Stopped. The last good results are kept.")])

    def _choose_tool(self, action: str, is_chosen: bool) -> None:  # noqa: FBT001
        if not is_chosen:
            self._canvas.unsetMapTool(self.tool)
            return

        is_first = self._action is None
        self._canvas.setMapTool(self.tool)
        self._canvas.setFocus()
        self._action = action
        self.widgets.show_tool(action)

        # The city is read while the user draws the first line.
        if is_first:
            self._ask(_("Reading the study"), {"action": "prepare"}, self._show_marks)

    def _tool_left(self) -> None:
        self._action = None
        self.widgets.show_tool(None)

    def _drawn(self, shape: QgsGeometry) -> None:
        try:
            line = in_degrees(shape, self._canvas)
        except QgsCsException:
            self.widgets.show_error(_("That lies outside the map's coordinate system. Draw on the city."))
            return

        request: dict[str, Any] = {"action": self._action, "shape": line.asWkt()}
        if self._action != "score":
            self._ask(_("Marking the streets"), request, self._show_marks)
        elif line.type() == QgsWkbTypes.GeometryType.LineGeometry:
            request["off_street"] = self.widgets.off_street.isChecked()
            self._ask(_("Scoring the line"), request, partial(self._show_score, line))
        else:
            self.widgets.show_error(_("A line needs two points or more. Click along it, and then right-click."))

    def _ask(self, title: str, request: dict[str, Any], show: Callable[[dict[str, Any]], None]) -> None:
        study = self.study()
        if study is None:
            self.widgets.show_ready(is_ready=False)
            return

        def work(feedback: QgsProcessingFeedback) -> dict[str, Any]:
            files = self._session.open(study, feedback)
            on_main_thread(lambda: planning.check_open_inputs(self._project, files, feedback), feedback)
            return self._session.ask(request, feedback)

        self.jobs.add(Job(title, work, show))

    def _show_score(self, line: QgsGeometry, answer: dict[str, Any]) -> None:
        self.overlays["score"].show(answer["shapes"])
        self.widgets.show_sentences(answer["sentences"])
        scored_lines.keep_scored_line(self._project, line, answer["added"])

    def _show_marks(self, answer: dict[str, Any]) -> None:
        for kind, shapes in answer["marks"].items():
            self.overlays[kind].show(shapes)
        if "sentences" in answer:
            self.widgets.show_sentences(answer["sentences"])

    def _plan_again(self) -> None:
        study = self.study()
        if study is None:
            self.widgets.show_ready(is_ready=False)
            return
        loaded_folder = loaded_studies(self._project).get(study)

        def work(feedback: QgsProcessingFeedback) -> Path:
            name = planning.check_study(study, self._project, feedback)["name"]
            folder = loaded_folder or planning.default_output(study, name)
            planning.run_into(folder, ["run", str(study)], self._project, feedback)
            return folder / f"{name}.qgz"

        self.widgets.plan.setEnabled(False)
        self.jobs.add(Job(_("Planning"), work, self._show_plans))

    def _show_plans(self, written_project: Path) -> None:
        show_results(self._project, written_project)
        self.overlays["score"].show([])
        self.widgets.show_sentences([_("The plans are on the map."), *_plan_sentences(written_project.parent)])


def _plan_sentences(folder: Path) -> list[str]:
    plans = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["plans"]
    numbers = QLocale(language() or "en")
    message = _("With {km} km of budget: {share} % of the riding cost is saved.")
    return [
        message.format(
            km=numbers.toString(float(plan["budget_km"]), "g", 4),
            share=numbers.toString(100.0 * plan["cost_saved"], "f", 1),
        )
        for plan in plans
    ]
